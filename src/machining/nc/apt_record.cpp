#include "machining/nc/apt_record.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::nc {
namespace {

std::optional<double> number_in(std::string_view item) {
  constexpr double largest = 1e8;
  const auto value = parse_number(item);
  return value && std::abs(*value) < largest ? value : std::nullopt;
}

}  // namespace

bool Record::has(std::string_view item) const { return std::ranges::find(items, item) != items.end(); }

std::vector<double> Record::numbers() const {
  std::vector<double> values;
  values.reserve(items.size());
  for (const std::string& item : items) {
    if (const auto value = number_in(item)) values.push_back(*value);
  }
  return values;
}

std::optional<double> Record::after(std::string_view item) const {
  const auto found = std::ranges::find(items, item);
  return items.end() - found >= 2 ? number_in(found[1]) : std::nullopt;
}

Record read_record(const Source& source, std::size_t line) {
  Record record{.last_line = line};
  const auto offset = [&](const char* at) { return static_cast<std::size_t>(at - source.text().data()); };
  const auto content = [&] {
    const std::string_view whole = source.line(record.last_line);
    const std::size_t comment = whole.find("$$");
    if (comment != std::string_view::npos) record.comment = whole.substr(comment + 2);
    return trimmed(whole.substr(0, comment));
  };
  std::string_view text = content();
  if (text.empty() || text == "\x1A") return record;

  // These are followed by free text, with or without a slash.
  constexpr std::array<std::string_view, 4> texts{"partno", "pprint", "remark", "insert"};
  const std::string head = lower_case(text.substr(0, texts[0].size()));
  if (std::ranges::find(texts, head) != texts.end()) {
    text = trimmed(text.substr(head.size()));
    record.major = head;
    record.items.emplace_back(text.substr(text.starts_with('/') ? 1 : 0));
    return record;
  }

  const std::size_t slash = std::min(text.find('/'), text.size());
  record.major = lower_case(trimmed(text.substr(0, slash)));
  if (slash + 1 >= text.size()) return record;
  text = trimmed(text.substr(slash + 1));
  record.begin = offset(text.data());
  std::string values;
  while (text.ends_with('$') && record.last_line < source.line_count()) {
    values += text.substr(0, text.size() - 1);
    ++record.last_line;
    text = content();
  }
  values += text;
  record.end = text.empty() ? source.line_start(record.last_line) : offset(text.data() + text.size());
  for (const std::string_view item : split(values, ',')) record.items.push_back(lower_case(item));
  return record;
}

}  // namespace asperity::nc
