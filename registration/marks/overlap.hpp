#pragma once

#include "registration/marks/mark_fit.hpp"

namespace asperity::registration {

/// A ring crosses each place twice in a pass, and its passes overlap. Adds the marks of its back and of further passes,
/// as far as the points show them.
MarkFit with_overlapping_cuts(MarkFit fit, std::span<const Point> points);

}  // namespace asperity::registration
