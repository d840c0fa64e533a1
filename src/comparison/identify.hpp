#pragma once

#include <optional>

#include "comparison/verdict.hpp"
#include "registration/marks/marks.hpp"

namespace asperity::registration {

/// Finds the passes and marks of a process in a scan, and says whether they match. The form is a polynomial of
/// `form_degree`, or if that is absent, of the degree that the scan needs. With `rigid` the surfaces are those of the
/// nominal process, only moved. Also fills the identified values and the recurring shapes.
Fitted identify(const Surface& scan, const Kinematics& kinematics, std::optional<int> form_degree, bool rigid);

}  // namespace asperity::registration
