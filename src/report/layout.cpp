#include "report/layout.hpp"

#include <algorithm>

#include "report/escape.hpp"

namespace asperity::report {
namespace {

bool is_narrow(const Table& table, std::size_t half_line) {
  std::size_t line = 0;
  for (const std::size_t characters : column_characters(table)) line += std::min<std::size_t>(characters, 50) + 3;
  return line <= half_line && !table.searchable;
}

Item item_for(const Block& block, std::size_t half_line) {
  if (const auto* table = std::get_if<Table>(&block)) return {&block, is_narrow(*table, half_line), table->rows};
  if (const auto* chart = std::get_if<Chart>(&block)) return {&block, !chart->wide};
  return {&block, !std::holds_alternative<Paragraph>(block)};
}

}  // namespace

std::string heading(const Column& column) {
  return column.unit.empty() ? column.name : column.name + " [" + column.unit + "]";
}

const Cell& cell_at(const std::vector<Cell>& row, std::size_t column) {
  static const Cell empty;
  return column < row.size() ? row[column] : empty;
}

bool is_numeric(const Table& table, std::size_t column) {
  std::size_t numbers = 0;
  std::size_t texts = 0;
  for (const std::vector<Cell>& row : table.rows) {
    numbers += cell_at(row, column).number ? 1 : 0;
    texts += character_count(cell_at(row, column).text) > 1 ? 1 : 0;  // a dash stands for a number
  }
  return numbers > texts;
}

std::vector<std::size_t> column_characters(const Table& table) {
  std::vector<std::size_t> widths;
  for (const Column& column : table.columns) {
    std::size_t width = character_count(printable(heading(column)));
    for (const std::vector<Cell>& row : table.rows) {
      width = std::max(width, character_count(printable(shown(cell_at(row, widths.size()), column))));
    }
    widths.push_back(width);
  }
  return widths;
}

std::vector<Row> arrange(const Section& section, std::size_t half_line) {
  constexpr std::size_t long_table = 20;
  std::vector<Row> rows;
  for (const Block& block : section.blocks) {
    const Item item = item_for(block, half_line);
    if (item.half && item.rows.size() > long_table) {
      const std::size_t left = (item.rows.size() + 1) / 2;
      rows.push_back({{&block, true, item.rows.first(left)}, {&block, true, item.rows.subspan(left), true}});
    } else if (item.half && !rows.empty() && rows.back().size() == 1 && rows.back().front().half) {
      rows.back().push_back(item);
    } else {
      rows.push_back({item});
    }
  }
  return rows;
}

}  // namespace asperity::report
