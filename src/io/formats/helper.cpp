#include "io/formats/helper.hpp"

#include <fmt/format.h>

#include "system/helper_program.hpp"

namespace asperity::io::helper {

std::string ask(const Source& source, std::string_view library) {
  const auto program = find_helper("asperity-datx");
  const std::string_view limits(reinterpret_cast<const char*>(&source.options.limits), sizeof(ReadLimits));
  auto answer = program ? run_helper(*program, {limits, source.bytes}) : std::nullopt;
  if (!answer) throw Refusal("needs the program asperity-datx, which could not be started; put it on the PATH");
  if (!answer->ends_with(end_mark)) damaged(fmt::format("the {} library gave up on it", library));
  answer->resize(answer->size() - end_mark.size());
  if (answer->starts_with(out_of_memory)) throw std::bad_alloc();
  if (answer->starts_with(refusal)) throw Refusal(answer->substr(1));
  answer->erase(0, sizeof success);
  return std::move(*answer);
}

}  // namespace asperity::io::helper
