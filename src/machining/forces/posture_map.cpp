#include "machining/forces/posture_map.hpp"
#include "machining/process/rules.hpp"

#include <algorithm>
#include <limits>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/forces/mechanics.hpp"

namespace asperity::machining {
namespace {

constexpr Resolution map_resolution{.steps = 360, .pieces = 24};
constexpr double cusp_allowance = 1.05;

Posture evaluate_posture(Process process, const Coefficients& coefficients, double lead_deg, double tilt_deg) {
  process.cut.lead_deg = lead_deg;
  process.cut.tilt_deg = tilt_deg;
  const Loads loads = integrate_loads(process, coefficients, map_resolution);
  const IdealGeometry ideal = ideal_geometry(process);
  Posture posture{lead_deg, tilt_deg, loads.max_resultant_n(), loads.max_normal_n(), loads.max_torque_nm()};
  if (const std::optional<Cantilever>& beam = process.cantilever) {
    posture.deflection_um = compliance_um_n(*beam, beam->length_um) * posture.max_normal_n;
  }
  if (ideal.feed_cusp_um && ideal.stepover_cusp_um) posture.cusp_um = *ideal.feed_cusp_um + *ideal.stepover_cusp_um;
  posture.tip_cuts = ideal.tip_cuts;
  posture.gouges = ideal.minimum_lead_deg && std::abs(lead_deg) < *ideal.minimum_lead_deg;
  return posture;
}

bool is_clear(const Posture& posture) { return posture.cusp_um && !posture.tip_cuts && !posture.gouges; }

/// The own posture may have a cusp that no clear one reaches, as a flat bottom has.
double default_cusp_limit(const PostureMap& map) {
  double least = std::numeric_limits<double>::infinity();
  for (const Posture& posture : map.postures) {
    if (is_clear(posture)) least = std::min(least, posture.cusp_um.value_or(least));
  }
  return cusp_allowance * std::max(map.own.cusp_um.value_or(0), std::isfinite(least) ? least : 0);
}

}  // namespace

PostureMap posture_map(const Process& process, const PostureOptions& options) {
  machining::validate_cut(process);
  if (process.is_turning()) throw UsageError("A posture map is for milling; an insert has no lead or tilt.");
  if (Cutter(process.tool).is_dished)
    throw UsageError(
        "A posture map has negative leads, where the forces of a dished end are not modelled; set minor_edge_angle_deg "
        "to 0.");
  if (!(options.range_deg > 0 && options.range_deg <= 85))
    throw UsageError("`posture_range` must be above 0 and at most 85°.");
  if (options.points < 2 || options.points > 501) throw UsageError("`posture_points` must lie between 2 and 501.");
  if (options.max_cusp_um && !(*options.max_cusp_um > 0)) throw UsageError("`max_cusp` must be above 0.");
  std::vector<std::string> warnings;
  const Coefficients coefficients = process_coefficients(process, warnings);
  Process light = process;  // copied for every posture
  light.part.map = {};
  light.tool.edge.reset();

  PostureMap map{options.points, std::vector<Posture>(options.points * options.points),
                 evaluate_posture(light, coefficients, process.cut.lead_deg, process.cut.tilt_deg)};
  const auto angle = [&](std::size_t index) {
    const auto last = static_cast<double>(options.points - 1);
    return options.range_deg * (2 * static_cast<double>(index) - last) / last;
  };
  parallel_for(map.postures.size(), 8, [&](std::size_t begin, std::size_t end) {
    for (std::size_t index = begin; index < end; ++index) {
      map.postures[index] =
          evaluate_posture(light, coefficients, angle(index % options.points), angle(index / options.points));
    }
  });
  map.max_cusp_um = options.max_cusp_um.value_or(default_cusp_limit(map));
  const auto cost = [](const Posture& posture) { return posture.deflection_um.value_or(posture.max_resultant_n); };
  for (const Posture& posture : map.postures) {
    if (!is_clear(posture) || posture.cusp_um > map.max_cusp_um) continue;
    if (!map.recommended || cost(posture) < cost(*map.recommended)) map.recommended = posture;
  }
  return map;
}

bool tip_cuts_by_layegh(const Process& process, double lead_deg, double tilt_deg) {
  // The paper tilts about the feed, away from the stock, and then leads about the tilted y.
  const Vector axis = tool_axis(lead_deg, tilt_deg);
  const double lead = std::asin(axis.x);
  const double tilt = std::atan2(-axis.y, axis.z);
  const double radius = process.tool.diameter_um / 2;
  const double depth = std::min(process.cut.depth_um.value_or(0), radius);
  const double stepover = process.cut.stepover_um;
  if (lead > 0 || tilt > std::acos(1 - depth / radius) || tilt < -std::atan2(stepover, 2 * (radius - depth)))
    return false;
  const double scallop = radius - std::sqrt(radius * radius - stepover * stepover / 4);
  return std::cos(lead) * std::cos(tilt) >= 1 - (tilt < 0 ? scallop : depth) / radius;
}

}  // namespace asperity::machining
