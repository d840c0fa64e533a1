#pragma once

#include <cstddef>
#include <span>

#include "asperity/surface.hpp"

namespace asperity {

/// Over the measured points; NaN where there are none.
struct HeightStatistics {
  std::size_t measured = 0;
  double min_um = unmeasured;
  double max_um = unmeasured;
  double mean_um = unmeasured;
  double std_um = unmeasured;  ///< about the mean, divided by the number of points
};

HeightStatistics height_statistics(std::span<const double> heights);

/// The block of nx × ny points that starts at point (ix, iy), which must lie within the surface.
Surface window(const Surface& surface, std::size_t ix, std::size_t iy, std::size_t nx, std::size_t ny);

Surface row_profile(const Surface& map, std::size_t iy);
/// The profile's x is the map's y.
Surface column_profile(const Surface& map, std::size_t ix);

/// x and y exchanged.
Surface transposed(const Surface& map);

/// Point by point, on equal grids. A point that either side lacks is unmeasured.
Surface operator+(Surface left, const Surface& right);
Surface operator-(Surface left, const Surface& right);

}  // namespace asperity
