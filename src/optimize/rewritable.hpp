#pragma once

#include <string>
#include <vector>

#include "optimize/finishing_contour.hpp"

namespace asperity::optimize {

/// Throws Error unless the runs can be rewritten with certainty. Adds to `warnings` what is not understood elsewhere.
void check_rewritable(const nc::Program& program, const std::vector<Run>& runs, std::vector<std::string>& warnings);

}  // namespace asperity::optimize
