#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/positions.hpp"
#include "io/table/table.hpp"

// What lies around the heights in a table. Each cell of it ends as a unit, a known statement, metadata or a warning.
namespace asperity::io {

using Columns = std::vector<std::size_t>;

inline constexpr std::size_t widest_margin = 8;     ///< rows or columns at an edge that may hold something else
inline constexpr std::size_t narrowest_matrix = 4;  ///< fewer columns are positions and heights

Series column_of(const Table& table, std::size_t column, double unit_um = 1);
Series row_of(const Table& table, std::size_t row, std::size_t first_column);

/// 0, 1, 2, … or 1, 2, 3, …
bool counts_up(const Series& series);

/// Whether a cell in rows [first, end) is empty, so that this is how the file marks unmeasured points.
bool has_empty_cells(const Table& table, std::size_t first, std::size_t end);

/// The row that follows each empty line or comment within the data, with that line.
std::vector<std::pair<std::size_t, std::string_view>> breaks_in(const Table& table);

/// Takes off the columns of units, labels and results, and the numbering that pandas and R add.
void trim_columns(Table& table, bool only_units);

/// Takes off the first and last rows that hold sizes, spacings or results. The last of `columns` has the heights.
void trim_rows(Table& table, const Columns& columns, const ReadOptions& options);

/// Takes off a first or last row or column of a matrix that holds the means of the others.
void trim_means(Table& table);

/// What titles and footers such as "Z unit: nm" or "Spacing;0,5;µm" state.
struct Header {
  explicit Header(const Table& table);

  std::optional<double> x_unit_um, y_unit_um, z_unit_um, dx_um, dy_um;
  std::vector<double> markers;  ///< of unmeasured points
  std::vector<double> sizes;    ///< numbers of points, rows or columns
  std::vector<std::pair<std::string, std::string>> items;
  std::vector<std::string> doubts;  ///< lines that may bear on the heights, but were not applied
  std::string notes;                ///< the footers, where our own writer left them
};

}  // namespace asperity::io
