#pragma once

#include <span>

#include "asperity/filters.hpp"

// Each writes the mean line of the heights `z` to `mean`, which must be other memory. The options are valid.
namespace asperity {

inline bool filters_both_axes(const Grid& grid, const FilterOptions& options) {
  return !grid.is_profile() && !options.row_by_row;
}

void gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                        std::span<double> mean);

void double_gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                               std::span<double> mean);

struct Iteration {
  int passes = 0;
  bool converged = false;
};

Iteration robust_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                           std::span<double> mean);

void spline_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                      std::span<double> mean);

}  // namespace asperity
