#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "machining/nc/geometry.hpp"
#include "machining/nc/source.hpp"

// An NC program as a list of moves. Lengths are mm here, as in the programs, and a lathe's x is a radius.
namespace asperity::nc {

inline constexpr double mm_per_inch = 25.4;
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

enum class Control : std::uint8_t { linuxcnc, fanuc, sinumerik, apt };

struct Dialect {
  Control control = Control::linuxcnc;
  bool lathe = false;
  bool operator==(const Dialect&) const = default;
};

/// "fanuc-lathe", "linuxcnc-mill", "apt".
std::string dialect_name(Dialect dialect);

/// An empty text leaves the choice to the program. Any other than those named is a UsageError.
struct ReadOptions {
  std::string dialect;
  std::string x_mode;         ///< "diameter" or "radius"
  std::string units;          ///< "mm" or "inch"
  bool expect_lathe = false;  ///< settles a program that shows no sign of either kind of machine
  bool block_delete = false;  ///< leave out the blocks that start with a slash
  std::size_t max_blocks = 20'000'000;
};

struct Pose {
  Vector position;
  Vector orientation;  ///< APT: the unit tool axis. G-code: A, B and C in degrees.
};

enum class Motion : std::uint8_t {
  placed,  ///< from or to a position that the program does not state, which is NaN
  rapid,
  feed,
  thread,
  dwell
};

enum class FeedMode : std::uint8_t { per_minute, per_revolution, inverse_time };

struct Spindle {
  double rpm = 0;            ///< 0 if not stated
  double surface_m_min = 0;  ///< above 0 for constant cutting speed
  double max_rpm = std::numeric_limits<double>::infinity();
  bool clockwise = true;

  double rpm_at(double radius_mm) const;
  bool operator==(const Spindle&) const = default;
};

struct Cutter {
  double diameter_mm = 0;
  double corner_radius_mm = 0;
  bool operator==(const Cutter&) const = default;
};

/// The settings that many moves share.
struct Mode {
  FeedMode feed_mode = FeedMode::per_minute;
  Spindle spindle;
  int tool = 0;
  std::optional<Cutter> cutter;
  int frame = 0;  ///< differs between moves whose coordinates have different origins
  bool inch = false;
  bool diameter = false;
  bool incremental = false;
  bool absolute_centres = false;
  bool follows_tip = false;  ///< the position is the tool tip on the part, whatever the rotary axes do
  bool exact_stop = false;
  bool linking = false;          ///< marked by the CAM system as an engage, retract or stepover
  std::uint32_t doubt_line = 0;  ///< of a cycle or compensation that leaves the true path to the control
  bool operator==(const Mode&) const = default;
};

struct Arc {
  Vector centre;
  Vector normal;  ///< the tool goes round it right-handed
  double sweep_rad = 0;
};

struct Move {
  Pose end;
  double feed = 0;  ///< mm/min, mm/rev or 1/min by the mode; seconds for a dwell
  std::uint32_t line = 0;
  std::uint32_t mode = 0;
  std::int32_t arc = -1;
  Motion motion = Motion::placed;
  bool from_rest = false;
};

struct Remark {
  std::size_t line = 0;  ///< 0 for the whole program
  std::string reason;
  bool local = false;  ///< cannot alter what the lines before it do

  /// "line 12: …"
  std::string text() const;
};

/// The course of one move.
class Path {
 public:
  Path(const Pose& start, const Pose& end, const Arc* arc, bool has_tool_axes);

  /// `share` runs from 0 to 1. An arc whose ends differ in radius is a spiral, as on a control.
  Vector position(double share) const;
  Pose pose(double share) const;
  /// The derivative of the position by `share`.
  Vector tangent(double share) const;
  double length_mm() const;
  /// How far the tool axis, or the rotary axes, turn.
  double turn_deg() const;

 private:
  Pose start_;
  Pose end_;
  const Arc* arc_;
  bool has_tool_axes_;
  Vector spoke_;  ///< from the arc's axis to the start
  double growth_ = 0;
  double rise_ = 0;
};

struct Program {
  std::string name;
  Source source;
  Dialect dialect;
  std::size_t blocks = 0;
  int decimals = 0;  ///< the most that a coordinate has
  bool units_stated = true;
  bool x_mode_evident = true;  ///< stated, or shown by the arcs or by the marks of a dialect
  std::vector<Move> moves;     ///< the first is always `placed`
  std::vector<Mode> modes;
  std::vector<Arc> arcs;
  std::map<std::size_t, Vector> contacts;  ///< by move, where a cutter-location file gives the contact point
  std::vector<Remark> refusals;
  std::vector<Remark> warnings;

  const Mode& mode(const Move& move) const { return modes[move.mode]; }
  const Arc* arc(const Move& move) const { return move.arc < 0 ? nullptr : &arcs[static_cast<std::size_t>(move.arc)]; }
  /// Of any move but the first.
  Path path(std::size_t move) const;

  /// For the readers. A move with an unknown end or start becomes `placed`.
  void add(Move move, const Mode& mode, const std::optional<Arc>& arc = {});
  /// Throws Error with the refusals, if there are any.
  void require_read() const;
};

/// Never throws for what the text holds: that goes into `refusals`.
Program parse_program(std::string bytes, std::string name, const ReadOptions& options = {});
Program read_program(const std::filesystem::path& file, const ReadOptions& options = {});

/// By the file's ending.
bool is_program_file(const std::filesystem::path& file);

/// The first few of many remarks, one to a line.
std::string listed(const std::vector<Remark>& remarks);

}  // namespace asperity::nc
