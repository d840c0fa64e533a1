#pragma once

#include "registration/marks/mark_fit.hpp"

namespace asperity::registration {

/// A further cut must leave at most this share of the variance, since one of many trials always gains a little.
inline constexpr double share_left_by_cut = 0.85;

/// A ring crosses each place twice in a pass, and its passes overlap. Adds the marks of its back and of further passes,
/// as far as the points show them.
MarkFit with_overlapping_cuts(MarkFit fit, std::span<const Point> points);

/// Turns the feed direction under the arcs of a single cut. Only their spacing across the scan shows that direction,
/// and the way to it is too curved for the steps of a fit.
MarkFit with_best_direction(MarkFit fit, std::span<const Point> points);

/// Tries each flute for the marks of a ring's back, which unequal flutes tell apart only once they are fitted.
MarkFit with_best_order_behind(MarkFit fit, std::span<const Point> points);

}  // namespace asperity::registration
