// The values of a table's block: its decimal mark, and the units within its cells.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/buffer.hpp"
#include "core/parallel.hpp"
#include "core/units.hpp"
#include "io/refusal.hpp"
#include "io/table/cursor.hpp"
#include "io/table/headings.hpp"
#include "io/table/plain_numbers.hpp"
#include "io/table/steps.hpp"

namespace asperity::io {
namespace {

struct Findings {
  DecimalMarks marks;
  std::size_t short_row = npos;
  std::size_t slipped_row = npos;  ///< whose numbers go on beyond the last column
  std::size_t widest = 0;
  bool has_gaps = false;
  bool has_units = false;

  Findings& operator+=(const Findings& other) {
    marks += other.marks;
    short_row = std::min(short_row, other.short_row);
    slipped_row = std::min(slipped_row, other.slipped_row);
    widest = std::max(widest, other.widest);
    has_gaps = has_gaps || other.has_gaps;
    has_units = has_units || other.has_units;
    return *this;
  }
};

/// Numbers with the mark `usual` take the short cut and go unrecorded; 0 records all.
Findings parse_values(Table& table, std::size_t usual_width, char usual, DecimalMark mark, const ReadLimits& limits) {
  const std::size_t width = table.columns.size();
  const std::size_t size = table.rows() * width;
  const std::string_view text = table.content;
  const char separator = table.dialect.separator;
  if (size / 3 > limits.max_points)
    throw Refusal(fmt::format("has {} cells, which is beyond the limit; if that is right, raise `max_points`", size));
  if (size / 16 > text.size()) throw Refusal("has rows of very different lengths; export it again");
  if (table.values.size() != size) table.values = large_vector(size, 0.0);
  return parallel_sum(table.rows(), 1 + 32768 / width, Findings{}, [&](std::size_t begin, std::size_t end) {
    Findings found;
    for (std::size_t row = begin; row < end; ++row) {
      double* const values = &table.values[row * width];
      PlainStart plain{0, text.data() + table.row_starts[row]};
      if (usual != 0 && usual != separator) plain = read_plain_cells(plain.next, separator, usual, {values, width});
      std::size_t count = plain.cells;
      if (count == width) continue;
      for (CellCursor cursor({plain.next, text.data() + text.size()}, table.dialect); !cursor.done(); ++count) {
        if (count < width && usual != 0 && cursor.next_number(usual, values[count])) {
          if (!std::isfinite(values[count])) values[count] = unmeasured;
        } else if (const std::string_view cell = cursor.next(); count < width) {
          const std::string_view number = without_unit(cell);
          values[count] = cell_number(number, mark, found.marks).value_or(unmeasured);
          found.has_units = found.has_units || number.size() < cell.size();
        } else if (!cell.empty()) {
          found.widest = std::max(found.widest, count + 1);
          if (count == width && (cell_number(cell) || std::isnan(values[width - 1])))
            found.slipped_row = std::min(found.slipped_row, row);
        }
      }
      if (count < usual_width) found.short_row = std::min(found.short_row, row);
      std::fill(values + std::min(count, width), values + width, unmeasured);
      found.has_gaps = found.has_gaps || std::any_of(values, values + width, [](double z) { return std::isnan(z); });
    }
    return found;
  });
}

/// In 250, 900, 1.250 the point may group thousands, unless another number shows that it marks decimals.
std::string open_point_among_hundreds(const Table& table) {
  const auto is_hundreds = [](double z) { return std::abs(z) >= 100 && std::abs(z) < 1000 && z == std::floor(z); };
  if (table.content.find('.', table.row_starts.front()) == npos || std::ranges::none_of(table.values, is_hundreds))
    return {};
  std::vector<DecimalMarks> marks(table.columns.size());
  std::vector<bool> has_hundreds(marks.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Cells cells = table.texts(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      cell_number(without_unit(cells[i]), DecimalMark::automatic, marks[i]);
      if (marks[i].point) return {};
      if (is_hundreds(table.value(row, i)) && cells[i].find('.') == npos) has_hundreds[i] = true;
    }
  }
  for (std::size_t i = 0; i < marks.size(); ++i) {
    if (has_hundreds[i] && !marks[i].open_point.empty()) return marks[i].open_point;
  }
  return {};
}

/// A table with a known heading may have columns that nobody uses, so its open numbers are refused only when asked for.
void leave_open(Table& table, const std::string& example, const TableOptions& options) {
  if (options.known_heading.empty()) refuse_open_mark(table, example);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Cells cells = table.texts(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      DecimalMarks marks;
      cell_number(without_unit(cells[i]), DecimalMark::automatic, marks);
      if (!(example.find(',') == npos ? marks.open_point : marks.open_comma).empty()) table.value(row, i) = unmeasured;
    }
  }
  table.all_numbers = false;
}

/// Gives each value the unit of its heading, or else that of the cells if most have one. What cannot have it is no
/// number.
void settle_cell_units(Table& table) {
  std::vector<std::string> shared(table.columns.size());
  std::vector<long> majority(shared.size());
  const auto factor = [](std::string_view from, std::string_view to) {
    return from == to ? 1 : length_unit_um(from).value_or(unmeasured) / length_unit_um(to).value_or(unmeasured);
  };
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Cells cells = table.texts(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (shared[i].empty()) shared[i] = unit_in(cells[i]);
      if (!std::isnan(table.value(row, i))) majority[i] += unit_in(cells[i]).empty() ? -1 : 1;
    }
  }
  for (std::size_t i = 0; i < shared.size(); ++i) {
    TableColumn& column = table.columns[i];
    const std::string suffix = column.name.find('_') == npos ? "" : column.name.substr(column.name.rfind('_') + 1);
    if (column.unit.empty() && !is_unit(suffix) && majority[i] > 0) column.unit = shared[i];
    shared[i] = column.unit.empty() ? suffix : column.unit;
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Cells cells = table.texts(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (const std::string_view unit = unit_in(cells[i]); !unit.empty())
        table.value(row, i) *= factor(unit, shared[i]);
    }
  }
  table.all_numbers = false;
}

}  // namespace

void refuse_open_mark(const Table& table, std::string_view number) {
  throw Error(
      fmt::format("{} has numbers such as {}, where the mark may set off decimals or thousands; name the decimal mark "
                  "with `decimal` point or `decimal` comma.",
                  table.source, number));
}

void read_numbers(Table& table, const TableShape& shape, const TableOptions& options) {
  using enum DecimalMark;
  const bool typed = table.dialect.typed;
  const DecimalMark given = options.decimal_mark;
  const bool commas = !typed && (given == comma || (given == automatic && shape.marks.comma));
  const auto parse = [&](char usual, DecimalMark mark) {
    return parse_values(table, shape.usual_width, usual, mark, options.limits);
  };
  Findings found = parse(commas ? ',' : '.', automatic);
  if (found.slipped_row != npos && !typed) {
    throw Error(
        fmt::format("{}: the row has more than the table's {} cells; correct it, or put quotes around cells "
                    "that hold the separator.",
                    table.place(found.slipped_row), table.columns.size()));
  }
  if (found.widest > 0) {  // remarks or results beside some rows
    while (table.columns.size() < found.widest) table.columns.push_back({.index = table.columns.size()});
    found = parse(commas ? ',' : '.', automatic);
  }
  const DecimalMarks& marks = found.marks;
  std::string open;
  if (options.never_grouped) {
    // Nothing is open.
  } else if (marks.grouping_point || (commas ? marks.point || !marks.open_point.empty()
                                             : marks.comma || marks.grouping_comma || !marks.open_comma.empty())) {
    found = parse(0, automatic);
    DecimalMark mark = typed && given == comma ? automatic : given;
    if (given == automatic && !marks.open_comma.empty() && !marks.comma) {
      if (marks.grouping_comma) mark = point;
      if (!marks.grouping_comma && !marks.grouping_point) open = marks.open_comma;
    }
    if (mark == automatic && !marks.open_point.empty() && !marks.point && !typed) {
      if (marks.grouping_point) mark = comma;
      if (!marks.grouping_point && marks.comma) open = marks.open_point;
    }
    if (mark != automatic) found = parse(0, mark);
  } else if (given == automatic && !shape.marks.point && !commas && !typed && table.dialect.separator != ',') {
    open = open_point_among_hundreds(table);
  }
  table.all_numbers = !found.has_gaps;
  if (!typed && found.short_row != npos) table.first_short_row = found.short_row;
  if (!open.empty()) leave_open(table, open, options);
  if (found.has_units) settle_cell_units(table);
}

}  // namespace asperity::io
