#pragma once

#include <algorithm>
#include <vector>

#include "asperity/process.hpp"
#include "core/vector.hpp"

// End mills in their own frame: the tip at the origin, the axis along z.
namespace asperity::machining {

/// Where a line meets a body from below.
struct Entry {
  bool hit = false;
  double height = 0;  ///< along the line; after a miss, at least how far the line stays clear of the body
  Vector normal;      ///< into the body; after a miss, of a plane between the two
};

/// What an edge sweeps in a turn on the spot: all points within `corner_radius` of a cylinder without a top.
/// A ball has a core radius of 0, a flat end mill a corner radius of 0.
struct Body {
  double core_radius = 0;
  double core_bottom = 0;
  double corner_radius = 0;

  struct Gap {
    double distance;  ///< negative inside
    Vector normal;    ///< into the body
  };
  Gap gap(const Vector& point) const;

  Entry enter(const Vector& origin, const Vector& direction) const {
    if (core_radius == 0) {
      const Vector from_centre{origin.x, origin.y, origin.z - core_bottom};
      const double along = dot(from_centre, direction);
      const Vector across = from_centre - along * direction;
      const double chord_squared = corner_radius * corner_radius - dot(across, across);
      if (chord_squared > 0) {
        const double half_chord = std::sqrt(chord_squared);
        const Vector inwards = half_chord * direction - across;
        if (inwards.z >= 0) return {true, -along - half_chord, (1 / corner_radius) * inwards};
      }
    }
    return approach(origin, direction);
  }

  /// The least value of normal · point over the body, for a unit normal that does not point down the axis.
  double support(const Vector& normal, const Vector& axis) const {
    return core_bottom * dot(normal, axis) - core_radius * norm(cross(normal, axis)) - corner_radius;
  }
  /// Where that value is taken. For a normal along the axis it is the middle of the bottom.
  Vector support_point(const Vector& normal, const Vector& axis) const;

  double radius() const { return core_radius + corner_radius; }

 private:
  Entry approach(const Vector& origin, const Vector& direction) const;
};

Body nominal_body(const Tool& tool);

/// One edge, in a frame that turns with it and has x along its foot.
struct Flute {
  Body body;
  double lag_rad = 0;  ///< behind the first flute
  Vector runout;       ///< from the spindle's axis to the tool's
};

class Cutter {
 public:
  explicit Cutter(const Tool& tool);

  Entry enter(const Flute& flute, const Vector& origin, const Vector& direction) const {
    return edge_.heights().empty() ? flute.body.enter(origin, direction) : enter_measured(flute, origin, direction);
  }

  std::vector<Flute> flutes;
  Body nominal;
  Body envelope;  ///< about the spindle's axis, around every flute
  double twist;   ///< how far an edge lags per µm of height, in rad: the helix has a constant lead
  double runout;

 private:
  Entry enter_measured(const Flute& flute, const Vector& origin, const Vector& direction) const;

  Surface edge_;
  double edge_height_ = 0;  ///< the largest deviation
};

/// The deviation of a measured edge at an arc length; beyond its ends, that at the nearer end.
double edge_deviation(const Surface& edge, double arc_um);

}  // namespace asperity::machining
