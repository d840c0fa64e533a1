#pragma once

#include "asperity/process.hpp"
#include "registration/marks/marks.hpp"

namespace asperity::comparing {

/// What a fit needs to know of a process, for a scan on `grid`.
registration::Kinematics kinematics_of(const Process& process, const Grid& grid);

}  // namespace asperity::comparing
