#include "machining/cutting/insert.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"

namespace asperity::machining {
namespace {

constexpr double miss = std::numeric_limits<double>::infinity();

double dot(Planar a, Planar b) { return a.x * b.x + a.z * b.z; }
double cross(Planar a, Planar b) { return a.x * b.z - a.z * b.x; }
Planar along(Planar origin, Planar direction, double height) {
  return {origin.x + height * direction.x, origin.z + height * direction.z};
}
Planar outwards(double angle_rad) { return {std::sin(angle_rad), -std::cos(angle_rad)}; }

}  // namespace

Insert::Insert(const Tool& tool)
    : radius_(tool.corner_radius_um),
      leading_rad_(radians(tool.entering_angle_deg)),
      trailing_rad_(-radians(tool.minor_edge_angle_deg)),
      leading_(outwards(leading_rad_)),
      trailing_(outwards(trailing_rad_)) {
  if (tool.edge) {
    edge_ = tool.edge->deviation;
    excess_ = std::max(0.0, height_statistics(edge_.heights()).max_um);
  }
}

double Insert::enter_outline(Planar origin, Planar direction, double radius) const {
  for (const auto& [normal, side] : {std::pair{leading_, 1.0}, std::pair{trailing_, -1.0}}) {
    const double closing = -dot(normal, direction);
    if (closing < 1e-12) continue;
    const double height = (dot(normal, origin) - radius) / closing;
    if (side * cross(normal, along(origin, direction, height)) >= 0) return height;
  }
  const double offset = cross(direction, origin);
  if (std::abs(offset) > radius) return miss;
  return -dot(origin, direction) - std::sqrt(radius * radius - offset * offset);
}

double Insert::enter(Planar origin, Planar direction) const {
  double height = enter_outline(origin, direction, radius_ + excess_);
  if (edge_.heights().empty() || height == miss) return height;
  for (int step = 0; step < 60; ++step) {
    const Planar point = along(origin, direction, height);
    const double angle = std::clamp(std::atan2(point.x, -point.z), trailing_rad_, leading_rad_);
    const Planar normal = outwards(angle);
    const double left = dot(normal, point) - radius_ - edge_deviation(edge_, angle * radius_);
    const double closing = -dot(normal, direction);
    if (closing < 1e-3) return miss;
    height += left / closing;
    if (std::abs(left) < 1e-8) break;
  }
  return height;
}

}  // namespace asperity::machining
