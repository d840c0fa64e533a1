#include "asperity/surface.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "asperity/error.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

struct IndexRange {
  std::size_t first;
  std::size_t count;
};

IndexRange points_between(double low, double high, double origin, double spacing, std::size_t points, char axis) {
  if (std::isinf(low) && std::isinf(high) && low < high) return {0, points};
  if (!(spacing > 0)) throw Error("A scan without a point spacing cannot be cropped; give one with `spacing`.");
  // A bound typed as a point's coordinate must keep that point in spite of rounding.
  constexpr double slack = 1e-6;
  const auto last_point = static_cast<double>(points) - 1;
  const double first = std::max(0.0, std::ceil((low - origin) / spacing - slack));
  const double last = std::min(last_point, std::floor((high - origin) / spacing + slack));
  if (!(low <= high && first <= last)) {
    throw Error(fmt::format("The crop holds no point: {} runs from {} to {} in this scan, so choose a range in there.",
                            axis, format_length(origin), format_length(origin + last_point * spacing)));
  }
  return {static_cast<std::size_t>(first), static_cast<std::size_t>(last - first) + 1};
}

}  // namespace

Surface::Surface(const Grid& grid, double height_um) : grid_(grid), heights_(grid.size(), height_um) {}

Surface::Surface(const Grid& grid, std::vector<double> heights_um) : grid_(grid), heights_(std::move(heights_um)) {
  if (heights_.size() != grid.size()) {
    throw UsageError(fmt::format("A grid of {} × {} points needs {} heights, not {}.", grid.nx, grid.ny, grid.size(),
                                 heights_.size()));
  }
}

Surface crop(const Surface& surface, const Region& region) {
  const Grid& grid = surface.grid();
  const IndexRange x = points_between(region.x_min_um, region.x_max_um, grid.x0_um, grid.dx_um, grid.nx, 'x');
  const IndexRange y = grid.is_profile()
                           ? IndexRange{0, 1}
                           : points_between(region.y_min_um, region.y_max_um, grid.y0_um, grid.dy_um, grid.ny, 'y');
  return window(surface, x.first, y.first, x.count, y.count);
}

}  // namespace asperity
