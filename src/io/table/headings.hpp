#pragma once

#include <string>
#include <string_view>

#include "io/table/table.hpp"

namespace asperity::io {

/// As cells_of, without a comment sign in front. Between blanks, a unit stays with its name as in "x [mm]".
Cells heading_cells(std::string_view record, const Dialect& dialect, std::size_t width);

/// Whether the cells hold units and nothing else.
bool is_unit_row(const Cells& cells);

/// `unit_cell` comes from a second heading row, or is empty.
TableColumn column_from(std::string_view written, std::string_view unit_cell);

/// 'x', 'y' or 'z' if the heading says so, and otherwise 0.
char axis_named(const TableColumn& column);

/// Whether the text is a known unit of any quantity, with or without brackets.
bool is_unit(std::string_view text);

/// The unit with which a cell such as "0,31 µm" ends; empty for any other cell.
std::string_view unit_in(std::string_view cell);
std::string_view without_unit(std::string_view cell);

/// Such as "Cut-off: 0.8 mm", which is no heading.
bool states_a_value(std::string_view cell);

/// Such as "Ra" or "Ssk".
bool is_result_symbol(std::string_view name);

/// Such as "Sum", "Rz", "Points:" or "z [nm]", below which stands something else than the numbers above.
bool is_label(std::string_view cell);

/// How many of the headings name an axis, and how many a unit.
std::size_t count_axes(const Cells& headings);
std::size_t count_units(const Cells& headings);

/// 0 if `name` does not mean this column; the higher, the more exactly it does.
int match_quality(const TableColumn& column, std::string_view name);

}  // namespace asperity::io
