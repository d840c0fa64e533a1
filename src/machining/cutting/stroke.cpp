#include "machining/cutting/stroke.hpp"

#include <array>
#include <utility>

#include "core/units.hpp"

namespace asperity::machining {
namespace {

constexpr std::size_t lines_at_once = 16;
constexpr double on_edge_um = 1e-8;
constexpr double shortest_rad = 1e-8;
/// A line that is inside the tool for a shorter time only grazes it.
constexpr double shortest_graze_rad = 1e-3;

double azimuth(double y, double x) {
  if (std::abs(y) >= 0.1 * x) return std::atan2(y, x);
  const double t = y / x;
  const double s = t * t;
  return t * (1 - s * (1. / 3 - s * (1. / 5 - s * (1. / 7 - s * (1. / 9)))));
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
  double height;   ///< as in Entry
  Vector point;    ///< of entry, in the flute's frame
  double closing;  ///< the cosine of the angle between line and normal
  double slant;    ///< the squared sine of the angle between line and axis
};

struct Stroke::Search {
  Trial& trial;
  double speed;
  double flute_length;

  /// At least how far the body is from what is left of the line; negative if it may be inside.
  double clearance(const Sample& at) const { return at.hit ? (at.height - trial.height_um) * at.closing : at.height; }

  /// The plane of the edge extends beyond the axis, where there is no edge.
  void offer(const Sample& root) const {
    if (root.hit && root.point.x > -1e-6 && root.point.z <= flute_length && root.height < trial.height_um) {
      trial = {trial.line, root.height, root.spindle_rad};
    }
  }
};

/// The last sample of a line that the edge is overtaking, and the time of the next.
struct Stroke::Chase {
  Trial* trial;
  double spindle_rad;
  double height;
  double lead;
  double next_rad;
};

Stroke::Stroke(const Cutter& cutter, const Flute& flute, SpindleDirection direction, const Track& track,
               const Stretch& stretch)
    : cutter_(cutter),
      flute_(flute),
      track_(track),
      stretch_(stretch),
      handedness_(direction == SpindleDirection::clockwise ? -1 : 1),
      middle_(place_anywhere(stretch.middle())),
      velocity_(track.translation(stretch)) {}

/// While the tool only translates, a placement is that of the middle, moved and turned by a small angle.
inline Placement Stroke::place(double spindle_rad) const {
  const double turn = spindle_rad - stretch_.middle();
  if (!velocity_ || std::abs(turn) > 0.25) return place_anywhere(spindle_rad);
  const double s = turn * turn;
  const double sine = turn * (1 + s * (-1. / 6 + s * (1. / 120 + s * (-1. / 5040 + s * (1. / 362880)))));
  const double versine = s * (1. / 2 + s * (-1. / 24 + s * (1. / 720 + s * (-1. / 40320 + s * (1. / 3628800)))));
  const Frame& frame = middle_.frame;
  const Vector x_change = sine * frame.y - versine * frame.x;
  const Vector y_change = -sine * frame.x - versine * frame.y;
  return {middle_.origin + turn * *velocity_ + flute_.runout.x * x_change + flute_.runout.y * y_change,
          {frame.x + x_change, frame.y + y_change, frame.z}};
}

Placement Stroke::place_anywhere(double spindle_rad) const {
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
  return {spindle_rad,
          entry.hit,
          entry.height,
          origin + entry.height * direction,
          dot(entry.normal, direction),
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

void Stroke::search(Trial& trial, double speed) const {
  Search state{trial, speed, cutter_.length};
  subdivide(state, stretch_, edge_sample(stretch_.begin_rad, *trial.line), edge_sample(stretch_.end_rad, *trial.line));
}

// The secant method on the angle by which the point of entry leads the edge. Where that does not fall steadily, the
// full search takes over. Each stage runs over all lines, so that the processor can overlap their long divisions.
// `rad_per_lead` is how long the edge took to gain a radian on the last line.
void Stroke::chase(std::span<Trial> trials, double speed, double& rad_per_lead) const {
  const auto lead_of = [&](const Sample& at) {
    const double lead = azimuth(at.point.y, at.point.x) + cutter_.twist * at.point.z;
    return std::abs(lead) > pi ? std::remainder(lead, 2 * pi) : lead;
  };
  // Where the line meets the body at a shallow angle, the point of entry races along it.
  const auto is_steady = [](const Sample& at) { return at.hit && at.closing > 0.3; };
  const auto within = [&](double angle) { return std::clamp(angle, stretch_.begin_rad, stretch_.end_rad); };
  std::array<Chase, lines_at_once> chases;
  std::array<Sample, lines_at_once> samples;
  std::array<Placement, lines_at_once> placements;
  std::size_t open = 0;
  for (std::size_t index = 0; index < trials.size(); ++index)
    samples[index] = sample(middle_, stretch_.middle(), *trials[index].line);
  for (std::size_t index = 0; index < trials.size(); ++index) {
    const Sample& first = samples[index];
    const double lead = lead_of(first);
    const double step = std::abs(lead) < 1e-6 ? 2e-6 : lead * rad_per_lead;  // a secant needs two distinct points
    if (is_steady(first)) {
      chases[open++] = {&trials[index], first.spindle_rad, first.height, lead, within(first.spindle_rad + step)};
    } else {
      search(trials[index], speed);
    }
  }
  for (int round = 0; round < 8 && open > 0; ++round) {
    const std::size_t count = std::exchange(open, 0);
    for (std::size_t index = 0; index < count; ++index) placements[index] = place(chases[index].next_rad);
    for (std::size_t index = 0; index < count; ++index) {
      samples[index] = sample(placements[index], chases[index].next_rad, *chases[index].trial->line);
    }
    for (std::size_t index = 0; index < count; ++index) {
      const Chase& last = chases[index];
      const Sample& now = samples[index];
      const double lead = lead_of(now);
      const double per_lead = 1 / (last.lead - lead);
      const double pace = (now.spindle_rad - last.spindle_rad) * per_lead;
      const double remaining = lead * pace;
      const double correction = lead * per_lead * (now.height - last.height);
      if (!is_steady(now) || !(pace > 0.6 && pace < 2.5)) {
        search(*last.trial, speed);
      } else if (std::abs(correction) < 1e-3 && std::abs(remaining) * (speed + 10) < 5e-3) {
        if (now.point.z <= cutter_.length)
          *last.trial = {last.trial->line, now.height + correction, now.spindle_rad + remaining};
        rad_per_lead = pace;
      } else if (const double next = within(now.spindle_rad + remaining); next != now.spindle_rad) {
        chases[open++] = {last.trial, now.spindle_rad, now.height, lead, next};
      }  // else the crossing lies beyond this stretch
    }
  }
  for (std::size_t index = 0; index < open; ++index) search(*chases[index].trial, speed);
}

void Stroke::cross(std::span<Trial> trials, double speed, bool regular) const {
  if (!regular) {
    for (Trial& trial : trials) search(trial, speed);
    return;
  }
  // The first line goes alone, to give the others their first guess.
  double rad_per_lead = 1;
  for (std::size_t count = 1; !trials.empty(); count = std::min(lines_at_once, trials.size())) {
    chase(trials.first(count), speed, rad_per_lead);
    trials = trials.subspan(count);
  }
}

// Near the axis the point of entry can outrun the edge, so that they meet several times or only touch. Its distance y
// from the edge's plane stays smooth there, and a bound on y'' tells whether a stretch has no root, one, or maybe more.
void Stroke::subdivide(Search& search, const Stretch& stretch, const Sample& begin, const Sample& end) const {
  const double span = stretch.span();
  if (span <= 0 || search.clearance(begin) + search.clearance(end) > search.speed * span) return;
  if (!begin.hit && !end.hit && span < shortest_graze_rad) return;
  if (begin.hit && end.hit && stretch.steps() == 1 && span < 1) {
    const double radius = std::max(norm(begin.point.x, begin.point.y), norm(end.point.x, end.point.y));
    const double closing = std::max(std::min(begin.closing, end.closing), 1e-9);
    const double climb = std::max(std::abs(end.height - begin.height) / span,
                                  search.speed * std::sqrt(std::max(1 - closing * closing, 0.0)) / closing);
    const double speed = search.speed + climb * std::sqrt(begin.slant) +
                         radius * std::abs(cutter_.twist) * (climb + search.speed * std::sqrt(begin.slant));
    // Across a sharp corner of the body only y' is bounded.
    const bool is_kinked = std::abs(end.closing - begin.closing) > 0.1;
    const double bend = (1.5 * radius + 4 * speed) * span * (is_kinked ? 4 : span);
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
  const Sample middle = edge_sample(before.end_rad, *search.trial.line);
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
    const Sample next = edge_sample(std::clamp(angle, stretch.begin_rad, stretch.end_rad), *search.trial.line);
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
