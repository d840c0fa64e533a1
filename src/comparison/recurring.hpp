#pragma once

#include "asperity/compare.hpp"
#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// The mean of `residual` over the passes of `texture`, and of what then remains over its revolutions. A mean counts
/// only as far as two halves of the data agree on it, so that noise stays in the stochastic remainder.
Recurring recurring_effects(const MarkPattern& texture, const Surface& residual);

}  // namespace asperity::registration
