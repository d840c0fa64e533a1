#pragma once

#include <nlohmann/json_fwd.hpp>

#include "report/document.hpp"
#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

nlohmann::ordered_json calibration_json(const Study& calibration);

/// The paper's headline: the mean errors of the kinematic and the combined prediction.
report::Table error_table(const Study& calibration);
report::Table condition_table(const Study& calibration);
/// A row for each coefficient.
report::Table law_table(const Study& calibration, bool with_details);
report::Table run_table(const Study& calibration);
report::Facts calibration_facts(const Study& calibration);

/// Needs a calibration that was made `with_pictures`.
report::Document calibration_report(const Study& calibration);

}  // namespace asperity::calibrating
