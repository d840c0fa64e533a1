#pragma once

#include <cstddef>
#include <span>

#include "asperity/surface.hpp"
#include "core/arithmetic.hpp"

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

inline double width_um(const Grid& grid) { return real(grid.nx - 1) * grid.dx_um; }
inline double height_um(const Grid& grid) { return real(grid.ny - 1) * grid.dy_um; }
inline double diagonal_um(const Grid& grid) { return std::hypot(width_um(grid), height_um(grid)); }
/// A profile lies at y = 0.
inline Point middle(const Grid& grid) {
  return {grid.x0_um + width_um(grid) / 2, grid.is_profile() ? 0 : grid.y0_um + height_um(grid) / 2};
}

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
