#pragma once

#include "asperity/surface.hpp"

namespace asperity {

// The height at a position in the surface's own coordinates; a profile ignores y. It is unmeasured outside the grid,
// and where one of the surrounding points that has weight is unmeasured. At a grid point it is that point's height.

/// Linear along each axis.
double interpolate_linear(const Surface& surface, double x_um, double y_um = 0);

/// Cubic convolution (Catmull-Rom), which damps short waves far less. Linear where the outer points are missing.
double interpolate_cubic(const Surface& surface, double x_um, double y_um = 0);

}  // namespace asperity
