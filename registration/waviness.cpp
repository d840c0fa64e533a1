#include "registration/waviness.hpp"

#include <algorithm>

namespace asperity::registration {
namespace {

/// This keeps the spline under a hundred coefficients.
constexpr double most_spans_of_profile = 80;
/// The spline follows the process only if its knots are closer than the correlation length.
constexpr double knots_per_length = 1.5;

void smooth_line(std::span<double> heights, std::size_t first, std::size_t stride, std::size_t count, double width) {
  const std::size_t window = std::min(count, std::max<std::size_t>(3, index_within(width + 0.5, count + 1)));
  std::vector<std::array<double, 5>> sums(count + 1);
  for (std::size_t i = 0; i < count; ++i) {
    sums[i + 1] = sums[i];
    const double z = heights[first + i * stride];
    if (std::isnan(z)) continue;
    const std::array<double, 5> terms{1, real(i), real(i * i), z, real(i) * z};
    for (std::size_t k = 0; k < terms.size(); ++k) sums[i + 1][k] += terms[k];
  }
  for (std::size_t i = 0; i < count; ++i) {
    double& z = heights[first + i * stride];
    if (std::isnan(z)) continue;
    const std::size_t begin = std::min(i - std::min(i, window / 2), count - window);
    const auto sum = [&](std::size_t k) { return sums[begin + window][k] - sums[begin][k]; };
    const double mean = sum(1) / sum(0);
    const double spread = sum(2) - mean * sum(1);
    z = sum(3) / sum(0) + (spread > 0.4 ? (real(i) - mean) * (sum(4) - mean * sum(3)) / spread : 0);
  }
}

}  // namespace

Waviness::Waviness(const Grid& grid, double length_um, double most_spans_of_map) {
  const double most_spans = grid.is_profile() ? most_spans_of_profile : most_spans_of_map;
  const double side =
      grid.is_profile() ? width_um(grid) : std::max(std::sqrt(width_um(grid) * height_um(grid)), diagonal_um(grid) / 4);
  spacing_um_ = std::max(length_um / knots_per_length, side / most_spans);
  const auto axis = [&](double start_um, double extent_um) {
    const double spans = std::max(1.0, std::ceil(extent_um / spacing_um_ - 1e-9));
    return Axis{start_um, spans / extent_um, static_cast<std::size_t>(spans) + 3};
  };
  x_ = axis(grid.x0_um, width_um(grid));
  if (!grid.is_profile()) y_ = axis(grid.y0_um, height_um(grid));

  const std::size_t size = x_.knots * y_.knots;
  std::vector<Correlation> choices;
  for (const double factor : {1.0, 1.7, 3.0}) {
    const double length = factor * knots_per_length * spacing_um_;
    const auto factors = [&](const Axis& along) {
      std::vector<double> by_lag(along.knots, 1);
      for (std::size_t lag = 1; lag < along.knots; ++lag)
        by_lag[lag] = std::exp(-squared(real(lag) / along.per_um / length) / 2);
      return by_lag;
    };
    const std::vector<double> along_x = factors(x_);
    const std::vector<double> along_y = factors(y_);
    const auto lag = [](std::size_t a, std::size_t b) { return std::max(a, b) - std::min(a, b); };
    std::vector<double> matrix(size * size);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t k = 0; k < size; ++k) {
        matrix[i * size + k] = along_x[lag(i % x_.knots, k % x_.knots)] * along_y[lag(i / x_.knots, k / x_.knots)];
      }
      matrix[i * size + i] += 1e-6;
    }
    choices.emplace_back(matrix, size);
  }
  correlations_ = std::make_shared<const std::vector<Correlation>>(std::move(choices));
}

Surface smoothed(Surface surface, double width_um) {
  const Grid grid = surface.grid();
  for (std::size_t iy = 0; iy < grid.ny; ++iy)
    smooth_line(surface.heights(), iy * grid.nx, 1, grid.nx, width_um / grid.dx_um);
  for (std::size_t ix = 0; ix < grid.nx && !grid.is_profile(); ++ix) {
    smooth_line(surface.heights(), ix, grid.nx, grid.ny, width_um / grid.dy_um);
  }
  return surface;
}

Surface short_waves(Surface surface, double period_um) {
  for (int round = 0; round < 2; ++round) {
    surface = surface - smoothed(surface, period_um);
    const double limit = 4 * robust_sigma(surface.heights());
    for (double& z : surface.heights()) z = std::clamp(z, -limit, limit);
  }
  return surface;
}

}  // namespace asperity::registration
