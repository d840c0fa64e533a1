#include <algorithm>
#include <array>
#include <string_view>

#include "asperity/process.hpp"
#include "machining/process/keys.hpp"

namespace asperity {
namespace {

using KeyKind = ProcessKeyInfo::Kind;

struct KeyMeaning {
  std::string_view path;
  std::string_view meaning;
  KeyKind kind = KeyKind::number;  ///< unless the key has choices
};

constexpr std::array key_meanings = std::to_array<KeyMeaning>({
    {"tool.type", "The kind of cutter, or insert for turning"},
    {"tool.diameter_mm", "The cutter's full diameter"},
    {"tool.corner_radius_mm", "Radius of a toroidal cutter's corner, or of an insert's nose"},
    {"tool.flutes", "Number of flutes or inserts", KeyKind::integer},
    {"tool.helix_deg", "Helix angle at the full diameter"},
    {"tool.rake_deg", "Rake angle, for the force coefficients of Ti-6Al-4V"},
    {"tool.runout_um", "Parallel offset of the tool's axis from the spindle's"},
    {"tool.runout_angle_deg", "Direction of the runout, from the first flute towards the second"},
    {"tool.flute_radius_error_um", "For each flute, how much larger its radius is", KeyKind::numbers},
    {"tool.flute_length_error_um", "For each flute, how much deeper it cuts", KeyKind::numbers},
    {"tool.flute_radial_offset_um", "For each flute, how much further out its corner sits", KeyKind::numbers},
    {"tool.flute_pitch_deg", "For each flute, the angle to the next", KeyKind::numbers},
    {"tool.entering_angle_deg", "Angle between the leading edge and the feed"},
    {"tool.minor_edge_angle_deg", "Angle at which the trailing edge or dished end rises; 90 is a round insert"},
    {"tool.flank_wear_um", "Depth that the edge has lost where it touches the finished part"},
    {"tool.edge_file", "Table of the edge's outline, or of its deviation", KeyKind::file},
    {"tool.edge_unit", "Unit of the points in the edge's file", KeyKind::text},
    {"tool.edge_smoothing_um", "Cut-off of a Gaussian along the measured edge"},
    {"cut.cutting_speed_m_min", "Cutting speed at the nominal diameter"},
    {"cut.spindle_rpm", "Spindle speed, instead of the cutting speed"},
    {"cut.feed_per_tooth_mm", "Feed per tooth"},
    {"cut.feed_per_rev_mm", "Feed per revolution"},
    {"cut.stepover_mm", "Distance between passes; in side milling the axial depth"},
    {"cut.depth_mm", "Stock above the nominal shape"},
    {"cut.lead_deg", "Lean of the axis towards the feed"},
    {"cut.tilt_deg", "Lean of the axis across the feed; at 90 the cutter's side cuts"},
    {"cut.spindle_tilt_um", "How much lower a face mill runs at +x, and at +y, than on the opposite side",
     KeyKind::numbers},
    {"cut.inclination_deg", "Angle of the axis from the normal, instead of lead and tilt"},
    {"cut.rotation_deg", "Direction of the inclination, from the feed towards the stepover"},
    {"cut.strategy", "Whether every second pass runs backwards"},
    {"cut.return_lead", "Whether the return passes of a zigzag keep the axis or mirror it"},
    {"cut.pass_phase", "Whether the spindle's angle is the same in every pass"},
    {"cut.spindle", "Direction of the spindle, seen from above"},
    {"part.shape", "Nominal shape of the part"},
    {"part.radius_mm", "Radius of a sphere, or of a milled cylinder"},
    {"part.side", "Whether that radius bulges or is hollow"},
    {"part.axis_deg", "Angle from the feed to a milled cylinder's axis"},
    {"part.twist_mm", "The paraboloid is z = x·y / twist"},
    {"part.file", "Height map of the nominal shape", KeyKind::file},
    {"part.diameter_mm", "Diameter of the turned part at x = 0"},
    {"part.slope_deg", "Slope of the turned contour at x = 0"},
    {"patch.size_mm", "Size of the simulated patch along and across the feed", KeyKind::numbers},
    {"patch.points", "Points along and across the feed; one number gives a profile", KeyKind::numbers},
    {"patch.centre_mm", "Centre of the patch on the part", KeyKind::numbers},
    {"patch.heights", "Deviation from the nominal shape, or the heights that an instrument sees"},
    {"material.name", "A built-in set of force coefficients", KeyKind::text},
    {"material.ktc_n_mm2", "Tangential cutting coefficient"},
    {"material.krc_n_mm2", "Radial cutting coefficient"},
    {"material.kac_n_mm2", "Axial cutting coefficient"},
    {"material.kte_n_mm", "Tangential edge coefficient"},
    {"material.kre_n_mm", "Radial edge coefficient"},
    {"material.kae_n_mm", "Axial edge coefficient"},
    {"cantilever.length_mm", "Free length of a flexible part"},
    {"cantilever.tool_position_mm", "Distance of the tool from the clamp"},
    {"cantilever.width_mm", "Width of the part's section"},
    {"cantilever.thickness_mm", "Thickness of the part's section"},
    {"cantilever.modulus_gpa", "Young's modulus of the part"},
    {"cantilever.displace_surface", "Whether the deflection shows in the simulated surface", KeyKind::boolean},
    {"program.file", "NC program that gives the path", KeyKind::file},
    {"program.machine", "File with the machine's limits and kinematics", KeyKind::file},
    {"program.dialect", "Language of the control", KeyKind::text},
    {"program.x_mode", "Whether a lathe's X is a diameter or a radius", KeyKind::text},
    {"program.units", "Unit of a program that states none", KeyKind::text},
    {"program.arc_centres", "What I, J and K of an arc mean", KeyKind::text},
    {"program.arc_sense", "Whether G2 and G3 are swapped", KeyKind::text},
    {"program.compensation_mm", "Radius by which G41 and G42 offset the path", KeyKind::number},
    {"program.tool", "Number of the tool whose moves count", KeyKind::integer},
    {"program.lines", "First and last line whose moves count", KeyKind::numbers},
    {"program.origin_mm", "Origin of the patch in the program's coordinates", KeyKind::numbers},
    {"program.normal", "Normal of the patch in the program's coordinates", KeyKind::numbers},
    {"program.continuous_spindle", "Whether the spindle's angle runs on from pass to pass", KeyKind::boolean},
    {"program.max_blocks", "Limit on the program's blocks", KeyKind::integer},
});

/// A key ends in its unit.
std::string unit_of_key(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 8> endings{{{"_n_mm2", "N/mm²"},
                                                                                  {"_n_mm", "N/mm"},
                                                                                  {"_m_min", "m/min"},
                                                                                  {"_mm", "mm"},
                                                                                  {"_um", "µm"},
                                                                                  {"_deg", "°"},
                                                                                  {"_rpm", "1/min"},
                                                                                  {"_gpa", "GPa"}}};
  for (const auto& [ending, unit] : endings) {
    if (name.ends_with(ending)) return std::string(unit);
  }
  return {};
}

}  // namespace

std::vector<ProcessKeyInfo> list_process_keys() {
  std::vector<ProcessKeyInfo> list;
  list.reserve(machining::process_key_table().size());
  for (const machining::ProcessKey& key : machining::process_key_table()) {
    const auto* const found = std::ranges::find(key_meanings, key.path, &KeyMeaning::path);
    const KeyMeaning row = found == key_meanings.end() ? KeyMeaning{.kind = KeyKind::text} : *found;
    list.push_back({key.table(), key.name(), key.choices.empty() ? row.kind : KeyKind::choice, unit_of_key(key.name()),
                    std::string(row.meaning), key.choices, key.operation != machining::Operation::turning,
                    key.operation != machining::Operation::milling});
  }
  return list;
}

}  // namespace asperity
