#include "system/code_pages.hpp"

#include <iconv.h>

#include <cerrno>
#include <cstdint>

namespace asperity {

std::optional<std::string> from_code_page(std::string_view bytes, int page) {
  std::string input(bytes);
  std::string text(3 * bytes.size(), '\0');  // no byte gives more than three
  iconv_t converter = iconv_open("UTF-8", ("CP" + std::to_string(page)).c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  char* from = input.data();
  char* to = text.data();
  std::size_t unread = input.size();
  std::size_t room = text.size();
  const bool valid = iconv(converter, &from, &unread, &to, &room) != static_cast<std::size_t>(-1) || errno == EINVAL;
  iconv_close(converter);
  text.resize(text.size() - room);
  return valid ? std::optional(std::move(text)) : std::nullopt;
}

}  // namespace asperity
