#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/table/table.hpp"

namespace asperity::io {

/// As cells_of, without a comment sign in front. Between blanks, a unit stays with its name as in "x [mm]".
std::vector<std::string> heading_cells(std::string_view record, const Dialect& dialect, std::size_t width);

/// Whether the cells hold units and nothing else.
bool is_unit_row(const std::vector<std::string>& cells);

/// `unit_cell` comes from a second heading row, or is empty.
TableColumn column_from(std::string_view heading, std::string_view unit_cell);

/// 'x', 'y' or 'z' if the heading says so, and otherwise 0.
char axis_named(const TableColumn& column);

/// Whether the text is a known unit of any quantity, with or without brackets.
bool is_unit(std::string_view text);

/// 0 if `name` does not mean this column; the higher, the more exactly it does.
int match_quality(const TableColumn& column, std::string_view name);

}  // namespace asperity::io
