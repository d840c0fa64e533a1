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

std::optional<double> turned_cusp(const Process& process) {
  Tool nominal = process.tool;
  nominal.edge.reset();
  const Insert insert(nominal);
  const double radius = insert.nose_radius();
  const double sine = std::sin(contour_slope_rad(process.part));
  const double cosine = std::cos(contour_slope_rad(process.part));
  return cusp_of(
      [&](double x) {
        return insert.enter({cosine * x + sine * radius, sine * x - cosine * radius}, {-sine, cosine});
      },
      process.cut.feed_um);
}

}  // namespace

Contact::Contact(const Tool& tool, double lead_deg, double tilt_deg)
    : body(nominal_body(tool)),
      axis(tool_axis(lead_deg, tilt_deg)),
      tip(Vector{} - body.support_point({0, 0, 1}, axis)) {}

// The groove's section is the tool's shadow along the feed, whose outline the support points trace.
double Contact::wall(double z_um, double side) const {
  const Vector to_shank = unit({0, -side * axis.z, side * axis.y});
  const auto point_at = [&](double share) {
    return tip + body.support_point(unit(mix({0, 0, 1}, to_shank, share)), axis);
  };
  if (const Vector shank = point_at(1); z_um >= shank.z) return shank.y + (z_um - shank.z) * axis.y / axis.z;
  const auto [low, high] = bisect(0, 1, 26, [&](double share) { return point_at(share).z > z_um; });
  const Vector below = point_at(low);
  const Vector above = point_at(high);
  return above.z > below.z ? std::lerp(below.y, above.y, std::max(z_um - below.z, 0.0) / (above.z - below.z)) : above.y;
}

std::optional<double> Contact::feed_cusp(double feed_um) const {
  const Frame frame = resting_frame(axis);
  return cusp_of(
      [&](double x) {
        const Entry entry = body.enter(frame.to_local(Vector{x, 0, 0} - tip), frame.to_local({0, 0, 1}));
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
  if (tip.z <= feed_cusp(cut.feed_um).value_or(0) + 1e-9) return true;
  if (axis.x > 0) return false;  // the tip trails, in the groove
  const double stock = cut.depth_um ? *cut.depth_um : stepover_cusp(cut.stepover_um).value_or(0);
  return tip.z < stock && tip.y + cut.stepover_um > wall(tip.z, 1);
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
