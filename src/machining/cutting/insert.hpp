#pragma once

#include "asperity/process.hpp"
#include "machining/cutting/outline.hpp"

namespace asperity::machining {

/// A turning insert about the centre of its nose.
class Insert {
 public:
  /// The insert touches the part at `contact_rad` from its lowest point.
  explicit Insert(const Tool& tool, double contact_rad = 0);

  /// The height at which a line from `origin` along the unit vector `direction` meets the edge; infinite for a miss.
  double enter(Planar origin, Planar direction) const;

  double nose_radius() const { return radius_; }
  double excess() const { return outline_.excess(); }
  const Outline& outline() const { return outline_; }

 private:
  double enter_nominal(Planar origin, Planar direction, double radius) const;

  double radius_;
  Outline outline_;
};

}  // namespace asperity::machining
