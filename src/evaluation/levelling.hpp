#pragma once

#include "asperity/evaluate.hpp"
#include "evaluation/preparation.hpp"

namespace asperity {

/// Takes the form of `result.settings` off the surface, or chooses one if none is named, and records it in `result`.
/// A steep surface gets the heights and spacing that it has along itself.
void level(Prepared& prepared, Evaluation& result);

}  // namespace asperity
