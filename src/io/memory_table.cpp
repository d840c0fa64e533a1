#include "io/memory_table.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>

namespace asperity::io {
namespace {

std::string tabbed_line(const std::vector<DataTable::Cell>& cells) {
  std::string line;
  for (const DataTable::Cell& cell : cells) {
    if (&cell != cells.data()) line += '\t';
    if (const double* const number = std::get_if<double>(&cell)) {
      if (std::isfinite(*number)) line += fmt::format("{}", *number);
      continue;
    }
    line += '"';
    for (const char letter : std::get<std::string>(cell))
      line.append(letter == '"' ? 2 : 1, letter < ' ' && letter >= 0 ? ' ' : letter);
    line += '"';
  }
  return line + '\n';
}

}  // namespace

Table table_of(const DataTable& data, const TableOptions& options) {
  if (filled(data.headings).empty()) throw Error(fmt::format("The columns of {} need headings.", data.name));
  std::string text = tabbed_line({data.headings.begin(), data.headings.end()});
  for (std::vector<DataTable::Cell> row : data.rows) {
    if (row.size() > data.headings.size())
      throw Error(fmt::format("A row of {} has more cells than there are headings.", data.name));
    row.resize(data.headings.size());
    text += tabbed_line(row);
  }
  TableOptions known = options;
  known.headed = true;
  return parse_table(std::move(text), data.name, known, Dialect{.separator = '\t', .typed = true});
}

}  // namespace asperity::io
