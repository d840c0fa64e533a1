#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "models/empirical/empirical_model.hpp"

// The values at which a model is asked, as users write them.
namespace asperity::models {

/// The names and values of "f=0.1,vc=80", "f=0,1;vc=80" or "f=0,1,vc=80". Throws UsageError.
std::vector<std::pair<std::string, std::string>> assignments(std::string_view setting);

/// The number, or the index of the level. Throws UsageError.
double factor_value(const Factor& factor, const std::string& text);

/// How many of the factor's units make a mm, a degree or a m/min. Absent if its unit does not suit the role.
std::optional<double> factor_scale(const Factor& factor, Role role);

}  // namespace asperity::models
