#include "tests/support/rough_noise.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/random.hpp"
#include "core/units.hpp"

namespace asperity::test {
namespace {

/// The indices from `first` to before `second` that lie within `reach` of `centre`, all in points.
std::pair<std::size_t, std::size_t> points_near(double centre, double reach, std::size_t count) {
  const auto limit = static_cast<double>(count);
  return {static_cast<std::size_t>(std::clamp(std::ceil(centre - reach), 0.0, limit)),
          static_cast<std::size_t>(std::clamp(std::floor(centre + reach) + 1, 0.0, limit))};
}

}  // namespace

Surface pit_noise(const Grid& grid, const PitNoise& noise, std::uint64_t seed) {
  // Campbell's theorem: the n-th cumulant is density · ∫ pitⁿ = density · depthⁿ · area / n.
  const double area = pi * noise.length_um * noise.width_um / 2;
  const double overlap = 8 / (9 * noise.skewness * noise.skewness);  // density · area
  const double depth = std::copysign(noise.rms_um * std::sqrt(2 / overlap), noise.skewness);
  const double c = std::cos(radians(noise.angle_deg));
  const double s = std::sin(radians(noise.angle_deg));
  const double reach_x = 2.2 * std::hypot(c * noise.length_um, s * noise.width_um);
  const double reach_y = 2.2 * std::hypot(s * noise.length_um, c * noise.width_um);
  const double dy = grid.is_profile() ? 1 : grid.dy_um;
  const double width = static_cast<double>(grid.nx) * grid.dx_um + 2 * reach_x;
  const double height = static_cast<double>(grid.ny) * dy + 2 * reach_y;

  Random random(seed);
  Surface surface(grid, -depth * overlap);
  for (long pit = std::lround(overlap / area * width * height); pit > 0; --pit) {
    const double x = random.uniform(0, width) - reach_x;
    const double y = random.uniform(0, height) - reach_y;
    const auto columns = points_near(x / grid.dx_um, reach_x / grid.dx_um, grid.nx);
    const auto rows = points_near(y / dy, reach_y / dy, grid.ny);
    for (std::size_t iy = rows.first; iy < rows.second; ++iy) {
      for (std::size_t ix = columns.first; ix < columns.second; ++ix) {
        const double off_x = static_cast<double>(ix) * grid.dx_um - x;
        const double off_y = static_cast<double>(iy) * dy - y;
        const double u = (c * off_x + s * off_y) / noise.length_um;
        const double v = (c * off_y - s * off_x) / noise.width_um;
        if (u * u + v * v < 2.2 * 2.2) surface(ix, iy) += depth * std::exp(-2 * (u * u + v * v));
      }
    }
  }
  if (noise.instrument_um > 0) {
    for (double& z : surface.heights()) z += noise.instrument_um * random.normal();
  }
  return surface;
}

}  // namespace asperity::test
