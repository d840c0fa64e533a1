#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "io/table/cursor.hpp"

// Rows of heights in instruments' exports, whose size is stated. Everything here throws Refusal.
namespace asperity::io {

/// Drops a record from the front of `text`. It is not trimmed, since a tab at its end sets off an empty cell.
std::string_view take_record(std::string_view& text);

/// The next cell; NaN if it is empty or a word such as "Bad".
double take_height(CellCursor& cells);

/// Appends the `count` cells that end the row. `is_last` tells a file that was cut from one with a short row.
void take_heights(CellCursor& cells, std::size_t count, bool is_last, std::vector<double>& heights);

}  // namespace asperity::io
