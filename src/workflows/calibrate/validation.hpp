#pragma once

#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

/// Predicts each fold with a model that is fitted to the others. Of a left-out scan the prediction knows only the
/// programmed process, the predictors, its grid, its filters and where it lies on the part.
Validation validate_left_out(const Study& study, const CalibrationOptions& options);

}  // namespace asperity::calibrating
