#include <nlohmann/json.hpp>

#include "io/json_values.hpp"
#include "workflows/shared/tally.hpp"
#include "workflows/wear/wear.hpp"

namespace asperity::wearing {
namespace {

using Json = nlohmann::ordered_json;

/// `extent` is "depth" or "height". A profile has a section and a length in place of volume and area.
Json change_json(const HeightChange& change, const std::string& extent, bool is_profile) {
  const auto amounts = [&](double WearAmount::*part) {
    const Json volume = change.volume_um3.*part;
    return Json{{"volume_um3", is_profile ? Json() : volume},
                {"section_um2", is_profile ? volume : Json()},
                {"max_" + extent + "_um", change.extreme_um.*part},
                {"area_pct", change.area_pct.*part}};
  };
  Json json = amounts(&WearAmount::value);
  json["area_um2"] = is_profile ? Json() : Json(change.area_um2);
  json["length_um"] = is_profile ? Json(change.area_um2) : Json();
  json["mean_" + extent + "_um"] = change.mean_um;
  json["regions"] = change.regions;
  json["uncertainty"] = amounts(&WearAmount::uncertainty);
  if (change.regions == 0) {
    for (Json& value : json["uncertainty"]) value = nullptr;
  }
  return json;
}

Json scan_json(const ScanWear& scan) {
  const Wear& wear = scan.wear;
  const auto if_aligned = [&](Json value) { return wear.is_aligned ? std::move(value) : Json(); };
  Json lost = change_json(wear.lost, "depth", scan.is_profile);
  lost["noise_floor_um"] = wear.noise_floor_um;
  lost["filled_pct"] = wear.filled_pct;
  lost["gained"] = change_json(wear.gained, "height", scan.is_profile);
  return {{"file", scan.file},
          {"status", std::string(status_name(scan.status))},
          {"error", io::or_null(scan.error)},
          {"warnings", wear.warnings},
          {"alignment",
           {{"converged", wear.is_aligned},
            {"diagnosis", io::or_null(wear.diagnosis)},
            {"significance", wear.diagnosis.empty() ? Json() : Json(wear.significance)},
            {"yaw_deg", if_aligned(wear.yaw_deg)},
            {"shift_um", if_aligned({wear.shift_x_um, wear.shift_y_um})},
            {"overlap_pct", if_aligned(wear.overlap_pct)},
            {"unchanged_pct", if_aligned(wear.reference_pct)},
            {"residual_rms_um", if_aligned(wear.noise_um)}}},
          {"wear", if_aligned(std::move(lost))},
          {"outputs", scan.written}};
}

}  // namespace

Json to_json(const Series& series) {
  Json json{
      {"compared_with", {{"against", series.earlier}}}, {"warnings", series.warnings}, {"results", Json::array()}};
  for (const ScanWear& scan : series.scans) json["results"].push_back(scan_json(scan));
  return json;
}

}  // namespace asperity::wearing
