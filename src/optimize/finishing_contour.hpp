#pragma once

#include <cstddef>
#include <vector>

#include "optimize/outcome.hpp"

namespace asperity::optimize {

/// Feed moves of one tool with no rapid between them, as indices into the program's moves.
using Run = std::vector<std::size_t>;

/// The runs on the request's lines. Without lines: the last run off the spindle axis that goes at least a fifth as far
/// along Z as any does, which leaves out the grooving, parting and drilling that often follow. Throws Error.
std::vector<Run> finishing_contour(const nc::Program& program, const Request& request);

/// Throws Error unless the runs can be rewritten with certainty. Adds to `warnings` what cannot touch them.
void check_rewritable(const nc::Program& program, const Request& request, const std::vector<Run>& runs,
                      std::vector<std::string>& warnings);

}  // namespace asperity::optimize
