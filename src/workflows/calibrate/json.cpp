#include "workflows/calibrate/json.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "core/units.hpp"
#include "workflows/shared/evaluation_json.hpp"

namespace asperity::calibrating {
namespace {

using Json = nlohmann::ordered_json;
using models::direction_names;
using Predicted = Roughness ValidatedCondition::*;

constexpr std::array<std::pair<const char*, Predicted>, 2> predictions{
    {{"kinematic", &ValidatedCondition::kinematic}, {"combined", &ValidatedCondition::combined}}};

Json by_symbol(const Roughness& values, const std::string& suffix = {}) {
  Json result;
  for (std::size_t index = 0; index < values.size(); ++index) result[validated_symbols[index] + suffix] = values[index];
  return result;
}

Json validation_json(const Validation& validation) {
  Json result{{"method", "leave one condition out"}};
  for (const auto& [name, prediction] : predictions) {
    Json& errors = result[name] = by_symbol(validation.mean_error_pct(prediction), "_error_pct");
    for (std::size_t direction = 0; direction < 2; ++direction) {
      errors[std::string(direction_names[direction])] =
          by_symbol(validation.mean_error_pct(prediction, direction), "_error_pct");
    }
  }
  if (!validation.reason.empty()) result["reason"] = validation.reason;
  result["conditions"] = Json::array();
  for (const ValidatedCondition& one : validation.conditions) {
    Json entry{{"condition", one.condition + 1},        {"direction", direction_names[one.direction]},
               {"extrapolated", one.extrapolated},      {"measured", by_symbol(one.measured)},
               {"kinematic", by_symbol(one.kinematic)}, {"combined", by_symbol(one.combined)}};
    for (std::size_t index = 0; index < one.intervals.size(); ++index) {
      const std::optional<PredictionInterval>& interval = one.intervals[index];
      if (interval) entry["intervals"][validated_symbols[index]] = {{"low", interval->low}, {"high", interval->high}};
    }
    result["conditions"].push_back(entry);
  }
  return result;
}

double std_error(const models::Equation& equation, std::size_t term) {
  return equation.uncertainty ? equation.uncertainty->std_error(term) : NAN;
}

double r2_of(const models::Equation& equation) {
  return equation.uncertainty ? equation.uncertainty->r2.value_or(NAN) : NAN;
}

Json law_json(const models::FittedLaw& law, std::span<const models::Factor> predictors) {
  const models::Equation& equation = law.equation;
  Json result{{"name", law.name},
              {"logarithmic", equation.logarithmic},
              {"conditions", law.conditions.size()},
              {"r2", r2_of(equation)}};
  for (std::size_t term = 0; term < equation.terms.size(); ++term) {
    result["terms"].push_back({{"name", equation.terms[term].name(predictors)},
                               {"coefficient", equation.coefficients[term]},
                               {"std_error", std_error(equation, term)}});
  }
  if (!equation.uncertainty) result["reason"] = "there are as many coefficients as conditions";
  return result;
}

const ComparedScan* scan_of(const Study& calibration, std::size_t run) {
  for (const ComparedScan& scan : calibration.scans) {
    if (scan.run == run) return &scan;
  }
  return nullptr;
}

Json run_json(const Study& calibration, std::size_t index) {
  const Run& run = calibration.campaign.runs[index];
  Json result{
      {"file", run.scan}, {"status", run.ok() ? "ok" : "failed"}, {"error", run.ok() ? Json() : Json(run.error)}};
  if (const ComparedScan* scan = scan_of(calibration, index)) {
    result["condition"] = run.condition + 1;
    for (const std::string& name : calibration.predictors) result["predictors"][name] = *run.value(name);
    if (run.force_n) result.update({{"force_n", *run.force_n}, {"force_source", run.force_source}});
    result["yaw_deg"] = scan->alignment.yaw_deg;
    result["residual_rms_um"] = scan->alignment.residual_rms_um.value_or(NAN);
    const auto position = static_cast<std::size_t>(scan - calibration.scans.data());
    result["filters"] = calibration.fit.model.scans[position].filters;
  }
  result["warnings"] = run.warnings;
  result["limits"] = limits_json(run.checks);
  return result;
}

std::vector<double> middle_of_range(const models::StochasticDefinition& model) {
  std::vector<double> middle;
  middle.reserve(model.predictors.size());
  for (const models::Factor& factor : model.predictors) middle.push_back((factor.min + factor.max) / 2);
  return middle;
}

std::string recurring_text(const models::StochasticDefinition& model) {
  std::vector<std::string> effects;
  const auto add_pattern = [&](const std::optional<models::Pattern>& pattern, const char* name) {
    if (!pattern) return;
    effects.push_back(fmt::format("a shape of {} µm RMS in every {}",
                                  format_number(pattern->size_um.value(middle_of_range(model)), 2), name));
  };
  add_pattern(model.pass_pattern, "pass or groove");
  add_pattern(model.tooth_pattern, "revolution");
  std::vector<std::string> errors;
  errors.reserve(model.flute_error_um.size());
  for (const double error : model.flute_error_um) errors.push_back(format_number(error, 3));
  if (!errors.empty()) effects.push_back("flute errors of " + joined(errors, ", ") + " µm");
  if (model.random_pass_phase) effects.emplace_back("a random pass phase");
  return effects.empty() ? "none" : joined(effects, "; ");
}

}  // namespace

Json calibration_json(const Study& calibration) {
  const models::StochasticDefinition& model = calibration.fit.model;
  Json result{{"method", models::method_name(model.method)},
              {"conditions", calibration.conditions},
              {"predictors", Json::array()},
              {"validation", validation_json(calibration.validation)},
              {"fits", Json::array()},
              {"results", Json::array()},
              {"verdict", verdict_json(calibration.tally.outcome().passed)},
              {"warnings", calibration.campaign.warnings}};
  if (!calibration.has_model()) result["validation"]["reason"] = "no scan could be used";
  for (const models::Factor& factor : model.predictors) {
    result["predictors"].push_back({{"name", factor.name}, {"min", factor.min}, {"max", factor.max}});
  }
  for (const models::FittedLaw& law : calibration.fit.laws) result["fits"].push_back(law_json(law, model.predictors));
  for (std::size_t run = 0; run < calibration.campaign.runs.size(); ++run)
    result["results"].push_back(run_json(calibration, run));
  return result;
}

report::Table error_table(const Study& calibration) {
  report::Table table{"Mean error with each condition left out in turn", {{"prediction"}, {"direction"}}};
  for (const char* symbol : validated_symbols) table.columns.push_back({symbol, "%", 3});
  for (const auto& [name, prediction] : predictions) {
    for (const std::optional<std::size_t> direction : {std::optional<std::size_t>(0), {1}, {}}) {
      const Roughness errors = calibration.validation.mean_error_pct(prediction, direction);
      if (std::isnan(errors[0])) continue;
      table.rows.push_back(
          {name, std::string(direction ? direction_names[*direction] : "overall"), errors[0], errors[1], errors[2]});
    }
  }
  return table;
}

report::Table condition_table(const Study& calibration) {
  const std::vector<ValidatedCondition>& conditions = calibration.validation.conditions;
  report::Table table{
      "Each condition, predicted from the others",
      {{"condition"}, {"direction"}, {"parameter"}, {"measured"}, {"kinematic"}, {"combined"}, {"error", "%", 2}}};
  const bool with_intervals = !conditions.empty() && conditions[0].intervals[0];
  if (with_intervals) table.columns.insert(table.columns.end(), {{"95 % low"}, {"95 % high"}});
  table.columns.push_back({"note"});
  table.searchable = true;
  for (const ValidatedCondition& one : conditions) {
    for (std::size_t index = 0; index < validated_symbols.size(); ++index) {
      const std::string unit = parameter_definition(validated_symbols[index]).unit;
      std::vector<report::Cell> row{one.condition + 1,
                                    std::string(direction_names[one.direction]),
                                    validated_symbols[index] + (unit.empty() ? "" : " [" + unit + "]"),
                                    one.measured[index],
                                    one.kinematic[index],
                                    one.combined[index],
                                    100 * (one.combined[index] / one.measured[index] - 1)};
      const PredictionInterval interval = one.intervals[index].value_or(PredictionInterval{NAN, NAN, NAN});
      if (with_intervals) row.insert(row.end(), {interval.low, interval.high});
      row.emplace_back(one.extrapolated ? "extrapolated" : "");
      table.rows.push_back(std::move(row));
    }
  }
  return table;
}

report::Table law_table(const Study& calibration, bool with_details) {
  report::Table table{"Fitted laws",
                      {{"quantity"}, {"term"}, {"coefficient"}, {"standard error", "", 2}, {"R²", "", 3}}};
  for (const models::FittedLaw& law : calibration.fit.laws) {
    const models::Equation& equation = law.equation;
    for (std::size_t term = 0; term < equation.terms.size() && (with_details || !law.is_detail); ++term) {
      table.rows.push_back({equation.logarithmic ? "ln(" + law.name + ")" : law.name,
                            equation.terms[term].name(calibration.fit.model.predictors), equation.coefficients[term],
                            std_error(equation, term), equation.terms.size() > 1 ? r2_of(equation) : NAN});
    }
  }
  return table;
}

report::Table run_table(const Study& calibration) {
  report::Table table{"Scans", {{"scan"}, {"status"}, {"condition"}}};
  for (const std::string& name : calibration.predictors) table.columns.push_back({name});
  table.columns.insert(table.columns.end(), {{"yaw", "°"}, {"residual RMS", "µm"}, {"messages"}});
  for (std::size_t index = 0; index < calibration.campaign.runs.size(); ++index) {
    const Run& run = calibration.campaign.runs[index];
    std::vector<report::Cell> row{run.scan,
                                  {run.ok() ? "ok" : "failed", run.ok() ? report::Tone::good : report::Tone::bad}};
    if (const ComparedScan* scan = scan_of(calibration, index)) {
      row.emplace_back(run.condition + 1);
      row.insert(row.end(), scan->sample.predictors.begin(), scan->sample.predictors.end());
      row.insert(row.end(), {std::round(100 * scan->alignment.yaw_deg) / 100, scan->alignment.residual_rms_um});
    }
    row.resize(table.columns.size() - 1);
    row.emplace_back(run.ok() ? joined(run.warnings, " ") : run.error);
    table.rows.push_back(std::move(row));
  }
  return table;
}

report::Facts calibration_facts(const Study& calibration) {
  const models::StochasticDefinition& model = calibration.fit.model;
  report::Facts facts{"Model",
                      {{"Method", std::string(models::method_name(model.method))},
                       {"Scans", fmt::format("{} of {}", calibration.scans.size(), calibration.campaign.runs.size())},
                       {"Conditions", std::to_string(calibration.conditions)}}};
  for (const models::Factor& factor : model.predictors) {
    facts.items.emplace_back("Predictor", fmt::format("{} from {} to {}", factor.name, format_number(factor.min),
                                                      format_number(factor.max)));
  }
  if (model.method == models::Method::correlated) {
    const models::Remainder remainder = models::predict_remainder(model, middle_of_range(model));
    for (std::size_t direction = 0; direction < 2; ++direction) {
      if (!model.correlation[direction]) continue;
      facts.items.emplace_back(fmt::format("Correlation length, {}", direction_names[direction]),
                               format_number(models::correlation_length_um(remainder.scales[direction]), 3) + " µm");
    }
    facts.items.emplace_back("Recurring", recurring_text(model));
  }
  return facts;
}

}  // namespace asperity::calibrating
