#pragma once

#include "asperity/evaluate.hpp"

namespace asperity {

/// ISO 5436-1 on the widest groove or ridge of each line, or else on its one step. A tilt plays no part.
/// Of a map the rows or the columns serve, whichever cross it more often.
Step measure_step(const Surface& surface);

}  // namespace asperity
