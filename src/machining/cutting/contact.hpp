#pragma once

#include "asperity/simulate.hpp"
#include "machining/cutting/cutter.hpp"

namespace asperity::machining {

/// A nominal end mill that rests on the plane z = 0 at the origin, and feeds along x.
class Contact {
 public:
  Contact(const Tool& tool, double lead_deg, double tilt_deg);

  /// The y of the groove's wall at height z, on the side of +y for `side` = 1 and of -y for -1.
  double wall(double z_um, double side) const;

  /// Absent where neighbouring cuts do not meet.
  std::optional<double> feed_cusp(double feed_um) const;
  std::optional<double> stepover_cusp(double stepover_um) const;

  /// Whether the point on the axis, which has no cutting speed, is in the engagement or rubs on the finished part.
  bool tip_cuts(const Cutting& cut) const;

  double effective_radius() const { return norm(cross(tip, axis)); }

  Body body;
  Vector axis;
  Vector tip;
};

/// Gdula's equation 5, for a part that is hollow along the feed.
std::optional<double> minimum_lead_deg(const Process& process);

IdealGeometry ideal_geometry(const Process& process);

}  // namespace asperity::machining
