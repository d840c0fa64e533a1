#include "evaluation/clipping.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <set>
#include <vector>

#include "asperity/filters.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "evaluation/sampling.hpp"

// Clipped heights pile up at one value. Once an instrument has levelled them they no longer do, but they still form
// stretches without any texture, which are called dead here.
namespace asperity {
namespace {

/// Of the usual bend between three points. Noise stays below this four times in a row at one point in 10⁷.
constexpr double straight_share = 0.02;

/// The extents of blocks of the heights, so that only those that can hold a height are searched for it.
class HeightCounter {
 public:
  explicit HeightCounter(std::span<const double> z)
      : z_(z), blocks_((z.size() + points_per_block - 1) / points_per_block) {
    parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
      blocks_[begin / points_per_block] = kernels::extent(z.subspan(begin, end - begin));
    });
    for (const kernels::Extent& block : blocks_) all_ += block;
  }

  std::span<const double> heights() const { return z_; }
  const kernels::Extent& extent() const { return all_; }
  double points_at(double height_um) const {
    return parallel_sum(z_.size(), points_per_block, 0.0, [&](std::size_t begin, std::size_t end) {
      const kernels::Extent& block = blocks_[begin / points_per_block];
      if (height_um < block.min || height_um > block.max) return 0.0;
      return static_cast<double>(std::ranges::count(z_.subspan(begin, end - begin), height_um));
    });
  }

 private:
  std::span<const double> z_;
  std::vector<kernels::Extent> blocks_;
  kernels::Extent all_;
};

/// The points that sit at the highest (`side` 1) or the lowest height, if they are more than rounding explains.
/// The top step of a smooth, rounded peak holds at most 2.4 times the points of the next one.
double piled_points(const HeightCounter& counter, double side) {
  const kernels::Extent& heights = counter.extent();
  const double end_um = side > 0 ? heights.max : heights.min;
  const double piled = counter.points_at(end_um);
  if (piled < std::max(6.0, heights.count / 5000)) return 0;
  double next_um = -std::numeric_limits<double>::infinity();
  for (const double height : counter.heights()) {
    if (height != end_um) next_um = std::max(next_um, side * height);
  }
  return piled > 4 * (counter.points_at(side * next_um) + 1) ? piled : 0;
}

/// A line without its tilt and bow, and how much it usually slopes and bends from point to point.
class LevelLine {
 public:
  explicit LevelLine(const Surface& line) {
    constexpr std::size_t least_points = 50;
    if (extent_of(line.heights()).count < least_points) return;
    z_ = remove_form(line, {FormShape::polynomial, 2}).surface;
    std::vector<double> bends;
    bends.reserve(size());
    for (std::size_t i = 2; i < size(); ++i) {
      if (std::isnan(bend(i))) continue;
      bends.push_back(bend(i));
      usual_slope_ += slope(i);
    }
    if (bends.size() < least_points) return;
    count_ = real(bends.size());
    usual_slope_ /= count_;
    sharp_ = ranked(bends, bends.size() * 99 / 100);  // beside a spike or an edge all would seem straight
    for (const double one : bends) usual_bend_ += std::min(one, sharp_) / count_;
  }

  double count() const { return count_; }
  double usual_bend() const { return usual_bend_; }
  /// As noise is, and a computed wave is not.
  bool is_rough() const { return usual_bend_ > std::max(usual_slope_ / 2, 1e5 * least_relief_um); }

  /// Of the highest (`side` 1) or the lowest point.
  std::size_t index_of_extreme(double side) const {
    const kernels::Extent heights = kernels::extent(z_.heights());
    return static_cast<std::size_t>(std::ranges::find(z_.heights(), side > 0 ? heights.max : heights.min) -
                                    z_.heights().begin());
  }

  /// All of them, those near the highest point, and those near the lowest.
  std::array<double, 3> dead_points() const {
    if (usual_bend_ < least_relief_um) return {};
    const double straight = straight_share * usual_bend_;
    const kernels::Extent heights = kernels::extent(z_.heights());
    const double near_um = (heights.max - heights.min) / 10;
    constexpr std::size_t least_run = 4;
    std::array<double, 3> dead{};
    std::array<double, 3> nearly_dead{};
    kernels::Extent live;
    for (std::size_t i = 2, run = 0; i < size(); ++i) {
      if (bend(i) > 5 * straight)
        live = {live.count + 1, live.sum + std::min(bend(i), sharp_), std::min(live.min, bend(i))};
      // The bottom of a turning mark is level too, but it bends; the flank of a thread is straight, but it slopes.
      const bool level = slope(i) <= 0.15 * usual_slope_;
      run = level && bend(i) <= straight ? run + 1 : 0;
      if (!level) continue;
      const std::array zones{true, z_(i) > heights.max - near_um, z_(i) < heights.min + near_um};
      for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        if (zones[zone] && run >= least_run) dead[zone] += run == least_run ? real(least_run + 2) : 1;
        if (zones[zone] && bend(i) > straight && bend(i) < 5 * straight) nearly_dead[zone] += 1;
      }
    }
    // Coarsely rounded heights have such stretches too, and bend by whole steps only. A fine texture fades into them.
    const bool mostly_at_ends = dead[1] + dead[2] > std::max(0.9 * dead[0], count_ / 2);
    if (live.min > live.sum / live.count / 4 && !mostly_at_ends) return {};
    for (std::size_t zone = 0; zone < dead.size(); ++zone) {
      if (nearly_dead[zone] > dead[zone] / 10) dead[zone] = 0;
    }
    return dead;
  }

 private:
  std::size_t size() const { return z_.heights().size(); }
  double slope(std::size_t i) const { return std::abs(z_(i) - z_(i - 1)); }
  double bend(std::size_t i) const { return std::abs(z_(i) - 2 * z_(i - 1) + z_(i - 2)); }

  Surface z_;
  double count_ = 0;
  double usual_slope_ = 0;
  double usual_bend_ = 0;
  double sharp_ = 0;
};

/// 0 unless they are many, or lie at an end of the range, where a few are enough to cut a scratch short.
double dead_share(const std::vector<LevelLine>& lines) {
  double count = 0;
  double anywhere = 0;
  double at_ends = 0;
  for (const LevelLine& line : lines) {
    const auto [all, top, bottom] = line.dead_points();
    count += line.count();
    anywhere += all;
    at_ends += top + bottom;
  }
  const bool telling = anywhere > count / 20 || at_ends >= 10 * real(lines.size());
  return telling ? std::min(1.0, std::max(anywhere, at_ends) / count) : 0;
}

/// A clipped scratch may be too narrow to show in the lines that cross it, but the line along it is dead throughout.
/// Where nearly all is clipped, it is the other way round.
bool has_dead_crossing(const Surface& map, const std::vector<LevelLine>& lines, char axis,
                       const std::vector<LevelLine>& crossing) {
  std::vector<double> bends(crossing.size());
  std::ranges::transform(crossing, bends.begin(), &LevelLine::usual_bend);
  const double usual = median(bends);
  std::set<std::size_t> extremes;
  for (const LevelLine& line : lines) {
    if (line.count() > 0) extremes.insert({line.index_of_extreme(1), line.index_of_extreme(-1)});
  }
  return std::ranges::any_of(extremes, [&](std::size_t at) {
    const LevelLine across(axis == 'x' ? column_profile(map, at) : row_profile(map, at));
    if (across.count() == 0) return false;
    // No instrument is so quiet that a rough line could bend 10⁴ times as much as the others.
    if (across.is_rough() && usual < 1e-4 * across.usual_bend()) return true;
    return usual >= 1e3 * least_relief_um && across.usual_bend() < straight_share * usual;
  });
}

}  // namespace

std::string clipping_of(const Surface& surface, const StatedSettings& stated) {
  if (stated.over_range) return "the file says that the surface left the measuring range";
  const HeightCounter counter(surface.heights());
  const kernels::Extent& heights = counter.extent();
  if (is_flat(heights)) return {};
  const double piled = piled_points(counter, 1) + piled_points(counter, -1);
  if (piled > 0) {
    return fmt::format(
        "{} % of the points have exactly the highest or the lowest height, as at the end of the measuring range",
        format_number(100 * piled / heights.count, 2));
  }
  std::vector<std::vector<LevelLine>> by_axis;
  for (const SampleLines& sample : sample_lines(surface)) {
    const double share = dead_share(by_axis.emplace_back(sample.lines.begin(), sample.lines.end()));
    if (share == 0) continue;
    return fmt::format("{} % of the points lie in stretches without any texture, as beyond the measuring range",
                       format_number(100 * share, 2));
  }
  if (by_axis.size() == 2 && (has_dead_crossing(surface, by_axis[0], 'x', by_axis[1]) ||
                              has_dead_crossing(surface, by_axis[1], 'y', by_axis[0]))) {
    return "whole lines of it have no texture at all, as beyond the measuring range";
  }
  return {};
}

}  // namespace asperity
