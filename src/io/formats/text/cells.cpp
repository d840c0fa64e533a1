// The checks of a table's cells that every scan in text needs, and plain matrices.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/encoding.hpp"
#include "io/formats/text/table.hpp"
#include "io/table/cursor.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

/// Where empty cells mark unmeasured points, a row of nothing but separators is a row of such points.
void restore_empty_rows(Table& table, bool has_empty_cells, std::vector<std::string>& warnings) {
  const std::size_t width = table.columns.size();
  std::vector<double> values;
  std::size_t copied = 0;
  std::size_t skipped = 0;
  for (const EmptyRow& empty : table.empty_rows) {
    if (!has_empty_cells || !empty.has_separators || values.size() > 16 * table.content.size()) {
      ++skipped;
      continue;
    }
    values.insert(values.end(), table.values.data() + copied, table.values.data() + empty.before_row * width);
    values.insert(values.end(), width, unmeasured);
    copied = empty.before_row * width;
  }
  if (skipped > 0 && skipped + 1 < table.rows()) {
    warnings.push_back(
        fmt::format("{} empty rows among the heights were left out; write NaN for unmeasured points.", skipped));
  }
  if (values.empty()) return;
  values.insert(values.end(), table.values.data() + copied, table.values.data() + table.values.size());
  table.values = std::move(values);
}

/// Calls `visit(row, column, cell)` for the cells of these columns that are no numbers.
template <class Visit>
void visit_gaps(const Table& table, std::size_t first_column, std::size_t columns, const Visit& visit) {
  if (table.all_numbers) return;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double* const values = &table.values[row * table.columns.size() + first_column];
    if (std::none_of(values, values + columns, [](double value) { return std::isnan(value); })) continue;
    CellCursor cursor(std::string_view(table.content).substr(table.row_starts[row]), table.dialect);
    for (std::size_t i = 0; i < table.skipped_columns + first_column && !cursor.done(); ++i) cursor.next();
    for (std::size_t i = 0; i < columns && !cursor.done(); ++i) {
      const std::string_view cell = cursor.next();
      if (std::isnan(values[i])) visit(row, first_column + i, cell);
    }
  }
}

/// Such as "Sum", "Rz" or "z [nm]", below which stands something else than the heights above.
bool is_label(std::string_view cell) {
  const bool is_symbol = cell.size() == 2 && std::string_view("RPWS").find(cell[0]) != std::string_view::npos &&
                         cell[1] >= 'a' && cell[1] <= 'z';
  const TableColumn column = column_from(cell, "");
  return is_symbol || is_summary(cell) || column.length_unit_um() || axis_named(column) == 'z';
}

[[noreturn]] void second_table(const Table& table, std::size_t row) {
  throw Error(
      fmt::format("{}: results or a second table start here; keep one table of heights per file.", table.place(row)));
}

}  // namespace

void refuse_second_block(const Table& table) {
  // A comment above every row of a matrix only numbers it.
  if (table.second_block > std::size_t{1}) second_table(table, *table.second_block);
}

void drop_detached_end(Table& table, std::vector<std::string>& warnings) {
  constexpr std::size_t most_detached = 6;
  if (table.empty_rows.empty()) return;
  const std::size_t end = table.empty_rows.front().before_row;
  if (end < 4 * most_detached || table.rows() - end > most_detached) return;
  warnings.push_back(
      fmt::format("{}: what follows the empty row was taken for a footer and left out.", table.place(end)));
  table.keep_rows(end);
}

void check_height_cells(const Table& table, std::size_t first_column, std::size_t columns,
                        std::vector<std::string>& warnings) {
  std::string_view accepted;
  std::string_view unusual;
  visit_gaps(table, first_column, columns, [&](std::size_t row, std::size_t column, std::string_view cell) {
    if (cell == accepted) return;
    if (!is_missing(cell)) {
      if (cell.find_first_of("0123456789") != std::string_view::npos) table.number(row, column);  // throws
      if (columns == 1 && is_label(cell)) second_table(table, row);
      unusual = cell;
    }
    accepted = cell;
  });
  if (!unusual.empty()) {
    warnings.push_back(
        fmt::format("Words such as '{}' among the heights were taken as unmeasured points.", excerpt(unusual)));
  }
}

void check_position_cells(Table& table, std::span<const std::size_t> position_columns, std::size_t height_column) {
  if (table.all_numbers) return;
  const std::size_t width = table.columns.size();
  std::size_t kept = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    bool has_position = true;
    for (const std::size_t column : position_columns) {
      if (!std::isnan(table.value(row, column))) continue;
      if (!table.number(row, column) && !std::isnan(table.value(row, height_column))) {
        throw Error(fmt::format("{}: the height has no position; correct the row or remove it.", table.place(row)));
      }
      has_position = false;
    }
    if (!has_position) continue;
    if (kept < row) {
      std::copy_n(&table.values[row * width], width, &table.values[kept * width]);
      table.row_starts[kept] = table.row_starts[row];
    }
    ++kept;
  }
  if (kept == 0) throw Refusal("has no measured point; measure or export it again");
  table.values.resize(kept * width);
  table.row_starts.resize(kept);
}

Scan matrix_from(Table table, const Grid& steps, const ReadOptions& options) {
  const std::size_t width = table.columns.size();
  if (const auto row = table.first_short_row;
      row && cells_of(record_at(table.content, table.row_starts[*row]), table.dialect).size() <
                 table.skipped_columns + width) {
    if (*row == 0 && table.dialect.separator == ' ') {
      throw Error(
          fmt::format("{}: the row is shorter than the others; if it holds the x positions, put y\\x before them.",
                      table.place(0)));
    }
    throw Error(fmt::format("{}: the row has fewer than {} heights, so the file may be truncated; export it again.",
                            table.place(*row), width));
  }
  refuse_second_block(table);
  Scan scan{.warnings = std::move(table.warnings)};
  check_height_cells(table, 0, width, scan.warnings);
  bool has_empty_cells = false;
  if (!table.empty_rows.empty()) {
    visit_gaps(table, 0, width,
               [&](std::size_t, std::size_t, std::string_view cell) { has_empty_cells |= cell.empty(); });
  }
  restore_empty_rows(table, has_empty_cells, scan.warnings);
  remove_markers(table.values, 1, options, scan.warnings);
  const std::size_t rows = table.values.size() / width;
  Grid grid = checked_grid(static_cast<double>(width), static_cast<double>(rows), options.limits);
  grid = {grid.nx, grid.ny, steps.dx_um, steps.dy_um, steps.x0_um, steps.y0_um};
  scan.surface = Surface(grid, std::move(table.values));
  flip_rows(scan);
  return scan;
}

}  // namespace asperity::io
