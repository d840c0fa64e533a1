#include "workflows/shared/evaluation_json.hpp"

#include <nlohmann/json.hpp>

#include "evaluation/limits.hpp"
#include "filters/names.hpp"
#include "io/json_values.hpp"
#include "params/names.hpp"

namespace asperity {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;

Json length_or_null(std::optional<double> length_um) { return length_um > 0 ? Json(*length_um) : Json(); }

void add_preparation(Json& json, const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  if (settings.spike_threshold > 0) {
    json["spike_threshold"] = settings.spike_threshold;
    json["spikes_removed_pct"] = evaluation.spikes_pct;
  }
  if (settings.fill_gaps) json["gaps_filled_pct"] = evaluation.filled_pct;
  for (const auto& [key, radius_um] : {std::pair{"tip_radius_um", settings.tip_radius_um},
                                       {"tip_correction_um", settings.tip_correction_um},
                                       {"closing_radius_um", settings.closing_radius_um},
                                       {"opening_radius_um", settings.opening_radius_um}}) {
    if (radius_um > 0) json[key] = radius_um;
  }
  if (settings.line) {
    const auto& [from, to] = *settings.line;
    json["line_um"] = {from.x_um, from.y_um, to.x_um, to.y_um};
  }
}

void add_conventions(Json& json, const Evaluation& evaluation) {
  const ParameterOptions& options = evaluation.settings.parameters;
  if (evaluation.surface().grid().is_profile()) {
    json["sections"] = evaluation.parameters.sections;
    json["section_length_um"] = length_or_null(evaluation.parameters.section_length_um);
    json["element_height"] = element_height_text(options);
    json["element_width_pct"] = options.element_width_pct;
  }
  json["mr_depth"] = format_level(options.mr_depth);
  json["mr_reference_pct"] = options.mr_reference_pct;
  json["wolf_pruning"] = format_level(options.wolf_pruning);
  json["correlation_threshold"] = options.correlation_threshold;
}

Json lines_json(const LineParameters& lines) {
  return {{"lines", lines.lines},
          {"section_length_um", length_or_null(lines.mean.section_length_um)},
          {"mean", parameters_json(lines.mean)},
          {"std", parameters_json(lines.spread)},
          {"reasons", reasons_json(lines.spread)}};
}

}  // namespace

Json verdict_json(std::optional<bool> passed) { return passed ? Json(verdict_name(*passed)) : Json(); }

std::string element_height_text(const ParameterOptions& options) {
  if (options.element_height) return format_level(*options.element_height);
  return options.standard == ProfileStandard::iso4287 ? "5%Rz" : "10%Rp and 10%Rv";
}

Json parameters_json(const Parameters& parameters) {
  Json json = Json::object();
  for (const Parameter& parameter : parameters.values) json[parameter.symbol] = or_null(parameter.value);
  return json;
}

Json reasons_json(const Parameters& parameters) {
  Json json = Json::object();
  for (const Parameter& parameter : parameters.values) {
    if (!parameter.value) json[parameter.symbol] = parameter.reason;
  }
  return json;
}

Json settings_json(const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  const Grid& grid = evaluation.surface().grid();
  const bool filtered_here = !evaluation.prefiltered && settings.lambda_c_um > 0;
  Json json;
  json["standard"] = !grid.is_profile()                                         ? "iso25178"
                     : settings.parameters.standard == ProfileStandard::iso4287 ? "iso4287"
                                                                                : "iso21920";
  add_preparation(json, evaluation);
  json["prefiltered"] = evaluation.prefiltered;
  json["form"] = evaluation.prefiltered ? "none" : form_name(settings.form, grid.is_profile());
  json["form_fitted"] = or_null(evaluation.form.description);
  if (evaluation.form.radius_um) json["form_radius_um"] = *evaluation.form.radius_um;
  json["lambda_s_um"] = length_or_null(settings.lambda_s_um);
  json["lambda_s_reason"] = or_null(evaluation.lambda_s_reason);
  json["lambda_c_um"] = length_or_null(settings.lambda_c_um);
  json["lambda_c_reason"] = or_null(evaluation.lambda_c_reason);
  json["filter"] = filtered_here ? filter_type_name(settings.filter) : "none";
  json["ends"] = end_treatment_name(settings.ends.value_or(EndTreatment::linear));
  json["truncation"] = settings.truncation;
  if (settings.filter == FilterType::spline) json["tension"] = settings.tension;
  json["trim_um"] = settings.trim_um.value_or(0);
  json["trim_reason"] = or_null(evaluation.trim_reason);
  json["evaluated_points"] = {grid.nx, grid.ny};
  add_conventions(json, evaluation);
  return json;
}

Json limits_json(std::span<const LimitCheck> checks) {
  Json json = Json::array();
  for (const LimitCheck& check : checks) {
    json.push_back({{"limit", format_limit(check.limit)},
                    {"value", or_null(check.value)},
                    {"verdict", verdict_name(check.passed)},
                    {"note", or_null(check.note)}});
  }
  return json;
}

Json evaluation_json(const Evaluation& evaluation) {
  Json json;
  const auto passed = evaluation.passed();
  json["verdict"] = verdict_json(passed);
  json["limits"] = limits_json(evaluation.checks);
  json["warnings"] = evaluation.warnings;
  json["measured_pct"] = evaluation.measured_pct;
  json["excluded_pct"] = evaluation.excluded_pct;
  json["settings"] = settings_json(evaluation);
  json["reasons"] = reasons_json(evaluation.parameters);
  json["parameters"] = parameters_json(evaluation.parameters);
  if (!evaluation.along_x.mean.values.empty()) {
    json["lines"] = {{"x", lines_json(evaluation.along_x)}, {"y", lines_json(evaluation.along_y)}};
  }
  return json;
}

}  // namespace asperity
