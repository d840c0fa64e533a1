#include "machining/stroke.hpp"

#include "core/units.hpp"

namespace asperity::machining {
namespace {

constexpr double on_edge_um = 1e-8;
constexpr double shortest_rad = 1e-8;
/// A line that is inside the tool for a shorter time only grazes it.
constexpr double shortest_graze_rad = 1e-3;

double azimuth(double y, double x) {
  if (std::abs(y) >= 0.1 * x) return std::atan2(y, x);
  const double t = y / x;
  const double s = t * t;
  return t * (1 - s * (1. / 3 - s * (1. / 5 - s * (1. / 7 - s / 9))));
}

}  // namespace

Frame resting_frame(const Vector& axis) {
  if (axis.z < -1 + 1e-12) return {{-1, 0, 0}, {0, 1, 0}, axis};
  const double k = 1 / (1 + axis.z);
  const double skew = -axis.x * axis.y * k;
  return {{1 - axis.x * axis.x * k, skew, -axis.x}, {skew, 1 - axis.y * axis.y * k, -axis.y}, axis};
}

struct Stroke::Sample {
  double spindle_rad;
  bool hit;
  double height;  ///< as in Entry
  Vector point;   ///< of entry, in the flute's frame
  double slant;   ///< the squared sine of the angle between line and axis
};

struct Stroke::Search {
  const Line& line;
  double speed;
  std::optional<Crossing> lowest;

  /// The plane of the edge extends beyond the axis, where there is no edge.
  void offer(const Sample& root) {
    if (root.hit && root.point.x > -1e-6 && (!lowest || root.height < lowest->height_um)) {
      lowest = {root.height, root.spindle_rad};
    }
  }
};

Stroke::Stroke(const Cutter& cutter, const Flute& flute, SpindleDirection direction, const Track& track,
               const Stretch& stretch)
    : cutter_(cutter),
      flute_(flute),
      track_(track),
      stretch_(stretch),
      handedness_(direction == SpindleDirection::clockwise ? -1 : 1),
      middle_(place(stretch.middle())) {}

inline Placement Stroke::place(double spindle_rad) const {
  const Pose pose = track_.at(stretch_, spindle_rad);
  const Frame resting = resting_frame(pose.axis);
  const double cosine = std::cos(spindle_rad - flute_.lag_rad);
  const double sine = std::sin(spindle_rad - flute_.lag_rad);
  const Vector ahead = handedness_ * resting.y;
  const Frame frame{cosine * resting.x + sine * ahead, cosine * ahead - sine * resting.x, pose.axis};
  return {pose.tip + flute_.runout.x * frame.x + flute_.runout.y * frame.y, frame};
}

inline Stroke::Sample Stroke::sample(const Placement& placement, double spindle_rad, const Line& line) const {
  const Vector origin = placement.frame.to_local(line.origin - placement.origin);
  const Vector direction = placement.frame.to_local(line.direction);
  const Entry entry = cutter_.enter(flute_, origin, direction);
  return {spindle_rad, entry.hit, entry.height, origin + entry.height * direction,
          direction.x * direction.x + direction.y * direction.y};
}

/// With the helix unwound, so that the edge lies at y = 0.
Stroke::Sample Stroke::edge_sample(double spindle_rad, const Line& line) const {
  Sample result = sample(place(spindle_rad), spindle_rad, line);
  if (cutter_.twist != 0) {
    const auto [x, y, z] = result.point;
    const double cosine = std::cos(cutter_.twist * z);
    const double sine = std::sin(cutter_.twist * z);
    result.point = {cosine * x - sine * y, sine * x + cosine * y, z};
  }
  return result;
}

/// The secant method on the angle by which the point of entry leads the edge. False if that is not steady enough.
inline bool Stroke::overtake(const Line& line, double speed, std::optional<Crossing>& crossing) {
  const auto lead_of = [&](const Sample& at) {
    const double lead = azimuth(at.point.y, at.point.x) + cutter_.twist * at.point.z;
    return std::abs(lead) > pi ? std::remainder(lead, 2 * pi) : lead;
  };
  Sample previous = sample(middle_, stretch_.middle(), line);
  if (!previous.hit) return false;
  double previous_lead = lead_of(previous);
  double guess = previous.spindle_rad + previous_lead * (rad_per_lead_ > 0 ? rad_per_lead_ : 1);
  if (std::abs(previous_lead) < 1e-6) guess += 2e-6;  // a secant needs two distinct points
  for (int step = 0; step < 8; ++step) {
    const double angle = std::clamp(guess, stretch_.begin_rad, stretch_.end_rad);
    if (angle == previous.spindle_rad) return step > 0;  // the crossing lies beyond this stretch
    const Sample current = sample(place(angle), angle, line);
    if (!current.hit) return false;
    const double lead = lead_of(current);
    const double taken = angle - previous.spindle_rad;
    const double share = lead / (previous_lead - lead);
    const double rad_per_lead = taken / (previous_lead - lead);
    if (!(rad_per_lead > 0.6 && rad_per_lead < 2.5)) return false;
    const double remaining = share * taken;
    const double correction = share * (current.height - previous.height);
    guess = angle + remaining;
    if (std::abs(correction) < 1e-3 && std::abs(remaining) * (speed + 10) < 5e-3) {
      if (rad_per_lead_ == 0) rad_per_lead_ = rad_per_lead;
      crossing = {current.height + correction, guess};
      return true;
    }
    previous = current;
    previous_lead = lead;
  }
  return false;
}

std::optional<Crossing> Stroke::cross(const Line& line, double speed, bool regular) {
  Search search{line, speed};
  if (!regular || !overtake(line, speed, search.lowest)) {
    subdivide(search, stretch_, edge_sample(stretch_.begin_rad, line), edge_sample(stretch_.end_rad, line));
  }
  return search.lowest;
}

// Near the axis the point of entry can outrun the edge, so that they meet several times or only touch. Its distance y
// from the edge's plane stays smooth there, and a bound on y'' tells whether a stretch has no root, one, or maybe more.
void Stroke::subdivide(Search& search, const Stretch& stretch, const Sample& begin, const Sample& end) const {
  const double span = stretch.span();
  if (span <= 0) return;
  if (!begin.hit && !end.hit) {
    if (span < shortest_graze_rad || begin.height + end.height > search.speed * span) return;
  } else if (begin.hit && end.hit && stretch.steps() == 1 && span < 1) {
    const double radius = std::max(norm(begin.point.x, begin.point.y), norm(end.point.x, end.point.y));
    const double climb = std::abs(end.height - begin.height) / span;
    const double speed = search.speed + climb * std::sqrt(begin.slant) +
                         radius * std::abs(cutter_.twist * (end.point.z - begin.point.z)) / span;
    const double bend = (1.5 * radius + 4 * speed) * span * span;
    if (std::max(begin.point.x, end.point.x) < -bend / 8 - 1e-6) return;
    const bool changes_side = begin.point.y * end.point.y <= 0;
    if (!changes_side && std::min(std::abs(begin.point.y), std::abs(end.point.y)) > bend / 8) return;
    if (span < shortest_rad || std::abs(end.point.y - begin.point.y) >= bend / 2) {
      if (changes_side) close_in(search, stretch, begin, end);
      return;
    }
  }
  if (span < shortest_rad) return;
  const auto [before, after] = track_.halves(stretch);
  const Sample middle = edge_sample(before.end_rad, search.line);
  subdivide(search, before, begin, middle);
  subdivide(search, after, middle, end);
}

/// Regula falsi with the weights of Anderson and Björck, between samples on either side of the edge's plane.
void Stroke::close_in(Search& search, const Stretch& stretch, Sample begin, Sample end) const {
  if (std::abs(begin.point.y) < std::abs(end.point.y)) std::swap(begin, end);
  double kept_y = begin.point.y;
  for (int step = 0; step < 60 && std::abs(end.point.y) > on_edge_um; ++step) {
    const double angle = end.spindle_rad + (begin.spindle_rad - end.spindle_rad) * end.point.y / (end.point.y - kept_y);
    if (angle == end.spindle_rad) break;
    const Sample next = edge_sample(std::clamp(angle, stretch.begin_rad, stretch.end_rad), search.line);
    if (!next.hit) return;
    if (next.point.y * end.point.y < 0) {
      begin = end;
      kept_y = end.point.y;
    } else {
      const double weight = 1 - next.point.y / end.point.y;
      kept_y *= weight > 0 ? weight : 0.5;
    }
    end = next;
  }
  search.offer(end);
}

}  // namespace asperity::machining
