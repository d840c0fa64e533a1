#include "machining/cutting/cutter.hpp"

#include <limits>

#include "core/units.hpp"

namespace asperity::machining {
namespace {

constexpr double touching_um = 1e-7;
constexpr int most_steps = 60;
/// Up to this tilt the flutes count as endless, and a stepover above the diameter as a mistake.
constexpr double steepest_end_milling_deg = 85;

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
  if (direction.z > 1e-9) height = (core_bottom - corner_radius - origin.z) / direction.z;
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
  const double corner = corner_radius_um(tool);
  return {radius - corner, corner, corner};
}

bool cuts_with_side(const Cutting& cut) { return std::abs(cut.tilt_deg) > steepest_end_milling_deg; }

Seating seating_of(const Process& process) {
  const Cutting& cut = process.cut;
  Seating seating{std::acos(std::cos(radians(cut.lead_deg)) * std::cos(radians(cut.tilt_deg)))};
  if (cuts_with_side(cut)) {
    seating.flute_length_um =
        cut.stepover_um / std::abs(std::sin(radians(cut.tilt_deg))) + nominal_body(process.tool).corner_radius;
    // Without some overlap, errors of the tool would leave a sliver of stock between two strips.
    seating.flute_length_um += 1 + 2 * process.tool.runout_um + 2 * process.tool.flank_wear_um;
    for (const double error : process.tool.flute_length_error_um) seating.flute_length_um += std::abs(error);
  }
  return seating;
}

Cutter::Cutter(const Tool& tool, const Seating& seating)
    : nominal(nominal_body(tool)),
      outline(tool, seating.contact_rad),
      twist(std::tan(radians(tool.helix_deg)) / nominal.radius()),
      runout(std::abs(tool.runout_um)),
      length(seating.flute_length_um),
      is_dished(tool.dish_deg > 0 && nominal.core_radius > 0),
      narrowest_core_(std::numeric_limits<double>::infinity()) {
  double pitches_deg = 0;
  for (std::size_t index = 0; index < static_cast<std::size_t>(tool.flutes); ++index) {
    Flute flute{nominal, 2 * pi * static_cast<double>(index) / tool.flutes};
    if (!tool.flute_pitch_deg.empty()) flute.lag_rad = radians(pitches_deg);
    pitches_deg += error_of(tool.flute_pitch_deg, index);
    (tool.type == ToolType::flat ? flute.body.core_radius : flute.body.corner_radius) +=
        error_of(tool.flute_radius_error_um, index);
    flute.body.core_radius += error_of(tool.flute_radial_offset_um, index);
    flute.body.core_bottom -= error_of(tool.flute_length_error_um, index);
    const double ahead = flute.lag_rad - radians(tool.runout_angle_deg);
    flute.runout = tool.runout_um * Vector{std::cos(ahead), std::sin(ahead), 0};
    if (index == 0) envelope = flute.body;
    envelope = {std::max(envelope.core_radius, flute.body.core_radius),
                std::min(envelope.core_bottom, flute.body.core_bottom),
                std::max(envelope.corner_radius, flute.body.corner_radius)};
    narrowest_core_ = std::min(narrowest_core_, flute.body.core_radius - runout);
    flutes.push_back(flute);
  }
  envelope.core_radius += runout;
  envelope.corner_radius += outline.excess();
}

double Cutter::relief(double from_axis_um) const {
  const double inwards = narrowest_core_ - from_axis_um;
  if (inwards <= 0) return 0;
  const double corner = envelope.corner_radius;
  const Planar normal = outline.trailing_normal();
  const double arc_width = std::min(inwards, -normal.x * corner);
  return corner - std::sqrt(corner * corner - arc_width * arc_width) + (inwards - arc_width) * normal.x / normal.z;
}

Entry Cutter::enter_shaped(const Flute& flute, const Vector& origin, const Vector& direction) const {
  const Body& body = flute.body;
  Body outer = body;
  outer.corner_radius += outline.excess();
  Entry entry = outer.enter(origin, direction);
  if (!entry.hit) return entry;
  const std::optional<double> height = first_contact(entry.height, nominal.radius(), [&](double along) {
    const Vector point = origin + along * direction;
    const double from_axis = norm(point.x, point.y);
    const Outline::Gap gap =
        outline.gap({from_axis - body.core_radius, point.z - body.core_bottom}, body.corner_radius);
    const double scale = from_axis > 0 ? -gap.normal.x / from_axis : 0;
    entry.normal = {scale * point.x, scale * point.y, -gap.normal.z};
    return Approach{gap.distance, dot(entry.normal, direction)};
  });
  return {height.has_value(), height.value_or(0), entry.normal};
}

}  // namespace asperity::machining
