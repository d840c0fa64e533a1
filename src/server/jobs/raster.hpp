#pragma once

#include <cstddef>
#include <vector>

#include "asperity/surface.hpp"

namespace asperity::server {

/// Without a spacing, positions count points.
Grid shown_grid(Grid grid);

struct Raster {
  Grid grid;
  double base_um = 0;  ///< taken off the heights, so that a float keeps fine detail on a far surface
};

/// Appends the heights that cover `window`, as means of blocks if a side has more than `most` points.
Raster add_raster(const Surface& surface, const Region& window, std::size_t most, std::vector<float>& heights);

}  // namespace asperity::server
