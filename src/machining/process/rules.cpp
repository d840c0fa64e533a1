#include "machining/process/rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "asperity/error.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/forces/materials.hpp"
#include "machining/nc/program_settings.hpp"

namespace asperity {
namespace machining {
namespace {

constexpr double longest_um = 1e8;

class Rules {
 public:
  std::optional<ProcessFault> fault;

  void need(bool holds, const char* key, const std::string& complaint) {
    if (!holds && !fault) fault = {key, complaint};
  }
  void within(double value, double low, double high, const char* key) {
    need(value >= low && value <= high, key, fmt::format("must lie between {:g} and {:g}", low, high));
  }
  /// A length that the file gives in mm.
  void length(std::optional<double> value_um, const char* key) {
    need(!value_um || (*value_um >= 1e-3 && *value_um <= longest_um), key,
         "must be a length above 0 and up to 100 m, in mm");
  }
  void positive(std::optional<double> value, const char* key) {
    need(!value || (*value > 0 && std::isfinite(*value)), key, "must be above 0");
  }
};

void check_per_flute(Rules& rules, const Tool& tool, const std::vector<double>& values, double low, double high,
                     const char* key) {
  rules.need(values.empty() || std::ssize(values) == tool.flutes, key,
             fmt::format("has {} values; give one for each of the {} flutes", values.size(), tool.flutes));
  for (const double value : values) rules.within(value, low, high, key);
}

/// The size against which errors and wear must be small.
double edge_scale_um(const Tool& tool) {
  return tool.type == ToolType::flat ? tool.diameter_um / 2 : corner_radius_um(tool);
}

void check_flutes(Rules& rules, const Tool& tool) {
  const double most = edge_scale_um(tool) / 4;
  check_per_flute(rules, tool, tool.flute_radius_error_um, -most, most, "tool.flute_radius_error_um");
  check_per_flute(rules, tool, tool.flute_length_error_um, -most, most, "tool.flute_length_error_um");
  const double core = nominal_body(tool).core_radius;
  rules.need(core > 0 || tool.flute_radial_offset_um.empty(), "tool.flute_radial_offset_um",
             "needs a toroidal or flat cutter; a ball has flute_radius_error_um");
  check_per_flute(rules, tool, tool.flute_radial_offset_um, -core / 4, core / 4, "tool.flute_radial_offset_um");
  const std::vector<double>& pitches = tool.flute_pitch_deg;
  check_per_flute(rules, tool, pitches, 0.1, 360, "tool.flute_pitch_deg");
  // Each may have been rounded to a tenth of a degree.
  const double sum = std::accumulate(pitches.begin(), pitches.end(), 0.0);
  rules.need(pitches.empty() || std::abs(sum - 360) <= 0.05 * tool.flutes, "tool.flute_pitch_deg",
             fmt::format("adds up to {:g}°; give the angle from each flute to the next, 360° in all", sum));
  rules.within(tool.dish_deg, 0, 90, "tool.minor_edge_angle_deg");
}

void check_spindle_tilt(Rules& rules, const Tool& tool, const Cutting& cut) {
  const double core = nominal_body(tool).core_radius;
  for (const double tilt : cut.spindle_tilt_um) {
    if (tilt == 0) continue;
    rules.need(core > 0 && cut.lead_deg == 0 && cut.tilt_deg == 0, "cut.spindle_tilt_um",
               "is for an upright toroidal or flat cutter; otherwise add it to lead_deg and tilt_deg");
    rules.within(tilt, -core / 50, core / 50, "cut.spindle_tilt_um");
  }
}

void check_edge(Rules& rules, const Tool& tool) {
  rules.within(tool.flank_wear_um, 0, edge_scale_um(tool) / 4, "tool.flank_wear_um");
  if (!tool.edge) return;
  const Grid& grid = tool.edge->deviation.grid();
  const HeightStatistics range = height_statistics(tool.edge->deviation.heights());
  rules.need(grid.has_spacing() && grid.is_profile() && grid.nx > 1 && range.measured == grid.nx, "tool.edge_file",
             "must give a profile without gaps");
  rules.need(range.min_um > -edge_scale_um(tool), "tool.edge_file",
             "takes more off the edge than its radius; check that the deviations are in the unit of their heading");
}

void check_milling(Rules& rules, const Tool& tool, const Cutting& cut, bool has_program) {
  const double radius = tool.diameter_um / 2;
  rules.length(tool.diameter_um, "tool.diameter_mm");
  if (tool.type == ToolType::toroidal) {
    rules.length(tool.corner_radius_um, "tool.corner_radius_mm");
    rules.need(tool.corner_radius_um <= radius, "tool.corner_radius_mm",
               fmt::format("must be at most half the diameter, {}", format_length(radius)));
  } else {
    rules.need(tool.corner_radius_um == 0 || (tool.type == ToolType::ball && tool.corner_radius_um == radius),
               "tool.corner_radius_mm", R"(contradicts the tool's type; remove it, or write type = "toroidal")");
  }
  rules.within(tool.flutes, 1, 200, "tool.flutes");
  rules.within(tool.helix_deg, -75, 75, "tool.helix_deg");
  rules.within(tool.runout_um, 0, radius / 4, "tool.runout_um");
  rules.within(tool.runout_angle_deg, -360, 360, "tool.runout_angle_deg");
  check_flutes(rules, tool);

  if (!has_program || cut.feed_um != 0) rules.length(cut.feed_um, "cut.feed_per_tooth_mm");
  rules.need(cut.feed_um <= radius, "cut.feed_per_tooth_mm",
             fmt::format("exceeds the tool's radius, {}; give it in mm per tooth", format_length(radius)));
  if (!has_program || cut.stepover_um != 0) rules.length(cut.stepover_um, "cut.stepover_mm");
  rules.need(!cuts_with_side(cut) || cut.stepover_um <= 8 * tool.diameter_um, "cut.stepover_mm",
             "is the axial depth in side milling, and must be at most 8 diameters");
  rules.need(cuts_with_side(cut) || cut.stepover_um <= tool.diameter_um, "cut.stepover_mm",
             fmt::format("would leave stock between the passes; the diameter, {}, gives a slot",
                         format_length(tool.diameter_um)));
  rules.within(cut.lead_deg, -85, 85, "cut.lead_deg");
  rules.within(cut.tilt_deg, -90, 90, "cut.tilt_deg");
  check_spindle_tilt(rules, tool, cut);
}

void check_milled_part(Rules& rules, const Tool& tool, const Part& part) {
  rules.need(part.shape != PartShape::face && part.shape != PartShape::taper, "part.shape",
             "names a turned part; milling takes plane, cylinder, sphere, paraboloid or map");
  if (part.shape == PartShape::cylinder || part.shape == PartShape::sphere) {
    rules.length(part.radius_um, "part.radius_mm");
    rules.need(!part.concave || part.radius_um > tool.diameter_um / 2, "part.radius_mm",
               fmt::format("must exceed the tool's radius, {}, for the tool to fit into the hollow",
                           format_length(tool.diameter_um / 2)));
    rules.within(part.axis_deg, -360, 360, "part.axis_deg");
  }
  if (part.shape == PartShape::paraboloid) rules.length(std::abs(part.twist_um), "part.twist_mm");
  if (part.shape == PartShape::map) {
    const Grid& grid = part.map.grid();
    rules.need(grid.nx >= 4 && grid.ny >= 4 && grid.has_spacing(), "part.file",
               "must be a map of at least 4 × 4 points that states its spacing");
    rules.need(height_statistics(part.map.heights()).measured == grid.size(), "part.file",
               "has unmeasured points; a nominal shape needs a height everywhere");
  }
}

void check_turning(Rules& rules, const Process& process) {
  const Tool& tool = process.tool;
  const Part& part = process.part;
  rules.length(tool.corner_radius_um, "tool.corner_radius_mm");
  rules.within(tool.entering_angle_deg, 0.01, 135, "tool.entering_angle_deg");
  rules.within(tool.minor_edge_angle_deg, 0, 135, "tool.minor_edge_angle_deg");
  rules.need(
      tool.entering_angle_deg + tool.minor_edge_angle_deg <= 180, "tool.entering_angle_deg",
      "and minor_edge_angle_deg add up to more than 180°; the latter is 180° less this and the insert's point angle");
  if (!process.program || process.cut.feed_um != 0) rules.length(process.cut.feed_um, "cut.feed_per_rev_mm");
  const bool has_edges = tool.entering_angle_deg < 90 || tool.minor_edge_angle_deg < 90;
  rules.need(has_edges || process.cut.feed_um <= 2 * tool.corner_radius_um, "cut.feed_per_rev_mm",
             "is wider than the nose; lower it, or give the insert's entering_angle_deg and minor_edge_angle_deg");
  rules.need(part.shape != PartShape::paraboloid && part.shape != PartShape::map, "part.shape",
             "names a milled part; turning takes cylinder, face, taper or sphere");
  rules.within(part.slope_deg, -89, 89, "part.slope_deg");
  if (part.shape == PartShape::sphere) {
    rules.length(part.radius_um, "part.radius_mm");
    rules.need(!part.concave || part.radius_um > tool.corner_radius_um, "part.radius_mm",
               "must exceed the nose radius, for the insert to fit into the hollow");
  }
  if (part.shape != PartShape::face || part.diameter_um != 0.0) rules.length(part.diameter_um, "part.diameter_mm");
}

void check_patch(Rules& rules, const Patch& patch) {
  const auto points = patch.points.value_or(std::array<std::size_t, 2>{2, 2});
  rules.need(points[0] > 0 && points[1] > 0 && std::max(points[0], points[1]) > 1, "patch.points", "must be 2 or more");
  if (points[0] > 1) rules.length(patch.size_x_um, "patch.size_mm");
  if (points[1] > 1) rules.length(patch.size_y_um, "patch.size_mm");
  for (const double centre : patch.centre_um.value_or(std::array<double, 2>{})) {
    rules.within(centre / um_per_mm, -longest_um / um_per_mm, longest_um / um_per_mm, "patch.centre_mm");
  }
}

void check_program(Rules& rules, const Process& process, const ProgramSettings& program) {
  const auto [x, y, z] = program.normal.value_or(std::array{1.0, 0.0, 0.0});
  rules.need(std::hypot(x, y, z) > 1e-6 && !(process.is_turning() && y != 0), "program.normal",
             "must be a direction, and on a lathe have a y of 0");
  rules.need(!process.cantilever || !process.cantilever->displace_surface, "cantilever.displace_surface",
             "works with straight passes only");
  rules.need(process.cut.spindle_tilt_um == std::array{0.0, 0.0}, "cut.spindle_tilt_um",
             "works with straight passes only");
  rules.need(process.is_turning() || process.tool.flank_wear_um == 0, "tool.flank_wear_um",
             "needs the fixed point of contact of straight passes; with a program, give the worn edge as edge_file");
}

void check_mechanics(Rules& rules, const Process& process) {
  if (const std::optional<Material>& material = process.material) {
    rules.need(material->name.empty() || is_built_in_material(material->name), "material.name",
               fmt::format("is not built in; write one of {}, or give the coefficients instead",
                           joined(built_in_materials(), ", ")));
    rules.need(!material->name.empty() || material->ktc_n_mm2, "material.ktc_n_mm2",
               "is needed unless the material has a name");
    rules.positive(material->ktc_n_mm2, "material.ktc_n_mm2");
  }
  if (const std::optional<Cantilever>& beam = process.cantilever) {
    rules.length(beam->length_um, "cantilever.length_mm");
    rules.length(beam->tool_position_um, "cantilever.tool_position_mm");
    rules.need(beam->tool_position_um <= beam->length_um, "cantilever.tool_position_mm", "must not exceed length_mm");
    rules.length(beam->width_um, "cantilever.width_mm");
    rules.length(beam->thickness_um, "cantilever.thickness_mm");
    rules.within(beam->modulus_gpa, 0.01, 2000, "cantilever.modulus_gpa");
    rules.need(!beam->displace_surface || (process.material && process.cut.depth_um), "cantilever.displace_surface",
               "needs the force, and so [material] and depth_mm");
  }
}

}  // namespace

std::optional<ProcessFault> find_fault(const Process& process) {
  Rules rules;
  if (process.is_turning()) {
    check_turning(rules, process);
  } else {
    check_milling(rules, process.tool, process.cut, process.program != nullptr);
    check_milled_part(rules, process.tool, process.part);
  }
  check_edge(rules, process.tool);
  rules.within(process.tool.rake_deg, -45, 45, "tool.rake_deg");
  rules.length(process.cut.depth_um, "cut.depth_mm");
  rules.positive(process.cut.cutting_speed_m_min, "cut.cutting_speed_m_min");
  rules.positive(process.cut.spindle_rpm, "cut.spindle_rpm");
  rules.need(!process.cut.cutting_speed_m_min || !process.cut.spindle_rpm, "cut.spindle_rpm",
             "and cutting_speed_m_min both set the speed; remove one");
  check_patch(rules, process.patch);
  check_mechanics(rules, process);
  if (process.program) check_program(rules, process, *process.program);
  return rules.fault;
}

}  // namespace machining

void machining::validate_cut(Process process) {
  process.program.reset();
  validate(process);
}

void validate(const Process& process) {
  if (const auto fault = machining::find_fault(process)) {
    throw UsageError(fault->key + " " + fault->complaint + ".");
  }
}

}  // namespace asperity
