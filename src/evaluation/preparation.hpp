#pragma once

#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

namespace asperity {

/// Repairs belong to the scan alone, and come first so that both sides keep the same points. Clears them in `options`.
Surface repaired(Surface scan, EvaluationOptions& options, std::vector<std::string>& warnings);

}  // namespace asperity
