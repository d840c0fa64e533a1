#pragma once

#include "asperity/evaluate.hpp"
#include "core/regions.hpp"

namespace asperity {

/// Throws Error for a shape on a surface without a spacing.
Marked points_within(const Surface& surface, const Mask& mask);

/// Throws UsageError for a mask that has no area.
void validate(const Mask& mask);

}  // namespace asperity
