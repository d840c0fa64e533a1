#include "machining/nc/axis_limits.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

// With s along the path and q(s) an axis, its velocity is q'·v, its acceleration q''·v² + q'·a, and its jerk
// q'''·v³ + 3·q''·v·a + q'·j. The terms in v alone set the speed, and what they leave sets a and j.
namespace asperity::nc {
namespace {

constexpr double acceleration_for_bends = 0.8;
constexpr double jerk_for_bends = 0.6;
/// Points of a curve show its derivatives only roughly.
constexpr double usable_in_bends = 0.95;
constexpr double endless = std::numeric_limits<double>::infinity();

/// A degree counts as a mm.
double distance(const Joints& a, const Joints& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(sum);
}

Joints mixed(Joints a, const Joints& b, double share) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += share * (b[i] - a[i]);
  return a;
}

/// Of the piece that ends at node `k`.
Joints slope(std::span<const Node> nodes, std::size_t k) {
  Joints result{};
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = (nodes[k].joints[i] - nodes[k - 1].joints[i]) / nodes[k].length;
  return result;
}

/// Joins very short blocks, whose rounded coordinates would otherwise count as sharp bends.
void thin(std::vector<Node>& nodes, double tolerance_mm) {
  constexpr double short_mm = 0.3;
  constexpr std::size_t most = 32;
  std::size_t kept = 0;
  for (std::size_t from = 0; from + 1 < nodes.size();) {
    std::size_t to = from + 1;
    double length = nodes[to].length;
    const auto can_extend = [&] {
      if (to + 1 == nodes.size() || to - from == most || nodes[to + 1].speed != nodes[to].speed) return false;
      const double longer = length + nodes[to + 1].length;
      if (longer > short_mm) return false;
      double along = 0;
      for (std::size_t k = from + 1; k <= to; ++k) {
        along += nodes[k].length;
        const Joints on_chord = mixed(nodes[kept].joints, nodes[to + 1].joints, along / longer);
        if (distance(nodes[k].joints, on_chord) > tolerance_mm / 4) return false;
      }
      return true;
    };
    while (can_extend()) length += nodes[++to].length;
    nodes[++kept] = {nodes[to].joints, length, nodes[to].speed, nodes[to].corner};
    from = to;
  }
  nodes.resize(kept + 1);
}

/// A bend whose curvature rises and falls evenly over ±w misses a corner by w / 6 times the change of slope.
double half_width(std::span<const Node> nodes, std::size_t k, double tolerance_mm) {
  if (k + 1 == nodes.size()) return endless;
  return 6 * tolerance_mm / std::min(nodes[k].corner, distance(slope(nodes, k), slope(nodes, k + 1)));
}

/// Nodes at either end of each bend keep it from spreading over long blocks.
std::vector<Node> with_corner_nodes(std::span<const Node> nodes, double tolerance_mm) {
  std::vector<Node> result{nodes[0]};
  result.reserve(nodes.size());
  double after_start = endless;
  for (std::size_t k = 1; k < nodes.size(); ++k) {
    const Node& end = nodes[k];
    const double before_end = half_width(nodes, k, tolerance_mm);
    double done = 0;
    const auto add_at = [&](double along) {
      result.push_back({mixed(nodes[k - 1].joints, end.joints, along / end.length), along - done, end.speed});
      done = along;
    };
    if (2.5 * after_start < end.length) add_at(after_start);
    if (2.5 * before_end < end.length) add_at(end.length - before_end);
    add_at(end.length);
    after_start = before_end;
  }
  return result;
}

/// The largest sizes of q', q'' and q''' within a piece.
struct Derivatives {
  double first = 0;
  double second = 0;
  double third = 0;
};

/// Those of the cubic B-spline over the nodes.
std::array<Derivatives, axis_names.size()> derivatives(const std::vector<Node>& nodes, std::size_t k) {
  const std::size_t previous = std::max<std::size_t>(k - 1, 1);
  const std::size_t next = std::min(k + 1, nodes.size() - 1);
  const Joints before = slope(nodes, previous);
  const Joints here = slope(nodes, k);
  const Joints after = slope(nodes, next);
  const double length = nodes[k].length;
  const double back = length / (length + nodes[previous].length);
  const double ahead = length / (length + nodes[next].length);
  std::array<Derivatives, axis_names.size()> result;
  for (std::size_t i = 0; i < result.size(); ++i) {
    double turn_in = back * (here[i] - before[i]);
    double turn_out = ahead * (after[i] - here[i]);
    if (previous == k) turn_in = turn_out;  // a curve does not straighten just because the machine stops
    if (next == k) turn_out = turn_in;
    result[i] = {std::max({std::abs(here[i]), std::abs(here[i] - turn_in), std::abs(here[i] + turn_out)}),
                 2 * std::max(std::abs(turn_in), std::abs(turn_out)) / length,
                 2 * std::abs(turn_out - turn_in) / (length * length)};
  }
  return result;
}

Stretch limits_of(const std::vector<Node>& nodes, std::size_t k, const Machine& machine) {
  const auto sizes = derivatives(nodes, k);
  double speed = endless;
  bool bends = false;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const auto& axis = machine.limits[i];
    if (!axis) continue;
    bends |= sizes[i].second > 1e-9;
    speed = std::min({speed, axis->velocity / sizes[i].first,
                      std::sqrt(acceleration_for_bends * axis->acceleration / sizes[i].second),
                      std::cbrt(jerk_for_bends * axis->jerk / sizes[i].third)});
  }
  // Steps of 3 % let neighbouring pieces share one profile.
  constexpr double step = 0.03;
  if (bends && speed < nodes[k].speed) speed = std::exp(step * std::floor(std::log(speed) / step));
  speed = std::min(speed, nodes[k].speed);

  Stretch stretch{nodes[k].length, speed, endless, endless};
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const auto& axis = machine.limits[i];
    if (!axis) continue;
    const auto [first, second, third] = sizes[i];
    const double usable = bends ? usable_in_bends : 1;
    const double jerk_left = usable * axis->jerk - third * speed * speed * speed;
    const double acceleration =
        std::min((usable * axis->acceleration - second * speed * speed) / first, jerk_left / 2 / (3 * second * speed));
    const double mixed_term = second > 0 ? 3 * second * speed * acceleration : 0;
    stretch.acceleration = std::min(stretch.acceleration, acceleration);
    stretch.jerk = std::min(stretch.jerk, (jerk_left - mixed_term) / first);
  }
  // Where no axis moves, as when a tool tip is programmed along with the table, any finite limits will do.
  constexpr double ample = 1e12;
  return {stretch.length, std::min(speed, ample), std::min(stretch.acceleration, ample), std::min(stretch.jerk, ample)};
}

std::vector<Stretch> stretches_of(const std::vector<Node>& nodes, const Machine& machine) {
  std::vector<Stretch> stretches;
  for (std::size_t k = 1; k < nodes.size(); ++k) {
    const Stretch next = limits_of(nodes, k, machine);
    const auto alike = [&](double Stretch::*limit, double ratio) {
      return std::max(stretches.back().*limit, next.*limit) <= ratio * std::min(stretches.back().*limit, next.*limit);
    };
    if (stretches.empty() || !alike(&Stretch::speed, 1 + 1e-9) || !alike(&Stretch::acceleration, 1.1)) {
      stretches.push_back(next);
      continue;
    }
    Stretch& last = stretches.back();
    last = {last.length + next.length, std::min(last.speed, next.speed), std::min(last.acceleration, next.acceleration),
            std::min(last.jerk, next.jerk)};
  }
  return stretches;
}

/// Whether stopping at node `k` is quicker than creeping round it, as it is at a sharp corner between long blocks.
bool stop_is_quicker(const std::vector<Node>& nodes, std::size_t k, const Machine& machine) {
  const double width = half_width(nodes, k, machine.corner_tolerance_mm);
  if (2.5 * width >= std::min(nodes[k].length, nodes[k + 1].length)) return false;
  const std::vector<Node> corner{nodes[k - 1], nodes[k], nodes[k + 1]};
  const auto seconds = [&](const std::vector<Node>& part) {
    double sum = 0;
    for (const Profile& profile :
         plan_speed(stretches_of(with_corner_nodes(part, machine.corner_tolerance_mm), machine)))
      sum += profile.seconds();
    return sum;
  };
  return seconds({corner[0], corner[1]}) + seconds({corner[1], corner[2]}) < seconds(corner);
}

}  // namespace

std::vector<Profile> plan_path(std::vector<Node> nodes, const Machine& machine) {
  if (nodes.size() < 2) return {};
  thin(nodes, machine.corner_tolerance_mm);
  std::vector<Profile> profiles;
  std::size_t first = 0;
  for (std::size_t k = 1; k < nodes.size(); ++k) {
    if (k + 1 < nodes.size() && !stop_is_quicker(nodes, k, machine)) continue;
    const auto part = std::span(nodes).subspan(first, k + 1 - first);
    const std::vector<Profile> planned =
        plan_speed(stretches_of(with_corner_nodes(part, machine.corner_tolerance_mm), machine));
    profiles.insert(profiles.end(), planned.begin(), planned.end());
    first = k;
  }
  return profiles;
}

}  // namespace asperity::nc
