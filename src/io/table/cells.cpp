#include "io/table/cells.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/table/cursor.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view no_break_space = "\u00A0";

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// The position of the quote that closes the one at the start, or npos for a stray quote.
std::size_t closing_quote(std::string_view text) {
  text = text.substr(0, 4096);
  std::size_t at = text.find('"', 1);
  while (at != npos && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at == npos || at + 1 == text.size() || std::string_view(",;\t \n").find(text[at + 1]) != npos ? at : npos;
}

std::string_view without_spaces(std::string_view cell) {
  cell = trimmed(cell);
  while (cell.starts_with(no_break_space)) cell = trimmed(cell.substr(no_break_space.size()));
  while (cell.ends_with(no_break_space)) cell = trimmed(cell.substr(0, cell.size() - no_break_space.size()));
  return cell;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != npos; at += to.size()) text.replace(at, from.size(), to);
}

/// Whether `whole` is digits in groups of three, as in -12,345,678.
bool is_grouped(std::string_view whole, char separator) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole.front() == '0') return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if ((whole.size() - i) % 4 == 0 ? whole[i] != separator : !is_digit(whole[i])) return false;
  }
  return true;
}

/// Takes out the marks that only group digits, and notes what the number says about the decimal mark.
void remove_grouping(std::string& number, DecimalMark mark, DecimalMarks& found) {
  for (const char separator : {'\'', ',', '.'}) {
    const std::size_t whole_end = number.find_first_of(separator == '\'' ? ".," : separator == ',' ? "." : ",");
    if (!is_grouped(std::string_view(number).substr(0, whole_end), separator)) continue;
    const bool open = separator != '\'' && whole_end == npos && number.find(separator) == number.rfind(separator);
    if (open) {
      (separator == ',' ? found.open_comma : found.open_point) = number;
      if (mark != (separator == ',' ? DecimalMark::point : DecimalMark::comma)) return;
    } else if (separator != '\'') {
      (separator == ',' ? found.grouping_comma : found.grouping_point) = true;
    }
    std::erase(number, separator);
    break;
  }
  found.point = number.find('.') != npos;
  found.comma = number.find(',') != npos;
}

}  // namespace

std::string_view CellCursor::next() {
  const char* const start = after_blanks(at_);
  const std::string_view rest(start, static_cast<std::size_t>(end_ - start));
  if (rest.starts_with('"')) {
    const std::size_t close = closing_quote(rest);
    if (close != npos && end_cell(start + close + 1)) return without_spaces(rest.substr(1, close - 1));
  }
  const char* stop = start;
  bool second_field = !dialect_.paired;
  for (; stop != end_ && *stop != '\n'; ++stop) {
    const bool separates = *stop == dialect_.separator || (dialect_.separator == ' ' && *stop == '\t');
    if (separates && (second_field || stop == start || !is_digit(stop[-1]) || stop + 1 == end_ || !is_digit(stop[1])))
      break;
    second_field = second_field || separates;
  }
  end_cell(stop);
  return without_spaces(rest.substr(0, static_cast<std::size_t>(stop - start)));
}

std::string_view record_at(std::string_view text, std::size_t start) {
  text.remove_prefix(start);
  std::size_t end = text.find('\n');
  for (std::size_t at = 0; (at = text.substr(0, end).find('"', at)) != npos; ++at) {
    if (at > 0 && std::string_view(",;\t ").find(text[at - 1]) == npos) continue;
    const std::size_t close = closing_quote(text.substr(at));
    if (close == npos) continue;
    at += close;
    if (end < at) end = text.find('\n', at);
  }
  return text.substr(0, end);
}

std::string cell_text(std::string_view cell) {
  std::string text(cell);
  replace_all(text, "\"\"", "\"");
  return text;
}

Cells cells_of(std::string_view record, const Dialect& dialect) {
  Cells cells;
  for (CellCursor cursor(record, dialect); !cursor.done();) cells.push_back(cell_text(cursor.next()));
  return cells;
}

std::string narrowed(std::string_view wide) {
  std::string text(wide);
  for (std::size_t at = 0; (at = text.find('\xEF', at)) != npos && at + 2 < text.size(); ++at) {
    const int code = (text[at + 1] & 0x3F) * 64 + (text[at + 2] & 0x3F) - 0xEE0;
    if (code > ' ' && code <= '~') text.replace(at, 3, 1, static_cast<char>(code));
  }
  return text;
}

Cells filled(Cells cells) {
  std::erase(cells, "");
  return cells;
}

std::optional<std::string> only_cell(std::string_view record) {
  record = record.substr(0, record.find_last_not_of(",;\t ") + 1);
  if (record.size() < 2 || record.front() != '"' || record.back() != '"') return std::nullopt;
  const std::string cell = cell_text(record.substr(1, record.size() - 2));
  return 2 * std::ranges::count(cell, '"') + 2 == std::ranges::count(record, '"') ? std::optional(cell) : std::nullopt;
}

DecimalMarks& DecimalMarks::operator+=(const DecimalMarks& other) {
  point = point || other.point;
  comma = comma || other.comma;
  grouping_comma = grouping_comma || other.grouping_comma;
  grouping_point = grouping_point || other.grouping_point;
  if (open_comma.empty()) open_comma = other.open_comma;
  if (open_point.empty()) open_point = other.open_point;
  return *this;
}

std::optional<double> cell_number(std::string_view cell, DecimalMark mark, DecimalMarks& seen) {
  constexpr std::size_t longest = 400;
  const std::string narrow = cell.starts_with('\xEF') ? narrowed(cell) : "";
  if (!narrow.empty()) cell = narrow;
  if (cell.starts_with("=\"") && cell.ends_with('"')) cell = cell.substr(2, cell.size() - 3);  // Excel's ="0.5"
  if (cell.empty() || cell.size() > longest || !(is_digit(cell.back()) || cell.back() == '.')) return std::nullopt;
  std::string number(cell);
  if (number.find_first_not_of("0123456789+-.,eE") != npos) {
    for (const std::string_view minus : {"−", "–"}) replace_all(number, minus, "-");
    if (number.starts_with("- ") || number.starts_with("+ ")) number.erase(1, number.find_first_not_of(' ', 1) - 1);
    for (const std::string_view gap : {"\u00A0", "\u202F", "\u2009", "’", " "}) replace_all(number, gap, "'");
    for (const std::string_view fortran : {"D+", "D-"}) replace_all(number, fortran, fortran == "D+" ? "e+" : "e-");
  }
  DecimalMarks found;
  remove_grouping(number, mark, found);
  const auto value = parse_number(number);
  if (value) seen += found;
  return value;
}

std::optional<double> cell_number(std::string_view cell) {
  DecimalMarks ignored;
  return cell_number(cell, DecimalMark::automatic, ignored);
}

std::size_t count_numbers(std::span<const std::string> cells) {
  return static_cast<std::size_t>(std::ranges::count_if(cells, [](const auto& cell) { return !!cell_number(cell); }));
}

bool is_missing(std::string_view cell) {
  if (cell.size() > 16) return false;
  if (cell.size() > 3 && (cell.front() == '-' || cell.front() == '+')) cell.remove_prefix(cell[1] == '-' ? 0 : 1);
  if (cell.starts_with("1.#") || cell.starts_with("1,#")) return true;  // as older Windows programs print NaN
  if (cell.find_first_not_of("*.,") == npos) return true;
  return is_listed(
      lower_case(cell),
      "|nan|-|--|---|–|—|?|na|n/a|n.a.|n.a|null|none|nil|bad|missing|void|invalid|unmeasured|inf|infinity|"
      "no data|nodata|no_data|k.a.|n.v.|#n/a|#nv|#value!|#num!|#div/0!|#wert!|#zahl!|<na>|nan(ind)|n. def.|"
      "not measured|err|error|ovl|overflow|n.d.|undefined|");
}

bool is_summary(std::string_view cell) {
  const std::string words = lower_case(cell);
  return words == "standard deviation" || words == "grand total" || words.ends_with("mittelwert") ||
         is_listed(words.substr(0, words.find_first_of(" :.")),
                   "|mean|average|avg|median|sum|total|totals|subtotal|min|max|minimum|maximum|count|range|"
                   "std|stdev|stddev|sd|variance|mittel|durchschnitt|summe|gesamt|anzahl|spannweite|"
                   "standardabweichung|stabw|stdabw|varianz|moyenne|media|promedio|");
}

bool is_listed(std::string_view word, std::string_view list) {
  for (std::size_t at = 0; !word.empty() && (at = list.find(word, at + 1)) < list.size() - word.size();) {
    if (list[at - 1] == '|' && list[at + word.size()] == '|') return word.find('|') == npos;
  }
  return false;
}

}  // namespace asperity::io
