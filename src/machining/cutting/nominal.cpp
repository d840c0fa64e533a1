#include "machining/cutting/nominal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "asperity/error.hpp"
#include "core/units.hpp"

namespace asperity::machining {
namespace {

constexpr double steepest_sine = 0.985;

SurfacePoint with_slopes(const Vector& position, double slope_x, double slope_y) {
  return {position, unit({-slope_x, -slope_y, 1})};
}

/// On a sphere or cylinder, where `outwards` leads from the nearest point of the crest to x and y.
std::optional<SurfacePoint> round_point(const Part& part, double x, double y, const Vector& outwards) {
  const double distance = norm(outwards);
  if (distance > steepest_sine * part.radius_um) return {};
  const double rise = std::sqrt(part.radius_um * part.radius_um - distance * distance);
  const double sign = part.concave ? -1 : 1;
  return SurfacePoint{{x, y, -sign * distance * distance / (part.radius_um + rise)},
                      (1 / part.radius_um) * (sign * outwards + Vector{0, 0, rise})};
}

struct Weights {
  std::size_t first = 0;
  std::array<double, 4> value{};
  std::array<double, 4> slope{};
};

/// Catmull-Rom weights of four neighbours at an index, with their derivatives. core/interpolation gives no slopes and
/// turns linear at the borders, which would put a kink into the tool's path.
Weights spline_weights(double index, std::size_t count) {
  const double inside = std::clamp(index, 0.0, static_cast<double>(count - 1));
  const std::size_t cell = std::min(static_cast<std::size_t>(inside), count - 2);
  const double t = inside - static_cast<double>(cell);
  Weights weights{cell - 1,
                  {t * (-0.5 + t * (1 - 0.5 * t)), 1 + t * t * (-2.5 + 1.5 * t), t * (0.5 + t * (2 - 1.5 * t)),
                   t * t * (-0.5 + 0.5 * t)},
                  {-0.5 + t * (2 - 1.5 * t), t * (-5 + 4.5 * t), 0.5 + t * (4 - 4.5 * t), t * (-1 + 1.5 * t)}};
  for (std::size_t k = 0; k < 4; ++k) weights.value[k] += (index - inside) * weights.slope[k];
  // The point beyond a border is that of the parabola through the last three.
  for (std::array<double, 4>* set : {&weights.value, &weights.slope}) {
    const auto [a, b, c, d] = *set;
    if (cell == 0) *set = {b + 3 * a, c - 3 * a, d + a, 0};
    if (cell == count - 2) *set = {0, a + d, b - 3 * d, c + 3 * d};
  }
  weights.first = std::min(std::max(cell, std::size_t{1}) - 1, count - 4);
  return weights;
}

SurfacePoint map_point(const Surface& map, double x, double y) {
  const Grid& grid = map.grid();
  const Weights along_x = spline_weights((x - grid.x0_um) / grid.dx_um, grid.nx);
  const Weights along_y = spline_weights((y - grid.y0_um) / grid.dy_um, grid.ny);
  Vector sum;  // the two slopes and the height
  for (std::size_t j = 0; j < 4; ++j) {
    for (std::size_t i = 0; i < 4; ++i) {
      sum = sum + map(along_x.first + i, along_y.first + j) * Vector{along_x.slope[i] * along_y.value[j],
                                                                     along_x.value[i] * along_y.slope[j],
                                                                     along_x.value[i] * along_y.value[j]};
    }
  }
  return with_slopes({x, y, sum.z}, sum.x / grid.dx_um, sum.y / grid.dy_um);
}

}  // namespace

std::optional<SurfacePoint> milled_point(const Part& part, double x_um, double y_um) {
  switch (part.shape) {
    case PartShape::cylinder: {
      const Vector across{std::sin(radians(part.axis_deg)), -std::cos(radians(part.axis_deg)), 0};
      return round_point(part, x_um, y_um, dot(across, {x_um, y_um, 0}) * across);
    }
    case PartShape::sphere:
      return round_point(part, x_um, y_um, {x_um, y_um, 0});
    case PartShape::paraboloid:
      return with_slopes({x_um, y_um, x_um * y_um / part.twist_um}, y_um / part.twist_um, x_um / part.twist_um);
    case PartShape::map:
      return map_point(part.map, x_um, y_um);
    default:
      return SurfacePoint{{x_um, y_um, 0}};
  }
}

void throw_off_part(double x_um, double y_um) {
  throw Error(
      fmt::format("The patch leaves the part, or its slope exceeds 80°, at x = {}, y = {}; choose a smaller "
                  "size_mm or another centre_mm in [patch].",
                  format_length(x_um), format_length(y_um)));
}

}  // namespace asperity::machining
