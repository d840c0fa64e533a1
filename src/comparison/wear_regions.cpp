#include "comparison/wear_regions.hpp"

#include <algorithm>
#include <functional>

#include "comparison/shared_texture.hpp"
#include "core/parallel.hpp"
#include "core/statistics.hpp"
#include "registration/polynomial_form.hpp"

namespace asperity::wearing {
namespace {

/// In standard deviations: a region needs a core of several points beyond the first, and extends to the second.
constexpr double core_sigmas = 5;
constexpr double border_sigmas = 2.5;
constexpr std::size_t core_points = 5;
/// The cut-off, in points, that brings out wear which is wide but shallower than the noise.
constexpr double wide_points = 30;
/// The reference is left out in this many blocks, to learn how well it holds the level.
constexpr std::size_t level_blocks = 16;
/// The scans sample the texture at different points, so no level is surer than this share of the noise.
constexpr double level_doubt = 0.1;
/// The standard uncertainty of an interpolated depth, as a share of it.
constexpr double filling_doubt = 0.2;

Surface medians_of_neighbours(const Surface& surface) {
  const Grid& grid = surface.grid();
  Surface medians = surface;
  const std::size_t reach = grid.is_profile() ? 2 : 1;
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    std::vector<double> near;
    for (std::size_t i = begin * grid.nx; i < end * grid.nx; ++i) {
      if (std::isnan(surface.heights()[i])) continue;
      const std::size_t ix = i % grid.nx;
      const std::size_t iy = i / grid.nx;
      near.clear();
      for (std::size_t y = iy - std::min(iy, reach); y < std::min(iy + reach + 1, grid.ny); ++y) {
        for (std::size_t x = ix - std::min(ix, reach); x < std::min(ix + reach + 1, grid.nx); ++x) {
          if (!std::isnan(surface(x, y))) near.push_back(surface(x, y));
        }
      }
      medians.heights()[i] = median(near);
    }
  });
  return medians;
}

double sigma_within(const Surface& surface, const Marked& set) {
  std::vector<double> values;
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] != 0) values.push_back(surface.heights()[i]);
  }
  return registration::robust_sigma(values);
}

/// Adds the islands beyond the border's level that have a core.
void add_regions(const Surface& values, double signed_sigma, Marked& set) {
  const std::span<const double> z = values.heights();
  Marked beyond(z.size());
  for (std::size_t i = 0; i < z.size(); ++i) beyond[i] = z[i] / signed_sigma > border_sigmas ? 1 : 0;
  const Islands islands = islands_of(values.grid(), std::move(beyond));
  const auto label = [&](std::size_t i) { return static_cast<std::size_t>(islands.labels[i]); };
  std::vector<std::size_t> cores(islands.list.size() + 1);
  for (std::size_t i = 0; i < z.size(); ++i) cores[label(i)] += z[i] / signed_sigma > core_sigmas ? 1U : 0U;
  for (std::size_t i = 0; i < z.size(); ++i) {
    if (cores[label(i)] >= core_points) set[i] = 1;
  }
}

/// What the reference says of the sum of the differences over a set: the variance of its level, by the jackknife, and
/// that of its own noise.
struct SumVariance {
  double of_level = 0;
  double of_noise = 0;
};

SumVariance variance_of_sum(const Surface& difference, const Marked& reference, const std::vector<Point>& summed) {
  const Grid& grid = difference.grid();
  registration::Points points = registration::sample_points(marked_points(difference, reference), 40000);
  // Blocks of equal counts: strips along x, each cut along y.
  const std::size_t per_block = points.size() / level_blocks;
  const auto block = [&](std::size_t index) { return points.begin() + static_cast<std::ptrdiff_t>(index * per_block); };
  std::ranges::stable_sort(points, {}, &Point::x_um);
  for (std::size_t first = 0; first < level_blocks; first += 4)
    std::stable_sort(block(first), block(first + 4), [](const Point& a, const Point& b) { return a.y_um < b.y_um; });
  const Point centre = registration::Spread(summed).centre;
  Statistics levels;
  double squares = 0;
  for (std::size_t index = 0; index < level_blocks; ++index) {
    std::vector<double> weights(points.size(), 1);
    double sum = 0;
    for (std::size_t i = index * per_block; i < (index + 1) * per_block; ++i) {
      weights[i] = 0;
      sum += points[i].z_um;
    }
    squares += squared(sum / real(per_block));
    levels.add(registration::Polynomial(grid, 1).fitted(points, weights)(centre.x_um, centre.y_um));
  }
  const double count = real(summed.size());
  const double block_size = static_cast<double>(std::ranges::count(reference, 1)) / level_blocks;
  return {squared(count) * levels.squares * (level_blocks - 1) / level_blocks,
          count * block_size * squares / (level_blocks - 3)};
}

}  // namespace

std::vector<Point> marked_points(const Surface& surface, const Marked& set) {
  const Grid& grid = surface.grid();
  std::vector<Point> points;
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == 0 || std::isnan(surface.heights()[i])) continue;
    points.push_back({grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), surface.heights()[i]});
  }
  return points;
}

double Changes::floor_um() const { return core_sigmas * sigma_um; }

Marked Changes::unchanged() const {
  Marked set = lost;
  std::ranges::transform(set, gained, set.begin(), std::bit_or<std::uint8_t>());
  set = grown(despiked.grid(), std::move(set), fringe_points * pitch_um(despiked.grid()));
  for (std::size_t i = 0; i < set.size(); ++i) set[i] = set[i] == 0 && !std::isnan(despiked.heights()[i]) ? 1 : 0;
  return set;
}

Changes find_changes(const Surface& difference, const Marked& reference, double least_sigma_um) {
  const Grid& grid = difference.grid();
  Changes changes{medians_of_neighbours(difference), 0, Marked(grid.size()), Marked(grid.size())};
  changes.sigma_um = std::max(sigma_within(changes.despiked, reference), least_sigma_um);
  add_regions(changes.despiked, -changes.sigma_um, changes.lost);
  add_regions(changes.despiked, changes.sigma_um, changes.gained);

  Surface rest = changes.despiked;
  const Marked unchanged = changes.unchanged();
  if (std::ranges::count(unchanged, 1) < 3) return changes;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (unchanged[i] == 0) rest.heights()[i] = unmeasured;
  }
  rest = local_mean(std::move(rest), wide_points * pitch_um(grid));
  // The means scatter more beside borders and gaps, so no less than a third of the fine noise is allowed for.
  const double wide_sigma = std::max(sigma_within(rest, reference), changes.sigma_um / 3);
  add_regions(rest, -wide_sigma, changes.lost);
  add_regions(rest, wide_sigma, changes.gained);
  return changes;
}

HeightChange size_of_change(const Surface& difference, const Changes& changes, double sign, const Marked& reference,
                            const Marked& filled) {
  const Grid& grid = difference.grid();
  const Marked& set = sign < 0 ? changes.lost : changes.gained;
  const Marked& opposite = sign < 0 ? changes.gained : changes.lost;
  Marked summed = grown(grid, set, fringe_points * pitch_um(grid));
  const Marked around = grown(grid, set, 4 * fringe_points * pitch_um(grid));
  Statistics depths;
  double shared = 0;
  double faint = 0;
  double sum = 0;
  double sum_filled = 0;
  double sum_around = 0;
  for (std::size_t i = 0; i < set.size(); ++i) {
    const double depth = sign * difference.heights()[i];
    if (std::isnan(depth)) continue;
    ++shared;
    if (opposite[i] != 0) {
      summed[i] = 0;
    } else if (summed[i] != 0) {
      sum += depth;
      sum_filled += filled[i] * depth;
    } else if (around[i] != 0) {
      sum_around += sign * changes.despiked.heights()[i];
    }
    if (set[i] == 0) continue;
    depths.add(sign * changes.despiked.heights()[i]);
    faint += sign * changes.despiked.heights()[i] < changes.floor_um() ? 1 : 0;
  }
  if (depths.n == 0) return {};
  const std::vector<Point> points = marked_points(difference, summed);
  const SumVariance variance = variance_of_sum(difference, reference, points);
  const double cell = grid.dx_um * (grid.is_profile() ? 1 : grid.dy_um);
  const double of_level = variance.of_level + squared(level_doubt * changes.sigma_um * real(points.size()));
  const double doubt =
      std::sqrt(of_level + variance.of_noise + squared(sum_around) + squared(filling_doubt * sum_filled));
  // The deepest of many noisy points lies about two standard deviations too deep.
  return {.volume_um3 = {std::max(sum, 0.0) * cell, doubt * cell},
          .extreme_um = {depths.max, std::hypot(2 * changes.sigma_um, std::sqrt(of_level) / real(points.size()))},
          .area_pct = {100 * real(depths.n) / shared, 100 * faint / shared},
          .area_um2 = real(depths.n) * cell,
          .mean_um = std::max(sum, 0.0) / real(depths.n),
          .regions = islands_of(grid, summed).list.size()};
}

}  // namespace asperity::wearing
