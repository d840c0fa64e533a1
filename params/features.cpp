#include "params/features.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/statistics.hpp"

namespace asperity {
namespace {

/// A gap of more points than this ends a stretch of the profile; shorter ones are bridged.
constexpr std::size_t widest_bridged_gap = 8;

/// A height of the profile and the points in a row that have it.
struct Step {
  double height;
  std::size_t first;
  std::size_t last;
};

/// For each step, the lowest height between it and the nearest higher ground before it, or the start.
/// With `ties_stop`, ground of equal height counts as higher.
std::vector<double> lowest_before(std::span<const Step> steps, bool ties_stop) {
  struct Ridge {
    double height;
    double lowest_since_previous;
  };
  std::vector<Ridge> ridges;
  std::vector<double> lowest;
  lowest.reserve(steps.size());
  for (const Step& step : steps) {
    double low = step.height;
    while (!ridges.empty() && (ties_stop ? ridges.back().height < step.height : ridges.back().height <= step.height)) {
      low = std::min(low, ridges.back().lowest_since_previous);
      ridges.pop_back();
    }
    ridges.push_back({step.height, low});
    lowest.push_back(low);
  }
  return lowest;
}

double curvature_at(std::span<const double> z, std::size_t i, double dx) {
  if (i < 3 || i + 3 >= z.size()) return unmeasured;
  const double second =
      (2 * (z[i - 3] + z[i + 3]) - 27 * (z[i - 2] + z[i + 2]) + 270 * (z[i - 1] + z[i + 1]) - 490 * z[i]) /
      (180 * dx * dx);
  const double stretch = 1 + std::pow(seven_point_slope(z, i, dx), 2);
  return second / (stretch * std::sqrt(stretch));
}

}  // namespace

Summits profile_summits(std::span<const double> z, double dx_um, double sign, double least_prominence_um) {
  Summits summits;
  std::vector<Step> steps;
  const auto finish_stretch = [&] {
    if (steps.empty()) return;
    summits.searched_points += static_cast<double>(steps.back().last + 1 - steps.front().first);
    // Of two equal peaks only one looks past the other, or each ripple of a quantised top would count.
    const std::vector<double> left = lowest_before(steps, true);
    std::ranges::reverse(steps);
    const std::vector<double> right = lowest_before(steps, false);
    for (std::size_t k = 0; k < steps.size(); ++k) {
      const Step& step = steps[k];
      const double prominence = step.height - std::max(left[steps.size() - 1 - k], right[k]);
      if (prominence > 0 && prominence >= least_prominence_um) {
        summits.found.push_back({step.height, -sign * curvature_at(z, (step.first + step.last) / 2, dx_um)});
      }
    }
    steps.clear();
  };
  for (std::size_t i = 0; i < z.size(); ++i) {
    const double height = sign * z[i];
    if (std::isnan(height)) continue;
    if (!steps.empty() && i - steps.back().last - 1 > widest_bridged_gap) finish_stretch();
    if (!steps.empty() && steps.back().height == height) {
      steps.back().last = i;
      continue;
    }
    // Only turning points matter.
    const bool goes_on =
        steps.size() > 1 && (height > steps.back().height) == (steps.back().height > steps.end()[-2].height);
    if (goes_on) steps.pop_back();
    steps.push_back({height, i, i});
  }
  finish_stretch();
  return summits;
}

Features::Features(std::function<Summits(double)> find, const Scales& scales)
    : find_(std::move(find)), scales_(scales) {}

const Summits& Features::summits(bool peaks) {
  return cached(peaks ? peaks_ : pits_, [&] { return find_(peaks ? 1 : -1); });
}

Value Features::mean_curvature(bool peaks) {
  if (summits(peaks).found.empty())
    return Value::none(peaks ? "there is no significant peak" : "there is no significant pit");
  double sum = 0;
  double count = 0;
  for (const Summit& summit : summits(peaks).found) {
    if (std::isnan(summit.curvature_per_um)) continue;
    sum += summit.curvature_per_um;
    count += 1;
  }
  if (count == 0) return Value::none("each peak or pit lacks neighbouring points");
  return (peaks ? scales_.peak_curvature : scales_.pit_curvature) * sum / count;
}

Value Features::five_point_height(bool peaks) {
  std::vector<double> heights;
  for (const Summit& summit : summits(peaks).found) heights.push_back(summit.height_um);
  if (heights.size() < 5) {
    return Value::none(peaks ? "there are fewer than 5 significant peaks" : "there are fewer than 5 significant pits");
  }
  sort_descending(heights);
  return std::accumulate(heights.begin(), heights.begin() + 5, 0.0) / 5 - (peaks ? 1 : -1) * scales_.reference_um;
}

Value Features::mean_size(bool peaks, double Summit::*size) {
  Statistics sizes;
  for (const Summit& summit : summits(peaks).found) {
    if (summit.closed || scales_.open_hills) sizes.add(summit.*size * scales_.point_area_um2);
  }
  return sizes.n > 0 ? Value(sizes.mean) : Value::none(peaks ? "there is no closed hill" : "there is no closed dale");
}

Value Features::value(Quantity quantity) {
  using enum Quantity;
  if (quantity == p5 || quantity == v5) return five_point_height(quantity == p5);
  if (quantity == z10) {
    const Value peaks = five_point_height(true);
    const Value pits = five_point_height(false);
    return !peaks ? peaks : !pits ? pits : Value(peaks.number + pits.number);
  }
  if (!std::isfinite(scales_.full_density)) return Value::none(reasons::no_spacing);
  if (quantity == mpc || quantity == mvc) return mean_curvature(quantity == mpc);
  if (quantity == ha || quantity == dale_area) return mean_size(quantity == ha, &Summit::points);
  if (quantity == hv || quantity == dv) return mean_size(quantity == hv, &Summit::height_sum_um);
  const Summits& counted = summits(quantity == pd);
  return scales_.full_density * static_cast<double>(counted.found.size()) / counted.searched_points;
}

}  // namespace asperity
