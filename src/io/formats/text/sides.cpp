// The columns at the sides of a block of numbers that hold no heights: units, labels, results and numbering.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/reader.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

/// Rows such as "0.5;mm;0.31;um" have a column for each unit.
void take_unit_columns(Table& table) {
  // Two rows, since a gap in one may lack its unit.
  const Cells middle = table.texts(table.rows() / 2);
  const Cells first = table.texts(0);
  Columns kept{0};
  for (std::size_t column = 1; column < table.columns.size(); ++column) {
    const std::string& unit = middle[column].empty() ? first[column] : middle[column];
    const std::size_t most_rows = std::min(table.rows() / 2 + 1, most_results);
    if (!stated_unit_um(unit) || table.count_values(column - 1, most_rows) < most_rows) {
      kept.push_back(column);
      continue;
    }
    table.visit_gaps(column, column + 1, [&](std::size_t at, std::size_t, auto cell) {
      if (cell.value_or("").empty() || cell == unit || std::isnan(table.value(at, column - 1))) return;
      throw Error(fmt::format("{}: the unit is not that of the other rows; use one for each column.", table.place(at)));
    });
    table.columns[column - 1].unit = unit;
  }
  table.keep_columns(kept);
}

/// How many of the `outer` columns, from the edge inwards, are labels or results: those that are mostly empty, up to an
/// empty column or one with words.
std::size_t side_margin(const Table& table, const Columns& outer) {
  const std::size_t rows = std::min(table.rows(), most_results);
  std::size_t margin = 0;
  bool all_scant = true;
  for (std::size_t i = 0; i < outer.size() && axis_named(table.columns[outer[i]]) == 0; ++i) {
    const std::size_t inner = table.columns.size() - i - 1;
    const std::size_t numbers = table.count_values(outer[i], most_results);
    const std::string& name = table.columns[outer[i]].name;
    if (inner >= 2 * narrowest_matrix && margin == i && (is_summary(name) || is_result_symbol(name))) margin = i + 1;
    all_scant = all_scant && numbers < std::min(most_results, table.rows());
    if (numbers == std::min(most_results, table.rows())) continue;
    Cells others;
    for (std::size_t row = 0; row < rows; ++row) {
      if (std::isnan(table.value(row, outer[i]))) others.push_back(table.text(row, outer[i]));
    }
    const Cells words = filled(others);
    const bool has_marker =
        words.size() > 1 && std::ranges::count(words, words[0]) == std::ssize(words) && !is_label(words[0]);
    if (has_marker || std::ranges::any_of(words, is_missing)) break;
    const bool is_fence = numbers == 0 || (std::ranges::any_of(words, is_label) && words.size() < others.size());
    // A lone column of means beyond an empty one is full, but the matrix is far wider.
    if (is_fence && (all_scant || (inner >= 4 * i && inner >= narrowest_matrix))) margin = i + 1;
    if (all_scant && inner >= narrowest_matrix && words.empty() && 2 * numbers <= table.rows() &&
        i + 1 < outer.size() && table.count_values(outer[i + 1], table.rows()) == table.rows())
      margin = i + 1;
  }
  return margin;
}

void trim_sides(Table& table) {
  const std::size_t width = table.columns.size();
  Columns left(std::min(widest_margin, width - 1));
  Columns right(left.size());
  for (std::size_t i = 0; i < left.size(); ++i) right[i] = width - 1 - (left[i] = i);
  const std::size_t end = width - side_margin(table, right);
  left.resize(std::min(left.size(), end - 1));
  const std::size_t first = side_margin(table, left);
  if (end - first == width) return;
  bool warned = false;
  for (std::size_t row = 0; row <= std::min(table.rows(), 2 * most_results); ++row) {
    Cells cells = row > 0 ? table.texts(row - 1) : Cells(width);
    for (std::size_t i = 0; row == 0 && i < width; ++i) cells[i] = table.columns[i].heading;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(first), cells.begin() + static_cast<std::ptrdiff_t>(end));
    cells = filled(std::move(cells));
    if (cells.size() > 1 || (cells.size() == 1 && states_a_value(cells[0]) && is_label(cells[0])))
      table.footers.push_back(joined(cells, "\t"));
    if (warned || count_numbers(cells) == 0) continue;
    warned = true;
    table.warnings.push_back(fmt::format("Cells such as '{}' beside the heights were taken for results and left out.",
                                         excerpt(joined(cells, " "))));
  }
  table.keep_columns(first, end);
}

/// pandas heads unnamed columns with 0, 1, 2, and both pandas and R number the rows in a column without a heading.
void drop_numbering(Table& table) {
  const std::size_t width = table.columns.size();
  const std::size_t first = std::isnan(table.value(0, 0)) && width > 1 ? 1 : 0;
  const Series below{column_of(table, 0).values.subspan(std::min(width, table.values.size())), width};
  bool numbered =
      width > 4 && first == 0 && table.rows() > 1 && counts_up(row_of(table, 0, 0)) && !is_even(row_of(table, 1, 0));
  if (width <= 4 && table.rows() > 3 && table.columns.back().heading.empty()) {
    // In a narrow table the row would also pass for a point, so the first column must speak against that.
    const auto far_from_zero = [&] {
      const auto [low, high] = std::ranges::minmax(below.values);
      return std::max(low, -high) > high - low;
    };
    const Cells cells = table.texts(0);
    numbered = first == 0 || cells[0].empty();
    for (std::size_t i = first; i < width; ++i) numbered = numbered && cells[i] == std::to_string(i - first);
    numbered = numbered && (first == 1 ? width < 4 && counts_up(below)
                                       : table.text(1, 0).find_first_of(".,") != npos &&
                                             (width == 1 ? far_from_zero() : below[0] == 0));
  }
  if (numbered) {
    table.keep_rows(1, table.rows());
    table.warnings.emplace_back("The first row only numbers the columns, so it was left out.");
  }
  const auto is_word = [](const TableColumn& column) {
    return !column.heading.empty() && !cell_number(column.heading);
  };
  if (numbered ? first == 1
               : width > 1 && table.columns[0].heading.empty() && counts_up(column_of(table, 0)) &&
                     std::all_of(table.columns.begin() + 1, table.columns.end(), is_word))
    table.keep_columns(1, width);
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

bool has_empty_cells(const Table& table, std::size_t first, std::size_t end) {
  for (std::size_t row = first; row < end && !table.all_numbers; ++row) {
    const bool has_gap = std::ranges::any_of(row_of(table, row, 0).values, [](double z) { return std::isnan(z); });
    if (has_gap && std::ranges::count(table.texts(row), "") > 0) return true;
  }
  return false;
}

std::vector<std::pair<std::size_t, std::string_view>> breaks_in(const Table& table) {
  std::vector<std::pair<std::size_t, std::string_view>> breaks;
  for (const std::size_t start : table.breaks) {
    const auto row =
        static_cast<std::size_t>(std::ranges::lower_bound(table.row_starts, start) - table.row_starts.begin());
    if (row > 0 && row < table.rows()) breaks.emplace_back(row, record_at(table.content, start));
  }
  return breaks;
}

void trim_columns(Table& table, bool only_units) {
  if (!table.all_numbers) take_unit_columns(table);
  if (!only_units) trim_sides(table);
  if (!only_units) drop_numbering(table);
}

}  // namespace asperity::io
