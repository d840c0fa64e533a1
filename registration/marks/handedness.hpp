#pragma once

#include "registration/marks/pattern_search.hpp"

// Which way round a pattern lies.
namespace asperity::registration {

/// The second harmonic of the scan's marks against that of the pattern's. Cusps give about 1, and a sine 0. Upside
/// down, a row of grooves still fits three quarters of itself half a pitch further on, and gives about -1.
Evidence cusps_of(const MarkFit& fit, std::span<const Point> points);

/// Of grooves whose cusps point down, as on a replica.
Presence presence_upside_down(const MarkFit& fit, const Surface& scan);

/// Turns the feed marks the way that fits, and says whether the scan tells that, or is a mirror image.
void settle_sense(PatternFit& found, std::span<const Point> points);

}  // namespace asperity::registration
