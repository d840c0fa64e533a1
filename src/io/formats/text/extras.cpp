#include "io/formats/text/extras.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/surface_ops.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

void drop_numbering_row(Table& table) {
  table.drop_first_row();
  table.warnings.emplace_back("The first row only numbers the columns, so it was left out.");
}

}  // namespace

Series column_of(const Table& table, std::size_t column, double unit_um) {
  return {std::span(table.values).subspan(column), table.columns.size(), unit_um};
}

Series row_of(const Table& table, std::size_t row, std::size_t first_column) {
  const std::size_t width = table.columns.size();
  return {std::span(table.values).subspan(row * width + first_column, width - first_column)};
}

bool counts_up(const Series& series) {
  for (std::size_t i = 1; i < series.size(); ++i) {
    if (series[i] != series[0] + static_cast<double>(i)) return false;
  }
  return series.size() > 1 && (series[0] == 0 || series[0] == 1);
}

void take_units_beside_numbers(Table& table) {
  const std::size_t width = table.columns.size();
  for (std::size_t column = 1; column < width && width < 12; ++column) {
    if (!std::isnan(table.value(0, column))) continue;
    const std::string unit = table.text(0, column);
    if (!stated_unit_um(unit) || std::isnan(table.value(0, column - 1))) continue;
    for (std::size_t row = 1; row < table.rows(); ++row) {
      if (table.text(row, column) == unit || std::isnan(table.value(row, column - 1))) continue;
      throw Error(
          fmt::format("{}: the unit is not that of the first row; use one unit for each column.", table.place(row)));
    }
    // Between blanks, the headings stand for pairs of cells and so lie in the wrong columns.
    if (table.dialect.separator == ' ') table.columns[column - 1] = table.columns[column] = {};
    table.columns[column - 1].unit = unit;
  }
}

void drop_pandas_headings(Table& table) {
  const std::size_t width = table.columns.size();
  if (width > 4 || table.rows() < 4 || !table.columns.back().heading.empty()) return;
  const std::vector<std::string> cells = table.texts(0);
  const std::size_t first = cells.front().empty() ? 1 : 0;
  for (std::size_t i = first; i < width; ++i) {
    if (cells[i] != std::to_string(i - first)) return;
  }
  const Series below{column_of(table, 0).values.subspan(width), width};
  if (first == 1 && (width == 4 || !counts_up(below))) return;
  if (first == 0 && table.text(1, 0).find_first_of(".,") == std::string::npos) return;
  if (width == 1) {
    const HeightStatistics others = height_statistics(below.values);
    if (!(std::max(others.min_um, -others.max_um) > others.max_um - others.min_um)) return;
  } else if (first == 0 && below[0] != 0) {
    return;
  }
  drop_numbering_row(table);
  table.keep_columns(first, width);
}

void drop_row_numbers(Table& table) {
  const std::size_t width = table.columns.size();
  const auto is_word = [](const TableColumn& column) {
    return !column.heading.empty() && !cell_number(column.heading);
  };
  if (width < 2 || !table.columns[0].heading.empty() || !counts_up(column_of(table, 0)) ||
      !std::all_of(table.columns.begin() + 1, table.columns.end(), is_word)) {
    return;
  }
  table.keep_columns(1, width);
}

void drop_column_numbers(Table& table) {
  const std::size_t width = table.columns.size();
  if (width <= 4 || table.rows() < 2 || !counts_up(row_of(table, 0, 0)) || is_even(row_of(table, 1, 0))) return;
  drop_numbering_row(table);
}

void drop_point_count(Table& table, std::size_t column, std::vector<std::string>& warnings) {
  const std::size_t last = table.rows() - 1;
  const auto count = static_cast<double>(last);
  if (last < 8 || (table.value(0, column) != count && table.value(last, column) != count)) return;
  if (table.value(0, column) == count) {
    table.drop_first_row();
  } else {
    table.keep_rows(last);
  }
  warnings.push_back(fmt::format("The value {} was taken for the number of points and left out.", last));
}

}  // namespace asperity::io
