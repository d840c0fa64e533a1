#include "machining/cutting/outline.hpp"

#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/vector.hpp"

namespace asperity::machining {
namespace {

/// An upright wall could not be met from below. Only marks higher than 0.83 corner radii would show the difference.
constexpr double steepest_dish_deg = 80;

Planar outwards(double angle_rad) { return {std::sin(angle_rad), -std::cos(angle_rad)}; }

double trailing_deg(const Tool& tool) {
  if (tool.type == ToolType::insert) return tool.minor_edge_angle_deg;
  return std::min(tool.dish_deg, steepest_dish_deg);
}

/// Beyond the ends of the profile, that at the nearer end.
double deviation_at(const Surface& edge, double arc_um) {
  const Grid& grid = edge.grid();
  if (arc_um <= grid.x0_um) return edge(0);
  if (arc_um >= grid.x_um(grid.nx - 1)) return edge(grid.nx - 1);
  return interpolate_linear(edge, arc_um);
}

}  // namespace

double corner_radius_um(const Tool& tool) {
  if (tool.type == ToolType::ball) return tool.diameter_um / 2;
  return tool.type == ToolType::flat ? 0 : tool.corner_radius_um;
}

Outline::Outline(const Tool& tool, double contact_rad)
    : radius_(corner_radius_um(tool)),
      leading_(outwards(radians(tool.type == ToolType::insert ? tool.entering_angle_deg : 90))),
      trailing_(outwards(-radians(trailing_deg(tool)))),
      contact_(outwards(contact_rad)),
      wear_um_(tool.flank_wear_um),
      is_plain_(!tool.edge && wear_um_ == 0 &&
                (tool.dish_deg == 0 || tool.type == ToolType::insert || tool.type == ToolType::ball)),
      shortfall_(wear_um_) {
  if (!tool.edge) return;
  deviation_ = tool.edge->deviation;
  deviates_along_straights_ = tool.edge->is_effective;
  const HeightStatistics range = height_statistics(deviation_.heights());
  excess_ = std::max(range.max_um, 0.0);
  shortfall_ = std::max(-range.min_um, wear_um_);
}

Planar Outline::normal_towards(Planar point) const {
  const bool is_past_leading = cross(leading_, point) >= 0;
  const bool is_past_trailing = cross(trailing_, point) <= 0;
  const bool is_nearer_leading = dot(leading_, point) > dot(trailing_, point);
  if (is_nearer_leading ? is_past_leading : is_past_trailing) return is_nearer_leading ? leading_ : trailing_;
  const double length = norm(point.x, point.z);
  return {point.x / length, point.z / length};
}

double Outline::arc_um(Planar point, Planar normal) const {
  return radius_ * std::atan2(normal.x, -normal.z) + (deviates_along_straights_ ? cross(normal, point) : 0);
}

double Outline::arc_um(Planar point) const { return arc_um(point, normal_towards(point)); }

Outline::Gap Outline::gap(Planar point, double radius) const {
  const Planar normal = normal_towards(point);
  double distance = dot(normal, point) - radius;
  if (!deviation_.heights().empty()) distance -= deviation_at(deviation_, arc_um(point, normal));
  const double from_flat = dot(contact_, point) - radius + wear_um_;
  return wear_um_ > 0 && from_flat > distance ? Gap{from_flat, contact_} : Gap{distance, normal};
}

}  // namespace asperity::machining
