#include "workflows/shared/name_pattern.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "asperity/error.hpp"
#include "core/text.hpp"

namespace asperity {
namespace {

constexpr auto npos = std::string_view::npos;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

bool matches(std::string_view pattern, std::string_view text, Fields& fields) {
  if (pattern.empty()) return text.empty();
  if (pattern.starts_with("**/") && matches(pattern.substr(3), text, fields)) return true;
  const std::size_t field_end = pattern.front() == '{' ? pattern.find('}') : npos;
  const bool is_field = field_end != npos;
  const bool is_one = pattern.front() == '?';
  if (!is_field && !is_one && pattern.front() != '*') {
    return lower_case(pattern.substr(0, 1)) == lower_case(text.substr(0, 1)) &&
           matches(pattern.substr(1), text.substr(1), fields);
  }
  const bool crosses_folders = pattern.starts_with("**");
  const std::string_view rest = pattern.substr(is_field ? field_end + 1
                                               : is_one ? 1
                                                        : std::min(pattern.find_first_not_of('*'), pattern.size()));
  const std::size_t longest = crosses_folders ? text.size() : std::min(text.find('/'), text.size());
  for (std::size_t taken = is_field || is_one ? 1 : 0; taken <= longest; ++taken) {
    if (taken < text.size() && continues_character(text[taken])) continue;
    if (matches(rest, text.substr(taken), fields)) {
      if (is_field) fields.emplace(fields.begin(), pattern.substr(1, field_end - 1), text.substr(0, taken));
      return true;
    }
    if (is_one) break;
  }
  return false;
}

/// Tries the shortest end of the path first.
std::optional<Fields> match_end(std::string_view pattern, std::string_view path) {
  for (std::size_t start = path.size(); start-- > 0;) {
    Fields fields;
    if ((start == 0 || path[start - 1] == '/') && matches(pattern, path.substr(start), fields)) return fields;
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> field_names(std::string_view pattern) {
  std::vector<std::string> names;
  for (std::size_t open = pattern.find_first_of("{}"); open != npos;) {
    const std::size_t close = pattern.find_first_of("{}", open + 1);
    const bool paired = pattern[open] == '{' && close != npos && pattern[close] == '}';
    const std::string name(paired ? pattern.substr(open + 1, close - open - 1) : "");
    if (name.empty() || std::ranges::count(names, name) > 0) {
      throw UsageError(fmt::format(
          "The pattern '{}' must name each field once, in braces, as in {{part}}_pos{{position}}.", pattern));
    }
    names.push_back(name);
    open = pattern.find_first_of("{}", close + 1);
  }
  return names;
}

std::optional<Fields> match_name(std::string_view pattern, std::string_view path) {
  // The ending goes first, so that the dot of "feed0.12.csv" is not taken for its start.
  const std::size_t dot = path.find_last_of("./");
  if (dot != npos && path[dot] == '.') {
    const std::string_view without_ending = pattern.substr(0, pattern.size() - (pattern.ends_with(".*") ? 2 : 0));
    if (auto fields = match_end(without_ending, path.substr(0, dot))) return fields;
  }
  return match_end(pattern, path);
}

bool natural_less(std::string_view left, std::string_view right) {
  const auto take_number = [](std::string_view& text) {
    std::string_view number = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(number.size());
    number.remove_prefix(std::min(number.find_first_not_of('0'), number.size()));
    return std::pair(number.size(), number);
  };
  std::string_view a = left;
  std::string_view b = right;
  while (!a.empty() && !b.empty()) {
    if (is_digit(a.front()) && is_digit(b.front())) {
      const auto first = take_number(a);
      const auto second = take_number(b);
      if (first != second)
        return first.first != second.first ? first.first < second.first : first.second.compare(second.second) < 0;
    } else if (a.front() != b.front()) {
      return a.substr(0, 1) < b.substr(0, 1);
    } else {
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() && b.empty() ? left < right : a.empty();
}

}  // namespace asperity
