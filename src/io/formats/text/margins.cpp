// The margins of a block of numbers: rows and columns that look like data to the table reader, but hold no heights.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/reader.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t widest_margin = 8;  // rows or columns
constexpr std::size_t most_results = 40;  // in a column beside the heights
constexpr std::size_t narrowest_matrix = 4;

/// Rows such as "0.5;mm;0.31;um" have a column for each unit.
void take_unit_columns(Table& table) {
  Columns kept{0};
  for (std::size_t column = 1; column < table.columns.size(); ++column) {
    std::size_t row = table.rows() / 2;
    while (row + 1 < table.rows() && std::isnan(table.value(row, column - 1))) ++row;
    const std::string unit = std::isnan(table.value(row, column)) ? table.text(row, column) : "";
    if (!stated_unit_um(unit) || table.count_values(column - 1, 9) < std::min<std::size_t>(9, table.rows() / 2 + 1)) {
      kept.push_back(column);
      continue;
    }
    table.visit_gaps(column, column + 1, [&](std::size_t at, std::size_t, auto cell) {
      if (cell.value_or("").empty() || cell == unit || std::isnan(table.value(at, column - 1))) return;
      throw Error(fmt::format("{}: the unit is not that of the other rows; use one for each column.", table.place(at)));
    });
    table.columns[column - 1].unit = unit;
  }
  table.keep_columns(kept);
}

/// How many of the `outer` columns, from the edge inwards, are labels or results: those that are mostly empty, up to an
/// empty column or one with words.
std::size_t side_margin(const Table& table, const Columns& outer) {
  const std::size_t rows = std::min(table.rows(), most_results);
  std::size_t margin = 0;
  bool all_scant = true;
  for (std::size_t i = 0; i < outer.size() && axis_named(table.columns[outer[i]]) == 0; ++i) {
    const std::size_t inner = table.columns.size() - i - 1;
    const std::size_t numbers = table.count_values(outer[i], most_results);
    all_scant = all_scant && numbers < std::min(most_results, table.rows());
    if (numbers == std::min(most_results, table.rows())) continue;
    Cells others;
    for (std::size_t row = 0; row < rows; ++row) {
      if (std::isnan(table.value(row, outer[i]))) others.push_back(table.text(row, outer[i]));
    }
    const Cells words = filled(others);
    const bool has_marker =
        words.size() > 1 && std::ranges::count(words, words[0]) == std::ssize(words) && !is_label(words[0]);
    if (has_marker || std::ranges::any_of(words, is_missing)) break;
    const bool is_fence = numbers == 0 || (std::ranges::any_of(words, is_label) && words.size() < others.size());
    // A lone column of means beyond an empty one is full, but the matrix is far wider.
    if (is_fence && (all_scant || (inner >= 4 * i && inner >= narrowest_matrix))) margin = i + 1;
    if (all_scant && inner >= narrowest_matrix && words.empty() && 2 * numbers <= table.rows() &&
        i + 1 < outer.size() && table.count_values(outer[i + 1], table.rows()) == table.rows())
      margin = i + 1;
  }
  return margin;
}

void trim_sides(Table& table) {
  const std::size_t width = table.columns.size();
  Columns left(std::min(widest_margin, width - 1));
  Columns right(left.size());
  for (std::size_t i = 0; i < left.size(); ++i) right[i] = width - 1 - (left[i] = i);
  const std::size_t end = width - side_margin(table, right);
  left.resize(std::min(left.size(), end - 1));
  const std::size_t first = side_margin(table, left);
  if (end - first == width) return;
  bool warned = false;
  for (std::size_t row = 0; row <= std::min(table.rows(), 2 * most_results); ++row) {
    Cells cells = row > 0 ? table.texts(row - 1) : Cells(width);
    for (std::size_t i = 0; row == 0 && i < width; ++i) cells[i] = table.columns[i].heading;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(first), cells.begin() + static_cast<std::ptrdiff_t>(end));
    cells = filled(std::move(cells));
    if (cells.size() > 1 || (cells.size() == 1 && states_a_value(cells[0]) && is_label(cells[0])))
      table.footers.push_back(joined(cells, "\t"));
    if (warned || count_numbers(cells) == 0) continue;
    warned = true;
    table.warnings.push_back(fmt::format("Cells such as '{}' beside the heights were taken for results and left out.",
                                         excerpt(joined(cells, " "))));
  }
  table.keep_columns(first, end);
}

/// pandas heads unnamed columns with 0, 1, 2, and both pandas and R number the rows in a column without a heading.
void drop_numbering(Table& table) {
  const std::size_t width = table.columns.size();
  const std::size_t first = std::isnan(table.value(0, 0)) && width > 1 ? 1 : 0;
  const Series below{column_of(table, 0).values.subspan(std::min(width, table.values.size())), width};
  bool numbered =
      width > 4 && first == 0 && table.rows() > 1 && counts_up(row_of(table, 0, 0)) && !is_even(row_of(table, 1, 0));
  if (width <= 4 && table.rows() > 3 && table.columns.back().heading.empty()) {
    // In a narrow table the row would also pass for a point, so the first column must speak against that.
    const auto far_from_zero = [&] {
      const auto [low, high] = std::ranges::minmax(below.values);
      return std::max(low, -high) > high - low;
    };
    const Cells cells = table.texts(0);
    numbered = first == 0 || cells[0].empty();
    for (std::size_t i = first; i < width; ++i) numbered = numbered && cells[i] == std::to_string(i - first);
    numbered = numbered && (first == 1 ? width < 4 && counts_up(below)
                                       : table.text(1, 0).find_first_of(".,") != npos &&
                                             (width == 1 ? far_from_zero() : below[0] == 0));
  }
  if (numbered) {
    table.keep_rows(1, table.rows());
    table.warnings.emplace_back("The first row only numbers the columns, so it was left out.");
  }
  const auto is_word = [](const TableColumn& column) {
    return !column.heading.empty() && !cell_number(column.heading);
  };
  if (numbered ? first == 1
               : width > 1 && table.columns[0].heading.empty() && counts_up(column_of(table, 0)) &&
                     std::all_of(table.columns.begin() + 1, table.columns.end(), is_word))
    table.keep_columns(1, width);
}

/// Judges the rows at either end by those between them.
class Ends {
 public:
  Ends(const Table& table, const Columns& columns, const ReadOptions& options)
      : table_(table),
        columns_(columns),
        options_(options),
        reach_(std::min(widest_margin, table.rows() / 4)),
        end(table.rows()) {
    if (reach_ == 0) return;
    if (columns.size() != 2) cut_at_empty_lines();
    while (table.rows() - end < reach_ && is_stranger(end - 1, false)) --end;
    while (first < reach_ && is_stranger(first, true)) ++first;
    for (std::size_t rest = end - 1; rest >= end - reach_; --rest) {
      for (std::size_t row = 0; row < end - rest && first <= end - rest && !states_size; ++row) {
        states_size = holds_size(row, rest, end - rest == 1);
        if (states_size) first = end - rest;
      }
    }
    if (!states_size && columns.size() != 3 && holds_size(end - 1, end - 1 - first, true)) --end;
  }

 private:
  bool is_matrix() const { return columns_.size() >= narrowest_matrix; }
  double height(std::size_t row) const { return table_.value(row, columns_.back()); }
  std::size_t filled_in(std::size_t row) const { return filled(table_.texts(row)).size(); }
  bool marks_gaps_as_empty() const { return has_empty_cells(table_, reach_, table_.rows() - reach_); }

  /// How far a value lies outside the heights between the ends, in units of their range.
  double excess(double value) const {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (std::size_t row = std::min<std::size_t>(reach_, 3); row + 1 < end; ++row) {
      low = std::min(low, height(row));
      high = std::max(high, height(row));
      if (low < value && value < high) return 0;
    }
    return low < high ? std::max(low - value, value - high) / (high - low) : 0;
  }

  /// A few rows beyond the only empty lines, such as a spreadsheet's means.
  void cut_at_empty_lines() {
    const auto breaks = breaks_in(table_);
    const auto is_inner = [&](const auto& entry) {
      return entry.first > reach_ && entry.first + reach_ < table_.rows();
    };
    if (breaks.size() > reach_ + 1 || std::ranges::any_of(breaks, is_inner)) return;
    for (const auto& [row, line] : breaks) {
      const bool at_top = row <= reach_;
      bool parts = table_.rows() >= 12;
      if (columns_.size() == 1 && at_top) parts = axis_named(table_.columns[columns_[0]]) == 0 && table_.rows() >= 24;
      if (columns_.size() == 3)
        parts = parts && (at_top ? row : table_.rows() - row) <= 3 && !are_neighbours(row - 1, row);
      if (is_matrix() && at_top) parts = filled_in(row - 1) < columns_.size();
      // Where empty cells are unmeasured points, an empty row is a row of them, unless one full row ends the file.
      if (is_matrix() && line.find_first_of(",;\t") != npos && marks_gaps_as_empty())
        parts = parts && row + 1 == table_.rows() && filled_in(row) == columns_.size();
      if (parts && at_top) first = row;
      if (parts && !at_top) end = std::min(end, row);
    }
  }

  bool are_neighbours(std::size_t one, std::size_t other) const {
    return table_.value(one, columns_[0]) == table_.value(other, columns_[0]) ||
           table_.value(one, columns_[1]) == table_.value(other, columns_[1]);
  }

  bool is_stranger(std::size_t row, bool at_top) const {
    if (columns_.size() == 2) {  // its position runs against the order of all others
      const auto x = [&](std::size_t at) { return table_.value(at, columns_[0]); };
      const double direction = x(table_.rows() - reach_ - 1) - x(reach_);
      const auto turns = [&](std::size_t at) { return (x(at + 1) - x(at)) * direction < 0; };
      if (!turns(at_top ? row : row - 1) || table_.rows() < 12) return false;
      for (std::size_t at = reach_; at + reach_ + 1 < table_.rows(); ++at) {
        if (turns(at)) return false;
      }
      return true;
    }
    if (columns_.size() == 1) {  // a spacing or a length, which is above 0
      if (!at_top || row > 2 || table_.rows() < 24 || !(height(row) > 0)) return false;
      const auto decimals = [&](std::size_t at) {
        return table_.line(at).size() - std::min(table_.line(at).find_first_of(".,"), table_.line(at).size());
      };
      bool written_apart = decimals(row) != decimals(3);
      for (std::size_t at = 4; at < 24; ++at) written_apart = written_apart && decimals(at) == decimals(3);
      const double spacing_um = options_.dx_um.value_or(0);
      const bool is_spacing = height(row) == spacing_um || std::abs(height(row) * 1000 - spacing_um) < 1e-9;
      return is_spacing ? written_apart || excess(height(row)) > 0 : excess(height(row)) > (written_apart ? 0.5 : 3);
    }
    const std::size_t cells = is_matrix() ? filled_in(row) : columns_.size();
    if (cells >= columns_.size()) return false;
    // A last row that breaks off is a sign of a truncated file.
    const bool breaks_off = !at_top && !table_.dialect.typed &&
                            cells_of(table_.line(row), table_.dialect).size() <= table_.columns.back().index;
    return 2 * cells <= columns_.size() && !breaks_off && !marks_gaps_as_empty();
  }

  /// Whether the row states the size of the `rest` rows that remain.
  bool holds_size(std::size_t row, std::size_t rest, bool is_alone) const {
    const auto count = static_cast<double>(rest);
    const double one = table_.value(row, columns_[0]);
    if (columns_.size() == 1)
      return rest >= 8 && one == count && (is_alone || height(reach_) != std::floor(height(reach_)) || excess(one) > 0);
    const double two = table_.value(row, columns_[1]);
    if (columns_.size() == 3)
      return one * two == count && one > 1 && two > 1 && one == std::floor(one) && two == std::floor(two) &&
             !are_neighbours(row, row + 1);
    return is_matrix() && std::minmax({one, two}) == std::minmax({count, static_cast<double>(columns_.size())}) &&
           !std::isnan(one + two) &&
           (filled_in(row) < columns_.size() ||
            table_.value(reach_, columns_[0]) != std::floor(table_.value(reach_, columns_[0])));
  }

  const Table& table_;
  const Columns& columns_;
  const ReadOptions& options_;
  std::size_t reach_;

 public:
  std::size_t first = 0;
  std::size_t end;
  bool states_size = false;
};

}  // namespace

Series column_of(const Table& table, std::size_t column, double unit_um) {
  return {std::span(table.values).subspan(column), table.columns.size(), unit_um};
}

Series row_of(const Table& table, std::size_t row, std::size_t first_column) {
  const std::size_t width = table.columns.size();
  return {std::span(table.values).subspan(row * width + first_column, width - first_column)};
}

bool counts_up(const Series& series) {
  for (std::size_t i = 1; i < series.size(); ++i) {
    if (series[i] != series[0] + static_cast<double>(i)) return false;
  }
  return series.size() > 1 && (series[0] == 0 || series[0] == 1);
}

bool has_empty_cells(const Table& table, std::size_t first, std::size_t end) {
  for (std::size_t row = first; row < end && !table.all_numbers; ++row) {
    const bool has_gap = std::ranges::any_of(row_of(table, row, 0).values, [](double z) { return std::isnan(z); });
    if (has_gap && std::ranges::count(table.texts(row), "") > 0) return true;
  }
  return false;
}

std::vector<std::pair<std::size_t, std::string_view>> breaks_in(const Table& table) {
  std::vector<std::pair<std::size_t, std::string_view>> breaks;
  for (const std::size_t start : table.breaks) {
    const auto row =
        static_cast<std::size_t>(std::ranges::lower_bound(table.row_starts, start) - table.row_starts.begin());
    if (row > 0 && row < table.rows()) breaks.emplace_back(row, record_at(table.content, start));
  }
  return breaks;
}

void trim_columns(Table& table, bool only_units) {
  if (!table.all_numbers) take_unit_columns(table);
  if (!table.all_numbers && !only_units) trim_sides(table);
  if (!only_units) drop_numbering(table);
}

void trim_rows(Table& table, const Columns& columns, const ReadOptions& options) {
  const Ends ends(table, columns, options);
  const auto warn = [&](std::size_t first, std::size_t end, std::string_view taken_for) {
    if (first == end) return;
    table.warnings.push_back(fmt::format("{}: '{}' was taken for {} and left out{}.", table.place(first),
                                         excerpt(table.line(first)), taken_for,
                                         end - first > 1 ? fmt::format(", with {} more", end - first - 1) : ""));
  };
  warn(0, ends.first, ends.states_size ? "the number of points" : "a setting or a result");
  warn(ends.end, table.rows(), "a footer");
  // Headings such as "Ra [µm]" or "Spacing" belong to the values that leave, and must not lend the heights their unit.
  Cells headings;
  for (const TableColumn& column : table.columns) headings.push_back(column.heading);
  if (ends.first > 0 && !ends.states_size && count_axes(headings) == 0 && !filled(headings).empty() &&
      unit_in(table.text(ends.first, columns.back())).empty()) {
    table.titles.push_back(joined(headings, "\t"));
    for (TableColumn& column : table.columns) {
      if (!column.heading.empty()) column = {.index = column.index};
    }
  }
  for (std::size_t row = 0; row < ends.first; ++row) table.titles.emplace_back(table.line(row));
  table.keep_rows(ends.first, ends.end);
}

}  // namespace asperity::io
