#pragma once

#include <array>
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

enum class Control : std::uint8_t { linuxcnc, fanuc, sinumerik, apt, heidenhain };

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
  std::string x_mode;                   ///< "diameter" or "radius"
  std::string units;                    ///< "mm" or "inch"
  bool expect_lathe = false;            ///< settles a program that shows no sign of either kind of machine
  bool block_delete = false;            ///< leave out the blocks that start with a slash
  std::size_t max_blocks = 20'000'000;  ///< with calls and loops expanded
  std::string arc_centres;              ///< one of `centre_names`
  std::string arc_sense;                ///< "normal" or "swapped"
  /// The radius by which G41 and G42 offset the path, where the program does not state it.
  std::optional<double> compensation_mm;
  Vector nose_to_tip;  ///< on a lathe: from the centre of the nose to the point that an offset path is to follow
};

/// What I, J and K of an arc mean. With the two kinds of `diameter`, a lathe's I is doubled as its X is.
enum class Centres : std::uint8_t { relative, reversed, absolute, diameter, absolute_diameter, without_sign };
inline constexpr std::array centre_names{"relative", "reversed",          "absolute",
                                         "diameter", "absolute-diameter", "unsigned"};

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

/// What makes a move.
enum class Origin : std::uint8_t {
  block,     ///< a block with plain coordinates
  derived,   ///< a block with variables, an angle or a corner word, or the one after such a corner
  box,       ///< a turning cycle of one pass
  cycle,     ///< any other cycle but the next
  roughing,  ///< a cycle that clears the stock around a contour
  unread     ///< stands for a block that is refused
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
  Centres centres = Centres::relative;
  Vector shift;                           ///< from the programmed coordinates to those of the moves
  std::int8_t side = 0;                   ///< of the path on which the tool runs: 1 for left (G41), -1 for right (G42)
  std::uint8_t plane = 2;                 ///< the axis across the working plane
  std::optional<double> compensation_mm;  ///< by which the moves under G41 or G42 have been offset
  std::uint32_t operation = 0;
  std::uint32_t call_line = 0;  ///< of the main program's block that runs this one, by a call or by G70
  bool follows_tip = false;     ///< the position is the tool tip on the part, whatever the rotary axes do
  bool exact_stop = false;
  bool linking = false;          ///< marked by the CAM system as an engage, retract or stepover
  std::uint32_t doubt_line = 0;  ///< of the block that leaves the true path in doubt
  bool operator==(const Mode&) const = default;
};

struct Arc {
  Vector centre;
  Vector normal;  ///< the tool goes round it right-handed
  double sweep_rad = 0;
};

struct Move {
  Pose end;
  double feed = 0;  ///< mm/min, mm/rev or 1/min by the mode; seconds for a dwell. A rapid has the F in force.
  std::uint32_t line = 0;
  std::uint32_t mode = 0;
  std::int32_t arc = -1;
  Motion motion = Motion::placed;
  bool from_rest = false;
  Origin origin = Origin::block;
  bool takes_offset = false;  ///< the control takes up a change of offset or compensation along it
};

struct Remark {
  std::size_t line = 0;  ///< 0 for the whole program
  std::string reason;
  bool local = false;  ///< a refusal that leaves only the block's own move unknown
  std::size_t operation = 0;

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

/// What one tool does between two tool calls.
struct Operation {
  int tool = 0;
  std::size_t first_line = 1;
  std::size_t last_line = 0;
  bool cuts = false;
  bool driven = false;          ///< a lathe's tool that turns itself
  std::optional<Remark> fault;  ///< the first refusal that bears on it
};

/// A cycle's use of the blocks that its P and Q name.
struct ContourUse {
  std::size_t cycle_line = 0;
  std::size_t first_line = 0;
  std::size_t last_line = 0;
  bool roughing = false;
  bool ambiguous = false;  ///< other blocks have the same numbers
  /// Of a roughing cycle in one block without an F, which some controls then take from the contour.
  std::optional<double> inherited_feed;
};

struct Program {
  std::string name;
  Source source;
  Dialect dialect;
  std::size_t blocks = 0;
  int decimals = 0;  ///< the most that a coordinate has
  bool units_stated = true;
  bool x_mode_evident = true;  ///< stated, or shown by the arcs or by the marks of a dialect
  bool arcs_swapped = false;   ///< G2 runs as G3 usually does
  std::size_t lines_left = 0;  ///< when reading was given up
  std::vector<Operation> operations;
  std::vector<ContourUse> contours;
  std::vector<Move> moves;  ///< the first is always `placed`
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
  /// The refusal that leaves this move unknown or in doubt, or null.
  const Remark* refusal_of(const Move& move) const;
  /// Whether the move's own line, or the one that calls it, lies in the range.
  bool is_on(const Move& move, const std::array<std::size_t, 2>& lines) const;
  /// Of the lines that move the tool or are refused.
  double understood_pct() const;
  /// Whether there are refusals, and no operation that cuts is free of them.
  bool is_refused() const;
  /// Throws Error with the refusals, if there are any.
  void require_read() const;
};

/// Never throws for what the text holds: that goes into `refusals`.
Program parse_program(std::string bytes, std::string name, const ReadOptions& options = {});
Program read_program(const std::filesystem::path& file, const ReadOptions& options = {});

/// By the file's ending, or else by its first lines.
bool is_program_file(const std::filesystem::path& file);

/// The first few of many remarks, one to a line.
std::string listed(const std::vector<Remark>& remarks);

}  // namespace asperity::nc
