#pragma once

#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

namespace asperity {

/// Fills the settings of `result` that the user left open with those that the file states, and names each conflict.
void adopt_stated_settings(const Scan& scan, Evaluation& result);

/// Whether two cut-offs are one, but for an instrument's rounding.
bool same_cutoff(double one_um, double other_um);

}  // namespace asperity
