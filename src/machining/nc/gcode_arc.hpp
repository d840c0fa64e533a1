#pragma once

#include <cstddef>

#include "machining/nc/block.hpp"
#include "machining/nc/program.hpp"

namespace asperity::nc {

/// The arc of a G2 or G3 block in the plane across the axis `normal_axis`. Throws Refusal.
Arc gcode_arc(const Block& block, const Mode& mode, Vector start, Vector end, std::size_t normal_axis, bool clockwise,
              double tolerance_mm);

}  // namespace asperity::nc
