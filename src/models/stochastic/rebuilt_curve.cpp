#include "models/stochastic/rebuilt_curve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "asperity/error.hpp"

namespace asperity::models {
namespace {

/// The share of the curve to which ISO 13565-2 fits the equivalent line.
constexpr double window = 0.4;
constexpr int steps = 256;
/// The spline's distance from the equivalent line is a cubic, which is convex for these slopes at its outer end.
constexpr double least_steepness = 1.5;
constexpr double most_steepness = 3;
/// With this degree, a tail whose control points rise evenly is close to that of a normal distribution.
constexpr std::size_t degree = 6;

struct Node {
  double ratio = 0;
  double height = 0;
};

/// From the joint with the core outwards: `ratio` runs from 0 to 1 across the tail, and `height` from 0.
/// The tail leaves the joint with `slope`. It levels off for a `reach` below 1, is straight at 1, like a normal
/// distribution's at 2, and longer beyond.
std::vector<Node> bezier_tail(double slope, double reach) {
  std::array<Node, degree + 1> controls{};
  for (std::size_t i = 1; i <= degree; ++i) {
    const auto rank = static_cast<double>(i - 1);
    const double handle = std::min(reach, 1.0);
    const double rise = std::clamp(reach - 1, 0.0, 1.0) * rank + std::max(reach - 2, 0.0) * rank * (rank + 1);
    controls[i] = {i == 1 ? handle : 1, slope * (handle + rise)};
  }
  std::vector<Node> tail;
  for (int step = 0; step <= steps; ++step) {
    const double t = static_cast<double>(step) / steps;
    auto points = controls;
    for (std::size_t count = degree; count > 0; --count) {
      for (std::size_t i = 0; i < count; ++i) {
        points[i].ratio += t * (points[i + 1].ratio - points[i].ratio);
        points[i].height += t * (points[i + 1].height - points[i].height);
      }
    }
    tail.push_back(points[0]);
  }
  return tail;
}

double area(const std::vector<Node>& curve) {
  double sum = 0;
  for (std::size_t i = 1; i < curve.size(); ++i) {
    sum += (curve[i].ratio - curve[i - 1].ratio) * (curve[i].height + curve[i - 1].height) / 2;
  }
  return sum;
}

std::vector<Node> tail_with_area(double slope, double wanted) {
  // From a reach of 1 to 2, and again beyond, the area is linear in the reach.
  const double straight = area(bezier_tail(slope, 1));
  if (wanted >= straight) {
    const double normal = area(bezier_tail(slope, 2));
    const double reach = wanted <= normal ? 1 + (wanted - straight) / (normal - straight)
                                          : 2 + (wanted - normal) / (area(bezier_tail(slope, 3)) - normal);
    return bezier_tail(slope, reach);
  }
  double low = 0;
  double high = 1;
  for (int round = 0; round < 30; ++round) {
    const double middle = (low + high) / 2;
    (area(bezier_tail(slope, middle)) < wanted ? low : high) = middle;
  }
  return bezier_tail(slope, high);
}

/// The curve from ratio 0 to the start of the straight window, as heights above the middle of the core.
std::vector<Node> upper_side(double core, double peak, double peak_ratio, double window_start) {
  if (peak_ratio == 0) return {{0, core / 2}, {window_start, core * (0.5 - window_start)}};
  // As far as it can be, the slope at the joint is the one that a normal distribution would have beside such peaks.
  constexpr double normal_area_per_slope = 0.83;
  const double width = window_start - peak_ratio;
  const double gap = core * peak_ratio;
  const double steepness =
      std::clamp((peak / 2 / normal_area_per_slope / peak_ratio - core) * width / gap, least_steepness, most_steepness);
  const std::vector<Node> tail = tail_with_area((core + steepness * gap / width) * peak_ratio, peak / 2);

  std::vector<Node> side;
  std::transform(tail.rbegin(), tail.rend(), std::back_inserter(side), [&](const Node& node) {
    return Node{peak_ratio * std::max(1 - node.ratio, 0.0), core / 2 + node.height};
  });
  for (int step = steps - 1; step >= 0; --step) {
    const double s = static_cast<double>(step) / steps;
    const double ratio = window_start - s * width;
    side.push_back({ratio, core * (0.5 - ratio) + gap * s * s * (3 - steepness + (steepness - 2) * s)});
  }
  return side;
}

/// The window lies towards the smaller tail, as it does in skewed distributions.
double natural_window_start(double peaks, double valleys) {
  return (1 - window) * (peaks + valleys > 0 ? peaks / (peaks + valleys) : 0.5);
}

/// Whether a tail is too low to keep the least slope that the spline can give it. On a side wider than the window it
/// could then be flatter than the core.
bool levels_off(double core, double height, double share, double side_width) {
  return share > 0 && height < core * share * (1 + least_steepness * share / (side_width - share));
}

std::string why_tail_impossible(double core, double height, double share, double side_width, const char* height_name,
                                const char* ratio_name) {
  if (!(height >= 0) || std::isinf(height)) return fmt::format("{} is {:g} but must be 0 or more", height_name, height);
  if ((height > 0) != (share > 0)) {
    return fmt::format("{} is {:g}, but it is 0 exactly when {} leaves no material outside the core", height_name,
                       height, ratio_name);
  }
  if (share < window || !levels_off(core, height, share, side_width)) return {};
  return fmt::format("{} is too small for the {:g} % that {} leaves outside the core, which would be flatter than it",
                     height_name, 100 * share, ratio_name);
}

}  // namespace

std::string why_impossible(const AbbottValues& values) {
  const auto [core, peak, valley, mr1, mr2] = values;
  if (!(core > 0) || std::isinf(core)) return fmt::format("Rk is {:g} but must be more than 0", core);
  if (!(mr1 >= 0 && mr1 <= 100)) return fmt::format("Mr1 is {:g} but must lie between 0 and 100 %", mr1);
  if (!(mr2 >= 0 && mr2 <= 100)) return fmt::format("Mr2 is {:g} but must lie between 0 and 100 %", mr2);
  if (mr2 - mr1 <= 100 * window) {
    return fmt::format("Mr2 ({:g} %) must exceed Mr1 ({:g} %) by more than the 40 % that define the core", mr2, mr1);
  }
  const double peaks = mr1 / 100;
  const double valleys = 1 - mr2 / 100;
  const double start = natural_window_start(peaks, valleys);
  const std::string reason = why_tail_impossible(core, peak, peaks, start, "Rpk", "Mr1");
  return reason.empty() ? why_tail_impossible(core, valley, valleys, 1 - window - start, "Rvk", "Mr2") : reason;
}

AbbottValues nearest_possible(AbbottValues values) {
  if (why_impossible(values).empty()) return values;
  constexpr double least_core_um = 1e-6;
  constexpr double widest_tail_pct = 39;
  constexpr double widest_tails_pct = 58;
  values.core_um = std::max(values.core_um, least_core_um);
  const double peaks_pct = values.peak_um > 0 ? std::clamp(values.mr1_pct, 0.0, widest_tail_pct) : 0;
  const double valleys_pct = values.valley_um > 0 ? std::clamp(100 - values.mr2_pct, 0.0, widest_tail_pct) : 0;
  const double excess = std::max(peaks_pct + valleys_pct - widest_tails_pct, 0.0);
  values.mr1_pct = peaks_pct - excess / 2;
  values.mr2_pct = 100 - (valleys_pct - excess / 2);
  if (values.mr1_pct == 0) values.peak_um = 0;
  if (values.mr2_pct == 100) values.valley_um = 0;
  return values;
}

RebuiltCurve::RebuiltCurve(const AbbottValues& values) {
  if (const std::string reason = why_impossible(values); !reason.empty()) {
    throw Error(fmt::format("No Abbott curve can be built: {}.", reason));
  }
  const double peaks = values.mr1_pct / 100;
  const double valleys = 1 - values.mr2_pct / 100;
  double start = natural_window_start(peaks, valleys);
  if (levels_off(values.core_um, values.peak_um, peaks, start)) start = std::min(start, window);
  if (levels_off(values.core_um, values.valley_um, valleys, 1 - window - start))
    start = std::max(start, 1 - 2 * window);

  std::vector<Node> curve = upper_side(values.core_um, values.peak_um, peaks, start);
  const std::vector<Node> lower = upper_side(values.core_um, values.valley_um, valleys, 1 - window - start);
  std::transform(lower.rbegin(), lower.rend(), std::back_inserter(curve), [](const Node& node) {
    return Node{1 - node.ratio, -node.height};
  });
  const double mean = area(curve);
  for (const Node& node : curve) {
    if (!ratios_.empty() && node.ratio <= ratios_.back()) continue;
    ratios_.push_back(node.ratio);
    heights_um_.push_back(node.height - mean);
  }
}

double RebuiltCurve::interpolated(std::size_t next, double ratio) const {
  const double share = (ratio - ratios_[next - 1]) / (ratios_[next] - ratios_[next - 1]);
  return heights_um_[next - 1] + share * (heights_um_[next] - heights_um_[next - 1]);
}

double RebuiltCurve::height_um(double ratio) const {
  const auto next = std::upper_bound(ratios_.begin() + 1, ratios_.end() - 1, ratio);
  return interpolated(static_cast<std::size_t>(next - ratios_.begin()), ratio);
}

std::vector<double> RebuiltCurve::rising_heights(std::size_t count) const {
  std::vector<double> heights(count);
  std::size_t next = 1;
  for (std::size_t i = 0; i < count; ++i) {
    const double ratio = (static_cast<double>(i) + 0.5) / static_cast<double>(count);
    while (next + 1 < ratios_.size() && ratios_[next] < ratio) ++next;
    heights[count - 1 - i] = interpolated(next, ratio);
  }
  return heights;
}

double RebuiltCurve::variance_um2() const {
  double sum = 0;
  for (std::size_t i = 1; i < ratios_.size(); ++i) {
    const double from = heights_um_[i - 1];
    const double to = heights_um_[i];
    sum += (ratios_[i] - ratios_[i - 1]) * (from * from + from * to + to * to) / 3;
  }
  return sum;
}

}  // namespace asperity::models
