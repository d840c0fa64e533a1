#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"

namespace asperity {
namespace {

struct Steps {
  double typical = 0;  ///< the median rise from one point to the next: the tilt
  double sigma = 0;    ///< of a point's own scatter
};

/// Between each point and the next along x (1, 0) or along y (0, 1).
Steps steps_along(const Surface& surface, std::size_t step_x, std::size_t step_y) {
  std::vector<double> steps;
  steps.reserve(surface.grid().size());
  for (std::size_t iy = step_y; iy < surface.grid().ny; ++iy) {
    for (std::size_t ix = step_x; ix < surface.grid().nx; ++ix) {
      const double step = surface(ix, iy) - surface(ix - step_x, iy - step_y);
      if (!std::isnan(step)) steps.push_back(step);
    }
  }
  if (steps.empty()) return {};
  const double typical = median(steps);
  for (double& step : steps) step = std::abs(step - typical);
  const double scatter = median(steps);
  // On coarsely quantised heights most steps are 0, and the smallest one must not make a spike. It is a step of the
  // texture only if it is common.
  const double common = ranked(steps, steps.size() - 1 - steps.size() / 20);
  return {typical, std::max(sigma_per_median * scatter, common / 2) / std::sqrt(2.0)};
}

/// Hampel's test on 5 × 5 points of a map or 9 of a profile, less the tilt.
class SpikeTest {
 public:
  SpikeTest(const Surface& surface, double threshold)
      : surface_(surface),
        threshold_(threshold),
        reach_(surface.grid().is_profile() ? 4 : 2),
        x_(steps_along(surface, 1, 0)),
        y_(steps_along(surface, 0, 1)),
        least_offset_(
            std::max(threshold * std::max(x_.sigma, y_.sigma), rounding_noise_um(extent_of(surface.heights())))) {}

  bool is_spike(std::size_t ix, std::size_t iy) const {
    const Grid& grid = surface_.grid();
    std::array<double, 25> offsets;
    std::size_t count = 0;
    std::size_t far = 0;
    for (std::size_t y = iy - std::min(iy, reach_); y <= std::min(grid.ny - 1, iy + reach_); ++y) {
      for (std::size_t x = ix - std::min(ix, reach_); x <= std::min(grid.nx - 1, ix + reach_); ++x) {
        const double tilt = x_.typical * (static_cast<double>(x) - static_cast<double>(ix)) +
                            y_.typical * (static_cast<double>(y) - static_cast<double>(iy));
        const double offset = surface_(x, y) - surface_(ix, iy) - tilt;
        if (std::isnan(offset)) continue;
        offsets[count++] = offset;
        far += std::abs(offset) > least_offset_ ? 1U : 0U;
      }
    }
    constexpr std::size_t fewest_points = 4;
    if (count < fewest_points || 2 * far < count) return false;  // spares most points the medians
    const std::span<double> window(offsets.data(), count);
    const double offset = median(window);
    for (double& other : window) other = std::abs(other - offset);
    return std::abs(offset) > std::max(least_offset_, threshold_ * sigma_per_median * median(window));
  }

 private:
  const Surface& surface_;
  double threshold_;
  std::size_t reach_;
  Steps x_;
  Steps y_;
  double least_offset_;  ///< a few quiet neighbours must not turn the usual scatter into a spike
};

}  // namespace

Repair remove_spikes(const Surface& surface, double threshold) {
  if (!(threshold >= 1 && std::isfinite(threshold))) {
    throw UsageError(fmt::format("The spike threshold must be at least 1 standard deviation, not {}.", threshold));
  }
  const Grid& grid = surface.grid();
  Repair repair{surface};
  if (grid.size() == 0) return repair;
  const SpikeTest test(surface, threshold);
  const double spikes = parallel_sum(grid.ny, lines_per_block(grid.nx), 0.0, [&](std::size_t begin, std::size_t end) {
    double found = 0;
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        if (!test.is_spike(ix, iy)) continue;
        repair.surface(ix, iy) = unmeasured;
        found += 1;
      }
    }
    return found;
  });
  repair.changed_pct = 100 * spikes / static_cast<double>(grid.size());
  return repair;
}

}  // namespace asperity
