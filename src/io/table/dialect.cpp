#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/refusal.hpp"
#include "io/table/headings.hpp"
#include "io/table/steps.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t enough_to_judge = 400;  // characters of a line

struct Evidence {
  char separator;
  long numbers = 0;
  long fragments = 0;                 ///< cells such as "5;2"
  long full_rows = 0;                 ///< of two or more numbers and nothing else
  std::set<std::size_t> widths = {};  ///< of the rows without text

  long score() const { return numbers - 2 * fragments; }
};

/// A unit says nothing about the separator.
std::string without_lengths(std::string_view line) {
  return with_lengths_joined(line.substr(0, 2 * enough_to_judge), false);
}

bool is_fragment(std::string_view cell) {
  return cell.find_first_not_of("0123456789+-.eE,;|\t \"") == npos && cell.find_first_of(",;|\t ") != npos;
}

Evidence weigh(Lines sample, char separator) {
  Evidence evidence{separator};
  for (const std::string_view line : sample) {
    auto cells = cells_of(line.substr(0, enough_to_judge), {.separator = separator});
    if (line.size() > enough_to_judge && cells.size() > 1) cells.pop_back();
    long numbers = 0;
    bool has_text = false;
    for (const std::string& cell : cells) {
      const bool is_number = cell_number(cell).has_value();
      numbers += is_number ? 1 : 0;
      evidence.fragments += !is_number && is_fragment(cell) ? 1 : 0;
      has_text = has_text || (!is_number && !is_missing(cell));
    }
    if (cells.size() > 1 || separator == '\n') evidence.numbers += numbers;
    evidence.full_rows += numbers > 1 && numbers == std::ssize(cells) ? 1 : 0;
    if (!has_text && line.size() <= enough_to_judge) evidence.widths.insert(cells.size());
  }
  return evidence;
}

/// The one character between the numbers of a line such as "0.5,-1.25"; 0 for any other line.
char plain_separator(std::string_view line) {
  char separator = 0;
  bool has_point = false;
  for (const char letter : line.substr(0, enough_to_judge)) {
    has_point = has_point || letter == '.';
    if ((letter >= '0' && letter <= '9') || letter == '.' || letter == '-' || letter == '+' || letter == 'e') continue;
    if ((letter != ',' && letter != ';') || (separator != 0 && letter != separator)) return 0;
    separator = letter;
  }
  return has_point ? separator : '\0';
}

/// Rows such as "0,5" or "0,5,-1,25" are whole numbers between commas, or half as many with decimal commas.
struct CommaRows {
  std::string_view example;
  std::size_t fields = 0;
  bool can_pair = false;
  bool must_pair = false;
  std::vector<double> first_fields;
};

CommaRows comma_rows(Lines sample) {
  CommaRows rows;
  std::size_t lone_numbers = 0;
  std::size_t unpaired = 0;
  for (std::string_view line : sample) {
    line = trimmed(line);
    if (line.find_first_not_of("0123456789+-.eE, \"") != npos || line.find_first_of(numerals) == npos) continue;
    const auto fields = split(line, ',');
    bool pairs = fields.size() % 2 == 0 && line.find_first_of(".\"") == npos && line.find(", ") == npos &&
                 !fields.back().empty();
    for (std::size_t i = 1; i < fields.size() && pairs; i += 2) {
      pairs = cell_number(fmt::format("{},{}", fields[i - 1], fields[i])).has_value();
      // No whole number is written as 05.
      rows.must_pair = rows.must_pair || (pairs && fields[i].size() > 1 && fields[i].front() == '0');
    }
    if (!pairs) {
      ++(fields.size() == 1 ? lone_numbers : unpaired);
      continue;
    }
    rows.fields = std::max(rows.fields, fields.size());
    rows.example = line;
    rows.first_fields.push_back(cell_number(fields.front()).value_or(0));
  }
  rows.can_pair = rows.first_fields.size() > (rows.must_pair ? 20 : sample.size()) * unpaired;  // a title may differ
  rows.must_pair = rows.must_pair || (rows.fields == 2 && lone_numbers > 1);
  return rows;
}

/// The number of headings in the last line of text above the numbers; 0 without one.
std::size_t heading_count(Lines first_lines) {
  std::size_t count = 0;
  for (const std::string_view line : first_lines) {
    const auto cells = cells_of(line, {});
    if (cell_number(cells.front())) break;
    const bool is_title = line.find_first_of(";\t") != npos ||
                          (cells.size() > 1 && states_a_value(cells[0]) && cells[1].find_first_of(numerals) == 0);
    count = is_title ? 0 : cells.size();
  }
  return count;
}

/// A single column has no separator of its own, but results beside its first rows may.
Dialect single_column(Lines first_lines) {
  for (const char separator : {';', '\t', ',', ' '}) {
    for (const std::string_view line : first_lines) {
      const Cells cells = cells_of(without_lengths(line), {.separator = separator});
      const bool is_whole = separator == ';' || separator == '\t' ||
                            (separator == ',' ? line.find('.') != npos : !!cell_number(cells[0]));
      if (cells.size() > 2 && count_numbers(cells) > 1 && is_whole && std::ranges::any_of(cells, is_label))
        return {.separator = separator};
    }
  }
  return {.separator = '\n'};
}

/// "0,5, -1,25": a blank follows only those commas that separate.
bool pairs_by_blanks(std::string_view line) {
  const auto cells = cells_of(line, {.paired = true});
  std::size_t gaps = 0;
  for (std::size_t at = 0; (at = line.find(", ", at)) != npos; ++at) ++gaps;
  return gaps > 0 && gaps + 1 == cells.size() && split(line, ',').size() > cells.size() && line.find('.') == npos &&
         count_numbers(cells) == cells.size();
}

Dialect comma_dialect(Lines sample, Lines first_lines, DecimalMark mark) {
  if (mark != DecimalMark::point && 4 * std::ranges::count_if(sample, pairs_by_blanks) > std::ssize(sample))
    return {.paired = true};
  const CommaRows rows = comma_rows(sample);
  const std::size_t headings = heading_count(first_lines);
  if (!rows.can_pair || mark == DecimalMark::point || headings == rows.fields) return {};
  const Dialect paired = rows.fields == 2 ? single_column(first_lines) : Dialect{.paired = true};
  if (rows.must_pair || (rows.fields > 2 && 2 * headings == rows.fields)) return paired;
  // The whole part of a height does not rise from each row to the next, but a position does.
  const auto& first = rows.first_fields;
  const bool rises =
      first.size() > 3 && std::adjacent_find(first.begin(), first.end(), std::greater_equal{}) == first.end();
  if (rows.fields > 6 || (rises && rows.fields == 2)) return {};
  if (mark == DecimalMark::comma) return paired;
  throw Refusal(
      fmt::format("has rows such as '{}', whose commas may separate whole numbers or mark decimals; say which "
                  "with `decimal` point or `decimal` comma",
                  excerpt(rows.example)));
}

}  // namespace

std::string with_lengths_joined(std::string_view text, bool keep) {
  std::string joined;
  std::size_t copied = 0;
  for (std::size_t at = 0; (at = text.find_first_not_of(numerals, text.find_first_of(numerals, at))) != npos; ++at) {
    const std::string_view word = text.substr(at, text.substr(at + 1, 8).find_first_of(",;|\t\n\" ") + 1);
    const std::string_view unit = word.empty() && text.size() - at < 8 ? text.substr(at) : word;
    if (text[at] == '\n' || !length_unit_um(unit)) continue;
    joined.append(text.substr(copied, at - copied)).append(keep ? trimmed(unit) : "");
    copied = at + unit.size();
    at = copied - 1;
  }
  return joined.append(text.substr(copied));
}

bool is_packed(Lines sample, std::string_view first_line) {
  long rows = 0;
  long unlike_numbers = 0;  // "5,1" is as likely a number, unless the headings are packed too
  for (const std::string_view line : sample) {
    const std::string cell = only_cell(line).value_or("");
    const auto parts = [&](char separator) {
      const Cells cells = cells_of(without_lengths(cell), {.separator = separator});
      return cells.size() > 1 && count_numbers(cells) > (separator == ' ' ? 1 : 0);
    };
    if (std::ranges::none_of(std::string_view(",;\t "), parts)) continue;
    ++rows;
    unlike_numbers += cell_number(without_unit(cell)) ? 0 : 1;
  }
  return 2 * rows > std::ssize(sample) &&
         (4 * unlike_numbers > rows || count_axes(cells_of(only_cell(first_line).value_or(""), {})) > 1);
}

Dialect detect_dialect(Lines lines, Lines first_lines, DecimalMark mark) {
  // Weighing every separator would take longer than reading a whole trace.
  for (const char separator : {',', ';'}) {
    const auto plain = std::ranges::count_if(lines, [&](auto line) { return plain_separator(line) == separator; });
    if (10 * plain >= 9 * std::ssize(lines)) return {.separator = separator};
  }
  Cells bare(lines.size());
  std::vector<std::string_view> sample(lines.begin(), lines.end());
  for (std::size_t i = 0; i < lines.size(); ++i) {
    bare[i] = without_lengths(lines[i]);
    if (bare[i].size() < std::min(lines[i].size(), 2 * enough_to_judge)) sample[i] = bare[i];
  }
  const Evidence tabs = weigh(sample, '\t');
  Evidence best = tabs;
  for (const char separator : {';', ',', '|', ' ', '\n'}) {
    const Evidence evidence = weigh(sample, separator);
    // Tabs keep empty cells and text with blanks in place, unless they only serve to align the columns.
    const bool aligning = tabs.widths.size() > 1 && evidence.widths.size() == 1;
    if (separator == ' ' && best.separator == '\t' && tabs.numbers > 0) {
      if (aligning ||
          (evidence.score() > tabs.score() && (tabs.fragments > 0 || 3 * tabs.numbers < evidence.numbers))) {
        best = evidence;
      }
    } else if (evidence.score() > best.score()) {
      best = evidence;
    }
    // "1 250,05" is two numbers if all rows are like it, although a blank may also group thousands.
    const bool is_regular = evidence.widths.size() == 1 && 2 * evidence.full_rows > std::ssize(sample);
    if (separator == ' ' && is_regular && best.separator != '\t') return {.separator = ' '};
  }
  if (best.separator == '\n') return single_column(first_lines);
  return best.separator == ',' ? comma_dialect(sample, first_lines, mark) : Dialect{.separator = best.separator};
}

}  // namespace asperity::io
