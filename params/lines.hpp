#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "asperity/parameters.hpp"

namespace asperity {

/// One parameter over the lines of a map that have a value for it.
struct LineStatistics {
  std::string symbol;
  std::size_t lines = 0;
  std::optional<double> mean;
  std::optional<double> std;  ///< divided by lines - 1; absent for a single line
  std::optional<double> min;
  std::optional<double> max;
  std::string reason;                  ///< why no line has a value
  std::optional<double> mean_at_most;  ///< where sections without a peak pull the mean down
};

/// The profile parameters of every row, whose heights count from z = 0: filter with `row_by_row` first, or level
/// the rows. Transpose the map for its columns. Rows with less than half the points of the fullest row are left out.
/// Only the first `points` of each row count.
std::vector<LineStatistics> row_parameters(const Surface& map, Texture texture, const ParameterOptions& options,
                                           std::size_t points = std::dynamic_extent);

}  // namespace asperity
