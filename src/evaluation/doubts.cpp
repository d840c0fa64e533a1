#include "evaluation/doubts.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "core/arithmetic.hpp"
#include "core/height_sums.hpp"

namespace asperity {
namespace {

enum class Origin : std::uint8_t { real, gap, excluded };

/// The points in runs of gaps, along x or else along y, that dropouts at random would form in one scan of a hundred.
double wide_points(const Grid& grid, const std::vector<Origin>& origins, double share) {
  const double by_chance = std::log(0.01 / real(grid.size())) / std::log(std::min(share, 0.5));
  const std::size_t least = std::max<std::size_t>(4, static_cast<std::size_t>(by_chance) + 1);
  const auto extend = [&](std::size_t& run, Origin origin) -> std::size_t {
    run = origin == Origin::gap ? run + 1 : 0;
    return run < least ? 0 : run == least ? least : 1;
  };
  std::size_t along_x = 0;
  std::size_t along_y = 0;
  std::vector<std::size_t> column_runs(grid.nx);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0, run = 0; ix < grid.nx; ++ix) {
      along_x += extend(run, origins[iy * grid.nx + ix]);
      along_y += extend(column_runs[ix], origins[iy * grid.nx + ix]);
    }
  }
  return real(std::max(along_x, along_y));
}

/// The measured points beside the gaps tell whether the instrument lost the peaks and pits, or points at random.
void describe_rims(const Surface& evaluated, const kernels::Extent& heights, const std::vector<Origin>& origins,
                   Gaps& gaps) {
  const std::size_t nx = evaluated.grid().nx;
  const double mean_um = heights.sum / heights.count;
  const kernels::Powers powers = kernels::powers(evaluated.heights(), mean_um);
  const double usual_um = powers.absolute / heights.count;
  if (!(usual_um > 0)) return;
  kernels::Extent rim;  // whose sum is without signs
  double stretches = 0;
  for (std::size_t i = 0; i < origins.size(); ++i) {
    if (origins[i] != Origin::gap) continue;
    // An index below 0 wraps around, and is then too large.
    for (const std::size_t next :
         {i % nx == 0 ? origins.size() : i - 1, (i + 1) % nx == 0 ? origins.size() : i + 1, i - nx, i + nx}) {
      if (next >= origins.size() || origins[next] != Origin::real) continue;
      const double z = evaluated.heights()[next] - mean_um;
      rim = {rim.count + 1, rim.sum + std::abs(z), std::min(rim.min, z), std::max(rim.max, z)};
    }
    if ((i == 0 || origins[i - 1] != Origin::gap) && (i < nx || origins[i - nx] != Origin::gap)) ++stretches;
  }
  if (rim.count == 0) return;
  const double scatter_um =
      std::sqrt(std::max(0.0, powers.second / heights.count - squared(usual_um)) / std::max(1.0, stretches));
  gaps.selective = rim.sum / rim.count > usual_um + std::max(0.2 * usual_um, 3 * scatter_um);
  gaps.at_extreme =
      gaps.selective && (rim.max > 0.7 * (heights.max - mean_um) || rim.min < 0.7 * (heights.min - mean_um));
  gaps.peak_over_mean = std::max(heights.max - mean_um, mean_um - heights.min) / usual_um;
}

}  // namespace

Gaps gaps_of(const Surface& evaluated, const Grid& whole, const Prepared& prepared,
             const EvaluationOptions::Earlier& earlier) {
  const Grid& grid = evaluated.grid();
  const kernels::Extent heights = extent_of(evaluated.heights());
  Gaps gaps{.real_points = heights.count};
  if (heights.count < real(grid.size()) || prepared.filled_pct > 0) {
    const std::size_t ix0 = index_within((grid.x0_um - whole.x0_um) / whole.dx_um + 0.5, whole.nx);
    const std::size_t iy0 = index_within((grid.y0_um - whole.y0_um) / whole.dy_um + 0.5, whole.ny);
    std::vector<Origin> origins(grid.size());
    for (std::size_t iy = 0, i = 0; iy < grid.ny; ++iy) {
      for (std::size_t at = (iy0 + iy) * whole.nx + ix0; i < (iy + 1) * grid.nx; ++i, ++at) {
        const bool filled = !prepared.filled.empty() && prepared.filled[at] != 0;
        if (!prepared.excluded.empty() && prepared.excluded[at] != 0) {
          origins[i] = Origin::excluded;
        } else if (filled || std::isnan(evaluated.heights()[i])) {
          origins[i] = Origin::gap;
          gaps.filled_share += filled ? 1 : 0;
        }
      }
    }
    gaps.real_points = static_cast<double>(std::ranges::count(origins, Origin::real));
    const auto missing = static_cast<double>(std::ranges::count(origins, Origin::gap));
    // Where the points that were excluded earlier lay is not known, only how many they were.
    const double excluded_before = std::min(missing, earlier.excluded_pct / 100 * real(grid.size()));
    const double open = std::max(1.0, gaps.real_points + missing - excluded_before);
    gaps.share = (missing - excluded_before) / open;
    gaps.filled_share /= open;
    if (gaps.share > 0 && gaps.real_points > 0) {
      gaps.wide_share = std::max(0.0, wide_points(grid, origins, gaps.share) - excluded_before) / open;
      describe_rims(evaluated, heights, origins, gaps);
    }
  }
  const double filled_before = earlier.filled_pct / 100;
  for (double* const share : {&gaps.share, &gaps.filled_share, &gaps.wide_share})
    *share = std::min(1.0, *share + filled_before);
  gaps.real_points *= 1 - std::min(1.0, filled_before);
  return gaps;
}

bool shows_no_texture(const Surface& evaluated) {
  constexpr double least_range_um = 2e-4;  // less than one atom, and less than the noise of any instrument
  const kernels::Extent heights = extent_of(evaluated.heights());
  return heights.max - heights.min < least_range_um;
}

}  // namespace asperity
