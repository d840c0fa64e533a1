#pragma once

#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

/// Small enough to keep for a report, and about its mean.
Surface picture_of(const Surface& surface);

/// Chooses the filters as `compare` does, and evaluates the measured surface. Returns warnings.
std::vector<std::string> evaluate_measured(ComparedScan& scan, const Comparison& comparison, EvaluationOptions options);

/// Predicts each condition with a model that is fitted to the others. Of a left-out scan the prediction knows only
/// the programmed process, the predictors, its grid, its filters and where it lies on the part.
Validation validate_left_out(const Study& calibration, const CalibrationOptions& options);

}  // namespace asperity::calibrating
