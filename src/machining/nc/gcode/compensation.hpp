#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "machining/nc/gcode/cycle_paths.hpp"
#include "machining/nc/program.hpp"

namespace asperity::nc {

/// The path at `left_mm` to the left of `steps`, seen against `normal`. It goes round outer corners on arcs, and stops
/// short at inner ones. The first step gives the start, here and in the result, whose steps name their `source`.
/// Returns the step at which the offset does not fit, if there is one.
std::optional<std::size_t> offset_path(std::vector<Step>& steps, const Vector& normal, double left_mm);

/// Offsets the moves under G41 and G42 whose mode has a radius, and then shifts them by `nose_to_tip`.
void compensate(Program& program, const Vector& nose_to_tip);

}  // namespace asperity::nc
