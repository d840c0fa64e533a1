#include "machining/cutting/insert.hpp"

#include <cmath>
#include <limits>
#include <utility>

namespace asperity::machining {
namespace {

constexpr double miss = std::numeric_limits<double>::infinity();

Planar along(Planar origin, Planar direction, double height) {
  return {origin.x + height * direction.x, origin.z + height * direction.z};
}

}  // namespace

Insert::Insert(const Tool& tool, double contact_rad) : radius_(tool.corner_radius_um), outline_(tool, contact_rad) {}

double Insert::enter_nominal(Planar origin, Planar direction, double radius) const {
  for (const auto& [normal, side] :
       {std::pair{outline_.leading_normal(), 1.0}, std::pair{outline_.trailing_normal(), -1.0}}) {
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
  const double outer = enter_nominal(origin, direction, radius_ + excess());
  if (outline_.is_plain() || outer == miss) return outer;
  const auto measure = [&](double height) {
    const Outline::Gap gap = outline_.gap(along(origin, direction, height), radius_);
    return Approach{gap.distance, -dot(gap.normal, direction)};
  };
  return first_contact(outer, radius_ / 4, measure).value_or(miss);
}

}  // namespace asperity::machining
