#include "machining/cutting/track.hpp"

#include "asperity/error.hpp"

namespace asperity::machining {
namespace {

/// Edges are taken to end this many radii above the tip, because nothing bounds an endless shank.
constexpr double flute_length_radii = 20;

/// How far a unit vector strays from the chord between two others while it moves from one to the other.
double arc_sag(const Vector& from, const Vector& to) { return dot(to - from, to - from) / 4; }

}  // namespace

Track::Track(Pass poses) : poses_(std::move(poses)) {
  for (std::size_t index = 0; index < poses_.size(); ++index) {
    const Pose& pose = poses_[index];
    if (!std::isfinite(pose.spindle_rad + dot(pose.tip, pose.tip) + dot(pose.axis, pose.axis)) ||
        (index > 0 && pose.spindle_rad < poses_[index - 1].spindle_rad)) {
      throw UsageError("The poses of a pass must be finite, at spindle angles that do not fall.");
    }
  }
  const auto at_once = [](const Pose& a, const Pose& b) { return a.spindle_rad == b.spindle_rad; };
  poses_.erase(std::unique(poses_.begin(), poses_.end(), at_once), poses_.end());
  if (poses_.size() > few_steps) {
    wander_.resize(poses_.size());
    build(0, poses_.size() - 1);
  }
}

Track::Wander Track::build(std::size_t first, std::size_t last) {
  const Pose& from = poses_[first];
  const Pose& to = poses_[last];
  if (last - first == 1) return {0, arc_sag(from.axis, to.axis)};
  const std::size_t middle = (first + last) / 2;
  const Wander before = build(first, middle);
  const Wander after = build(middle, last);
  const Pose& pose = poses_[middle];
  const Vector chord = to.tip - from.tip;
  const double share = std::clamp(dot(pose.tip - from.tip, chord) / (dot(chord, chord) + 1e-30), 0.0, 1.0);
  return wander_[middle] = {std::max(before.tip_um, after.tip_um) + norm(pose.tip - mix(from.tip, to.tip, share)),
                            std::max(before.axis, after.axis) + norm(pose.axis - mix(from.axis, to.axis, share))};
}

std::pair<Stretch, Stretch> Track::halves(const Stretch& stretch) const {
  const auto [begin, end, first, last] = stretch;
  if (stretch.steps() == 1) return {{begin, stretch.middle(), first, last}, {stretch.middle(), end, first, last}};
  const std::size_t middle = (first + last) / 2;
  const double split = poses_[middle].spindle_rad;
  return {{begin, split, first, middle}, {split, end, middle, last}};
}

Stretch Track::part(const Stretch& stretch, double begin_rad, double end_rad) const {
  return {begin_rad, end_rad, step_at(stretch, begin_rad), step_at(stretch, end_rad) + 1};
}

// The support of a body is concave in its tip and axis, so along a chord it is least at one end.
double Track::support(const Stretch& stretch, const Body& body, const Vector& normal) const {
  const bool visit_poses = stretch.steps() <= few_steps;
  Wander wander = visit_poses ? Wander{} : wander_[(stretch.first + stretch.last) / 2];
  Pose previous = at(stretch, stretch.begin_rad);
  double least = dot(normal, previous.tip) + body.support(normal, previous.axis);
  double upright = dot(normal, previous.axis);
  for (std::size_t index = visit_poses ? stretch.first + 1 : stretch.last; index <= stretch.last; ++index) {
    const Pose pose = index == stretch.last ? at(stretch, stretch.end_rad) : poses_[index];
    least = std::min(least, dot(normal, pose.tip) + body.support(normal, pose.axis));
    upright = std::min(upright, dot(normal, pose.axis));
    if (visit_poses) wander.axis = std::max(wander.axis, arc_sag(previous.axis, pose.axis));
    previous = pose;
  }
  const double overhang = flute_length_radii * body.radius() * std::max(0.0, wander.axis - upright);
  return least - wander.tip_um - wander.axis * (body.core_radius + std::abs(body.core_bottom)) - overhang;
}

double Track::wander_um(const Stretch& stretch) const {
  return stretch.steps() <= few_steps ? 0 : wander_[(stretch.first + stretch.last) / 2].tip_um;
}

std::optional<Vector> Track::translation(const Stretch& stretch) const {
  const Pose& from = poses_[stretch.first];
  const Pose& to = poses_[stretch.last];
  if (stretch.steps() > 1 || from.axis != to.axis) return {};
  return (1 / (to.spindle_rad - from.spindle_rad)) * (to.tip - from.tip);
}

Rates Track::rates(const Stretch& stretch) const {
  Rates most;
  for (std::size_t step = stretch.first; step < stretch.last; ++step) {
    const Pose& from = poses_[step];
    const Pose& to = poses_[step + 1];
    const double span = to.spindle_rad - from.spindle_rad;
    const double turn = 2 * norm(to.axis - from.axis) / std::max(norm(to.axis + from.axis), 1e-6);
    most = {std::max(most.tip_um, norm(to.tip - from.tip) / span), std::max(most.axis, turn / span)};
  }
  return most;
}

}  // namespace asperity::machining
