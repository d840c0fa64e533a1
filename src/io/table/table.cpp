#include "io/table/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/refusal.hpp"
#include "io/table/cursor.hpp"
#include "io/table/headings.hpp"
#include "io/table/steps.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {
namespace {

/// Spreadsheets pad tables with empty columns, and many programs end each line with a separator.
void drop_empty_margins(Table& table) {
  const std::size_t width = table.columns.size();
  const auto is_empty = [&](std::size_t column) {
    if (!table.columns[column].heading.empty() || table.count_values(column, 1) > 0) return false;
    bool empty = true;
    for (std::size_t row = 0; row < std::min<std::size_t>(table.rows(), 8); ++row)
      empty = empty && table.text(row, column).empty();
    return empty && table.text(table.rows() / 2, column).empty();
  };
  std::size_t first = 0;
  std::size_t end = width;
  while (end > 1 && is_empty(end - 1)) --end;
  while (first + 1 < end && is_empty(first)) ++first;
  table.keep_columns(first, end);
}

/// Between blanks, "- 0.6" would be read as a gap and a positive number.
void refuse_loose_signs(const Table& table) {
  if (table.dialect.separator != ' ') return;
  std::vector<std::optional<bool>> has_numbers(table.columns.size());
  table.visit_gaps(0, table.columns.size() - 1, [&](std::size_t row, std::size_t column, auto cell) {
    if ((cell != "-" && cell != "+") || std::isnan(table.value(row, column + 1))) return;
    if (!has_numbers[column]) has_numbers[column] = table.count_values(column, 1) > 0;
    if (has_numbers[column] == true && !table.first_short_row) return;
    throw Error(fmt::format("{}: the '{}' may be a sign or a cell; join it to its number, or write NaN.",
                            table.place(row), *cell));
  });
}

/// A spreadsheet's rows of means and deviations often have no label, and show only by their values.
void drop_unlabelled_summary(Table& table) {
  std::size_t end = table.rows();
  while (end > 2 && table.text(end - 1, 0).empty()) --end;
  if (end == table.rows() || table.text(end - 1, 0).empty()) return;
  std::size_t matches = 0;
  for (std::size_t column = 1; column < table.columns.size(); ++column) {
    const double stated = table.value(end, column);
    if (std::isnan(stated)) continue;
    double sum = 0;
    double count = 0;
    for (std::size_t row = 0; row < end; ++row) {
      if (std::isnan(table.value(row, column))) continue;
      sum += table.value(row, column);
      ++count;
    }
    if (!(std::min(std::abs(stated - sum), std::abs(stated - sum / count)) <= 0.01 * std::abs(stated))) return;
    ++matches;
  }
  if (matches < 2) return;
  table.warnings.push_back(fmt::format(
      "{}: the row has no label and holds the means or sums of those above, so the table was taken to end before it.",
      table.place(end)));
  table.keep_rows(0, end);
  if (table.first_short_row >= end) table.first_short_row.reset();
}

void warn_of_summary_labels(Table& table) {
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (!std::isnan(table.value(row, 0)) || !is_summary(table.text(row, 0))) continue;
    table.warnings.push_back(fmt::format("{}: the row labelled '{}' was read as data; remove it if it is a summary.",
                                         table.place(row), excerpt(table.text(row, 0))));
    return;
  }
}

Table read_any_table(const std::filesystem::path& path, const TableOptions& options) {
  std::string bytes = read_file(path);
  try {
    if (is_zip(bytes)) {
      const ZipArchive archive(bytes, options.limits);
      if (Workbook::is_in(archive)) return Workbook(archive, options.limits).table(utf8(path), options);
    }
    bytes = decode_text(std::move(bytes));
    if (trimmed(bytes).empty()) throw Refusal("is empty; save the table again");
    if (!looks_like_text(bytes)) throw Refusal("is neither text nor an xlsx workbook; save the table as CSV or xlsx");
  } catch (const Refusal& refusal) {
    throw Error(fmt::format("{} {}.", utf8(path), refusal.what()));
  }
  return parse_table(std::move(bytes), utf8(path), options);
}

}  // namespace

std::size_t Table::count_values(std::size_t column, std::size_t enough) const {
  std::size_t count = 0;
  for (std::size_t row = 0; row < rows() && count < enough; ++row) count += std::isnan(value(row, column)) ? 0 : 1;
  return count;
}

void Table::visit_gaps(std::size_t first, std::size_t end, const GapVisit& visit) const {
  for (std::size_t row = 0; row < rows() && !all_numbers; ++row) {
    CellCursor cursor(std::string_view(content).substr(row_starts[row]), dialect);
    for (std::size_t column = first, passed = 0; column < end; ++column) {
      if (!std::isnan(value(row, column))) continue;
      for (; passed < columns[column].index && !cursor.done(); ++passed) cursor.next();
      visit(row, column, cursor.done() ? std::nullopt : std::optional(cursor.next()));
      ++passed;
    }
  }
}

void Table::keep_columns(std::span<const std::size_t> kept) {
  if (kept.size() == columns.size()) return;
  for (std::size_t row = 0; row < rows(); ++row) {
    for (std::size_t i = 0; i < kept.size(); ++i) values[row * kept.size() + i] = value(row, kept[i]);
  }
  values.resize(rows() * kept.size());
  for (std::size_t i = 0; i < kept.size(); ++i) columns[i] = columns[kept[i]];
  columns.resize(kept.size());
}

void Table::keep_columns(std::size_t first, std::size_t end) {
  std::vector<std::size_t> kept(end - first);
  std::iota(kept.begin(), kept.end(), first);
  keep_columns(kept);
}

void Table::keep_rows(std::size_t first, std::size_t end) {
  row_starts.resize(end);
  values.resize(end * columns.size());
  row_starts.erase(row_starts.begin(), row_starts.begin() + static_cast<std::ptrdiff_t>(first));
  values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(first * columns.size()));
}

std::optional<std::size_t> Table::find(std::string_view name) const {
  std::vector<int> quality;
  for (const TableColumn& candidate : columns) quality.push_back(match_quality(candidate, name));
  const auto best = std::max_element(quality.begin(), quality.end());
  if (best == quality.end() || *best == 0) return std::nullopt;
  if (std::count(quality.begin(), quality.end(), *best) > 1) {
    throw Error(fmt::format("{} has several columns called '{}'; give each its own heading.", source, name));
  }
  return static_cast<std::size_t>(best - quality.begin());
}

std::size_t Table::column(std::string_view name) const {
  if (const auto found = find(name)) return *found;
  std::vector<std::string> names;
  for (const TableColumn& candidate : columns) {
    if (!candidate.name.empty()) names.push_back(excerpt(candidate.name));
  }
  if (names.empty())
    throw Error(fmt::format("{} has no headings, so no column '{}'; add a heading row.", source, name));
  throw Error(fmt::format("{} has no column '{}'; did you mean '{}'?", source, name, nearest_word(name, names)));
}

std::optional<double> Table::number(std::size_t row, std::size_t column) const {
  if (!std::isnan(value(row, column))) return value(row, column);
  const std::string cell = text(row, column);
  if (is_missing(cell)) return std::nullopt;
  DecimalMarks marks;
  cell_number(without_unit(cell), DecimalMark::automatic, marks);
  if (!marks.open_comma.empty() || (!marks.open_point.empty() && unit_in(cell).empty())) refuse_open_mark(*this, cell);
  const std::string& name = columns[column].name;
  throw Error(fmt::format("{}: '{}' in column {} {}.", place(row), excerpt(cell),
                          name.empty() ? std::to_string(columns[column].index + 1) : "'" + excerpt(name) + "'",
                          unit_in(cell).empty()
                              ? "is not a number; correct it or leave the cell empty"
                              : "has a unit that the column does not share; state one unit, in the heading"));
}

Cells Table::texts(std::size_t row) const {
  Cells cells = cells_of(line(row), dialect);
  cells.resize(columns.back().index + 1);
  for (std::size_t i = 0; i < columns.size(); ++i) std::swap(cells[i], cells[columns[i].index]);
  cells.resize(columns.size());
  return cells;
}

std::string Table::text(std::size_t row, std::size_t column) const {
  CellCursor cursor(std::string_view(content).substr(row_starts[row]), dialect);
  for (std::size_t i = 0; i < columns[column].index && !cursor.done(); ++i) cursor.next();
  return cursor.done() ? "" : cell_text(cursor.next());
}

std::string Table::place(std::size_t row) const {
  const auto number = 1 + std::count(content.data(), content.data() + row_starts[row], '\n');
  return fmt::format("{}, {} {}", source, dialect.typed ? "row" : "line", number);
}

std::vector<std::string> Table::places() const {
  std::vector<std::string> all(rows());
  std::ptrdiff_t number = 1;
  for (std::size_t row = 0; row < rows(); ++row) {
    number += std::count(content.data() + (row > 0 ? row_starts[row - 1] : 0), content.data() + row_starts[row], '\n');
    all[row] = fmt::format("{} {}", dialect.typed ? "row" : "line", number);
  }
  return all;
}

Table parse_table(std::string text, std::string source, const TableOptions& options, std::optional<Dialect> dialect) {
  Table table{.source = std::move(source), .content = std::move(text)};
  try {
    read_numbers(table, find_block(table, options, dialect), options);
  } catch (const Refusal& refusal) {
    throw Error(fmt::format("{} {}.", table.source, refusal.what()));
  }
  refuse_loose_signs(table);
  drop_empty_margins(table);
  return table;
}

Table read_table(const std::filesystem::path& path, const TableOptions& options) {
  Table table = read_any_table(path, options);
  drop_unlabelled_summary(table);
  warn_of_summary_labels(table);
  return table;
}

}  // namespace asperity::io
