#pragma once

#include <optional>

#include "comparison/verdict.hpp"

namespace asperity::comparing {

/// Places `scan` on `simulated` from any pose, and says whether they match. A profile can lie on a map, but no map
/// on a profile. The form is a polynomial of `form_degree`, or if that is absent, of the degree that the scan needs.
Fitted align_rigidly(const Surface& scan, const Surface& simulated, std::optional<int> form_degree = {});

}  // namespace asperity::comparing
