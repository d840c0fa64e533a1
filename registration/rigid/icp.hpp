#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>

#include "registration/evidence.hpp"

namespace asperity::registration {

/// A rigid motion that takes points of the scan to the simulated surface.
struct Pose {
  std::array<double, 9> rotation{1, 0, 0, 0, 1, 0, 0, 0, 1};  ///< row by row
  Point translation;

  /// Level, with the simulated x axis at `yaw_rad` in the scan, and the scan's point `from` on `to`.
  static Pose planar(double yaw_rad, const Point& from, const Point& to);

  Point operator()(const Point& p) const {
    return {rotation[0] * p.x_um + rotation[1] * p.y_um + rotation[2] * p.z_um + translation.x_um,
            rotation[3] * p.x_um + rotation[4] * p.y_um + rotation[5] * p.z_um + translation.y_um,
            rotation[6] * p.x_um + rotation[7] * p.y_um + rotation[8] * p.z_um + translation.z_um};
  }
  /// From the simulated surface back to the scan.
  Point inverse(const Point& simulated) const;
  double yaw_rad() const { return std::atan2(rotation[1], rotation[0]); }
  /// `bend` plus the height in the scan of the simulated plane z = 0.
  Polynomial with_tilt(Polynomial bend) const;
  /// The pose for a scan that is first turned about its axes through `pivot`, and then shifted.
  Pose after(const std::array<double, 3>& turn_rad, const Point& pivot, const Point& shift) const;
};

/// A surface at one position. The height is NaN where there is none.
struct Tangent {
  double z_um = unmeasured;
  double slope_x = 0;
  double slope_y = 0;
};

using HeightField = std::function<Tangent(double x_um, double y_um)>;

/// Cubic between the points of `surface`, which must outlive the result.
HeightField height_field(const Surface& surface);

/// The heights of the moved points above the field; NaN beside it.
std::vector<double> heights_above(const HeightField& field, std::span<const Point> scan, const Pose& pose);

/// Robust point-to-plane ICP with normal-space sampling (Rusinkiewicz and Levoy 2001), coarse to fine.
class Icp {
 public:
  struct Result {
    Pose pose;
    bool settled = false;
  };

  /// `coarse` is the same surface as `field`, on a grid about as fine as a starting pose is good.
  Icp(const Surface& coarse, HeightField field);
  ~Icp();

  /// Against the closest points of the coarse grid, and then against the field. Uses a few thousand of the points.
  Pose approach(std::span<const Point> scan, const Pose& start) const;

  /// With all points, against the continuous surface, so that the result is not bound to either grid.
  Result refine(std::span<const Point> scan, const Pose& start) const;

  /// The principal directions of the fit's uncertainty, the least certain first, as shifts along the simulated x and y
  /// and a turn that moves a typical point by 1.
  std::array<std::array<double, 3>, 3> principal_motions(std::span<const Point> aligned) const;

 private:
  struct Cloud;
  std::unique_ptr<const Cloud> cloud_;
  HeightField field_;
  double cell_um_;
};

/// The centroid of points, and their root-mean-square distance from it as seen from above.
struct Spread {
  explicit Spread(std::span<const Point> points);
  Point centre;
  double radius_um = 0;
  bool is_line = true;  ///< along x, as a profile is
};

}  // namespace asperity::registration
