#pragma once

#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

namespace asperity {

/// The λc filter of settings that are all chosen.
FilterOptions long_filter(const EvaluationOptions& settings);

/// The filter of the Rk and Rpq families of a profile, where that is another one.
std::optional<FilterType> core_filter(const EvaluationOptions& settings);

/// Fills in `along_x` and `along_y` from the untrimmed primary surface, or the prefiltered one. The lines get the
/// usual parameters of `texture` and the `named` ones.
void add_line_parameters(const Surface& map, Texture texture, const std::vector<std::string>& named,
                         Evaluation& result);

}  // namespace asperity
