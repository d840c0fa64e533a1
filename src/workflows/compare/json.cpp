#include <array>
#include <nlohmann/json.hpp>

#include "comparison/findings.hpp"
#include "io/json_values.hpp"
#include "workflows/compare/compare.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/process_json.hpp"

namespace asperity::comparing {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;

std::string_view mismatch_name(Mismatch mismatch) {
  constexpr std::array names{"none",       "no_texture",  "unrelated", "wrong_stepover",
                             "wrong_feed", "wrong_depth", "mirrored",  "unsettled"};
  return names.at(static_cast<std::size_t>(mismatch));
}

Json alignment_json(const Alignment& alignment) {
  const auto if_converged = [&](Json value) { return alignment.converged ? std::move(value) : Json(); };
  return {{"converged", alignment.converged},
          {"mismatch", alignment.converged ? Json() : Json(mismatch_name(alignment.mismatch))},
          {"diagnosis", alignment.diagnosis},
          {"yaw_deg", if_converged(alignment.yaw_deg)},
          {"shift_um", if_converged({alignment.shift_x_um, alignment.shift_y_um})},
          {"tilt_deg", if_converged({alignment.tilt_x_deg, alignment.tilt_y_deg})},
          {"form", or_null(alignment.form)},
          {"unconstrained", alignment.unconstrained},
          {"other_poses", alignment.other_poses},
          {"overlap_pct", if_converged(alignment.overlap_pct)},
          {"residual_rms_um", or_null(alignment.residual_rms_um)},
          {"rigid_residual_rms_um", or_null(alignment.rigid_residual_rms_um)},
          {"explained_pct", or_null(alignment.explained_pct)},
          {"observed_pitch_um", or_null(alignment.observed_pitch_um)}};
}

Json estimate_json(const Estimate& estimate) {
  Json json{{"value", or_null(estimate.value)},
            {"uncertainty", or_null(estimate.uncertainty)},
            {"nominal", or_null(estimate.nominal)}};
  if (estimate.at_most) json["at_most"] = *estimate.at_most;
  if (!estimate.value) json["reason"] = estimate.reason;
  return json;
}

// The plain numbers come first, for scripts, and `details` has each again with its uncertainty or reason.
Json identified_json(const Identified& identified) {
  Json json;
  Json details;
  for (const auto& [key, estimate] : {std::pair{"feed_um", identified.feed_um},
                                      {"stepover_um", identified.stepover_um},
                                      {"runout_um", identified.runout_um},
                                      {"depth_ratio", identified.depth_ratio},
                                      {"wear_um", identified.wear_um},
                                      {"back_cut_um", identified.back_cut_um}}) {
    json[key] = or_null(estimate.value);
    details[key] = estimate_json(estimate);
  }
  for (const auto& [key, estimates] :
       {std::pair{"flute_error_um", &identified.flute_error_um}, {"flute_shift_um", &identified.flute_shift_um}}) {
    json[key] = details[key] = Json::array();
    for (const Estimate& estimate : *estimates) {
      json[key].push_back(or_null(estimate.value));
      details[key].push_back(estimate_json(estimate));
    }
  }
  json["drift_degree"] = identified.drift_degree;
  json["details"] = std::move(details);
  json["passes"] = Json::array();
  for (const IdentifiedPass& pass : identified.passes) {
    json["passes"].push_back({{"position_um", pass.position_um},
                              {"offset_um", or_null(pass.offset_um.value)},
                              {"offset_uncertainty_um", or_null(pass.offset_um.uncertainty)},
                              {"phase_deg", or_null(pass.phase_deg.value)},
                              {"phase_uncertainty_deg", or_null(pass.phase_deg.uncertainty)},
                              {"aside_um", or_null(pass.aside_um.value)},
                              {"aside_uncertainty_um", or_null(pass.aside_um.uncertainty)}});
  }
  return json;
}

void add_findings(Json& json, const Result& result) {
  const Comparison& comparison = result.comparison;
  json["summary"] = result.was_compared ? Json(headline(comparison)) : Json();
  json["budget_pct"] = Json();
  for (const BudgetEntry& entry : budget_entries) {
    if (comparison.budget) json["budget_pct"][std::string(entry.key)] = *comparison.budget.*entry.share;
  }
  json["excluded_pct"] = result.was_compared ? Json(result.excluded_pct) : Json();
  json["vibration"] = json["defects"] = Json::array();
  for (const Vibration& wave : comparison.vibration) {
    json["vibration"].push_back({{"amplitude_um", wave.amplitude_um},
                                 {"wavelength_um", wave.wavelength_um},
                                 {"frequency_hz", or_null(wave.frequency_hz)},
                                 {"direction_deg", wave.direction_deg}});
  }
  for (const Defect& defect : comparison.defects) {
    json["defects"].push_back({{"kind", std::string(defect_name(defect.kind))},
                               {"centre_um", {defect.centre.x_um, defect.centre.y_um}},
                               {"length_um", defect.length_um},
                               {"area_um2", defect.area_um2 > 0 ? Json(defect.area_um2) : Json()},
                               {"height_um", defect.height_um}});
  }
}

void add_sets(Json& json, const ParameterSets& sets, bool has_model) {
  Json deviations = Json::object();
  Json reasons = Json::object();
  for (const Side side : {measured, kinematic, residual, combined}) {
    if (side == combined && !has_model) continue;
    const std::optional<Parameters>& set = sets[side];
    json[side_names[side]] = set ? parameters_json(*set) : Json();
    if (!set) continue;
    reasons[side_names[side]] = reasons_json(*set);
    if (side == measured || side == residual) continue;
    for (const Parameter& parameter : set->values) {
      deviations[side_names[side]][parameter.symbol] = or_null(deviation_pct(sets, side, parameter.symbol));
    }
  }
  json["deviation_pct"] = std::move(deviations);
  json["reasons"] = std::move(reasons);
}

Json direction_json(const Direction& direction, bool has_model) {
  Json json{{"angle_deg", direction.angle_deg}, {"lines", direction.lines}, {"reason", or_null(direction.reason)}};
  add_sets(json, direction.sets, has_model);
  return json;
}

Json result_json(const Result& result, bool has_model) {
  Json json{{"file", result.file},
            {"status", std::string(status_name(result.status))},
            {"error", or_null(result.error)},
            {"warnings", result.warnings}};
  json["alignment"] = alignment_json(result.comparison.alignment);
  if (!result.was_compared) json["alignment"]["mismatch"] = json["alignment"]["diagnosis"] = Json();
  json["identified"] = identified_json(result.comparison.identified);
  json["recurring"] = {{"offset_um", estimate_json(result.comparison.recurring.offset_um)},
                       {"rms_um", or_null(result.recurring_rms_um)}};
  json["stochastic_rms_um"] = or_null(result.stochastic_rms_um);
  add_findings(json, result);
  const Assessment& assessment = result.assessment;
  json["settings"] = result.was_compared ? Json::parse(result.settings_json) : Json();
  const std::optional<bool> passed = assessment.evaluation.passed();
  json["verdict"] = verdict_json(passed);
  json["limits"] = limits_json(assessment.evaluation.checks);
  add_sets(json, assessment.sets, has_model);

  std::vector<Direction> directions = assessment.directions;
  if (directions.empty()) directions = {{"feed", 0, 0, result.error}, {"stepover", 90, 0, result.error}};
  json["directions"] = {{"feed", direction_json(directions[0], has_model)},
                        {"stepover", direction_json(directions[1], has_model)}};
  json["sections"] = Json::array();
  for (std::size_t i = 2; i < directions.size(); ++i)
    json["sections"].push_back(direction_json(directions[i], has_model));
  json["outputs"] = result.written;
  return json;
}

}  // namespace

Json to_json(const Results& results) {
  Json json{{"compared_with", Json::object()},
            {"process", results.process ? process_json(*results.process) : Json()},
            {"verdict", verdict_json(results.tally.outcome().passed)},
            {"warnings", results.warnings},
            {"results", Json::array()}};
  for (const auto& [name, text] : results.against.items) json["compared_with"][name] = text;
  for (const Result& result : results.scans) json["results"].push_back(result_json(result, results.has_model));
  return json;
}

}  // namespace asperity::comparing
