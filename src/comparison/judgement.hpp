#pragma once

#include "asperity/compare.hpp"
#include "registration/marks/pattern_search.hpp"

namespace asperity::comparing {

/// Whether `found`, the best reading of `search`, is a match; if not, with the likely cause.
Alignment judged(const registration::PatternSearch& search, const std::optional<registration::PatternFit>& found,
                 const registration::Kinematics& kinematics);

}  // namespace asperity::comparing
