// The checks of a table's cells that every scan in text needs, and plain matrices.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/encoding.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/formats/text/table.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

bool is_comment(std::string_view line) { return line.find_first_of("#%/") == 0; }

/// Where empty cells mark unmeasured points, a row of nothing but separators is a row of such points.
void restore_empty_rows(Table& table, std::vector<std::string>& warnings) {
  const std::size_t width = table.columns.size();
  const auto breaks = breaks_in(table);
  const bool marks_gaps = !breaks.empty() && width > 1 && has_empty_cells(table, 0, table.rows());
  std::vector<double> values;
  std::size_t copied = 0;
  std::size_t skipped = 0;
  for (const auto& [row, line] : breaks) {
    if (is_comment(line)) continue;
    if (!marks_gaps || line.find_first_of(",;\t") == npos || values.size() > 16 * table.content.size()) {
      ++skipped;
      continue;
    }
    values.insert(values.end(), table.values.data() + copied, table.values.data() + row * width);
    values.insert(values.end(), width, unmeasured);
    copied = row * width;
  }
  if (skipped > 0 && skipped + 1 < table.rows())
    warnings.emplace_back(
        "Empty rows among the heights were left out; write NaN for unmeasured points, and keep one table per file.");
  if (values.empty()) return;
  values.insert(values.end(), table.values.data() + copied, table.values.data() + table.values.size());
  table.values = std::move(values);
}

[[noreturn]] void second_table(const Table& table, std::size_t row) {
  throw Error(
      fmt::format("{}: results or a second table start here; keep one table of heights per file.", table.place(row)));
}

/// Without positions, nothing but an empty line and a comment shows that a second table follows the first.
void refuse_second_block(const Table& table) {
  const auto breaks = breaks_in(table);
  const auto start = std::ranges::adjacent_find(breaks, [](const auto& one, const auto& next) {
    return one.first == next.first && !is_comment(one.second) && is_comment(next.second);
  });
  // A comment above every row of a matrix only numbers it.
  if (start != breaks.end() && start->first > 1) second_table(table, start->first);
}

/// Refuses a row of a matrix that is a title, or that ends early.
void check_row_lengths(const Table& table) {
  const std::size_t width = table.columns.size();
  for (std::size_t row = 0; row < table.rows() && width > 1 && !table.all_numbers; ++row) {
    if (!std::isnan(table.value(row, width - 1))) continue;
    const std::string lead = table.text(row, 0);
    if (std::isnan(table.value(row, 0)) && !is_missing(lead) && !cell_number(lead) &&
        filled(table.texts(row)).size() == 1)
      second_table(table, row);
    if (!table.first_short_row) continue;
    const Cells cells = cells_of(table.line(row), table.dialect);
    if (cells.size() > table.columns.back().index) continue;
    const char* const remedy = row + 1 == table.rows() ? ", so the file may be truncated; export it again"
                               : row == 0 && cells.size() + 1 == width
                                   ? "; if it holds the x positions, put y\\x before them"
                                   : "; remove it, or write NaN for unmeasured points";
    throw Error(fmt::format("{}: the row has fewer than {} heights{}.", table.place(row), width, remedy));
  }
}

}  // namespace

void check_height_cells(const Table& table, std::size_t first_column, std::size_t columns,
                        std::vector<std::string>& warnings) {
  std::string_view accepted;
  std::string_view unusual;
  if (columns > 1) check_row_lengths(table);
  table.visit_gaps(first_column, first_column + columns, [&](std::size_t row, std::size_t column, auto cell) {
    if (!cell || *cell == accepted) return;
    if (!is_missing(*cell) && !cell_number(*cell)) {                         // a number is a marker that was taken out
      if (cell->find_first_of(numerals) != npos) table.number(row, column);  // throws
      if (is_label(*cell)) second_table(table, row);
      unusual = *cell;
    }
    accepted = *cell;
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
  refuse_second_block(table);
  Scan scan{.warnings = std::move(table.warnings)};
  check_height_cells(table, 0, width, scan.warnings);
  restore_empty_rows(table, scan.warnings);
  remove_markers(table.values, 1, options, scan.warnings);
  const std::size_t rows = table.values.size() / width;
  Grid grid = checked_grid(static_cast<double>(width), static_cast<double>(rows), options.limits);
  grid = {grid.nx, grid.ny, steps.dx_um, steps.dy_um, steps.x0_um, steps.y0_um};
  scan.surface = Surface(grid, std::move(table.values));
  if (width > 1) flip_rows(scan);
  return scan;
}

}  // namespace asperity::io
