#pragma once

#include <cstddef>

#include "asperity/process.hpp"

namespace asperity::machining {

/// The grid of a process's patch, with a point on its centre. Throws Error if it has more than `max_points`.
Grid patch_grid(const Process& process, std::size_t max_points);

/// Whether the patch is a single column, which simulate() returns as a profile along y.
bool is_stepover_profile(const Patch& patch);

/// Simulated heights as distances from the nominal shape. For absolute heights, to first order.
Surface deviation_of(const Process& process, Surface heights, bool along_y = false);

}  // namespace asperity::machining
