#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "asperity/process.hpp"

namespace asperity::machining {

/// A direction or place in the plane of an edge: z away from the part, and x along the feed of a turning insert or away
/// from the axis of a mill.
struct Planar {
  double x = 0;
  double z = 0;

  friend double dot(Planar a, Planar b) { return a.x * b.x + a.z * b.z; }
  friend double cross(Planar a, Planar b) { return a.x * b.z - a.z * b.x; }
};

/// An edge about the centre of its corner or nose: an arc and the two straight edges that continue it, with the
/// measured deviation and the wear.
class Outline {
 public:
  /// The wear is square to the normal at `contact_rad` from the lowest point.
  Outline(const Tool& tool, double contact_rad);

  struct Gap {
    double distance;  ///< negative inside
    Planar normal;    ///< outwards, as if there were no deviation
  };
  /// For a corner of this radius, which a flute's error changes.
  Gap gap(Planar point, double radius) const;

  /// The arc length of the nominal edge's point that is nearest.
  double arc_um(Planar point) const;

  /// Whether a mill's convex hull, or an insert's nominal outline, is all there is to it.
  bool is_plain() const { return is_plain_; }
  /// How far the edge stands out of the nominal one at most, and how far it falls short of it.
  double excess() const { return excess_; }
  double shortfall() const { return shortfall_; }
  Planar leading_normal() const { return leading_; }
  Planar trailing_normal() const { return trailing_; }

 private:
  Planar normal_towards(Planar point) const;
  double arc_um(Planar point, Planar normal) const;

  double radius_;
  Planar leading_;  ///< outward normals of the straight edges
  Planar trailing_;
  Planar contact_;
  double wear_um_;
  Surface deviation_;
  bool deviates_along_straights_ = true;
  bool is_plain_;
  double excess_ = 0;
  double shortfall_ = 0;
};

/// The radius of a tool's corner or nose.
double corner_radius_um(const Tool& tool);

/// How far a point of a line is from an edge, and how fast that distance falls along the line.
struct Approach {
  double distance;
  double closing;
};

/// Where a line meets an edge, from a `start` that is not inside it. Newton's method in steps of at most `longest`,
/// with halving where that does not close in, as on the wall of a chip.
template <class Measure>
std::optional<double> first_contact(double start, double longest, const Measure& measure) {
  constexpr double touching_um = 1e-8;
  constexpr double least_closing = 0.05;
  double outside = -std::numeric_limits<double>::infinity();
  double inside = -outside;
  double height = start;
  for (int step = 0; step < 80; ++step) {
    const Approach at = measure(height);
    if (std::abs(at.distance) < touching_um || inside - outside < touching_um) return height;
    (at.distance > 0 ? outside : inside) = height;
    height += std::min(at.distance / std::max(at.closing, least_closing), std::max(at.distance, longest));
    const bool is_stalling = (step > 8 && step % 2 == 0) || !(height > outside && height < inside);
    if (is_stalling && std::isfinite(inside - outside)) height = (outside + inside) / 2;
  }
  const bool has_arrived = std::isfinite(inside - outside) || std::abs(measure(height).distance) < 1e-4;
  return has_arrived ? std::optional(height) : std::nullopt;
}

}  // namespace asperity::machining
