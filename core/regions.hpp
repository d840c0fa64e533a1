#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "asperity/surface.hpp"

// Sets of a grid's points. A grid without a spacing counts in points.
namespace asperity {

/// One for each point, in the order of the heights: 1 within the set, and 0 outside it.
using Marked = std::vector<std::uint8_t>;

/// The border is included.
Marked within_polygon(const Grid& grid, std::span<const Point> corners);

/// With all points that lie within `reach_um` of the set.
Marked grown(const Grid& grid, Marked set, double reach_um);

/// Points that touch, at a side or a corner.
struct Island {
  std::size_t points = 0;
  Region box;
  Point centre;
  std::vector<Point> outline;  ///< the corners of its outer border; its first and last point on a profile
};

struct Islands {
  std::vector<Island> list;  ///< in the order of their first points
  std::vector<int> labels;   ///< for each point: 0 outside the set, otherwise 1 + its island's index
};

Islands islands_of(const Grid& grid, Marked set);

}  // namespace asperity
