#include "report/length_unit.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::report {
namespace {

constexpr std::string_view micrometre = "µm";

/// Whether the label was one of µm.
bool relabel(std::string& label, std::optional<Range>& range, const LengthUnit& unit) {
  constexpr std::string_view ending = "(µm)";
  if (!label.ends_with(ending)) return false;
  label.replace(label.size() - ending.size(), ending.size(), "(" + unit.name + ")");
  if (range) range = Range{range->low / unit.size_um, range->high / unit.size_um};
  return true;
}

Section converted(Section section, const LengthUnit& unit) {
  for (Block& block : section.blocks) {
    if (auto* table = std::get_if<Table>(&block)) *table = in_unit(std::move(*table), unit);
    if (auto* chart = std::get_if<Chart>(&block); chart != nullptr && relabel(chart->y.label, chart->y.range, unit)) {
      for (Series& series : chart->series) {
        for (double& y : series.y) y /= unit.size_um;
        for (double& error : series.y_error) error /= unit.size_um;
      }
      for (Label& label : chart->labels) label.y /= unit.size_um;
    }
    if (auto* map = std::get_if<ColourMap>(&block); map != nullptr && relabel(map->value_label, map->range, unit)) {
      for (double& value : map->values.heights()) value /= unit.size_um;
      for (Contour& contour : map->contours) contour.level /= unit.size_um;
    }
  }
  return section;
}

/// From "Ra ≤ 0.8128 µm" to "Ra ≤ 32 µin", as the drawing has it.
std::string converted_limit(const std::string& text, const LengthUnit& unit) {
  constexpr int digits = 7;
  if (!text.ends_with(micrometre)) return text;
  std::vector<std::string> words;
  for (const std::string_view word : split(text, ' ')) {
    const std::optional<double> length_um = parse_number(word);
    words.push_back(length_um ? format_number(*length_um / unit.size_um, digits) : std::string(word));
  }
  words.back() = unit.name;
  return joined(words, " ");
}

}  // namespace

Table in_unit(Table table, const LengthUnit& unit) {
  if (unit.size_um == 1) return table;
  const auto units =
      std::ranges::find_if(table.columns, [](const Column& column) { return lower_case(column.name) == "unit"; });
  const auto unit_column = static_cast<std::size_t>(units - table.columns.begin());
  for (std::vector<Cell>& row : table.rows) {
    const bool is_length = unit_column < row.size() && row[unit_column].text == micrometre;
    if (is_length) row[unit_column].text = unit.name;
    for (std::size_t i = 0; i < row.size() && i < table.columns.size(); ++i) {
      const Column& column = table.columns[i];
      if (column.name == "Limit") row[i].text = converted_limit(row[i].text, unit);
      const bool by_row =
          is_length && column.unit.empty() && column.name != "n" && (i > unit_column || column.name == "Value");
      if (row[i].number && (by_row || column.unit == micrometre)) *row[i].number /= unit.size_um;
    }
  }
  for (Column& column : table.columns) {
    if (column.unit == micrometre) column.unit = unit.name;
  }
  return table;
}

LongTable in_unit(const LongTable& table, const LengthUnit& unit) {
  return {table.parts, [part = table.part, unit](std::size_t index) { return in_unit(part(index), unit); }};
}

Document in_unit(Document document, const LengthUnit& unit) {
  if (unit.size_um == 1) return document;
  for (Section& section : document.sections) section = converted(std::move(section), unit);
  document.make_further = [make = document.make_further, unit](std::size_t index) {
    return converted(make(index), unit);
  };
  return document;
}

}  // namespace asperity::report
