#pragma once

#include "report/document.hpp"
#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

/// Shows surfaces and Abbott curves only if the study was made `with_pictures`.
report::Document calibration_report(const Study& study);

}  // namespace asperity::calibrating
