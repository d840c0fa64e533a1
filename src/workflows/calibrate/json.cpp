#include "workflows/calibrate/json.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "io/files.hpp"
#include "io/json_values.hpp"
#include "workflows/shared/evaluation_json.hpp"

namespace asperity::calibrating {
namespace {

using Json = nlohmann::ordered_json;

Json errors_json(const Study& study, Predicted prediction, std::optional<std::size_t> direction) {
  Json result;
  for (std::size_t index = 0; index < study.symbols.size(); ++index) {
    const std::string& symbol = study.symbols[index];
    result[symbol + "_error_pct"] = study.validation.mean_error_pct(prediction, index, direction);
    if (symbol == "Rsk") result["Rsk_error"] = study.validation.mean_error(prediction, index, direction);
  }
  return result;
}

Json condition_json(const Study& study, const ValidatedCondition& one) {
  Json result{{"condition", one.condition + 1},
              {"direction", models::direction_names[one.direction]},
              {"extrapolated", one.extrapolated}};
  for (std::size_t index = 0; index < study.symbols.size(); ++index)
    result["measured"][study.symbols[index]] = one.measured[index];
  for (std::size_t index = 0; index < study.symbols.size(); ++index) {
    for (const auto& [name, prediction] : predictions) result[name][study.symbols[index]] = (one.*prediction)[index];
    const std::optional<PredictionInterval>& interval = one.intervals[index];
    if (interval) result["intervals"][study.symbols[index]] = {{"low", interval->low}, {"high", interval->high}};
  }
  return result;
}

Json validation_json(const Study& study) {
  const Validation& validation = study.validation;
  const bool is_usual = study.left_out.empty() || study.left_out == "each condition";
  Json result{{"method", is_usual ? "leave one condition out" : "leave out " + study.left_out}, {"folds", study.folds}};
  for (const auto& [name, prediction] : predictions) {
    Json& errors = result[name] = errors_json(study, prediction, {});
    for (std::size_t direction = 0; direction < 2; ++direction) {
      errors[std::string(models::direction_names[direction])] = errors_json(study, prediction, direction);
    }
  }
  if (!validation.reason.empty()) result["reason"] = validation.reason;
  if (!study.has_model()) result["reason"] = "no row could be used";
  result["conditions"] = Json::array();
  for (const ValidatedCondition& one : validation.conditions)
    result["conditions"].push_back(condition_json(study, one));
  return result;
}

Json law_json(const models::FittedLaw& law, const Study& study) {
  const models::Equation& equation = law.equation;
  Json result{{"name", law.name},
              {"logarithmic", equation.logarithmic},
              {"conditions", law.conditions.empty() ? study.conditions : law.conditions.size()},
              {"r2", law.r2()}};
  for (std::size_t term = 0; term < equation.terms.size(); ++term) {
    result["terms"].push_back({{"name", equation.terms[term].name(study.fit.model.predictors)},
                               {"coefficient", equation.coefficients[term]},
                               {"std_error", law.std_errors.empty() ? NAN : law.std_errors[term]}});
  }
  if (law.conditions.empty()) result["reason"] = "readings show this law only together with the others";
  if (law.std_errors.empty()) result["reason"] = "there are as many coefficients as conditions";
  return result;
}

Json run_json(const Study& study, std::size_t index) {
  const Run& run = study.campaign.runs[index];
  Json result{
      {"file", run.scan}, {"status", run.ok() ? "ok" : "failed"}, {"error", run.ok() ? Json() : Json(run.error)}};
  if (run.ok()) {
    result["condition"] = run.condition + 1;
    result["odd"] = run.is_odd;
    for (const std::string& name : study.predictors) result["predictors"][name] = io::or_null(run.value(name));
    if (run.force_n) result.update({{"force_n", *run.force_n}, {"force_source", run.force_source}});
  }
  if (const ComparedScan* scan = study.scan_of(index)) {
    result["yaw_deg"] = scan->alignment.yaw_deg;
    result["residual_rms_um"] = io::or_null(scan->alignment.residual_rms_um);
    result["filters"] = filter_text(scan->settings);
  } else if (run.ok()) {
    for (std::size_t i = 0; i < run.readings.size(); ++i)
      result["readings"][study.campaign.symbols[i]] = run.readings[i];
    result["direction"] = models::direction_names[run.direction];
    result["filters"] = filter_text(study.gauge->settings());
  }
  result["warnings"] = run.warnings;
  result["limits"] = limits_json(run.checks);
  return result;
}

Json options_json(const Study& study, const CalibrationOptions& options) {
  const auto* table = std::get_if<std::filesystem::path>(&options.runs);
  return {{"runs", table != nullptr ? io::utf8(*table) : study.campaign.name},
          {"process", options.process_text ? Json() : Json(io::utf8(options.process))},
          {"process_text", options.process_text ? *options.process_text : io::read_file(options.process)},
          {"method", models::method_name(options.method)},
          {"predictors", study.predictors},
          {"leave_out", options.leave_out.empty() ? "condition" : options.leave_out},
          {"realisations", options.realisations ? Json(*options.realisations) : Json()},
          {"seed", options.seed},
          {"rigid", options.rigid},
          {"recipe", to_toml(options.recipe)}};
}

}  // namespace

Json calibration_json(const Study& study, const CalibrationOptions& options) {
  Json result{{"method", models::method_name(options.method)},
              {"conditions", study.conditions},
              {"predictors", Json::array()},
              {"validation", validation_json(study)},
              {"fits", Json::array()},
              {"results", Json::array()},
              {"verdict", verdict_json(study.outcome().passed)},
              {"settings", options_json(study, options)},
              {"warnings", study.campaign.warnings}};
  for (const models::Factor& factor : study.fit.model.predictors) {
    result["predictors"].push_back({{"name", factor.name}, {"min", factor.min}, {"max", factor.max}});
  }
  for (const models::FittedLaw& law : study.fit.laws) result["fits"].push_back(law_json(law, study));
  for (std::size_t run = 0; run < study.campaign.runs.size(); ++run) result["results"].push_back(run_json(study, run));
  return result;
}

}  // namespace asperity::calibrating
