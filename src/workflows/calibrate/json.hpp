#pragma once

#include <nlohmann/json_fwd.hpp>

#include "report/document.hpp"
#include "workflows/calibrate/calibrate.hpp"

namespace asperity {

nlohmann::ordered_json calibration_json(const Calibration& calibration);

/// The paper's headline: the mean errors of the kinematic and the combined prediction.
report::Table error_table(const Calibration& calibration);
report::Table condition_table(const Calibration& calibration);
/// A row for each coefficient.
report::Table law_table(const Calibration& calibration, bool with_details);
report::Table run_table(const Calibration& calibration);
report::Facts calibration_facts(const Calibration& calibration);

/// Needs a calibration that was made `with_examples`.
report::Document calibration_report(const Calibration& calibration);

}  // namespace asperity
