#include "evaluation/doubts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "evaluation/sampling.hpp"

namespace asperity {
namespace {

double points_at(std::span<const double> z, double height_um) {
  return parallel_sum(z.size(), points_per_block, 0.0, [&](std::size_t begin, std::size_t end) {
    return static_cast<double>(std::ranges::count(z.subspan(begin, end - begin), height_um));
  });
}

/// The points that sit at the highest (`side` 1) or the lowest height, if they are more than rounding explains.
/// The top step of a smooth, rounded peak holds at most 2.4 times the points of the next one.
double piled_points(std::span<const double> z, const kernels::Extent& heights, double side) {
  const double end_um = side > 0 ? heights.max : heights.min;
  const double piled = points_at(z, end_um);
  if (piled < std::max(6.0, heights.count / 5000)) return 0;
  double next_um = -std::numeric_limits<double>::infinity();
  for (const double height : z) {
    if (height != end_um) next_um = std::max(next_um, side * height);
  }
  return piled > 4 * (points_at(z, side * next_um) + 1) ? piled : 0;
}

/// The points of a line that lie in level stretches without any texture. This finds clipping after the instrument
/// has levelled the heights, and a stylus that has left the surface.
kernels::CountedSum dead_points(const Surface& line) {
  constexpr double least_points = 50;
  if (extent_of(line.heights()).count < least_points) return {};
  const Surface level = remove_form(line, {FormShape::polynomial, 2}).surface;
  const std::span<const double> z = level.heights();
  const auto slope = [&](std::size_t i) { return std::abs(z[i] - z[i - 1]); };
  const auto bend = [&](std::size_t i) { return std::abs(z[i] - 2 * z[i - 1] + z[i - 2]); };
  std::vector<double> bends;
  bends.reserve(z.size());
  double slopes = 0;
  for (std::size_t i = 2; i < z.size(); ++i) {
    if (std::isnan(bend(i))) continue;
    bends.push_back(bend(i));
    slopes += slope(i);
  }
  if (real(bends.size()) < least_points) return {};
  const double count = real(bends.size());
  const double sharp = ranked(bends, bends.size() * 99 / 100);  // beside a spike or an edge all would seem straight
  double bend_sum = 0;
  for (const double one : bends) bend_sum += std::min(one, sharp);
  // The bottom of a turning mark is level too, but it bends; the flank of a thread is straight, but it slopes.
  const double straight = 0.02 * bend_sum / count;
  const double gentle = 0.15 * slopes / count;
  constexpr std::size_t least_run = 4;
  double dead = 0;
  double nearly_dead = 0;
  kernels::Extent live;
  for (std::size_t i = 2, run = 0; i < z.size(); ++i) {
    if (bend(i) > straight) live = {live.count + 1, live.sum + bend(i), std::min(live.min, bend(i))};
    const bool level_here = slope(i) <= gentle;
    if (level_here && bend(i) > straight && bend(i) < 5 * straight) nearly_dead += 1;
    run = level_here && bend(i) <= straight ? run + 1 : 0;
    if (run >= least_run) dead += run == least_run ? real(least_run + 2) : 1;
  }
  // Coarsely rounded heights have such stretches too, and bend by whole steps only. A fine texture fades into them.
  const bool rounded = live.min > live.sum / live.count / 4;
  return {count, rounded || nearly_dead > dead / 10 ? 0 : dead};
}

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

std::string clipping_of(const Surface& surface, const StatedSettings& stated) {
  if (stated.over_range) return "the file says that the surface left the measuring range";
  const kernels::Extent heights = extent_of(surface.heights());
  if (is_flat(heights)) return {};
  const double piled = piled_points(surface.heights(), heights, 1) + piled_points(surface.heights(), heights, -1);
  if (piled > 0) {
    return fmt::format(
        "{} % of the points have exactly the highest or the lowest height, as at the end of the measuring range",
        format_number(100 * piled / heights.count, 2));
  }
  for (const SampleLines& sample : sample_lines(surface)) {
    kernels::CountedSum dead;
    for (const Surface& line : sample.lines) dead += dead_points(line);
    constexpr double least_share = 0.05;
    if (dead.sum > least_share * dead.count) {
      return fmt::format("{} % of the points lie in stretches without any texture, as beyond the measuring range",
                         format_number(100 * dead.sum / dead.count, 2));
    }
  }
  return {};
}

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
