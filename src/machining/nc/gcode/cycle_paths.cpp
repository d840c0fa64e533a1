#include "machining/nc/gcode/cycle_paths.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

constexpr double negligible_mm = 1e-9;

double along_axis(Vector point, std::size_t axis) { return component(point, axis); }
double sign_of(double value) { return value < 0 ? -1 : 1; }

/// A point of a lathe's plane by its coordinate along the axis `along`, and across it.
Vector lathe_point(std::size_t along, double length, double level) {
  return along == 2 ? Vector{level, 0, length} : Vector{length, 0, level};
}

std::vector<Vector> polyline_of(const std::vector<Step>& contour) {
  constexpr int chords = 96;  // leave 1 µm of a quarter circle of 30 mm
  std::vector<Vector> points{contour[0].end};
  for (std::size_t i = 1; i < contour.size(); ++i) {
    const std::optional<Arc>& arc = contour[i].arc;
    const Path path({contour[i - 1].end, {}}, {contour[i].end, {}}, arc ? &*arc : nullptr, false);
    for (int k = arc ? 1 : chords; k <= chords; ++k) points.push_back(path.position(static_cast<double>(k) / chords));
  }
  return points;
}

/// The stretches along which a pass at `level` is on the `outward` side of the contour.
std::vector<std::array<double, 2>> stretches_at(const std::vector<Vector>& points, std::size_t along, double level,
                                                double outward) {
  const auto stock = [&](const Vector& point) { return outward * (level - along_axis(point, 2 - along)); };
  std::vector<std::array<double, 2>> stretches;
  bool open = stock(points[0]) > negligible_mm;
  if (open) stretches.push_back({along_axis(points[0], along), 0});
  for (std::size_t i = 1; i < points.size(); ++i) {
    if ((stock(points[i]) > negligible_mm) == open) continue;
    const double share = stock(points[i - 1]) / (stock(points[i - 1]) - stock(points[i]));
    const double crossing = along_axis(mix(points[i - 1], points[i], std::clamp(share, 0.0, 1.0)), along);
    open = !open;
    if (open) stretches.push_back({crossing, 0});
    stretches.back()[1] = crossing;
  }
  if (open) stretches.back()[1] = along_axis(points.back(), along);
  return stretches;
}

}  // namespace

void Trail::add(const Step& step) {
  if (++tried_ > most_) throw Refusal{"the cycle makes too many moves; check its depth of cut", true};
  if (step.motion != Motion::dwell && !step.arc && norm(step.end - at_) < negligible_mm) return;
  steps_.push_back(step);
  at_ = step.end;
}

void Trail::go(Motion motion, const Vector& to) { add({motion, to}); }

void Trail::go(Motion motion, std::size_t axis, double to) {
  Vector end = at_;
  component(end, axis) = to;
  go(motion, end);
}

void drill(const Hole& hole, Trail& trail) {
  constexpr double back_off_mm = 0.254;  // LinuxCNC's; other controls have a parameter for it
  const double down = sign_of(hole.bottom - hole.start);
  Vector above = hole.place;
  component(above, hole.axis) = hole.approach;
  trail.go(Motion::rapid, above);
  trail.go(Motion::rapid, hole.axis, hole.start);
  double peck = hole.peck;
  for (double level = hole.start + down * peck; peck > 0 && down * (hole.bottom - level) > negligible_mm;
       level += down * peck) {
    trail.go(Motion::feed, hole.axis, level);
    if (hole.clears_chips) trail.go(Motion::rapid, hole.axis, hole.start);
    trail.go(Motion::rapid, hole.axis, level - down * back_off_mm);
    peck = std::max(peck - hole.peck_decrease, hole.least_peck);
  }
  trail.go(Motion::feed, hole.axis, hole.bottom);
  if (hole.dwell_s > 0) trail.add({Motion::dwell, trail.at(), {}, hole.dwell_s});
  if (hole.feeds_out_to) trail.go(Motion::feed, hole.axis, *hole.feeds_out_to);
  trail.go(Motion::rapid, hole.axis, hole.leave);
}

void cut_box(const Vector& end, std::size_t along, double taper, Motion cut, Trail& trail) {
  const Vector start = trail.at();
  const std::size_t side = 2 - along;
  trail.go(Motion::rapid, side, along_axis(end, side) + taper);
  trail.go(cut, end);
  trail.go(cut == Motion::thread ? Motion::rapid : Motion::feed, side, along_axis(start, side));
  trail.go(Motion::rapid, start);
}

void peck_grooves(const Vector& end, std::size_t axis, double peck, double pitch, double back_off, Trail& trail) {
  const Vector start = trail.at();
  const std::size_t side = 2 - axis;
  const double depth = along_axis(end - start, axis);
  const double width = along_axis(end - start, side);
  for (double aside = 0;; aside = std::min(pitch > 0 ? aside + pitch : std::abs(width), std::abs(width))) {
    trail.go(Motion::rapid, side, along_axis(start, side) + sign_of(width) * aside);
    for (double reached = peck; peck > 0 && reached < std::abs(depth) - negligible_mm; reached += peck) {
      trail.go(Motion::feed, axis, along_axis(start, axis) + sign_of(depth) * reached);
      trail.go(Motion::rapid, axis, along_axis(start, axis) + sign_of(depth) * (reached - back_off));
    }
    trail.go(Motion::feed, axis, along_axis(end, axis));
    trail.go(Motion::rapid, axis, along_axis(start, axis));
    if (aside >= std::abs(width) - negligible_mm) break;
  }
  trail.go(Motion::rapid, start);
}

void cut_thread(const Thread& thread, Trail& trail) {
  const Vector start = trail.at();
  const double outward = sign_of(start.x - thread.end.x);
  const double flank = sign_of(thread.end.z - start.z) * std::tan(radians(thread.flank_deg));
  const auto pass = [&](double depth) {
    const double left = thread.height - depth;
    const double clear = start.x + (thread.linuxcnc ? outward * left : 0);
    trail.go(Motion::rapid, {clear, 0, start.z + flank * depth});
    trail.go(Motion::rapid, 0, thread.end.x + thread.taper + outward * left);
    trail.go(Motion::thread, {thread.end.x + outward * left, 0, thread.end.z - (thread.linuxcnc ? flank * left : 0)});
    trail.go(Motion::rapid, 0, clear);
  };
  const double rough = thread.height - thread.allowance;
  double depth = thread.first_depth;
  for (int count = 2; depth < rough - negligible_mm; ++count) {
    pass(depth);
    depth = std::max(thread.first_depth * std::pow(count, 1 / thread.degression), depth + thread.least_step);
  }
  if (thread.allowance > 0) pass(rough);
  for (int count = 0; count < std::max(thread.last_passes, 1.0); ++count) pass(thread.height);
  if (!thread.linuxcnc) trail.go(Motion::rapid, start);
}

void rough_out(const std::vector<Step>& contour, std::size_t along, double depth, double back_off, bool linuxcnc,
               Trail& trail) {
  const Vector start = trail.at();
  const std::size_t side = 2 - along;
  const std::vector<Vector> points = polyline_of(contour);
  const double top = along_axis(start, side);
  const double front = along_axis(start, along);
  const auto deepest =
      std::ranges::max(points, {}, [&](const Vector& point) { return std::abs(top - along_axis(point, side)); });
  const double first_gap = top - along_axis(points[0], side);
  const double outward = sign_of(std::abs(first_gap) > depth ? first_gap : top - along_axis(deepest, side));
  const double forward = sign_of(along_axis(points.back(), along) - front);
  for (int count = linuxcnc ? 0 : 1;; ++count) {
    const double level = top - outward * depth * count;
    const auto stretches = stretches_at(points, along, level, outward);
    if (stretches.empty()) break;
    for (const auto& [from, to] : stretches) {
      if (from == along_axis(points[0], along)) {
        trail.go(Motion::rapid, along, front);
        trail.go(Motion::rapid, side, level);
      } else {  // a pocket, which is entered from above
        trail.go(Motion::rapid, side, top);
        trail.go(Motion::rapid, along, from);
        trail.go(Motion::rapid, side, level + outward * std::min(depth + back_off, depth * count));
        trail.go(Motion::feed, side, level);
      }
      trail.go(Motion::feed, along, to);
      trail.go(Motion::rapid, lathe_point(along, to - forward * back_off, level + outward * back_off));
      if (from != along_axis(points[0], along)) trail.go(Motion::rapid, side, top);
    }
  }
  trail.go(Motion::rapid, along, front);
  follow(contour, {}, trail);
  if (!linuxcnc) trail.go(Motion::rapid, start);
}

void follow(const std::vector<Step>& contour, const Vector& shift, Trail& trail) {
  for (Step step : contour) {
    step.end = step.end + shift;
    if (step.arc) step.arc->centre = step.arc->centre + shift;
    trail.add(step);
  }
}

}  // namespace asperity::nc
