#include "report/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/units.hpp"
#include "report/escape.hpp"
#include "report/layout.hpp"
#include "report/streaming.hpp"

namespace asperity::report {
namespace {

std::string csv_text(std::string_view raw) {
  std::string text = printable(raw);
  const std::size_t first = text.find_first_not_of(' ');
  if (first != std::string::npos && std::string_view("=+-@").find(text[first]) != std::string_view::npos)
    text.insert(0, "'");
  // Both separators are quoted, so that opening the file in the other locale cannot start a cell in mid-text.
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char letter : text) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string csv_number(double number, bool decimal_comma) {
  std::string text = fmt::format("{}", number + 0.0);
  if (decimal_comma) std::ranges::replace(text, '.', ',');
  return text;
}

}  // namespace

std::string shown(const Cell& cell, const Column& column) {
  if (cell.number) return format_number(*cell.number, column.digits);
  return cell.text;
}

std::string to_csv(const Table& table, bool decimal_comma) {
  std::string text = decimal_comma ? "\uFEFF" : "";
  const auto add_line = [&](const auto& text_of) {
    for (std::size_t column = 0; column < table.columns.size(); ++column) {
      if (column > 0) text += decimal_comma ? ';' : ',';
      text += text_of(column);
    }
    text += '\n';
  };
  add_line([&](std::size_t column) { return csv_text(heading(table.columns[column])); });
  for (const std::vector<Cell>& row : table.rows) {
    add_line([&](std::size_t column) {
      const Cell& cell = cell_at(row, column);
      return cell.number ? csv_number(*cell.number, decimal_comma) : csv_text(cell.text);
    });
  }
  return text;
}

void write_csv(const LongTable& table, bool decimal_comma, std::ostream& stream) {
  write_in_order(stream, table.parts, [&](std::size_t index) {
    const std::string text = to_csv(table.part(index), decimal_comma);
    return index == 0 ? text : text.substr(text.find('\n') + 1);
  });
}

}  // namespace asperity::report
