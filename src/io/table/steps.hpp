#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "io/table/table.hpp"

// The steps of parse_table. They throw Refusal.
namespace asperity::io {

using Lines = std::span<const std::string_view>;

/// "0,5 mm;0,31 µm" as "0,5mm;0,31µm", or as "0,5;0,31" unless the units are to be kept.
std::string with_lengths_joined(std::string_view text, bool keep);

/// Whether a spreadsheet has put each line of a CSV file into one cell.
bool is_packed(Lines sample, std::string_view first_line);

/// The separator under which `lines`, a sample, gives the most numbers and the fewest fragments of numbers.
Dialect detect_dialect(Lines lines, Lines first_lines, DecimalMark mark);

struct TableShape {
  std::size_t usual_width = 0;  ///< of a complete row, which may be less than that of the headings
  DecimalMarks marks;           ///< in a sample of rows
};

/// Finds the rows of data in `table.content`, and sorts the other lines into headings, titles and footers.
TableShape find_block(Table& table, const TableOptions& options, std::optional<Dialect> dialect);

/// Fills in the values, and the units that the cells state.
void read_numbers(Table& table, const TableShape& shape, const TableOptions& options);

/// Refuses a number such as 1,234.
[[noreturn]] void refuse_open_mark(const Table& table, std::string_view number);

}  // namespace asperity::io
