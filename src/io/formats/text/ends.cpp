// The first and last rows of a block of numbers that hold no heights: sizes, spacings and results.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

// Fewer rows do not show what the heights are like.
constexpr std::size_t enough_rows = 12;
constexpr std::size_t enough_lone_heights = 24;
constexpr std::size_t most_lead_values = 3;  // such as a length, a spacing and a count

bool is_whole(double value) { return value == std::floor(value); }

struct KeptRows {
  std::size_t first = 0;
  std::size_t end = 0;
  bool below_size = false;
};

/// Judges the rows at either end by those between them.
class Ends {
 public:
  Ends(const Table& table, const Columns& columns, const ReadOptions& options)
      : table_(table),
        columns_(columns),
        options_(options),
        rows_(table.rows()),
        reach_(std::min(widest_margin, rows_ / 4)) {}

  KeptRows find() const {
    KeptRows kept{.end = rows_};
    if (reach_ == 0) return kept;
    if (columns_.size() != 2) cut_at_empty_lines(kept);
    while (rows_ - kept.end < reach_ && is_stranger(kept.end - 1)) --kept.end;
    while (kept.first < reach_ && is_stranger(kept.first)) ++kept.first;
    // A size also tells how many of the rows below it are no heights either.
    for (std::size_t first = std::max<std::size_t>(kept.first, 1); first <= reach_; ++first) {
      for (std::size_t row = 0; row < first; ++row) {
        if (holds_size(row, kept.end - first, first == 1)) return {first, kept.end, true};
      }
    }
    if (columns_.size() != 3 && holds_size(kept.end - 1, kept.end - 1 - kept.first, true)) --kept.end;
    return kept;
  }

 private:
  bool is_matrix() const { return columns_.size() >= narrowest_matrix; }
  double at(std::size_t row, std::size_t column = 0) const { return table_.value(row, columns_[column]); }
  std::size_t filled_in(std::size_t row) const { return filled(table_.texts(row)).size(); }
  bool marks_gaps_as_empty() const { return has_empty_cells(table_, reach_, rows_ - reach_); }
  bool are_neighbours(std::size_t row) const { return at(row) == at(row + 1) || at(row, 1) == at(row + 1, 1); }

  /// How far a value lies outside the other heights of a single column, in units of their range.
  double excess(double value) const {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (std::size_t row = std::min(reach_, most_lead_values); row + 1 < rows_ && !(low < value && value < high);
         ++row) {
      low = std::min(low, at(row));
      high = std::max(high, at(row));
    }
    return low < high ? std::max(low - value, value - high) / (high - low) : 0;
  }

  /// A few rows beyond the only empty lines, such as a spreadsheet's means.
  void cut_at_empty_lines(KeptRows& kept) const {
    const auto breaks = breaks_in(table_);
    const auto is_inner = [&](const auto& entry) { return entry.first > reach_ && entry.first + reach_ < rows_; };
    if (breaks.size() > reach_ + 1 || std::ranges::any_of(breaks, is_inner)) return;
    for (const auto& [row, line] : breaks) {
      const bool at_top = row <= reach_;
      bool parts = rows_ >= enough_rows;
      if (columns_.size() == 1 && at_top)
        parts = axis_named(table_.columns[columns_[0]]) == 0 && rows_ >= enough_lone_heights;
      if (columns_.size() == 3)
        parts = parts && (at_top ? row : rows_ - row) <= most_lead_values && !are_neighbours(row - 1);
      if (is_matrix() && at_top) parts = filled_in(row - 1) < columns_.size();
      // Where empty cells are unmeasured points, an empty row is a row of them, unless one full row ends the file.
      if (is_matrix() && line.find_first_of(",;\t") != npos && marks_gaps_as_empty())
        parts = parts && row + 1 == rows_ && filled_in(row) == columns_.size();
      if (parts && at_top) kept.first = row;
      if (parts && !at_top) kept.end = std::min(kept.end, row);
    }
  }

  bool is_stranger(std::size_t row) const {
    return columns_.size() == 1   ? is_setting(row)
           : columns_.size() == 2 ? is_out_of_order(row)
                                  : is_matrix() && is_scant(row);
  }

  /// A spacing or a length above a single column, by its label, its size or the way it is written.
  bool is_setting(std::size_t row) const {
    const std::string& heading = table_.columns[columns_[0]].heading;
    const std::string label =
        lower_case(column_from(heading.empty() && !table_.titles.empty() ? table_.titles.back() : heading, "").name);
    if (row == 0 && is_listed(label.substr(0, label.size() - (label.ends_with(':') ? 1 : 0)),
                              "|spacing|point spacing|dx|step|length|pixel size|sampling interval|"))
      return true;
    if (options_.layout == TextLayout::z || row >= most_lead_values || rows_ < enough_lone_heights || !(at(row) > 0))
      return false;
    const auto decimals = [&](std::size_t other) {
      const std::string_view line = table_.line(other);
      return line.size() - std::min(line.find_first_of(".,"), line.size());
    };
    bool written_apart = decimals(row) != decimals(most_lead_values);
    for (std::size_t other = most_lead_values; other < enough_lone_heights; ++other)
      written_apart = written_apart && decimals(other) == decimals(most_lead_values);
    // The more else speaks for a setting, the less it needs to stand out. Three ranges is the rule for markers too.
    const bool is_spacing = at(row) == options_.dx_um || at(row) * um_per_mm == options_.dx_um;
    return is_spacing ? written_apart || excess(at(row)) > 0 : excess(at(row)) > (written_apart ? 0.5 : 3);
  }

  /// Whether its x runs against the order of all the rows between the ends.
  bool is_out_of_order(std::size_t row) const {
    const double direction = at(rows_ - reach_ - 1) - at(reach_);
    const auto turns = [&](std::size_t from) { return (at(from + 1) - at(from)) * direction < 0; };
    bool alone = rows_ >= enough_rows && turns(row < reach_ ? row : row - 1);
    for (std::size_t from = reach_; alone && from + reach_ + 1 < rows_; ++from) alone = !turns(from);
    return alone;
  }

  /// Half empty where the others are full. But a last row that breaks off is a sign of a truncated file.
  bool is_scant(std::size_t row) const {
    const bool breaks_off = row >= reach_ && !table_.dialect.typed &&
                            cells_of(table_.line(row), table_.dialect).size() <= table_.columns.back().index;
    return 2 * filled_in(row) <= columns_.size() && !breaks_off && !marks_gaps_as_empty();
  }

  /// Whether the row states the size of the `rest` rows that remain. Whole heights may do so by chance.
  bool holds_size(std::size_t row, std::size_t rest, bool is_alone) const {
    const auto count = static_cast<double>(rest);
    const auto width = static_cast<double>(columns_.size());
    const double one = at(row);
    if (columns_.size() == 1)
      return rest >= 8 && one == count && (is_alone || !is_whole(at(reach_)) || excess(one) > 0);
    const double two = at(row, 1);
    if (columns_.size() == 3)
      return one * two == count && std::min(one, two) > 1 && is_whole(one) && is_whole(two) && !are_neighbours(row);
    return is_matrix() && ((one == count && two == width) || (one == width && two == count)) &&
           (filled_in(row) < columns_.size() || !is_whole(at(reach_)));
  }

  const Table& table_;
  const Columns& columns_;
  const ReadOptions& options_;
  std::size_t rows_;
  std::size_t reach_;  ///< how many rows at each end are judged
};

}  // namespace

void trim_rows(Table& table, const Columns& columns, const ReadOptions& options) {
  const KeptRows kept = Ends(table, columns, options).find();
  const auto warn = [&](std::size_t first, std::size_t end, std::string_view taken_for) {
    if (first == end) return;
    table.warnings.push_back(fmt::format("{}: '{}' was taken for {} and left out{}.", table.place(first),
                                         excerpt(table.line(first)), taken_for,
                                         end - first > 1 ? fmt::format(", with {} more", end - first - 1) : ""));
  };
  warn(0, kept.first, kept.below_size ? "the number of points" : "a setting or a result");
  warn(kept.end, table.rows(), "a footer");
  // Headings such as "Ra [µm]" or "Spacing" belong to the values that leave, and must not lend the heights their unit.
  Cells headings;
  for (const TableColumn& column : table.columns) headings.push_back(column.heading);
  if (kept.first > 0 && !kept.below_size && count_axes(headings) == 0 && !filled(headings).empty() &&
      unit_in(table.text(kept.first, columns.back())).empty()) {
    table.titles.push_back(joined(headings, "\t"));
    for (TableColumn& column : table.columns) {
      if (!column.heading.empty()) column = {.index = column.index};
    }
  }
  for (std::size_t row = 0; row < kept.first; ++row) table.titles.emplace_back(table.line(row));
  table.keep_rows(kept.first, kept.end);
}

}  // namespace asperity::io
