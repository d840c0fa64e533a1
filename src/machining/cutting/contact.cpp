#include "machining/cutting/contact.hpp"

#include <limits>

#include "core/units.hpp"
#include "machining/cutting/insert.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/cutting/stroke.hpp"
#include "machining/cutting/turning.hpp"

namespace asperity::machining {
namespace {

/// Narrows [low, high] to where `is_beyond` turns true.
template <class Test>
std::pair<double, double> bisect(double low, double high, int steps, const Test& is_beyond) {
  for (int step = 0; step < steps; ++step) {
    const double middle = (low + high) / 2;
    (is_beyond(middle) ? high : low) = middle;
  }
  return {low, high};
}

/// Where two copies of a convex outline with its lowest point at x = 0 meet, one `pitch` apart.
template <class Outline>
std::optional<double> cusp_of(const Outline& height, double pitch) {
  const auto [low, high] = bisect(-pitch, 0, 50, [&](double x) { return height(x) < height(x + pitch); });
  const double cusp = std::min(height(high), height(low + pitch));
  return std::isfinite(cusp) ? std::optional(std::max(cusp, 0.0)) : std::nullopt;
}

/// Without errors and wear, and with one edge.
Tool as_drawn(const Tool& tool) {
  return {.type = tool.type,
          .diameter_um = tool.diameter_um,
          .corner_radius_um = tool.corner_radius_um,
          .entering_angle_deg = tool.entering_angle_deg,
          .minor_edge_angle_deg = tool.minor_edge_angle_deg,
          .dish_deg = tool.dish_deg};
}

/// In the insert's frame, the origin and direction of the contour's normal at x from the point of contact.
std::pair<Planar, Planar> turned_line(const Process& process, double x_um) {
  const double radius = process.tool.corner_radius_um;
  const double sine = std::sin(contour_slope_rad(process.part));
  const double cosine = std::cos(contour_slope_rad(process.part));
  return {{cosine * x_um + sine * radius, sine * x_um - cosine * radius}, {-sine, cosine}};
}

std::optional<double> turned_cusp(const Process& process) {
  const Insert insert(as_drawn(process.tool));
  return cusp_of(
      [&](double x) {
        const auto [origin, direction] = turned_line(process, x);
        return insert.enter(origin, direction);
      },
      process.cut.feed_um);
}

}  // namespace

Contact::Contact(const Tool& tool, double lead_deg, double tilt_deg)
    : body(nominal_body(tool)),
      axis(tool_axis(lead_deg, tilt_deg)),
      tip(Vector{} - body.support_point({0, 0, 1}, axis)),
      cutter_(as_drawn(tool)) {}

Line Contact::line_at(double x_um, double y_um) const {
  const Frame frame = resting_frame(axis);
  const double to_rim = cutter_.is_dished && effective_radius() < body.core_radius / 2 ? body.core_radius : 0;
  return {frame.to_local(Vector{x_um + to_rim, y_um, 0} - tip), frame.to_local({0, 0, 1})};
}

std::optional<EdgePlace> Contact::place(double x_um, double y_um) const {
  const Line line = line_at(x_um, y_um);
  const Entry entry = cutter_.enter(cutter_.flutes[0], line.origin, line.direction);
  if (!entry.hit) return {};
  const Vector point = line.origin + entry.height * line.direction;
  return EdgePlace{cutter_.outline.arc_um({norm(point.x, point.y) - body.core_radius, point.z - body.core_bottom}),
                   dot(entry.normal, line.direction)};
}

// The groove's section is the tool's shadow along the feed, whose outline the support points trace.
double Contact::wall(double z_um, double side) const {
  const double to_shank_rad = std::atan2(axis.z, side * axis.y);
  const auto point_at = [&](double share) {
    return tip + body.support_point({0, -side * std::sin(share * to_shank_rad), std::cos(share * to_shank_rad)}, axis);
  };
  if (const Vector shank = point_at(1); z_um >= shank.z) return shank.y + (z_um - shank.z) * axis.y / axis.z;
  const auto [low, high] = bisect(0, 1, 26, [&](double share) { return point_at(share).z > z_um; });
  const Vector below = point_at(low);
  const Vector above = point_at(high);
  return above.z > below.z ? std::lerp(below.y, above.y, std::max(z_um - below.z, 0.0) / (above.z - below.z)) : above.y;
}

std::optional<double> Contact::feed_cusp(double feed_um) const {
  return cusp_of(
      [&](double x) {
        const Line line = line_at(x, 0);
        const Entry entry = cutter_.enter(cutter_.flutes[0], line.origin, line.direction);
        return entry.hit ? entry.height : std::numeric_limits<double>::infinity();
      },
      feed_um);
}

std::optional<double> Contact::stepover_cusp(double stepover_um) const {
  const auto is_wide_enough = [&](double root_z) {
    return wall(root_z * root_z, 1) - wall(root_z * root_z, -1) >= stepover_um * (1 - 1e-12);
  };
  const double highest = std::sqrt(4 * body.radius());
  if (!is_wide_enough(highest)) return {};
  const double root_z = bisect(0, highest, 32, is_wide_enough).first;
  return root_z * root_z;
}

bool Contact::tip_cuts(const Cutting& cut) const {
  const Vector apex = tip + cutter_.relief(0) * axis;
  if (apex.z <= feed_cusp(cut.feed_um).value_or(0) + 1e-9) return true;
  if (axis.x > 0) return false;  // the tip trails, in the groove
  if (cutter_.is_dished && cutter_.relief(0) * axis.z > -axis.x * body.core_radius)
    return false;  // above the front rim
  const double stock = cut.depth_um ? *cut.depth_um : stepover_cusp(cut.stepover_um).value_or(0);
  return apex.z < stock && apex.y + cut.stepover_um > wall(apex.z, 1);
}

std::optional<EdgePlace> edge_place(const Process& process, double x_um, double y_um) {
  if (!process.is_turning()) return Contact(process.tool, process.cut.lead_deg, process.cut.tilt_deg).place(x_um, y_um);
  const Insert insert(as_drawn(process.tool));
  const auto [origin, direction] = turned_line(process, x_um);
  const double height = insert.enter(origin, direction);
  if (!std::isfinite(height)) return {};
  const Planar point{origin.x + height * direction.x, origin.z + height * direction.z};
  return EdgePlace{insert.outline().arc_um(point),
                   -dot(insert.outline().gap(point, insert.nose_radius()).normal, direction)};
}

std::optional<double> minimum_lead_deg(const Process& process) {
  const Part& part = process.part;
  const Body body = nominal_body(process.tool);
  if (process.is_turning() || !part.concave || body.core_radius == 0) return {};
  if (part.shape != PartShape::sphere && part.shape != PartShape::cylinder) return {};
  const double across = part.shape == PartShape::sphere ? 1 : std::sin(radians(part.axis_deg));
  if (std::abs(across) < 1e-9) return {};
  return degrees(std::asin(body.core_radius / (part.radius_um / (across * across) - body.corner_radius)));
}

IdealGeometry ideal_geometry(const Process& process) {
  if (process.is_turning()) return {.feed_cusp_um = turned_cusp(process)};
  const Cutting& cut = process.cut;
  const Contact contact(process.tool, cut.lead_deg, cut.tilt_deg);
  const bool is_dragged_back = cut.strategy == Strategy::zigzag && !cut.mirror_lead;
  const bool is_upright = cut.lead_deg == 0 && cut.tilt_deg == 0;
  return {
      contact.feed_cusp(cut.feed_um), contact.stepover_cusp(cut.stepover_um),
      is_upright ? contact.body.core_radius : contact.effective_radius(), minimum_lead_deg(process),
      contact.tip_cuts(cut) || (is_dragged_back && Contact(process.tool, -cut.lead_deg, cut.tilt_deg).tip_cuts(cut))};
}

}  // namespace asperity::machining
