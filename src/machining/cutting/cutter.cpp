#include "machining/cutting/cutter.hpp"

#include <limits>

#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity::machining {
namespace {

constexpr double touching_um = 1e-7;
constexpr int most_steps = 60;

double error_of(const std::vector<double>& errors, std::size_t flute) { return errors.empty() ? 0 : errors[flute]; }

}  // namespace

Body::Gap Body::gap(const Vector& point) const {
  const double from_axis = norm(point.x, point.y);
  const double outside = from_axis - core_radius;
  const double below = core_bottom - point.z;
  if (outside > 0 && below > 0) {
    const double length = norm(outside, below);
    const double scale = 1 / (length * from_axis);
    return {length - corner_radius, scale * Vector{-outside * point.x, -outside * point.y, below * from_axis}};
  }
  if (below >= outside || from_axis == 0) return {below - corner_radius, {0, 0, 1}};
  return {outside - corner_radius, {-point.x / from_axis, -point.y / from_axis, 0}};
}

// The distance from a convex body is convex along a line, so Newton's method from below never oversteps the entry,
// and a distance that stops falling proves a miss.
Entry Body::approach(const Vector& origin, const Vector& direction) const {
  double height = -std::numeric_limits<double>::infinity();
  Vector behind{0, 0, 1};  // normal of the last plane that the line had to pass
  if (direction.z > 0) height = (core_bottom - corner_radius - origin.z) / direction.z;
  if (const double sideways = norm(direction.x, direction.y); sideways > 1e-6) {
    const Vector heading{direction.x / sideways, direction.y / sideways, 0};
    if (const double side = (-dot(origin, heading) - radius()) / sideways; side > height) {
      height = side;
      behind = heading;
    }
  } else if (direction.z < 0) {
    return {false, radius(), behind};  // the line comes from the spindle's side
  }
  for (int step = 0; step < most_steps; ++step) {
    const auto [distance, normal] = gap(origin + height * direction);
    const double closing = dot(normal, direction);
    if (distance < touching_um) return {true, closing > 1e-3 ? height + distance / closing : height, normal};
    if (closing <= 1e-9) {
      const double passed = dot(behind, direction);
      const double share = passed / (passed - std::min(closing, 0.0));
      return {false, share * distance, unit(mix(behind, normal, share))};
    }
    height += distance / closing;
    behind = normal;
  }
  return {false, 0, behind};
}

Vector Body::support_point(const Vector& normal, const Vector& axis) const {
  const Vector across = normal - dot(normal, axis) * axis;
  const double length = norm(across);
  return core_bottom * axis - (length > 1e-9 ? core_radius / length : 0) * across - corner_radius * normal;
}

Body nominal_body(const Tool& tool) {
  const double radius = tool.diameter_um / 2;
  const double corner = tool.type == ToolType::ball ? radius : tool.type == ToolType::flat ? 0 : tool.corner_radius_um;
  return {radius - corner, corner, corner};
}

Cutter::Cutter(const Tool& tool)
    : nominal(nominal_body(tool)),
      twist(std::tan(radians(tool.helix_deg)) / nominal.radius()),
      runout(std::abs(tool.runout_um)) {
  if (tool.edge) {
    edge_ = tool.edge->deviation;
    edge_height_ = height_statistics(edge_.heights()).max_um;
  }
  for (std::size_t index = 0; index < static_cast<std::size_t>(tool.flutes); ++index) {
    Flute flute{nominal, 2 * pi * static_cast<double>(index) / tool.flutes};
    (tool.type == ToolType::flat ? flute.body.core_radius : flute.body.corner_radius) +=
        error_of(tool.flute_radius_error_um, index);
    flute.body.core_bottom -= error_of(tool.flute_length_error_um, index);
    const double ahead = flute.lag_rad - radians(tool.runout_angle_deg);
    flute.runout = tool.runout_um * Vector{std::cos(ahead), std::sin(ahead), 0};
    if (index == 0) envelope = flute.body;
    envelope = {std::max(envelope.core_radius, flute.body.core_radius),
                std::min(envelope.core_bottom, flute.body.core_bottom),
                std::max(envelope.corner_radius, flute.body.corner_radius)};
    flutes.push_back(flute);
  }
  envelope.core_radius += runout;
  envelope.corner_radius += edge_height_;
}

Entry Cutter::enter_measured(const Flute& flute, const Vector& origin, const Vector& direction) const {
  Body outer = flute.body;
  outer.corner_radius += edge_height_;
  Entry entry = outer.enter(origin, direction);
  for (int step = 0; entry.hit && step < most_steps; ++step) {
    const auto [distance, normal] = flute.body.gap(origin + entry.height * direction);
    const double arc = nominal.corner_radius * std::atan2(norm(normal.x, normal.y), normal.z);
    const double left = distance - edge_deviation(edge_, arc);
    const double closing = dot(normal, direction);
    if (closing <= 1e-3) return {false, 0, normal};
    entry = {true, entry.height + left / closing, normal};
    if (std::abs(left) < touching_um) break;
  }
  return entry;
}

double edge_deviation(const Surface& edge, double arc_um) {
  const Grid& grid = edge.grid();
  if (arc_um <= grid.x0_um) return edge(0);
  if (arc_um >= grid.x_um(grid.nx - 1)) return edge(grid.nx - 1);
  return interpolate_linear(edge, arc_um);
}

}  // namespace asperity::machining
