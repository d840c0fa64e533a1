#pragma once

#include <optional>

#include "registration/marks/mark_fit.hpp"

// PatternFit the passes, before any feed marks.
namespace asperity::registration {

/// With the passes of `texture` laid where its groove correlates best with the points, and a form of `form_degree`.
MarkPattern with_grooves(MarkPattern texture, std::span<const Point> points, int form_degree);

/// With the passes laid where the feed marks are strongest. For marks so long that they bury the grooves.
MarkPattern with_grooves_from_marks(MarkPattern texture, std::span<const Point> points, int form_degree);

/// Lets the pitch drift as far as the points give evidence for, up to `highest_degree`.
MarkFit with_drift(const MarkFit& fit, std::span<const Point> points, int highest_degree);

/// Grooves that are arcs, followed outwards from `start`, which fits the middle of the points.
MarkFit with_arcs(MarkFit start, std::span<const Point> points, double start_radius_um);

/// With the least degree of form that the points need. `fit` must have degree 2.
MarkFit with_needed_form(const MarkFit& fit, std::span<const Point> points, bool try_offsets);

}  // namespace asperity::registration
