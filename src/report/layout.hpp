#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "report/document.hpp"

// The decisions on layout that all formats share.
namespace asperity::report {

/// "name [unit]".
std::string heading(const Column& column);

/// An empty cell beyond the end of a short row.
const Cell& cell_at(const std::vector<Cell>& row, std::size_t column);

/// Whether the column holds more numbers than texts, and so is aligned to the right.
bool is_numeric(const Table& table, std::size_t column);

/// The longest text of each column, its heading included.
std::vector<std::size_t> column_characters(const Table& table);

/// A block, or some rows of a table, in its place on the page.
struct Item {
  const Block* block = nullptr;
  bool half = false;  ///< of the page's width
  std::span<const std::vector<Cell>> rows;
  bool continued = false;  ///< the second half of a table
};

/// One item, or two halves side by side.
using Row = std::vector<Item>;

/// A long, narrow table is cut in two halves that share a row. Half of the page holds `half_line` characters.
std::vector<Row> arrange(const Section& section, std::size_t half_line);

}  // namespace asperity::report
