#pragma once

#include "asperity/process.hpp"

namespace asperity::machining {

/// A direction or place in the plane of a turning insert: x along the feed, z away from the part.
struct Planar {
  double x = 0;
  double z = 0;
};

/// The outline of a turning insert about the centre of its nose: an arc and the two straight edges that continue it.
class Insert {
 public:
  explicit Insert(const Tool& tool);

  /// The height at which a line from `origin` along the unit vector `direction` meets the edge; infinite for a miss.
  double enter(Planar origin, Planar direction) const;

  double nose_radius() const { return radius_; }
  /// How far a measured edge stands out of the nominal one at most.
  double excess() const { return excess_; }

 private:
  double enter_outline(Planar origin, Planar direction, double radius) const;

  double radius_;
  double leading_rad_;  ///< the arc's ends, from its lowest point
  double trailing_rad_;
  Planar leading_;  ///< outward normals of the straight edges
  Planar trailing_;
  Surface edge_;
  double excess_ = 0;
};

}  // namespace asperity::machining
