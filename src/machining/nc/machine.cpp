#include "machining/nc/machine.hpp"

#include <algorithm>
#include <cmath>

#include "core/units.hpp"

namespace asperity::nc {
namespace {

constexpr Vector spindle_axis{0, 0, 1};
/// Tool axes are printed with four digits or more.
constexpr double axis_tolerance = 2e-4;

Vector about(const RotaryAxis& axis, const Vector& point, double angle_deg) {
  if (angle_deg == 0) return point;
  return axis.pivot_mm + rotated(point - axis.pivot_mm, axis.direction, radians(angle_deg));
}

/// How far the head's angles have swung the tip.
Vector head_swing(const Machine& machine, const Joints& joints) {
  Vector tip;
  for (std::size_t i = machine.rotaries.size(); i-- > 0;) {
    const RotaryAxis& axis = machine.rotaries[i];
    if (!axis.carries_part) tip = about(axis, tip, joints[axis.joint]);
  }
  return tip;
}

/// The angle that turns `from` into `to`, in the winding within the travel that is nearest to `near_deg`.
std::optional<double> angle_for(const RotaryAxis& axis, const Vector& from, const Vector& to, double near_deg) {
  constexpr double singular = 1e-7;
  constexpr double margin_deg = 1e-6;
  if (norm(across(to, axis.direction)) < singular) return std::clamp(near_deg, axis.min_deg, axis.max_deg);
  double angle = near_deg + std::remainder(degrees(angle_about(axis.direction, from, to)) - near_deg, 360);
  if (angle > axis.max_deg + margin_deg) angle -= 360 * std::ceil((angle - axis.max_deg - margin_deg) / 360);
  if (angle < axis.min_deg - margin_deg) angle += 360 * std::ceil((axis.min_deg - margin_deg - angle) / 360);
  return angle <= axis.max_deg + margin_deg ? std::optional(angle) : std::nullopt;
}

/// The two directions that the axis nearer to the tool can give the spindle so that the other turns it to `target`.
/// They are where two cones meet: the second subproblem of Paden and Kahan.
std::array<Vector, 2> half_way(const Vector& outer, const Vector& inner, const Vector& target) {
  const double cosine = dot(outer, inner);
  const double along_outer = (dot(outer, target) - cosine * dot(inner, spindle_axis)) / (1 - cosine * cosine);
  const double along_inner = dot(inner, spindle_axis) - cosine * along_outer;
  const Vector in_plane = along_outer * outer + along_inner * inner;
  const Vector aside = std::sqrt(std::max(0.0, 1 - dot(in_plane, in_plane))) * unit(cross(outer, inner));
  return {in_plane + aside, in_plane - aside};
}

}  // namespace

ToolPose Machine::forward(const Joints& joints) const {
  ToolPose pose{Vector{joints[0], joints[1], joints[2]} + head_swing(*this, joints)};
  for (std::size_t i = rotaries.size(); i-- > 0;) {
    const RotaryAxis& axis = rotaries[i];
    pose.axis = rotated(pose.axis, axis.direction, radians(joints[axis.joint]));
    if (axis.carries_part) pose.tip = about(axis, pose.tip, joints[axis.joint]);
  }
  return pose;
}

Joints Machine::reaching(const Vector& tip, Joints joints) const {
  Vector slides = tip;
  for (const RotaryAxis& axis : rotaries) {
    if (axis.carries_part) slides = about(axis, slides, -joints[axis.joint]);
  }
  slides = slides - head_swing(*this, joints);
  for (std::size_t i = 0; i < first_rotary; ++i) joints[i] = component(slides, i);
  return joints;
}

std::optional<Joints> Machine::inverse(const ToolPose& pose, const Joints& near) const {
  std::array<Vector, 2> middles{spindle_axis, spindle_axis};
  if (rotaries.size() == 2) middles = half_way(rotaries[0].direction, rotaries[1].direction, pose.axis);
  std::optional<Joints> best;
  double least_turn = std::numeric_limits<double>::infinity();
  for (const Vector& middle : middles) {
    Joints joints = near;
    double turn = 0;
    for (std::size_t i = 0; i < rotaries.size(); ++i) {
      const std::size_t joint = rotaries[i].joint;
      const auto angle = i == 0 ? angle_for(rotaries[i], middle, pose.axis, near[joint])
                                : angle_for(rotaries[i], spindle_axis, middle, near[joint]);
      joints[joint] = angle.value_or(unknown);
      turn += std::abs(joints[joint] - near[joint]);
    }
    if (turn < least_turn && norm(forward(joints).axis - pose.axis) < axis_tolerance) {
      best = reaching(pose.tip, joints);
      least_turn = turn;
    }
  }
  return best;
}

}  // namespace asperity::nc
