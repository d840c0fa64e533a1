#include "workflows/forces/forces.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/error.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "io/json_values.hpp"
#include "machining/process/keys.hpp"
#include "workflows/shared/process_json.hpp"

namespace asperity::forces {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;

RecordedCut read_cut(const Process& process, const std::filesystem::path& file, double feed_um,
                     const std::optional<machining::TimeWindow>& given) {
  const ForceRecord record = read_force_record(file);
  machining::TimeWindow window = given ? *given : machining::cutting_window(record);
  window = {std::max(window.from_s, record.time_s.front()), std::min(window.to_s, record.time_s.back())};
  // Part of a revolution would bias the mean of a milling force.
  if (const auto rpm = machining::spindle_rpm(process); rpm && !process.is_turning()) {
    const double turns = std::floor((window.to_s - window.from_s) * *rpm / 60 + 1e-6);
    if (turns >= 1) window.to_s = window.from_s + turns * 60 / *rpm - 1e-9;
  }
  try {
    ForceRecord used = machining::excerpt(record, window);
    const Force mean = machining::mean_force(used);
    return {io::utf8(file), feed_um, std::move(used), mean};
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", io::utf8(file), error.what()));
  }
}

void identify_material(ForceStudy& study, const ForceStudyOptions& options) {
  std::vector<double> feeds = options.feeds_um;
  if (feeds.empty() && options.records.size() == 1) feeds.push_back(study.process.cut.feed_um);
  if (feeds.size() != options.records.size()) {
    throw UsageError(
        fmt::format("There are {} records and {} feeds; give one `feed` for each `identify`, in the same order.",
                    options.records.size(), feeds.size()));
  }
  std::vector<machining::MeanForce> means;
  for (std::size_t index = 0; index < feeds.size(); ++index) {
    const RecordedCut& cut =
        study.cuts.emplace_back(read_cut(study.process, options.records[index], feeds[index], options.window));
    study.warnings.insert(study.warnings.end(), cut.used.warnings.begin(), cut.used.warnings.end());
    means.push_back({cut.feed_um, cut.mean_n});
  }
  const machining::Identification& found =
      study.identification.emplace(machining::identify(study.process, means, options.axes));
  study.warnings.insert(study.warnings.end(), found.warnings.begin(), found.warnings.end());
  const auto [ktc, krc, kac, kte, kre, kae] = found.coefficients;
  study.process.material = Material{"", ktc, krc, kac, kte, kre, kae};
}

Json posture_json(const machining::Posture& posture) {
  return {{"lead_deg", posture.lead_deg},
          {"tilt_deg", posture.tilt_deg},
          {"max_resultant_n", posture.max_resultant_n},
          {"max_normal_n", posture.max_normal_n},
          {"max_torque_nm", posture.max_torque_nm},
          {"max_deflection_um", or_null(posture.deflection_um)},
          {"cusp_um", or_null(posture.cusp_um)},
          {"tip_cuts", posture.tip_cuts},
          {"gouges", posture.gouges}};
}

Json identification_json(const ForceStudy& study, const machining::Identification& found) {
  Json json{{"axes", machining::format_axes(found.axes)}, {"residual_rms_n", found.residual_rms_n}};
  for (std::size_t index = 0; index < found.std_errors.size(); ++index) {
    json["std_errors"][machining::coefficient_keys[index]] = or_null(found.std_errors[index]);
  }
  for (std::size_t index = 0; index < study.cuts.size(); ++index) {
    const RecordedCut& cut = study.cuts[index];
    json["records"].push_back({{"file", cut.file},
                               {"feed_um", cut.feed_um},
                               {"window_s", {cut.used.time_s.front(), cut.used.time_s.back()}},
                               {"recorded_mean_n", cut.mean_n},
                               {"mean_n", found.axes(cut.mean_n)},
                               {"fitted_mean_n", found.fitted_n[index]},
                               {"max_resultant_n", max_resultant_n(cut.used)}});
  }
  return json;
}

}  // namespace

ForceStudy study_forces(Process process, const ForceStudyOptions& options) {
  ForceStudy study{std::move(process)};
  if (!options.records.empty()) identify_material(study, options);
  study.forces = cutting_forces(study.process);
  study.warnings.insert(study.warnings.end(), study.forces.warnings.begin(), study.forces.warnings.end());
  if (options.posture_map) {
    const machining::PostureMap& map =
        study.posture_map.emplace(machining::posture_map(study.process, *options.posture_map));
    if (!map.recommended) {
      study.warnings.emplace_back(
          worded("No posture of the map keeps the tip free, avoids gouging and meets the cusp limit; "
                 "widen `posture_range` or raise `max_cusp`."));
    } else if (std::max(std::abs(map.recommended->lead_deg), std::abs(map.recommended->tilt_deg)) >=
               map.postures.back().lead_deg) {
      study.warnings.emplace_back(
          "The recommended posture lies on the border of the map, so a better one may lie beyond. "
          "Collisions of shank and holder are not checked.");
    }
  }
  return study;
}

std::string material_toml(const ForceStudy& study) {
  std::string text = "[material]\n";
  for (std::size_t index = 0; index < machining::coefficient_keys.size(); ++index) {
    text += fmt::format("{} = {:.6g}\n", machining::coefficient_keys[index],
                        (study.forces.coefficients.*machining::coefficient_fields[index]).value_or(0));
  }
  return text;
}

Json force_json(const ForceStudy& study) {
  const CuttingForces& forces = study.forces;
  Json json{{"process", process_json(study.process)},
            {"mean_n", forces.mean_n},
            {"max_resultant_n", forces.max_resultant_n},
            {"mean_torque_nm", or_null(forces.mean_torque_nm)},
            {"max_torque_nm", or_null(forces.max_torque_nm)},
            {"mean_power_w", or_null(forces.mean_power_w)},
            {"max_deflection_um", or_null(forces.max_deflection_um)},
            {"reasons", Json::object()}};
  if (!forces.mean_torque_nm)
    json["reasons"]["mean_torque_nm"] = json["reasons"]["max_torque_nm"] = "[part] gives no diameter_mm";
  if (!forces.mean_power_w) json["reasons"]["mean_power_w"] = "the cutting speed is not known";
  if (!forces.max_deflection_um) json["reasons"]["max_deflection_um"] = "there is no [cantilever]";
  for (std::size_t index = 0; index < machining::coefficient_keys.size(); ++index) {
    json["coefficients"][machining::coefficient_keys[index]] =
        or_null(forces.coefficients.*machining::coefficient_fields[index]);
  }
  if (study.identification) json["identification"] = identification_json(study, *study.identification);
  if (const std::optional<machining::PostureMap>& map = study.posture_map) {
    Json postures = Json::array();
    for (const machining::Posture& posture : map->postures) postures.push_back(posture_json(posture));
    json["posture_map"] = {{"points", map->points},
                           {"max_cusp_um", map->max_cusp_um},
                           {"given", posture_json(map->own)},
                           {"recommended", map->recommended ? posture_json(*map->recommended) : Json()},
                           {"postures", std::move(postures)}};
  }
  json["warnings"] = study.warnings;
  return json;
}

}  // namespace asperity::forces
