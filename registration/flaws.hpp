#pragma once

#include <optional>

#include "core/regions.hpp"
#include "registration/sampling.hpp"

// The places where a scan is not the work of its process.
namespace asperity::registration {

/// Areas that lie beyond a cliff, such as uncut stock. They are found before any fit, which they would mislead.
/// The marks themselves step by less than `own_step_um`. Empty if there are none.
Marked beyond_cliffs(const Surface& scan, double own_step_um);

/// Wide areas in which a fit leaves several times as much as elsewhere. Empty if there are none.
Marked foreign_areas(const Surface& residual, double relief_um, double period_um);

/// The heights of the fields of a stitched map, if `residual` steps along whole rows or columns.
std::optional<Surface> stitching_steps(const Surface& residual);

/// Without noise, the largest errors of the fit itself lie on the cusps, at a few per cent of their height.
inline constexpr double least_defect_per_relief = 0.04;

/// Adhesions, craters and spikes: compact islands that stand far out of `remainder`, and by at least `least_um`.
Marked defect_points(const Surface& remainder, double least_um);

}  // namespace asperity::registration
