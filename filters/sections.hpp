#pragma once

#include "asperity/surface.hpp"

namespace asperity {

/// Parallel profiles of one length through the middle of `map`, as the rows of a surface. They run at `angle_deg` from
/// the map's x axis: yaw_deg gives the feed direction, and yaw_deg + 90 the stepover direction.
/// Each height is that of the nearest point, because interpolation would smooth a rough surface. For a smooth
/// and steep one, such as the kinematic surface, set `interpolate`. A profile is returned as it is.
Surface parallel_sections(const Surface& map, double angle_deg, bool interpolate = false);

}  // namespace asperity
