#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "asperity/error.hpp"

namespace asperity {

/// The height of a point that was not measured. Test for it with std::isnan.
inline constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

/// Evenly spaced points in right-handed axes: x to the right, y up. A profile is a grid of one row.
struct Grid {
  std::size_t nx = 0;
  std::size_t ny = 1;
  double dx_um = 0;  ///< 0 where the file has no lateral calibration
  double dy_um = 0;  ///< likewise; without meaning for a profile
  double x0_um = 0;  ///< position of point (0, 0), which has the lowest x and y
  double y0_um = 0;

  std::size_t size() const { return nx * ny; }
  bool is_profile() const { return ny == 1; }
  bool has_spacing() const { return dx_um > 0 && (is_profile() || dy_um > 0); }
  double x_um(std::size_t ix) const { return x0_um + static_cast<double>(ix) * dx_um; }
  double y_um(std::size_t iy) const { return y0_um + static_cast<double>(iy) * dy_um; }
  bool operator==(const Grid&) const = default;
};

/// A profile or a height map. Heights are µm, z points out of the material, and x varies fastest.
class Surface {
 public:
  Surface() = default;
  explicit Surface(const Grid& grid, double height_um = unmeasured);
  /// Throws UsageError unless there is one height per grid point.
  Surface(const Grid& grid, std::vector<double> heights_um);

  const Grid& grid() const { return grid_; }
  std::span<double> heights() { return heights_; }
  std::span<const double> heights() const { return heights_; }
  std::span<double> row(std::size_t iy) { return heights().subspan(iy * grid_.nx, grid_.nx); }
  std::span<const double> row(std::size_t iy) const { return heights().subspan(iy * grid_.nx, grid_.nx); }
  double& operator()(std::size_t ix, std::size_t iy = 0) { return heights_[iy * grid_.nx + ix]; }
  double operator()(std::size_t ix, std::size_t iy = 0) const { return heights_[iy * grid_.nx + ix]; }

 private:
  Grid grid_;
  std::vector<double> heights_;
};

/// A point in space, in µm.
struct Point {
  double x_um = 0;
  double y_um = 0;
  double z_um = 0;
};

/// A rectangle in a surface's own coordinates, borders included. A bound that is left out does not restrict.
struct Region {
  double x_min_um = -std::numeric_limits<double>::infinity();
  double x_max_um = std::numeric_limits<double>::infinity();
  double y_min_um = -std::numeric_limits<double>::infinity();
  double y_max_um = std::numeric_limits<double>::infinity();
};

/// The points within `region`, at their old coordinates. Throws Error if there are none.
Surface crop(const Surface& surface, const Region& region);

}  // namespace asperity
