#include "machining/cutting/turning.hpp"

#include <algorithm>
#include <limits>

#include "core/units.hpp"
#include "machining/cutting/raster.hpp"

namespace asperity::machining {
namespace {

constexpr double flattest_normal = 0.17;

Planar rotated(Planar vector, double angle_rad) {
  const double cosine = std::cos(angle_rad);
  const double sine = std::sin(angle_rad);
  return {cosine * vector.x - sine * vector.z, sine * vector.x + cosine * vector.z};
}

}  // namespace

double contour_slope_rad(const Part& part) {
  return part.shape == PartShape::taper || part.shape == PartShape::sphere ? radians(part.slope_deg) : 0;
}

std::optional<double> turned_diameter_um(const Part& part) {
  if (part.diameter_um || part.shape != PartShape::sphere || part.concave) return part.diameter_um;
  return 2 * part.radius_um * std::cos(radians(part.slope_deg));
}

TurnedSurface::TurnedSurface(const Process& process, const Variation& variation)
    : insert_(process.tool, contour_slope_rad(process.part)),
      state_(state_of(process, variation, 0)),
      feed_um_(process.cut.feed_um),
      stock_um_(process.cut.depth_um.value_or(std::numeric_limits<double>::infinity())),
      spin_(process.cut.spindle_direction == SpindleDirection::clockwise ? 1 : -1),
      absolute_(process.patch.heights == Heights::absolute),
      curvature_(process.part.shape == PartShape::sphere ? (process.part.concave ? -1 : 1) / process.part.radius_um
                                                         : 0),
      insert_slope_rad_(contour_slope_rad(process.part)) {
  if (const std::optional<double> diameter = turned_diameter_um(process.part)) radius_um_ = *diameter / 2;
  if (const std::optional<MeasuredEdge>& edge = process.tool.edge; edge && edge->is_effective) {
    const Grid& arcs = edge->deviation.grid();
    edge_reach_um_ = std::max(-arcs.x0_um, arcs.x_um(arcs.nx - 1));
  }
  const double slope = process.part.shape == PartShape::face ? -pi / 2 : insert_slope_rad_;
  axis_ = {std::cos(slope), 0, -std::sin(slope)};
  outwards_ = {std::sin(slope), 0, std::cos(slope)};
}

TurnedSurface::Station TurnedSurface::station_of(const Vector& point) const {
  // Turn the point about the axis into the plane y = 0.
  Station station;
  Vector turned = point;
  Vector outwards = outwards_;
  if (radius_um_) {
    const double ahead = *radius_um_ + dot(point, outwards_);
    const double radius = norm(ahead, point.y);
    station.angle_rad = std::atan2(point.y, ahead);
    turned = point + (radius - ahead) * outwards_;
    if (radius > 0) outwards = (ahead / radius) * outwards_ + Vector{0, point.y / radius, 0};
  }
  Vector normal{0, 0, 1};
  station.arc_um = turned.x;
  station.above_um = turned.z;
  if (curvature_ != 0) {
    const Vector from_centre{curvature_ * turned.x, 0, curvature_ * turned.z + 1};
    station.arc_um = std::atan2(from_centre.x, from_centre.z) / curvature_;
    station.above_um = (norm(from_centre) - 1) / curvature_;
    normal = unit(from_centre);
  }
  station.normal = dot(normal, axis_) * axis_ + dot(normal, outwards_) * outwards;
  return station;
}

TurnedSurface::Station TurnedSurface::foot_below(double x_um, double y_um, double& z_um) const {
  z_um = 0;
  for (int step = 0; step < 50; ++step) {
    const Station station = station_of({x_um, y_um, z_um});
    if (!(station.normal.z > flattest_normal)) break;
    if (std::abs(station.above_um) < 1e-8) return station;
    z_um -= station.above_um / station.normal.z;
  }
  throw_off_part(x_um, y_um);
}

SurfacePoint TurnedSurface::nominal(double x_um, double y_um) const {
  double z_um = 0;
  const Vector normal = foot_below(x_um, y_um, z_um).normal;
  return {{x_um, y_um, z_um}, normal};
}

Cut TurnedSurface::cut_along_normal(const Station& station) const {
  const double radius = insert_.nose_radius();
  const double first_turn = -(state_.phase_rad + spin_ * station.angle_rad) / (2 * pi);
  const double nearest = std::floor(station.arc_um / feed_um_ - first_turn);
  const double slope = insert_slope_rad_ - curvature_ * station.arc_um;
  const Planar direction = rotated({0, 1}, slope);
  // Unless an edge is steeper than the contour, the nearest outlines cut deepest. Otherwise any within its reach may.
  const double spread = 2 * insert_.excess() + insert_.outline().shortfall();
  const double chord = std::max(std::sqrt(2 * radius * spread + 2 * feed_um_ * feed_um_), edge_reach_um_) /
                       std::max(1 + curvature_ * radius, 0.05);
  const int reach = 1 + static_cast<int>(std::min(chord / feed_um_, 1e4));
  Cut lowest{stock_um_};
  for (int step = 1 - reach; step <= reach; ++step) {
    const double turns = first_turn + nearest + step;
    const double ahead = turns * feed_um_ - station.arc_um;
    const double bend = curvature_ * ahead;
    const double lift = radius + state_.offset_um;
    // The centre of the nose, seen from the foot of the line.
    Planar centre{ahead, lift};
    if (curvature_ != 0) {
      const double sag = 2 * std::pow(std::sin(bend / 2), 2) / curvature_;
      centre = {std::sin(bend) * (1 / curvature_ + lift), lift * std::cos(bend) - sag};
    }
    const Planar origin{-centre.x, -centre.z};
    const double height = insert_.enter(slope == 0 ? origin : rotated(origin, slope), direction);
    if (height < lowest.height_um) lowest = {height, 2 * pi * turns + state_.phase_rad, 0, 0};
  }
  return lowest;
}

Cut TurnedSurface::cut(double x_um, double y_um) const {
  double z_um = 0;
  Station station = foot_below(x_um, y_um, z_um);
  Cut cut = cut_along_normal(station);
  if (!std::isfinite(cut.height_um)) return {};
  if (!absolute_) return cut;
  // A vertical line leaves the plane of the edge. Climb until it is as far above the contour as the cut is there,
  // by halving once the steps overshoot.
  double low = -std::numeric_limits<double>::infinity();
  double high = -low;
  for (int step = 0; step < 80 && std::abs(cut.height_um - station.above_um) > 1e-8; ++step) {
    const double rise = (cut.height_um - station.above_um) / station.normal.z;
    (rise > 0 ? low : high) = z_um;
    z_um = std::isfinite(high - low) && (step > 8 || !(z_um + rise > low && z_um + rise < high)) ? (low + high) / 2
                                                                                                 : z_um + rise;
    if (!std::isfinite(z_um)) return {};
    station = station_of({x_um, y_um, z_um});
    cut = cut_along_normal(station);
  }
  cut.height_um = z_um;
  return cut;
}

}  // namespace asperity::machining
