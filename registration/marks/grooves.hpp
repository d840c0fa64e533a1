#pragma once

#include "registration/marks/mark_fit.hpp"

// Passes that are not straight, or not evenly spaced.
namespace asperity::registration {

/// Lets the pitch drift as far as the points give evidence for, up to `highest_degree`.
MarkFit with_drift(const MarkFit& fit, std::span<const Point> points, int highest_degree);

/// For a single cusp, whose pitch would otherwise slide along with the form and the depth.
MarkFit with_nominal_pitch(MarkFit fit, std::span<const Point> points);

/// Follows the marks outwards from `start`, which fits the points within `start_radius_um` of its origin.
MarkFit followed_outwards(MarkFit start, std::span<const Point> points, double start_radius_um);

}  // namespace asperity::registration
