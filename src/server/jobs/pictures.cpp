#include <algorithm>

#include "asperity/filters.hpp"
#include "asperity/parameters.hpp"
#include "server/jobs/raster.hpp"
#include "server/jobs/work.hpp"
#include "server/lane.hpp"

namespace asperity::server {
namespace {

constexpr std::size_t most_map_side = 1024;  // about a screen; a zoomed map asks for its window
constexpr std::size_t most_profile_points = 1 << 20;
constexpr std::size_t abbott_points = 401;
constexpr std::size_t bands_per_e_fold = 200;  // of the spectrum, whose axis is logarithmic

Json window_json(const Surface& surface, const Region& window, std::size_t most, std::vector<float>& heights) {
  const std::size_t start = heights.size();
  const Raster raster = add_raster(surface, window, most, heights);
  Json json = grid_json(raster.grid);
  json["base"] = raster.base_um;
  json["z"] = {start, raster.grid.size()};
  return json;
}

/// The page's rounding may have put an end just off the map.
Surface section_of(const Surface& map, const Json& line) {
  const Grid& grid = map.grid();
  const auto end = [&](std::size_t i) {
    return Point{std::clamp(line.at(i).at(0).get<double>(), grid.x0_um, grid.x_um(grid.nx - 1)),
                 std::clamp(line.at(i).at(1).get<double>(), grid.y0_um, grid.y_um(grid.ny - 1))};
  };
  return extract_profile(map, end(0), end(1));
}

Json curves_json(const Surface& surface) {
  const AbbottCurve abbott = material_ratio_curve(surface, abbott_points);
  const PowerSpectrum spectrum = surface.grid().has_spacing() ? power_spectrum(surface) : PowerSpectrum();
  std::vector<double> wavelength;
  std::vector<double> density;
  for (std::size_t end = spectrum.density_um3.size(); end > 0;) {
    const std::size_t count = 1 + end / bands_per_e_fold;
    double sum = 0;
    for (std::size_t i = end - count; i < end; ++i) sum += spectrum.density_um3[i];
    wavelength.push_back(2 / (spectrum.frequency_per_um[end - count] + spectrum.frequency_per_um[end - 1]));
    density.push_back(sum > 0 ? sum / static_cast<double>(count) : unmeasured);
    end -= count;
  }
  return {{"ratio", abbott.ratio_pct}, {"height", abbott.height_um}, {"wavelength", wavelength}, {"density", density}};
}

}  // namespace

Json grid_json(const Grid& grid) {
  const Grid shown = shown_grid(grid);
  return {{"nx", shown.nx},    {"ny", shown.ny},    {"x0", shown.x0_um},
          {"y0", shown.y0_um}, {"dx", shown.dx_um}, {"dy", shown.dy_um}};
}

Json raster_json(const Surface& surface, std::size_t most, std::vector<float>& heights) {
  return window_json(surface, {}, most, heights);
}

Work part_of(const Work& work, const Json& part) {
  const auto stage = [&](const Json& name) -> const Surface& {
    const Surface* const surface = work.stage(name.get<std::string>());
    if (surface == nullptr) throw Refused(Status::not_found, "The result has no such surface.");
    return *surface;
  };
  Work result;
  if (part.at("kind") == "curves") {
    result.numbers = curves_json(*work.stages.at(work.stages.size() - 1).second);
  } else if (part.at("kind") == "window") {
    const auto box = part.at("window").get<std::vector<double>>();
    const Region window{box.at(0), box.at(1), box.at(2), box.at(3)};
    result.numbers = window_json(stage(part.at("stage")), window, most_map_side, result.heights);
  } else {
    result.numbers = Json::array();
    for (const Json& name : part.at("stages")) {
      const Surface section = part.contains("line") ? section_of(stage(name), part.at("line")) : Surface();
      const Surface& surface = part.contains("line") ? section : stage(name);
      const std::size_t most = surface.grid().is_profile() ? most_profile_points : most_map_side;
      result.numbers.push_back(Json::array({name, raster_json(surface, most, result.heights)}));
    }
  }
  return result;
}

}  // namespace asperity::server
