#pragma once

#include <optional>
#include <vector>

#include "registration/marks/mark_pattern.hpp"
#include "registration/waves.hpp"

// Poses near enough to the truth for a fit to start from. Each is `blank` with a yaw, a pitch and passes over `points`.
namespace asperity::registration {

/// Where the grooves correlate with `scan`, the likeliest first. A profile keeps the yaw of `blank`.
std::vector<MarkPattern> groove_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points);

/// The same for grooves that make `wave`.
MarkPattern groove_start(const MarkPattern& blank, const Surface& scan, const Wave& wave,
                         std::span<const Point> points);

/// Where the feed marks of a map are strongest. For marks that bury the grooves, and for a scan within one pass.
std::vector<MarkPattern> mark_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points);

/// Where the arcs of a ring run through a map. Only the pass that left them cuts.
std::vector<MarkPattern> ring_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points);

/// The side of a window in the middle of a scan, over which those arcs are known well enough for a fit.
double ring_window_um(const MarkPattern& pattern);

}  // namespace asperity::registration
