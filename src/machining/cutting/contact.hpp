#pragma once

#include "asperity/simulate.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/cutting/engine.hpp"

namespace asperity::machining {

/// A place on the nominal edge.
struct EdgePlace {
  double arc_um = 0;   ///< as in MeasuredEdge::deviation
  double closing = 1;  ///< a deviation d there lowers the surface by d / closing
};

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

  /// As edge_place().
  std::optional<EdgePlace> place(double x_um, double y_um) const;

  double effective_radius() const { return norm(cross(tip, axis)); }

  Body body;
  Vector axis;
  Vector tip;

 private:
  /// In the tool's frame, the vertical line through x and y from the point of contact.
  Line line_at(double x_um, double y_um) const;

  Cutter cutter_;
};

/// The part of the edge that makes the surface at x and y from the lowest point of a mark; absent beside the tool.
/// An upright mill makes its marks with the front of its rim.
std::optional<EdgePlace> edge_place(const Process& process, double x_um, double y_um);

/// Gdula's equation 5, for a part that is hollow along the feed.
std::optional<double> minimum_lead_deg(const Process& process);

IdealGeometry ideal_geometry(const Process& process);

}  // namespace asperity::machining
