#pragma once

#include <functional>
#include <span>
#include <vector>

#include "asperity/process.hpp"

// Milling simulated the obvious way, sharing no code with the library: the edges are polylines, time advances in equal
// steps, and the triangles between two steps cut the lines. The part is a plane, a sphere, a paraboloid, or a cylinder
// along x or y.
namespace asperity::test {

struct SweepOptions {
  double chord_error_um = 0.002;  ///< sets the steps; the time taken is about inversely proportional to it
  /// By pass number: the spindle's angle at x = 0, and the height of the tool. 0 if absent.
  std::function<double(int)> phase_rad;
  std::function<double(int)> offset_um;
};

/// The height at the x and y of each point. The stock is the depth of cut, which must be given; a depth just above the
/// highest cusp is fastest.
std::vector<double> swept_heights(const Process& process, std::span<const Point> points,
                                  const SweepOptions& options = {});

}  // namespace asperity::test
