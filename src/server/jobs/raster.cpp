#include "server/jobs/raster.hpp"

#include <algorithm>
#include <cmath>

namespace asperity::server {
namespace {

struct Stretch {
  std::size_t first = 0;
  std::size_t count = 0;
  std::size_t block = 1;

  std::size_t blocks() const { return (count + block - 1) / block; }
};

/// The points of one axis that cover a range.
Stretch stretch_of(double low, double high, std::size_t points, std::size_t most) {
  const auto index = [&](double at) {
    return static_cast<std::size_t>(std::clamp(at, 0.0, static_cast<double>(points - 1)));
  };
  const std::size_t first = index(low);
  const std::size_t count = std::max(index(high + 1), first) - first + 1;
  return {first, count, (count + most - 1) / most};
}

}  // namespace

Grid shown_grid(Grid grid) {
  if (!grid.has_spacing()) return {grid.nx, grid.ny, 1, 1};
  if (grid.is_profile()) grid.dy_um = 1;
  return grid;
}

Raster add_raster(const Surface& surface, const Region& window, std::size_t most, std::vector<float>& heights) {
  const Grid grid = shown_grid(surface.grid());
  const Stretch x = stretch_of((window.x_min_um - grid.x0_um) / grid.dx_um, (window.x_max_um - grid.x0_um) / grid.dx_um,
                               grid.nx, most);
  const Stretch y = stretch_of((window.y_min_um - grid.y0_um) / grid.dy_um, (window.y_max_um - grid.y0_um) / grid.dy_um,
                               grid.ny, most);
  const auto first = std::ranges::find_if(surface.heights(), [](double z) { return !std::isnan(z); });
  const double base = first == surface.heights().end() ? 0 : *first;

  heights.reserve(heights.size() + x.blocks() * y.blocks());
  for (std::size_t top = 0; top < y.count; top += y.block) {
    for (std::size_t left = 0; left < x.count; left += x.block) {
      double sum = 0;
      double measured = 0;
      double missing = 0;
      for (std::size_t iy = top; iy < std::min(top + y.block, y.count); ++iy) {
        for (const double z : surface.row(y.first + iy).subspan(x.first + left, std::min(x.block, x.count - left))) {
          ++(std::isnan(z) ? missing : measured);
          if (!std::isnan(z)) sum += z;
        }
      }
      heights.push_back(static_cast<float>(missing > measured ? unmeasured : sum / measured - base));
    }
  }
  const auto wide = static_cast<double>(x.block);
  const auto high = static_cast<double>(y.block);
  return {{x.blocks(), y.blocks(), wide * grid.dx_um, high * grid.dy_um,
           grid.x_um(x.first) + (wide - 1) / 2 * grid.dx_um, grid.y_um(y.first) + (high - 1) / 2 * grid.dy_um},
          base};
}

}  // namespace asperity::server
