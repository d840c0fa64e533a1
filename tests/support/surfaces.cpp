#include "tests/support/surfaces.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/random.hpp"

namespace asperity::test {

Surface sampled(const Grid& grid, const std::function<double(double, double)>& height) {
  Surface surface(grid);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) surface(ix, iy) = height(grid.x_um(ix), grid.y_um(iy));
  }
  return surface;
}

Surface white_noise(const Grid& grid, double sigma_um, std::uint64_t seed) {
  Random random(seed);
  return sampled(grid, [&](double, double) { return sigma_um * random.normal(); });
}

Surface with_holes(Surface surface, double share, std::uint64_t seed) {
  Random random(seed, 1);
  for (double& z : surface.heights()) {
    if (random.uniform() < share) z = unmeasured;
  }
  return surface;
}

double largest_difference(const Surface& left, const Surface& right) {
  constexpr double mismatch = std::numeric_limits<double>::infinity();
  if (left.grid().nx != right.grid().nx || left.grid().ny != right.grid().ny) return mismatch;
  double largest = 0;
  for (std::size_t i = 0; i < left.grid().size(); ++i) {
    const double a = left.heights()[i];
    const double b = right.heights()[i];
    if (std::isnan(a) != std::isnan(b)) return mismatch;
    if (!std::isnan(a)) largest = std::max(largest, std::abs(a - b));
  }
  return largest;
}

}  // namespace asperity::test
