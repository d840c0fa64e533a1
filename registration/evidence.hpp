#pragma once

#include <span>

#include "registration/polynomial_form.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {

/// Rectangles large enough for their errors to count as independent, where those of neighbouring points are not.
struct Tiles {
  double yaw_rad = 0;
  double length_um = 1;  ///< in the direction `yaw_rad`
  double width_um = 1;

  /// The squares of the tiles' sums of `values`, added up.
  double squared_sums(std::span<const Point> points, std::span<const double> values) const;
  /// How many times the variance of a sum of `values` exceeds that of independent ones; at least 1.
  double inflation(std::span<const Point> points, std::span<const double> values) const;
};

/// Whether a scan contains a simulated shape.
struct Evidence {
  double gain = 0;          ///< the scan's depth of that shape over the simulated one
  double significance = 0;  ///< the gain in standard errors
  double explained = 0;     ///< the share of the scan's variance

  bool is_present() const { return significance > least_rigid_significance; }
};

/// `shape` holds simulated heights, and `residuals` the scan minus these. What `form` could explain does not count.
Evidence weigh(Points shape, std::span<const double> residuals, const Polynomial& form, const Tiles& tiles);

/// Whether the scan follows the second of two fits in all that they differ, beyond chance. Fits that are wrong in
/// different ways do not pass, however their errors happen to compare.
bool follows_second(std::span<const Point> points, std::span<const double> first_residuals,
                    std::span<const double> second_residuals, const Tiles& tiles);

}  // namespace asperity::registration
