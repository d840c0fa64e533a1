#pragma once

#include <utility>

#include "asperity/surface.hpp"

namespace asperity {

// The height at a position in the surface's own coordinates; a profile ignores y. It is unmeasured outside the grid,
// and where one of the surrounding points that has weight is unmeasured. At a grid point it is that point's height.

/// Linear along each axis.
double interpolate_linear(const Surface& surface, double x_um, double y_um = 0);

/// Cubic convolution (Catmull-Rom), which damps short waves far less. Linear where the outer points are missing.
double interpolate_cubic(const Surface& surface, double x_um, double y_um = 0);

/// The Catmull-Rom cubic through four values and its slope, at `t` between the middle two.
inline std::pair<double, double> catmull_rom(const double* z, double t) {
  const double linear = (z[2] - z[0]) / 2;
  const double square = z[0] - 2.5 * z[1] + 2 * z[2] - z[3] / 2;
  const double cube = (z[3] - z[0]) / 2 + 1.5 * (z[1] - z[2]);
  return {z[1] + t * (linear + t * (square + t * cube)), linear + t * (2 * square + 3 * t * cube)};
}

}  // namespace asperity
