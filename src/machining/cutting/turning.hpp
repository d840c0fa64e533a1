#pragma once

#include <optional>

#include "machining/cutting/insert.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/cutting/nominal.hpp"

namespace asperity::machining {

/// The angle from the insert's feed direction to the contour at x = 0. An insert's angles count from the lathe's axis,
/// or in facing from the face.
double contour_slope_rad(const Part& part);

/// The diameter of a turned part at x = 0, if it is known.
std::optional<double> turned_diameter_um(const Part& part);

/// A turned part. The edge lies in a plane through the axis, so each such plane holds a row of its outlines, one feed
/// apart and shifted with the plane's angle. That makes the helix.
class TurnedSurface {
 public:
  TurnedSurface(const Process& process, const Variation& variation);

  /// Both throw Error for a point beyond the part.
  SurfacePoint nominal(double x_um, double y_um) const;
  Cut cut(double x_um, double y_um) const;

 private:
  /// A point in space, by the nearest point of the contour.
  struct Station {
    double arc_um = 0;
    double angle_rad = 0;  ///< about the axis, towards +y
    double above_um = 0;
    Vector normal;
  };
  Station station_of(const Vector& point) const;
  Station foot_below(double x_um, double y_um, double& z_um) const;
  Cut cut_along_normal(const Station& station) const;

  Insert insert_;
  PassState state_;
  double feed_um_;
  double stock_um_;
  double spin_;  ///< +1 if the part's surface moves towards +y
  bool absolute_;
  double curvature_;  ///< of the contour; positive if convex
  double insert_slope_rad_;
  double edge_reach_um_ = 0;         ///< how far from the nose an effective edge is given
  std::optional<double> radius_um_;  ///< from the axis to the origin
  Vector axis_;                      ///< the lathe's
  Vector outwards_;                  ///< from the axis to the origin
};

}  // namespace asperity::machining
