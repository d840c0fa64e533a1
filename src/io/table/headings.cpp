#include "io/table/headings.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::io {
namespace {

bool is_bracketed(std::string_view text) {
  return (text.starts_with('[') && text.ends_with(']')) || (text.starts_with('(') && text.ends_with(')')) ||
         (text.starts_with('<') && text.ends_with('>')) || (text.starts_with('{') && text.ends_with('}'));
}

std::string_view without_brackets(std::string_view text) {
  return is_bracketed(text) ? trimmed(text.substr(1, text.size() - 2)) : text;
}

/// Lower case, with one underscore for each run of punctuation.
std::string simplified(std::string_view text) {
  std::string plain;
  std::string lower = lower_case(text);
  for (const std::string_view micro : {"µ", "μ"}) {
    if (const std::size_t at = lower.find(micro); at != npos) lower.replace(at, micro.size(), "u");
  }
  for (const char letter : lower) {
    const bool counts = (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9') || (letter & 0x80) != 0;
    if (counts || (!plain.empty() && plain.back() != '_')) plain += counts ? letter : '_';
  }
  if (plain.ends_with('_')) plain.pop_back();
  return plain;
}

Cells with_units_attached(const Cells& words, bool bare_units) {
  Cells cells;
  bool waits = false;  // for the unit after "in" or "/"
  for (const std::string& word : words) {
    const bool links = (bare_units && word == "/") ||
                       (word == "in" && (bare_units || (&word != &words.back() && is_unit((&word)[1]))));
    const bool attaches = waits || links || is_bracketed(word) || (bare_units && is_unit(word));
    if (attaches && !cells.empty()) {
      cells.back() += " " + word;
    } else {
      cells.push_back(word);
    }
    waits = word == "/" || (links && !bare_units);
  }
  return cells;
}

Cells split_at_wide_gaps(std::string_view record) {
  std::string marked(trimmed(record));
  for (std::size_t at = 0; (at = marked.find("  ", at)) != npos; ++at) marked[at] = '\t';
  Cells cells;
  for (const std::string_view part : split(marked, '\t')) {
    if (!part.empty()) cells.emplace_back(part);
  }
  return cells;
}

}  // namespace

Cells heading_cells(std::string_view record, const Dialect& dialect, std::size_t width) {
  const std::size_t start = record.find_first_not_of("#%/");
  if (start != npos && (dialect.separator == ' ' || record[start] != dialect.separator)) record.remove_prefix(start);
  Cells words = cells_of(record, {.separator = dialect.separator});
  if (dialect.separator != ' ') return words;
  if (is_unit_row(words)) return words;
  for (const auto& cells :
       {with_units_attached(words, false), split_at_wide_gaps(record), with_units_attached(words, true)}) {
    if (cells.size() == width) return cells;
  }
  return with_units_attached(words, false);
}

bool is_unit(std::string_view text) {
  text = without_brackets(text);
  const auto parts = split(text, '/');
  const auto known = [](std::string_view part) {
    return length_unit_um(part) ||
           is_listed(lower_case(part),
                     "|s|ms|sec|min|h|n|kn|mn|lbf|n·m|v|mv|hz|khz|rpm|rev|deg|degrees|°|rad|%|1|-|u|mpa|"
                     "tooth|teeth|°c|mm²|mm2|ft|sfm|ipm|ipr|px|pixel|volts|newton|seconds|a.u.|");
  };
  return text != "1" && known(parts.front()) &&
         (std::all_of(parts.begin(), parts.end(), known) || (parts.size() == 2 && parts[1] == "z"));
}

bool is_unit_row(const Cells& cells) {
  std::size_t units = 0;
  std::size_t others = 0;
  for (const std::string& cell : cells) {
    if (!cell.empty()) ++(is_bracketed(cell) || is_unit(cell) ? units : others);
  }
  return units > 2 * others;
}

TableColumn column_from(std::string_view written, std::string_view unit_cell) {
  const std::string narrow = narrowed(written);
  const std::string_view heading = narrow;
  TableColumn column{std::string(written), narrow, std::string(without_brackets(narrowed(unit_cell)))};
  if (column.unit == "-") column.unit.clear();  // a row of units has that for a column without one
  const auto divide = [&](std::size_t name_end, std::string_view unit) {
    std::string_view name = trimmed(heading.substr(0, name_end));
    if (name.ends_with(',') || name.ends_with('_') || name.ends_with('/')) name.remove_suffix(1);
    if (name.ends_with(" in")) name.remove_suffix(3);
    if (!name.empty()) column.name = trimmed(name);
    if (column.unit.empty()) column.unit = unit;
    return column;
  };
  const std::size_t bracket = heading.find_last_of("[(<{");
  if (bracket != npos && is_bracketed(heading.substr(bracket))) {
    std::string_view unit = without_brackets(heading.substr(bracket));
    if (unit.starts_with("in ")) unit.remove_prefix(3);
    return divide(bracket, unit);
  }
  if (const std::size_t close = heading.find_first_of("])", bracket); close != npos) {  // as in "z [µm] raw"
    const std::string_view unit = heading.substr(bracket, close + 1 - bracket);
    if (is_bracketed(unit) && is_unit(unit) && heading.substr(close + 1).starts_with(' '))
      return divide(bracket, without_brackets(unit));
  }
  for (const std::size_t gap : {heading.find_last_of(" \n"), heading.find('/'), heading.rfind(',')}) {
    if (gap == npos || gap == 0) continue;
    const std::string_view unit = trimmed(heading.substr(gap + 1));
    // In "Profile Lc=0.8 mm" and "Speed 0.5 mm/s" the unit belongs to the number.
    const std::string_view before = heading.substr(0, gap);
    if (!is_unit(unit)) continue;
    return parse_number(before.substr(before.find_last_of(" =:") + 1)) ? column : divide(gap, unit);
  }
  return column;
}

std::optional<double> TableColumn::length_unit_um() const {
  if (!unit.empty()) return asperity::length_unit_um(unit);
  // A heading that is only a unit counts, but not a lone "m" or "M", which may as well be a name.
  const std::string_view suffix = std::string_view(name).substr(name.rfind('_') + 1);
  return name.size() > 1 ? asperity::length_unit_um(suffix) : std::nullopt;
}

char axis_named(const TableColumn& column) {
  const std::string name = lower_case(column.name);
  if (is_listed(name, "|col|column|row|")) return name == "row" ? 'y' : 'x';
  const std::string_view first = std::string_view(name).substr(0, name.find_first_of(" _-"));
  const std::string_view last = std::string_view(name).substr(name.find_last_of(" _-") + 1);
  for (const std::string_view word : {first, last}) {
    if (is_listed(word, "|x|y|z|")) return word[0];
  }
  if (is_listed(first, "|height|heights|höhe|hoehe|profile|profil|altura|hauteur|elevation|高さ|高度|")) return 'z';
  return is_listed(first, "|position|pos|distance|lateral|length|weg|länge|位置|距離|距离|") ? 'x' : 0;
}

std::string_view unit_in(std::string_view cell) {
  const std::size_t end = cell.find_last_of(numerals) + 1;
  if (end == 0 || end == cell.size() || !cell_number(cell.substr(0, end))) return {};
  const std::string_view unit = without_brackets(trimmed(cell.substr(end + (cell.substr(end, 2) == "\u00A0" ? 2 : 0))));
  return unit != "-" && is_unit(unit) ? unit : std::string_view();
}

std::string_view without_unit(std::string_view cell) {
  return unit_in(cell).empty() ? cell : cell.substr(0, cell.find_last_of(numerals) + 1);
}

bool states_a_value(std::string_view cell) {
  const auto starts_as_number = [](std::string_view word) { return word.find_first_of(numerals) == 0; };
  const bool has_unit_in_brackets = cell.ends_with(']') || cell.ends_with(')');
  return cell.find_first_of(":=;\t") != npos ||
         (!has_unit_in_brackets && std::ranges::any_of(split(cell, ' '), starts_as_number));
}

bool is_result_symbol(std::string_view name) {
  return name.find_first_of("RPWS") == 0 &&
         is_listed(name.substr(1), "|a|q|z|t|p|v|c|k|pk|vk|sk|ku|Sm|sm|max|dq|dr|al|tr|");
}

bool is_label(std::string_view cell) {
  const TableColumn column = column_from(cell, "");
  return is_result_symbol(column.name) || cell.find_first_of(":=") != npos || is_summary(cell) ||
         column.length_unit_um() || axis_named(column) == 'z';
}

std::size_t count_axes(const Cells& headings) {
  const auto names_axis = [](const std::string& cell) {
    return axis_named(column_from(cell, "")) != 0 && !states_a_value(cell);
  };
  return static_cast<std::size_t>(std::ranges::count_if(headings, names_axis));
}

std::size_t count_units(const Cells& headings) {
  return static_cast<std::size_t>(std::ranges::count_if(headings, [](const std::string& cell) {
    const TableColumn column = column_from(cell, "");
    return (is_unit(cell) || is_unit(column.unit) || column.length_unit_um()) && cell.find_first_of(":=") == npos;
  }));
}

int match_quality(const TableColumn& column, std::string_view name) {
  if (column.heading.empty()) return 0;
  if (column.heading == name) return 4;
  if (column.name == name) return 3;
  const std::string wanted = simplified(name);
  if (wanted.empty()) return 0;
  if (wanted == simplified(column.heading) || wanted == simplified(column.name + " " + column.unit)) return 2;
  return wanted == simplified(column.name) ? 1 : 0;
}

}  // namespace asperity::io
