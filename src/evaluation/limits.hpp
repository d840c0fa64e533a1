#pragma once

#include <span>
#include <string>
#include <string_view>

#include "asperity/evaluate.hpp"

namespace asperity {

/// max, 16% or median. Throws UsageError.
AcceptanceRule parse_rule(std::string_view name);
std::string_view rule_name(AcceptanceRule rule);

/// "pass" or "fail".
inline const char* verdict_name(bool passed) { return passed ? "pass" : "fail"; }

/// For the eye: "0.2 ≤ Ra ≤ 0.8 µm".
std::string shown_limit(const Limit& limit);

}  // namespace asperity
