#pragma once

#include <string>
#include <vector>

#include "io/positions.hpp"
#include "io/table/table.hpp"

// The cells of a scan's table that are neither positions nor heights: numbering, counts and units.
namespace asperity::io {

Series column_of(const Table& table, std::size_t column, double unit_um = 1);
Series row_of(const Table& table, std::size_t row, std::size_t first_column);

/// 0, 1, 2, … or 1, 2, 3, …
bool counts_up(const Series& series);

/// Rows such as "0.5 mm 0.31 um" have a column for each unit.
void take_units_beside_numbers(Table& table);

/// pandas heads unnamed columns with 0, 1, 2, which in a narrow table would pass for a point.
void drop_pandas_headings(Table& table);

/// The first column, without a heading, in which pandas and R number their rows.
void drop_row_numbers(Table& table);

/// The row "0,1,2,…" that pandas and others put above a matrix.
void drop_column_numbers(Table& table);

/// Some programs put the number of points above or below a single column.
void drop_point_count(Table& table, std::size_t column, std::vector<std::string>& warnings);

}  // namespace asperity::io
