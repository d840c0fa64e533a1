#include "report/canvas.hpp"

#include "report/escape.hpp"

namespace asperity::report {
namespace {

/// The length of the longest start of `text` that fits, which is at least one character.
std::size_t fitting_length(Canvas& canvas, std::string_view text, const Font& font, double width) {
  std::size_t length = 0;
  double used = 0;
  while (length < text.size()) {
    std::size_t next = length + 1;
    while (next < text.size() && continues_character(text[next])) ++next;
    used += canvas.text_width(text.substr(length, next - length), font);
    if (used > width && length > 0) break;
    length = next;
  }
  return length;
}

}  // namespace

std::vector<std::string> wrapped(Canvas& canvas, std::string_view words, const Font& font, double width) {
  const std::string text = printable(words);
  if (text.empty() || canvas.text_width(text, font) <= width) return {text};
  std::vector<std::string> lines;
  for (std::string_view rest = text; !rest.empty();) {
    std::size_t length = fitting_length(canvas, rest, font, width);
    if (length < rest.size()) {
      const std::size_t gap = rest[length] == ' ' ? length : rest.find_last_of(" /", length - 1);
      if (gap != std::string_view::npos && gap > 0) length = gap + 1;
    }
    const std::string_view line = rest.substr(0, length);
    lines.emplace_back(line.ends_with(' ') ? line.substr(0, length - 1) : line);
    rest.remove_prefix(length);
  }
  return lines;
}

}  // namespace asperity::report
