#pragma once

#include <vector>

#include "asperity/filters.hpp"

// The definitions written out point by point, with no thought of speed.
namespace asperity::test {

/// The Gaussian's weighted mean (degree 0) or its weighted fit of degree 1 at each point.
Surface slow_gaussian(const Surface& surface, double cutoff_um, int degree, bool mirror = false);

/// The robust regression after a given number of passes.
Surface slow_robust(const Surface& surface, double cutoff_um, int passes);

/// From the dense equations, for a short profile without gaps.
Surface slow_spline(const Surface& profile, double cutoff_um, double tension);

/// The dilation for a sign of 1, the erosion for -1.
Surface slow_rolling_ball(const Surface& surface, double radius_um, double sign);

/// The mean product of the centred heights at a lag in points, not normalised.
double slow_covariance(const Surface& surface, long lag_x, long lag_y);

/// The heights, in descending order, of the inner points from which no higher one can be reached without descending
/// by `prominence_um`. For a map without gaps or equal heights.
std::vector<double> slow_peak_heights(const Surface& map, double prominence_um);

}  // namespace asperity::test
