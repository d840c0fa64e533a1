#pragma once

#include <optional>
#include <span>

#include "workflows/calibrate/study.hpp"

// The width of intervals, from the errors on left-out cuts.
namespace asperity::calibrating {

/// From the first two heights that were measured, which are Ra and Rz as a rule. Absent with fewer than two conditions.
std::optional<models::Scatter> scatter_of(std::span<const ValidatedCondition> trials,
                                          std::span<const std::string> symbols);

/// Each condition's intervals follow from the errors of the others.
void add_intervals(std::span<ValidatedCondition> conditions);

}  // namespace asperity::calibrating
