#include "core/interpolation.hpp"

#include <array>
#include <cmath>
#include <optional>

namespace asperity {
namespace {

struct Cell {
  std::size_t index = 0;
  double fraction = 0;  ///< exactly 0 on a grid line, where the next point is not needed
};

std::optional<Cell> locate(double position, double origin, double spacing, std::size_t points) {
  constexpr double slack = 1e-9;  // a grid point's coordinate must find that point in spite of rounding
  const double steps = (position - origin) / spacing;
  if (!(steps > -slack && steps < static_cast<double>(points) - 1 + slack)) return std::nullopt;
  const auto index = static_cast<std::size_t>(steps + slack);
  const double fraction = steps - static_cast<double>(index);
  return Cell{index, fraction < slack || index + 1 == points ? 0 : fraction};
}

template <class Height>
double linear(const Cell& cell, std::size_t /*points*/, const Height& height) {
  const double first = height(cell.index);
  return cell.fraction == 0 ? first : first + cell.fraction * (height(cell.index + 1) - first);
}

template <class Height>
double cubic(const Cell& cell, std::size_t points, const Height& height) {
  const double t = cell.fraction;
  const double b = height(cell.index);
  if (t == 0) return b;
  const double c = height(cell.index + 1);
  const double a = cell.index > 0 ? height(cell.index - 1) : unmeasured;
  const double d = cell.index + 2 < points ? height(cell.index + 2) : unmeasured;
  if (std::isnan(a + d)) return b + t * (c - b);
  return catmull_rom(std::array{a, b, c, d}.data(), t).first;
}

template <class Rule>
double interpolate(const Surface& surface, double x_um, double y_um, const Rule& rule) {
  const Grid& grid = surface.grid();
  const std::optional<Cell> x = locate(x_um, grid.x0_um, grid.dx_um, grid.nx);
  const std::optional<Cell> y = grid.is_profile() ? Cell{} : locate(y_um, grid.y0_um, grid.dy_um, grid.ny);
  if (!x || !y) return unmeasured;
  return rule(*y, grid.ny,
              [&](std::size_t iy) { return rule(*x, grid.nx, [&](std::size_t ix) { return surface(ix, iy); }); });
}

}  // namespace

double interpolate_linear(const Surface& surface, double x_um, double y_um) {
  return interpolate(surface, x_um, y_um, [](const auto&... arguments) { return linear(arguments...); });
}

double interpolate_cubic(const Surface& surface, double x_um, double y_um) {
  return interpolate(surface, x_um, y_um, [](const auto&... arguments) { return cubic(arguments...); });
}

}  // namespace asperity
