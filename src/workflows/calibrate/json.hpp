#pragma once

#include <nlohmann/json_fwd.hpp>

#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

nlohmann::ordered_json calibration_json(const Study& study, const CalibrationOptions& options);

}  // namespace asperity::calibrating
