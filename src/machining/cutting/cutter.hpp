#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "asperity/process.hpp"
#include "core/vector.hpp"
#include "machining/cutting/outline.hpp"

// End mills in their own frame: the tip at the origin, the axis along z.
namespace asperity::machining {

/// Where a line meets a body from below.
struct Entry {
  bool hit = false;
  double height = 0;  ///< along the line; after a miss, at least how far the line stays clear of the body
  Vector normal;      ///< into the body; after a miss, of a plane between the two
};

/// The convex hull of what an edge sweeps in a turn on the spot: all points within `corner_radius` of a cylinder
/// without a top. A ball has a core radius of 0, a flat end mill a corner radius of 0.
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

/// Whether the cutter lies so flat that its side makes the surface.
bool cuts_with_side(const Cutting& cut);

/// How a cutter meets the part.
struct Seating {
  double contact_rad = 0;  ///< from the tip's normal to that of the point that touches the finished part
  double flute_length_um = std::numeric_limits<double>::infinity();
};

/// In side milling the stepover is the axial depth, and the flutes end there, so that each pass leaves its own strip.
Seating seating_of(const Process& process);

class Cutter {
 public:
  explicit Cutter(const Tool& tool, const Seating& seating = {});

  Entry enter(const Flute& flute, const Vector& origin, const Vector& direction) const {
    return outline.is_plain() ? flute.body.enter(origin, direction) : enter_shaped(flute, origin, direction);
  }

  /// At least how far a dished end lies above the envelope's bottom, within this distance from the spindle's axis.
  double relief(double from_axis_um) const;

  std::vector<Flute> flutes;
  Body nominal;
  Body envelope;  ///< about the spindle's axis, around every flute
  Outline outline;
  double twist;  ///< how far an edge lags per µm of height, in rad: the helix has a constant lead
  double runout;
  double length;  ///< of the flutes
  bool is_dished;

 private:
  Entry enter_shaped(const Flute& flute, const Vector& origin, const Vector& direction) const;

  double narrowest_core_;
};

}  // namespace asperity::machining
