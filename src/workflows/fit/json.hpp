#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>

#include "asperity/evaluate.hpp"
#include "models/empirical/fit.hpp"
#include "report/document.hpp"
#include "workflows/fit/settings.hpp"

namespace asperity {

/// The first response at the top level, and any others under `further_responses`.
nlohmann::ordered_json fit_json(const FitResult& result);
nlohmann::ordered_json predictions_json(const models::EmpiricalModel& model,
                                        std::span<const SettingPrediction> predictions);
/// A list with an object for each row.
nlohmann::ordered_json plan_json(const report::Table& plan);

report::Table coefficient_table(const ResponseFit& fit);
report::Table anova_table(const ResponseFit& fit);
report::Table residual_table(const ResponseFit& fit);
report::Table prediction_table(const models::EmpiricalModel& model, std::span<const SettingPrediction> predictions,
                               double confidence);

/// The equations, and how well they fit.
report::Facts fit_facts(const ResponseFit& fit);

/// `limits` are drawn into the contour maps.
report::Document fit_report(const FitResult& result, std::span<const Limit> limits);

}  // namespace asperity
