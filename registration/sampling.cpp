#include "registration/sampling.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/statistics.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_median = 4000;

// Calls `take` with one random index from each of `most` equal stretches of [0, count).
template <class Take>
void for_spread_indices(std::size_t count, std::size_t most, const Take& take) {
  if (count <= most) {
    for (std::size_t i = 0; i < count; ++i) take(i);
    return;
  }
  Random random(1);
  for (std::size_t i = 0; i < most; ++i) {
    const std::size_t begin = i * count / most;
    take(begin + random.index((i + 1) * count / most - begin));
  }
}

template <class Transform>
double median_of(std::span<const double> values, const Transform& transform) {
  std::vector<double> kept;
  for_spread_indices(values.size(), points_for_median, [&](std::size_t i) {
    if (!std::isnan(values[i])) kept.push_back(transform(values[i]));
  });
  return kept.empty() ? 0 : median(kept);
}

double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / real(values.size());
}

// `summary` gets the measured heights of each block that has any.
template <class Summary>
Surface by_blocks(const Surface& surface, double cell_um, const Summary& summary) {
  const Grid& fine = surface.grid();
  const auto block = [&](double spacing, std::size_t count) {
    return count < 4 ? 1 : std::max<std::size_t>(1, index_within(cell_um / spacing + 0.01, count / 2));
  };
  const std::size_t bx = block(fine.dx_um, fine.nx);
  const std::size_t by = block(fine.dy_um, fine.ny);
  if (bx * by == 1) return surface;
  Surface result(Grid{fine.nx / bx, fine.ny / by, fine.dx_um * real(bx), fine.dy_um * real(by),
                      fine.x0_um + fine.dx_um * real(bx - 1) / 2, fine.y0_um + fine.dy_um * real(by - 1) / 2});
  parallel_for(result.grid().ny, 16, [&](std::size_t begin, std::size_t end) {
    std::vector<double> heights(bx * by);
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < result.grid().nx; ++ix) {
        std::size_t count = 0;
        for (std::size_t row = iy * by; row < (iy + 1) * by; ++row) {
          for (const double z : surface.row(row).subspan(ix * bx, bx)) {
            if (!std::isnan(z)) heights[count++] = z;
          }
        }
        if (count > 0) result(ix, iy) = summary(std::span(heights).first(count));
      }
    }
  });
  return result;
}

}  // namespace

Points sample_points(const Surface& surface, std::size_t most) {
  const Grid& grid = surface.grid();
  const std::span<const double> heights = surface.heights();
  const auto measured = std::ranges::count_if(heights, [](double z) { return !std::isnan(z); });
  if (measured == 0) return {};
  Points points;
  points.reserve(std::min(most + most / 8, static_cast<std::size_t>(measured)));
  const std::size_t draws = most * (heights.size() + 1) / static_cast<std::size_t>(measured);
  for_spread_indices(heights.size(), draws, [&](std::size_t i) {
    if (std::isnan(heights[i])) return;
    points.push_back({grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), heights[i]});
  });
  return points;
}

Points sample_points(std::span<const Point> points, std::size_t most) {
  Points kept;
  for_spread_indices(points.size(), most, [&](std::size_t i) { kept.push_back(points[i]); });
  return kept;
}

Surface block_means(const Surface& surface, double cell_um) {
  return by_blocks(surface, cell_um, [](std::span<const double> heights) { return mean_of(heights); });
}

Surface block_midmeans(const Surface& surface, double cell_um) {
  return by_blocks(surface, cell_um, [](std::span<double> heights) {
    sort_descending(heights);
    const std::size_t dropped = (heights.size() + 1) / 4;
    return mean_of(heights.subspan(dropped, heights.size() - 2 * dropped));
  });
}

Surface central_window(const Surface& surface, double side_um) {
  const Grid& grid = surface.grid();
  const auto kept = [&](double spacing, std::size_t count) {
    return count == 1 ? 1 : index_within(std::max(3.0, side_um / spacing), count) + 1;
  };
  const std::size_t nx = kept(grid.dx_um, grid.nx);
  const std::size_t ny = kept(grid.dy_um, grid.ny);
  return window(surface, (grid.nx - nx) / 2, (grid.ny - ny) / 2, nx, ny);
}

double sampled_median(std::span<const double> values) {
  return median_of(values, [](double value) { return value; });
}

double robust_sigma(std::span<const double> residuals) {
  return sigma_per_median * median_of(residuals, [](double value) { return std::abs(value); });
}

double clipped_variance(std::span<const double> residuals, double least_limit) {
  const double limit = squared(std::max(5 * robust_sigma(residuals), least_limit));
  double sum = 0;
  double count = 0;
  for (const double residual : residuals) {
    if (std::isnan(residual)) continue;
    sum += std::min(squared(residual), limit);
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

}  // namespace asperity::registration
