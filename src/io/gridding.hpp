#pragma once

#include <cstdint>
#include <span>

#include "asperity/surface.hpp"

namespace asperity::io {

/// A grid over the points' extent in x and y, about as dense as they are. Throws Error if they span no area.
Grid grid_for(std::span<const Point> points, std::uint64_t max_points);

/// Heights at the grid's nodes, from quadrics fitted to the nearest points. Nodes in holes or outside stay unmeasured.
Surface gridded(std::span<const Point> points, const Grid& grid);

}  // namespace asperity::io
