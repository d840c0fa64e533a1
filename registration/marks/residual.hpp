#pragma once

#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// The heights of `scan` above the whole pattern.
Surface residual_of(const MarkPattern& pattern, Surface scan);

/// Without what the walls of a sharp corner explain. A point on a wall may have any height from its foot to its top.
Surface beside_walls(const MarkPattern& pattern, Surface residual);

}  // namespace asperity::registration
