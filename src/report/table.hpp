#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace asperity::report {

enum class Tone { plain, good, warning, bad };

/// Text, a number, or nothing. Numbers keep all digits in files and are rounded only for the eye.
struct Cell {
  std::string text;
  std::optional<double> number;
  Tone tone = Tone::plain;
  std::string link;  ///< the id of the section that a click leads to

  Cell() = default;
  Cell(std::string words, Tone shade = Tone::plain) : text(std::move(words)), tone(shade) {}
  Cell(const char* words, Tone shade = Tone::plain) : text(words), tone(shade) {}
  Cell(std::optional<double> value, Tone shade = Tone::plain) : tone(shade) {
    if (value && std::isfinite(*value)) number = value;
  }
  Cell(double value, Tone shade = Tone::plain) : Cell(std::optional(value), shade) {}
  Cell(std::size_t count) : Cell(static_cast<double>(count)) {}
};

struct Column {
  std::string name;
  std::string unit;
  int digits = 4;  ///< significant digits shown
};

struct Table {
  std::string title;
  std::vector<Column> columns;
  std::vector<std::vector<Cell>> rows;  ///< a short row ends in empty cells
  bool searchable = false;              ///< in HTML: a filter box, and sorting by a click on a heading
};

/// A table too long to hold. Each part has its title and columns and some of its rows, and is made on any thread.
struct LongTable {
  std::size_t parts = 1;  ///< at least one
  std::function<Table(std::size_t)> part;
};

inline LongTable in_one_part(Table table) {
  return {1, [whole = std::move(table)](std::size_t /*part*/) { return whole; }};
}

/// What a reader sees of a cell.
std::string shown(const Cell& cell, const Column& column);

/// Aligned for a terminal.
std::string to_text(const Table& table);

/// A column's heading is "name [unit]". With `decimal_comma`: semicolons and a byte-order mark, for such an Excel.
/// Text that a spreadsheet would take for a formula gets an apostrophe in front.
std::string to_csv(const Table& table, bool decimal_comma = false);
void write_csv(const LongTable& table, bool decimal_comma, std::ostream& stream);

/// A workbook with a sheet per table.
void write_xlsx(const std::vector<LongTable>& tables, std::ostream& stream);

}  // namespace asperity::report
