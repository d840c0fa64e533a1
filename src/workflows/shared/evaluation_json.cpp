#include "workflows/shared/evaluation_json.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/units.hpp"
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
  for (const auto& [key, masks] :
       {std::pair{"keep", &settings.keep}, {"exclude", &settings.exclude}, {"level_on", &settings.level_on}}) {
    for (const Mask& mask : *masks) json[key].push_back(format_mask(mask));
  }
  if (settings.invert) json["invert"] = true;
  if (settings.level_lines) json["level_lines"] = true;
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
    if (evaluation.waviness_sections > 0) {
      json["waviness_sections"] = evaluation.waviness_sections;
      json["waviness_sections_reason"] = waviness_sections_text(evaluation);
    }
    json["element_height"] = element_height_text(options);
    json["element_width_pct"] = options.element_width_pct;
  } else {
    json["border_rule"] = border_rule_name(border_rule_of(options));
  }
  json["conventions"] = conventions_name(options.conventions);
  if (evaluation.settings.z_calibration_pct > 0) json["z_calibration_pct"] = evaluation.settings.z_calibration_pct;
  json["mr_depth"] = format_level(options.mr_depth);
  json["mr_reference_pct"] = options.mr_reference_pct;
  json["wolf_pruning"] = format_level(options.wolf_pruning);
  json["correlation_threshold"] = options.correlation_threshold;
}

Json intervals_json(std::span<const Interval> intervals) {
  Json json = Json::object();
  for (const Interval& interval : intervals) {
    json[interval.symbol] = {{"low", interval.low}, {"high", interval.high}, {"n", interval.n}};
    if (interval.spiky) json[interval.symbol]["spiky"] = true;
  }
  return json;
}

Json lines_json(const LineParameters& lines) {
  return {{"lines", lines.lines},
          {"section_length_um", length_or_null(lines.mean.section_length_um)},
          {"mean", parameters_json(lines.mean)},
          {"std", parameters_json(lines.spread)},
          {"reasons", reasons_json(lines.spread)},
          {"min", parameters_json(lines.lowest)},
          {"max", parameters_json(lines.highest)},
          {"intervals", intervals_json(lines.intervals)}};
}

}  // namespace

Json verdict_json(std::optional<bool> passed) { return passed ? Json(verdict_name(*passed)) : Json(); }

std::string element_height_text(const ParameterOptions& options) {
  if (options.element_height) return format_level(*options.element_height);
  if (options.conventions == Conventions::mitutoyo) return "10% of each section's range";
  if (options.conventions == Conventions::talyprofile) return "10%Rz for hill and dale together";
  return options.standard == ProfileStandard::iso21920 ? "10%Rp and 10%Rv" : "5%Rz";
}

std::string waviness_sections_text(const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  const bool chosen = settings.lambda_f_um == 0 && settings.parameters.section_length_um == 0;
  return fmt::format("Wp, Wv and Wz take {} section{} of {}{}", evaluation.waviness_sections,
                     evaluation.waviness_sections == 1 ? "" : "s", format_length(evaluation.waviness_section_length_um),
                     chosen ? ", to suit the waves" : "");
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
  json["standard"] = grid.is_profile() ? standard_name(settings.parameters.standard) : "iso25178";
  if (!evaluation.standard_reason.empty()) json["standard_reason"] = evaluation.standard_reason;
  add_preparation(json, evaluation);
  json["prefiltered"] = evaluation.prefiltered;
  json["form"] = evaluation.prefiltered ? "none" : form_name(settings.form, grid.is_profile());
  json["form_fitted"] = or_null(evaluation.form.description);
  json["form_reason"] = or_null(evaluation.form_reason);
  if (evaluation.form.radius_um) json["form_radius_um"] = *evaluation.form.radius_um;
  json["lambda_s_um"] = length_or_null(settings.lambda_s_um);
  json["lambda_s_reason"] = or_null(evaluation.lambda_s_reason);
  json["lambda_c_um"] = length_or_null(settings.lambda_c_um);
  json["lambda_c_reason"] = or_null(evaluation.lambda_c_reason);
  json["filter"] = filtered_here ? filter_type_name(settings.filter) : "none";
  if (evaluation.core_filter) json["core_filter"] = filter_type_name(*evaluation.core_filter);
  if (settings.lambda_f_um > 0) json["lambda_f_um"] = settings.lambda_f_um;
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
                    {"note", or_null(check.note)},
                    {"undecided", check.undecided},
                    {"marginal", check.marginal}});
    if (check.limit.cutoffs) json.back()["lambda_c_um"] = check.limit.cutoffs->lambda_c_um;
  }
  return json;
}

Json evaluation_json(const Evaluation& evaluation) {
  Json json;
  const auto passed = evaluation.passed();
  json["verdict"] = verdict_json(passed);
  json["undecided"] = !evaluation.undecided.empty();
  json["undecided_reason"] = or_null(evaluation.undecided);
  json["limits"] = limits_json(evaluation.checks);
  json["warnings"] = evaluation.warnings;
  json["measured_pct"] = evaluation.measured_pct;
  json["evaluated_pct"] = evaluation.evaluated_pct;
  json["excluded_pct"] = evaluation.excluded_pct;
  json["settings"] = settings_json(evaluation);
  json["reasons"] = reasons_json(evaluation.parameters);
  json["parameters"] = parameters_json(evaluation.parameters);
  json["intervals"] = intervals_json(evaluation.intervals);
  if (const auto& step = evaluation.step) {
    json["step"] = {{"height_um", or_null(step->height_um)},
                    {"std_um", or_null(step->std_um)},
                    {"lines", step->lines},
                    {"note", step->note}};
  }
  if (!evaluation.along_x.mean.values.empty()) {
    json["lines"] = {{"x", lines_json(evaluation.along_x)}, {"y", lines_json(evaluation.along_y)}};
  }
  return json;
}

}  // namespace asperity
