#pragma once

#include "registration/marks/mark_fit.hpp"

namespace asperity::registration {

/// Longer waves are waviness, as under the usual cut-off, unless their phase jumps from pass to pass.
inline constexpr double longest_vibration_um = 800;

/// Adds the waves that stand out of what the fit leaves of `scan` and are not locked to the teeth or the passes.
/// `points` are a sample of the scan.
MarkFit with_vibrations(MarkFit fit, const Surface& scan, std::span<const Point> points, std::size_t most = 3);

/// Adds a wave of one to three cycles along the passes, if it fits far better than the waviness that has taken it. It
/// shows only in their borders.
MarkFit with_long_vibration(MarkFit fit, const Surface& scan, std::span<const Point> points);

/// An alias fades once the wave behind it is fitted.
void drop_faded_vibrations(MarkFit& fit);

/// Lets each vibration of the tool move whole marks instead, where that fits better.
MarkFit with_vibrating_marks(MarkFit fit, std::span<const Point> points);

/// Adds feed marks at the nominal feed that ride on the vibrations. Chatter moves them so far that no search finds
/// them.
MarkFit with_shaken_marks(const MarkFit& grooves, std::span<const Point> points);

/// Puts a vibration in place of the heights of single marks, if they follow a sine.
MarkFit with_wave_of_lifts(MarkFit fit, std::span<const Point> points);

/// Over the passes that the points cover.
double amplitude_um(const MarkPattern::Vibration& vibration, std::span<const double> pass_points);

}  // namespace asperity::registration
