#pragma once

#include <span>

#include "asperity/filters.hpp"

// The filters behind low_pass() and high_pass(), which have checked the options.
namespace asperity {

inline bool filters_both_axes(const Grid& grid, const FilterOptions& options) {
  return !grid.is_profile() && !options.row_by_row;
}

enum class Band { low, high };

/// Replaces `z` by one band where that needs no second surface. Otherwise it returns false and changes nothing.
bool try_gaussian_in_place(const Grid& grid, std::span<double> z, const FilterOptions& options, Band band);

// Each writes the mean line of the heights `z` to `mean`, which must be other memory.

void gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                        std::span<double> mean);

void double_gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                               std::span<double> mean);

struct Iteration {
  int passes = 0;
  double unsettled_um = 0;  ///< how far the mean line moved in the last pass; 0 if it converged
  double eased_share = 0;   ///< of the points, where it settled only once outliers had regained weight
};

Iteration robust_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                           std::span<double> mean);

void spline_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                      std::span<double> mean);

}  // namespace asperity
