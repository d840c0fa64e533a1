#pragma once

#include "asperity/compare.hpp"
#include "registration/marks/mark_pattern.hpp"

namespace asperity::comparing {

/// Fills the depth ratio, the wear and the effective edge from the surfaces of `result`, whose kinematic one is
/// `ideal`.
void learn_edge(Comparison& result, const registration::MarkPattern& ideal, const Process& process);

}  // namespace asperity::comparing
