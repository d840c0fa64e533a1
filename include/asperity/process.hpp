#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "asperity/surface.hpp"

// A machining process, as a process file describes it. x is the feed direction, y the stepover direction and z the
// normal of the part at x = y = 0.
namespace asperity {

enum class ToolType { ball, toroidal, flat, insert };

/// How far a real edge stands out of the nominal corner or nose.
struct MeasuredEdge {
  /// Against the arc length from the lowest point, positive towards a mill's side or an insert's leading edge.
  Surface deviation;
  double fitted_radius_um = 0;
  std::size_t points_used = 0;
  std::size_t points_left_out = 0;  ///< stray, or beyond the corner
  /// Given as deviations instead of fitted to an outline. The arc length then runs on along the straight edges.
  bool is_effective = false;
};

struct Tool {
  ToolType type = ToolType::ball;
  double diameter_um = 0;
  double corner_radius_um = 0;  ///< of a toroidal cutter, or an insert's nose
  int flutes = 1;
  double helix_deg = 0;
  double rake_deg = 0;
  double runout_um = 0;         ///< parallel offset of the tool's axis from the spindle's
  double runout_angle_deg = 0;  ///< its direction, from the first flute towards the second
  /// Empty, or one per flute. A round corner grows about its centre; a flat end mill's flute moves outwards.
  std::vector<double> flute_radius_error_um;
  std::vector<double> flute_length_error_um;  ///< empty, or one per flute; positive cuts deeper
  double entering_angle_deg = 90;             ///< between an insert's leading edge and the feed
  double minor_edge_angle_deg = 90;           ///< between its trailing edge and the finished surface
  std::optional<MeasuredEdge> edge;
  /// A mill's `minor_edge_angle_deg`: the end rises by it from the corner towards the axis. 90 is a round insert.
  double dish_deg = 0;
  std::vector<double> flute_pitch_deg;         ///< empty if even, or from each flute to the next
  std::vector<double> flute_radial_offset_um;  ///< empty, or one per flute; moves the corner outwards
  double flank_wear_um = 0;  ///< the edge has lost this depth to a flat, where it touches the finished part
};

enum class Strategy { one_way, zigzag };
enum class PassPhase { locked, random };
enum class SpindleDirection { clockwise, anticlockwise };

struct Cutting {
  double feed_um = 0;  ///< per tooth, or in turning per revolution; measured along the part
  double stepover_um = 0;
  std::optional<double> depth_um;
  std::optional<double> cutting_speed_m_min;  ///< at the nominal diameter
  std::optional<double> spindle_rpm;
  double lead_deg = 0;  ///< leans the axis towards +x
  double tilt_deg = 0;  ///< and from there towards +y
  Strategy strategy = Strategy::one_way;
  bool mirror_lead = false;  ///< on the return passes of a zigzag, lean towards -x
  PassPhase pass_phase = PassPhase::locked;
  SpindleDirection spindle_direction = SpindleDirection::clockwise;
  /// Of an upright face mill: how much lower its corners run on the side of +x, and of +y, than on the opposite side.
  std::array<double, 2> spindle_tilt_um{};
};

/// `paraboloid` and `map` are for milling, `face` and `taper` for turning. A turned `plane` has straight grooves.
enum class PartShape { plane, cylinder, sphere, paraboloid, map, face, taper };

struct Part {
  PartShape shape = PartShape::plane;
  double radius_um = 0;  ///< of a milled cylinder, or of a sphere
  bool concave = false;
  double axis_deg = 90;               ///< from x to a milled cylinder's axis
  double twist_um = 0;                ///< the paraboloid is z = x·y / twist
  Surface map;                        ///< without gaps
  std::optional<double> diameter_um;  ///< of a turned part at x = 0
  double slope_deg = 0;               ///< of a turned contour at x = 0; positive where the diameter grows with x
};

enum class Heights {
  deviation,  ///< from the nominal shape, along its normals
  absolute,   ///< z, as an instrument above the part sees it
};

/// What is left out follows from the feed and the stepover.
struct Patch {
  std::optional<double> size_x_um;
  std::optional<double> size_y_um;
  std::optional<std::array<std::size_t, 2>> points;  ///< a second number of 1 gives a profile
  std::optional<std::array<double, 2>> centre_um;    ///< by default x = y = 0, or the middle of a part's map
  Heights heights = Heights::deviation;
};

/// Coefficients of the mechanistic force model: tangential, radial and axial; for cutting and for the edge.
struct Material {
  std::string name;  ///< of a built-in set, which gives those that are left out
  std::optional<double> ktc_n_mm2;
  std::optional<double> krc_n_mm2;
  std::optional<double> kac_n_mm2;
  std::optional<double> kte_n_mm;
  std::optional<double> kre_n_mm;
  std::optional<double> kae_n_mm;
};

/// A flexible part as a beam of rectangular section, clamped at one end and bending along z.
struct Cantilever {
  double length_um = 0;
  double tool_position_um = 0;  ///< from the clamp
  double width_um = 0;
  double thickness_um = 0;
  double modulus_gpa = 0;
  bool displace_surface = false;
};

/// The [program] table of a process file. Only read_process makes one.
struct ProgramSettings;

struct Process {
  Tool tool;
  Cutting cut;
  Part part;
  Patch patch;
  std::optional<Material> material;
  std::optional<Cantilever> cantilever;
  /// An NC program in place of passes and part. Feed, stepover, depth and angles then serve forces and models only.
  std::shared_ptr<const ProgramSettings> program;
  std::vector<std::filesystem::path> files;  ///< that it was read from, the process file first
  std::vector<std::string> warnings;         ///< from reading them

  bool is_turning() const { return tool.type == ToolType::insert; }
};

/// Keys with the text of their values, such as {"feed_per_tooth_mm", "0,08"} or {"part.diameter_mm", "40"}.
using ProcessOverrides = std::vector<std::pair<std::string, std::string>>;

/// Throws Error with file, line and remedy. An override replaces the file's value, and any that it would contradict.
Process read_process(const std::filesystem::path& file, const ProcessOverrides& overrides = {});

/// As read_process, from TOML text, which may be empty if the overrides give every key. Paths count from `folder`;
/// without one, a key that names a file is refused.
Process parse_process(std::string_view text, const ProcessOverrides& overrides = {},
                      const std::optional<std::filesystem::path>& folder = {});

/// What a form or a manual needs to know of a key of the process file.
struct ProcessKeyInfo {
  enum class Kind { number, integer, numbers, choice, boolean, text, file };

  std::string table;
  std::string name;
  Kind kind = Kind::number;
  std::string unit;  ///< empty for none
  std::string meaning;
  std::vector<std::string> choices;
  bool in_milling = true;
  bool in_turning = true;
};

/// Every key, table by table.
std::vector<ProcessKeyInfo> list_process_keys();

/// An edge of any shape for `tool`, from a profile without gaps as MeasuredEdge::deviation describes it.
MeasuredEdge effective_edge(Surface deviation, const Tool& tool);

/// Writes a table that `edge_file` reads as an effective edge. Throws Error.
void write_edge(const std::filesystem::path& file, const MeasuredEdge& edge);

/// Throws UsageError, naming the key, for a process that cannot be. read_process and simulate call it.
void validate(const Process& process);

}  // namespace asperity
