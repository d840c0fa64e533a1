#include "io/text_fields.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/refusal.hpp"
#include "io/table/cells.hpp"

namespace asperity::io {
namespace {

std::string_view take_word(std::string_view& text) {
  const auto is_gap = [](char letter) { return letter == ' ' || letter == '\0' || (letter >= '\t' && letter <= '\r'); };
  const auto* const first = std::find_if_not(text.data(), text.data() + text.size(), is_gap);
  const auto* const last = std::find_if(first, text.data() + text.size(), is_gap);
  text.remove_prefix(static_cast<std::size_t>(last - text.data()));
  return {first, static_cast<std::size_t>(last - first)};
}

}  // namespace

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return trimmed(line);
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (std::string_view word = take_word(text); !word.empty(); word = take_word(text)) words.push_back(word);
  return words;
}

std::vector<double> take_numbers(std::string_view& text, std::size_t count) {
  if (count > text.size() / 2 + 1) truncated();
  std::vector<double> values(count);
  for (double& value : values) {
    const std::string_view word = take_word(text);
    const auto number = parse_number(word);
    if (!number && (word.empty() || word == "*" || word == "#" || word == "EOR" || word == "\x03")) truncated();
    if (!number && !is_missing(word)) damaged(fmt::format("'{}' stands among its heights", excerpt(word)));
    value = number.value_or(unmeasured);
  }
  return values;
}

double required_number(std::string_view text, std::string_view what) {
  if (const auto number = cell_number(trimmed(text))) return *number;
  if (trimmed(text).empty()) throw Refusal(fmt::format("is truncated or lacks its {}; copy or export it again", what));
  damaged(fmt::format("its {} is '{}'", what, excerpt(text)));
}

Fields::Fields(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    const std::size_t equals = line.find('=');
    if (equals != std::string_view::npos) add(line.substr(0, equals), line.substr(equals + 1));
  }
}

void Fields::add(std::string_view key, std::string_view value) {
  values_.emplace(lower_case(trimmed(key)), trimmed(value));
}

std::string_view Fields::text(std::string_view key) const {
  const auto found = values_.find(lower_case(key));
  return found == values_.end() ? std::string_view() : found->second;
}

double Fields::number(std::string_view key) const { return required_number(text(key), key); }

double Fields::number_or(std::string_view key, double fallback) const {
  return text(key).empty() ? fallback : number(key);
}

}  // namespace asperity::io
