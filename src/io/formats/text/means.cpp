// The row or column of means that a spreadsheet has put against a matrix, without a label or a gap.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/arithmetic.hpp"
#include "core/statistics.hpp"
#include "io/formats/text/surroundings.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t least_lines = 5;
constexpr std::size_t most_checked = 16;
/// Of the standard deviation. It allows for rounding, and a height comes this near its mean once in sixty.
constexpr double mean_tolerance = 0.02;

/// Whether line 0 holds the mean of the others at each place. `at(line, place)` counts lines from the edge inwards.
template <class At>
bool holds_means(std::size_t lines, std::size_t places, const At& at) {
  if (lines < least_lines) return false;
  std::size_t checked = 0;
  double steps = 0;
  double kinks = 0;
  for (std::size_t place = 0; place < places; place += 1 + places / most_checked) {
    Statistics others;
    for (std::size_t line = 1; line < lines; ++line) {
      if (!std::isnan(at(line, place))) others.add(at(line, place));
    }
    const double kink = at(0, place) - 2 * at(1, place) + at(2, place);
    if (std::isnan(kink) || others.min == others.max) continue;
    if (std::abs(at(0, place) - others.mean) > mean_tolerance * std::sqrt(others.squares / real(others.n)))
      return false;
    ++checked;
    steps += std::abs(at(0, place) - at(1, place));
    kinks += std::abs(kink);
  }
  // A sine that starts at 0 starts at its mean too, but runs on smoothly from there.
  return checked >= narrowest_matrix && kinks > steps / 2;
}

}  // namespace

void trim_means(Table& table) {
  for (const bool is_last : {true, false}) {
    const auto inwards = [&](std::size_t line, std::size_t lines) { return is_last ? lines - 1 - line : line; };
    const auto warn = [&](std::string_view line) {
      table.warnings.push_back(fmt::format("The {} {} holds the means of the others, so it was left out.",
                                           is_last ? "last" : "first", line));
    };
    const std::size_t rows = table.rows();
    const std::size_t width = table.columns.size();
    if (holds_means(rows, width, [&](auto line, auto column) { return table.value(inwards(line, rows), column); })) {
      table.keep_rows(is_last ? 0 : 1, is_last ? rows - 1 : rows);
      warn("row");
    }
    if (holds_means(width, table.rows(), [&](auto line, auto row) { return table.value(row, inwards(line, width)); })) {
      table.keep_columns(is_last ? 0 : 1, is_last ? width - 1 : width);
      warn("column");
    }
  }
}

}  // namespace asperity::io
