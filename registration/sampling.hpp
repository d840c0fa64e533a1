#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "core/surface_ops.hpp"

// Scattered points, and the robust statistics that all fits share.
namespace asperity::registration {

using Points = std::vector<Point>;

/// Point `index` of a grid, at height 0. A profile lies at y = 0.
inline Point point_at(const Grid& grid, std::size_t index) {
  return {grid.x_um(index % grid.nx), grid.is_profile() ? 0 : grid.y_um(index / grid.nx)};
}

/// At most about `most` measured points, spread evenly but off any lattice that a periodic texture could alias with.
Points sample_points(const Surface& surface, std::size_t most);
Points sample_points(std::span<const Point> points, std::size_t most);

/// Means over blocks about `cell_um` wide, or over single points where the spacing is wider already.
Surface block_means(const Surface& surface, double cell_um);

/// Likewise, without the highest and the lowest quarter of each block, so that spikes do not count.
Surface block_midmeans(const Surface& surface, double cell_um);

/// The block of at most `side_um` each way around the middle.
Surface central_window(const Surface& surface, double side_um);

/// Of the values that are numbers, or of an even sample where they are many; 0 if there are none.
double sampled_median(std::span<const double> values);
/// The standard deviation about 0 that the median of the magnitudes implies.
double robust_sigma(std::span<const double> residuals);
/// The mean square, with spikes cut down to 5 robust standard deviations but to no less than `least_limit`.
double clipped_variance(std::span<const double> residuals, double least_limit);

/// Cauchy's weight. With a `scale` of 3 standard deviations it loses 3 % on normal noise.
inline double robust_weight(double residual, double scale) { return 1 / (1 + squared(residual / scale)); }

}  // namespace asperity::registration
