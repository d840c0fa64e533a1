#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "workflows/calibrate/runs.hpp"

// The conditions of a campaign, and what can predict its surfaces.
namespace asperity::calibrating {

/// Numbers the conditions of the usable runs from 0, and returns how many there are.
std::size_t assign_conditions(std::span<Run> runs);

/// The process columns that vary among the usable runs, in the order in which they usually matter.
std::vector<std::string> varying_settings(const Campaign& campaign);

/// Those that were asked for, or else those that the table offers. A run without a value for one of them gets an
/// `error`. Throws Error if more were asked for than the conditions can give.
std::vector<std::string> choose_predictors(Campaign& campaign);

}  // namespace asperity::calibrating
