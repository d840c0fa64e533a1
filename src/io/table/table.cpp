#include "io/table/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/buffer.hpp"
#include "core/parallel.hpp"
#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/refusal.hpp"
#include "io/table/cursor.hpp"
#include "io/table/headings.hpp"
#include "io/table/layout.hpp"
#include "io/table/plain_numbers.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {
namespace {

struct Findings {
  DecimalMarks marks;
  std::optional<std::size_t> short_row;
  std::optional<std::size_t> long_row;
  std::size_t widest = 0;
  bool has_gaps = false;

  Findings& operator+=(const Findings& later) {
    marks += later.marks;
    if (!short_row) short_row = later.short_row;
    if (!long_row) long_row = later.long_row;
    widest = std::max(widest, later.widest);
    has_gaps = has_gaps || later.has_gaps;
    return *this;
  }
};

/// Fills in the values. Numbers with the mark `usual` take the short cut and go unrecorded; 0 records all.
Findings parse_values(Table& table, std::size_t usual_width, char usual, DecimalMark mark) {
  const std::size_t width = table.columns.size();
  const std::string_view text = table.content;
  const char separator = table.dialect.separator;
  if (table.values.size() != table.rows() * width) table.values = large_vector(table.rows() * width, 0.0);
  return parallel_sum(table.rows(), 1 + 32768 / width, Findings{}, [&](std::size_t begin, std::size_t end) {
    Findings found;
    for (std::size_t row = begin; row < end; ++row) {
      double* const values = &table.values[row * width];
      PlainStart plain{0, text.data() + table.row_starts[row]};
      if (usual != 0 && usual != separator) plain = read_plain_cells(plain.next, separator, usual, {values, width});
      std::size_t count = plain.cells;
      if (count == width) continue;
      for (CellCursor cursor({plain.next, text.data() + text.size()}, table.dialect); !cursor.done(); ++count) {
        double value = unmeasured;
        if (count >= width) {
          if (cursor.next().empty()) continue;
          found.long_row = found.long_row.value_or(row);
          found.widest = std::max(found.widest, count + 1);
        } else if (usual != 0 && cursor.next_number(usual, value)) {
          values[count] = std::isfinite(value) ? value : unmeasured;
        } else {
          values[count] = cell_number(cursor.next(), mark, found.marks).value_or(unmeasured);
        }
      }
      if (count < usual_width && !found.short_row) found.short_row = row;
      std::fill(values + std::min(count, width), values + width, unmeasured);
      found.has_gaps = found.has_gaps || std::any_of(values, values + width, [](double z) { return std::isnan(z); });
    }
    return found;
  });
}

[[noreturn]] void ambiguous(std::string_view number) {
  throw Refusal(fmt::format(
      "has numbers such as {}, where the mark may set off decimals or thousands; name the decimal mark with `decimal` "
      "point or `decimal` comma",
      number));
}

/// The mark under which the open numbers must be read again; automatic if all of them are decimals.
DecimalMark settled_mark(const DecimalMarks& marks, DecimalMark given, bool typed) {
  if (given == DecimalMark::comma && typed) return DecimalMark::automatic;
  if (given != DecimalMark::automatic) return given;
  if (!marks.open_comma.empty() && !marks.comma) {
    if (!marks.grouping_comma && !marks.grouping_point) ambiguous(marks.open_comma);
    if (marks.grouping_comma) return DecimalMark::point;
  }
  if (!marks.open_point.empty() && !marks.point && !typed) {
    if (marks.grouping_point) return DecimalMark::comma;
    if (marks.comma) ambiguous(marks.open_point);
  }
  return DecimalMark::automatic;
}

/// In 250, 900, 1.250 the point may group thousands, unless another number shows that it marks decimals.
void refuse_doubtful_points(const Table& table) {
  const auto is_hundreds = [](double value) {
    return std::abs(value) >= 100 && std::abs(value) < 1000 && value == std::floor(value);
  };
  if (table.content.find('.', table.row_starts.front()) == std::string::npos ||
      std::ranges::none_of(table.values, is_hundreds))
    return;
  std::vector<DecimalMarks> marks(table.columns.size());
  std::vector<bool> has_hundreds(marks.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::vector<std::string> cells = table.texts(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const auto value = cell_number(cells[i], DecimalMark::automatic, marks[i]);
      if (marks[i].point) return;
      if (value && is_hundreds(*value) && cells[i].find('.') == std::string::npos) has_hundreds[i] = true;
    }
  }
  for (std::size_t i = 0; i < marks.size(); ++i) {
    if (has_hundreds[i] && !marks[i].open_point.empty()) ambiguous(marks[i].open_point);
  }
}

bool has_commas(const DecimalMarks& marks) { return marks.comma || marks.grouping_comma || !marks.open_comma.empty(); }
bool has_points(const DecimalMarks& marks) { return marks.point || marks.grouping_point || !marks.open_point.empty(); }

void check_size(const Table& table, const ReadLimits& limits) {
  const std::size_t cells = table.rows() * table.columns.size();
  if (cells / 3 > limits.max_points) {
    throw Refusal(fmt::format("has {} cells, which is beyond the limit; if that is right, raise `max_points`", cells));
  }
  if (cells / 16 > table.content.size()) throw Refusal("has rows of very different lengths; export it again");
}

Findings read_numbers(Table& table, const TableShape& shape, const TableOptions& options) {
  check_size(table, options.limits);
  const DecimalMark given = options.decimal_mark;
  const bool commas = given == DecimalMark::comma || (given == DecimalMark::automatic && shape.marks.comma);
  const char usual = commas && !table.dialect.typed ? ',' : '.';
  Findings found = parse_values(table, shape.usual_width, usual, DecimalMark::automatic);
  if (options.never_grouped) return found;
  if (usual == ',' ? has_points(found.marks) : has_commas(found.marks) || found.marks.grouping_point) {
    found = parse_values(table, shape.usual_width, 0, DecimalMark::automatic);
    const DecimalMark mark = settled_mark(found.marks, given, table.dialect.typed);
    if (mark != DecimalMark::automatic) found = parse_values(table, shape.usual_width, 0, mark);
  } else if (given == DecimalMark::automatic && !shape.marks.point && !commas && !table.dialect.typed &&
             table.dialect.separator != ',') {
    refuse_doubtful_points(table);
  }
  return found;
}

/// Spreadsheets pad tables with empty columns, and many programs end each line with a separator.
void drop_empty_margins(Table& table) {
  const std::size_t width = table.columns.size();
  const auto is_empty = [&](std::size_t column) {
    if (!table.columns[column].heading.empty()) return false;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      if (!std::isnan(table.value(row, column))) return false;
    }
    return table.text(0, column).empty() && table.text(table.rows() / 2, column).empty();
  };
  std::size_t first = 0;
  std::size_t end = width;
  while (end > 1 && is_empty(end - 1)) --end;
  while (first + 1 < end && is_empty(first)) ++first;
  table.keep_columns(first, end);
}

/// Between blanks, "- 0.6" would be read as a gap and a positive number.
void refuse_loose_signs(const Table& table) {
  if (table.dialect.separator != ' ' || table.all_numbers) return;
  const std::size_t width = table.columns.size();
  std::vector<bool> has_numbers(width);
  for (std::size_t i = 0; i < table.values.size(); ++i) {
    if (!std::isnan(table.values[i])) has_numbers[i % width] = true;
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    std::vector<std::string> cells;
    for (std::size_t i = 0; i + 1 < width; ++i) {
      if ((has_numbers[i] && !table.first_short_row) || !std::isnan(table.value(row, i)) ||
          std::isnan(table.value(row, i + 1)))
        continue;
      if (cells.empty()) cells = table.texts(row);
      if (cells[i] != "-" && cells[i] != "+") continue;
      throw Error(fmt::format("{}: the '{}' may be a sign or a cell; join it to its number, or write NaN.",
                              table.place(row), cells[i]));
    }
  }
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
  table.keep_rows(end);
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

void Table::keep_columns(std::size_t first, std::size_t end) {
  if (end - first == columns.size()) return;
  for (std::size_t row = 0; row < rows(); ++row) {
    for (std::size_t i = first; i < end; ++i) values[row * (end - first) + i - first] = value(row, i);
  }
  values.resize(rows() * (end - first));
  columns.resize(end);
  columns.erase(columns.begin(), columns.begin() + static_cast<std::ptrdiff_t>(first));
  skipped_columns += first;
}

void Table::drop_first_row() {
  values.erase(values.begin(), values.begin() + std::ssize(columns));
  row_starts.erase(row_starts.begin());
  for (std::optional<std::size_t>* row : {&first_short_row, &second_block}) {
    *row = *row > std::size_t{0} ? std::optional(**row - 1) : std::nullopt;
  }
  for (EmptyRow& empty : empty_rows) empty.before_row -= std::min<std::size_t>(empty.before_row, 1);
}

void Table::keep_rows(std::size_t end) {
  row_starts.resize(end);
  values.resize(end * columns.size());
  std::erase_if(empty_rows, [&](const EmptyRow& empty) { return empty.before_row >= end; });
  if (first_short_row >= end) first_short_row.reset();
  if (second_block >= end) second_block.reset();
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
  const std::string& name = columns[column].name;
  throw Error(fmt::format("{}: '{}' in column {} is not a number; correct it or leave the cell empty.", place(row),
                          excerpt(cell), name.empty() ? std::to_string(column + 1) : "'" + excerpt(name) + "'"));
}

std::vector<std::string> Table::texts(std::size_t row) const {
  std::vector<std::string> cells = cells_of(record_at(content, row_starts[row]), dialect);
  cells.resize(skipped_columns + columns.size());
  cells.erase(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(skipped_columns));
  return cells;
}

std::string Table::text(std::size_t row, std::size_t column) const { return texts(row)[column]; }

std::string Table::place(std::size_t row) const {
  const auto line = 1 + std::count(content.data(), content.data() + row_starts[row], '\n');
  return fmt::format("{}, {} {}", source, dialect.typed ? "row" : "line", line);
}

Table parse_table(std::string text, std::string source, const TableOptions& options, std::optional<Dialect> dialect) {
  Table table{.source = std::move(source), .content = std::move(text)};
  try {
    const TableShape shape = lay_out(table, options, dialect);
    Findings found = read_numbers(table, shape, options);
    if (found.long_row && table.dialect.typed) {  // the cells of a sheet cannot have slipped
      table.columns.resize(found.widest);
      found = read_numbers(table, shape, options);
    }
    if (found.long_row) {
      throw Error(
          fmt::format("{}: the row has more than the table's {} cells; correct it, or put quotes around cells "
                      "that hold the separator.",
                      table.place(*found.long_row), table.columns.size()));
    }
    table.all_numbers = !found.has_gaps;
    if (!table.dialect.typed) table.first_short_row = found.short_row;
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
