#pragma once

#include <optional>

#include "comparison/verdict.hpp"
#include "registration/marks/pattern_search.hpp"

namespace asperity::comparing {

/// Finds the passes and marks of a process in a scan, and says whether they match. With `rigid` the surfaces are those
/// of the nominal process, only moved. Fills all of the comparison but the residual and the absolute offset.
Fitted identify(const Surface& scan, const Process& process, const registration::SearchOptions& options, bool rigid);

}  // namespace asperity::comparing
