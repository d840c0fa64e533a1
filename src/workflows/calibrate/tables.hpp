#pragma once

#include <string>

#include "report/document.hpp"
#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

/// What the model is worth: the mean errors of kinematics alone, of a power law and of the model.
report::Table error_table(const Study& study);
report::Table condition_table(const Study& study);
/// A row for each coefficient.
report::Table law_table(const Study& study, bool with_details);
report::Table run_table(const Study& study);
/// What the model holds, in the middle of its range.
report::Facts model_facts(const Study& study);

/// For the terminal.
std::string summary_of(const Study& study);

}  // namespace asperity::calibrating
