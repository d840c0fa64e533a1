#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "machining/nc/gcode/arc.hpp"
#include "machining/nc/gcode/block.hpp"
#include "machining/nc/gcode/cycle_paths.hpp"
#include "machining/nc/gcode/flow.hpp"
#include "machining/nc/gcode/survey.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {

/// How the programmed coordinates lie in those of the moves.
struct Placement {
  Vector work;  ///< a known change of the work offset, and its rotation about Z
  double work_rad = 0;
  Vector preset;  ///< G92
  Vector local;   ///< G52, TRANS
  Vector pivot;   ///< G68, ROT
  double rad = 0;

  Vector turned(const Vector& direction) const;
  Vector placed(const Vector& programmed) const;
  Vector programmed(const Vector& placed) const;
  bool operator==(const Placement&) const = default;
};

/// Runs a G-code program as a control would. Its functions are in the files that the headings name. G codes are held in
/// tenths, as Word::tenths() gives them.
class Interpreter {
 public:
  Interpreter(Program& program, const Survey& survey, const Givens& givens);

  void run();
  const ArcPoll& arc_poll() const { return arc_poll_; }

 private:
  enum class Interpolation : std::uint8_t {
    none,
    rapid,
    line,
    clockwise,
    anticlockwise,
    thread,
    hole,
    box,
    cubic,
    quadratic,
    probe,
    unread
  };

  /// Stands for Sinumerik's MCALL among the G codes.
  static constexpr int modal_call = -1;

  /// What holds for one block only.
  struct Once {
    std::string letters;  ///< that its codes give a meaning to
    int motion_codes = 0;
    int cycle = 0;             ///< a cycle that is not modal
    bool names_cycle = false;  ///< a modal one
    int setting = 0;           ///< a code that takes the coordinates for something other than a move
    bool calls_cycle = false;  ///< a Siemens cycle, for this place alone
    double pitch_mm = 0;       ///< of a cycle that does not take it from F
    bool dwell = false;
    bool home = false;
    bool probes = false;
    bool machine_coordinates = false;
    bool speed_clamp = false;
    bool stops_after = false;
    bool ends = false;
    bool end_known = false;  ///< of a move that is refused
  };

  /// A chamfer or rounding that waits for the next move.
  struct OpenCorner {
    double size_mm = 0;
    bool round = false;
    std::size_t move = 0;
  };

  /// What the blocks of a contour change, and a roughing cycle leaves as it was.
  struct State {
    Mode mode;
    Pose pose;
    Interpolation interpolation = Interpolation::none;
    double feed = 0;
    FeedMode feed_given_as = FeedMode::per_minute;
    bool constant_speed = false;
    bool offset_pending = false;
    int frame = 0;  ///< the work offset
    std::optional<OpenCorner> corner;
  };

  bool is(Control control) const { return survey_.dialect.control == control; }
  bool lathe() const { return survey_.dialect.lathe; }
  double mm_per_unit() const { return now_.mode.inch ? mm_per_inch : 1; }
  void warn(const std::string& reason) { warn_once(program_, line_, reason); }

  // interpreter.cpp
  void run_line(std::size_t line);
  void run_block();
  void run_flow();
  void give_up(const Refusal& refusal);
  void check_form() const;
  void run_settings();
  void run_tool(const Word& tool);
  void change_tool(int tool);
  void set_speed(double speed);
  void run_system_write(int number);
  double state_variable(const std::string& name) const;

  // codes.cpp
  void run_g(const Word& code);
  bool run_motion_g(int code);
  bool run_cycle_g(int code);
  bool run_mode_g(int code);
  bool run_feed_g(int code);
  void run_other_g(const Word& code);
  void run_name(const Word& word);
  void run_m(const Word& code);
  void set_interpolation(Interpolation interpolation);
  void set_side(int code);
  void run_modal_state(int code);
  void restore_modes(const State& saved);

  // coordinates.cpp
  bool run_frame_g(int code);
  bool run_frame_name(const Word& word);
  void select_frame(int frame);
  void begin_unrelated_frame(const std::string& why);
  void set_tilted(bool tilted);
  void set_follows_tip(bool on);
  void run_setting();
  void run_preset();
  void run_data_entry();
  void set_work_offset(int frame, bool by_position);
  /// The block's X, Y and Z in mm, and those of `absent` for the rest.
  Vector stated(Vector absent) const;

  // motion.cpp
  void run_motion();
  void run_move();
  void run_spline();
  void run_probe();
  bool is_arc() const;
  std::string_view axis_letters() const;
  void check_letters(std::string_view of_motion);
  double length_of(const Word& word);
  Vector programmed_position() const { return placement_.programmed(now_.pose.position); }
  Pose target();
  void apply_polar(Vector& end, const Vector& start);
  void apply_angle(Vector& end, const Vector& start) const;
  const Word* corner_word() const;
  void close_corner(const OpenCorner& open, bool straight);
  Arc arc_from(const Vector& start, const Vector& end);
  double cutting_feed();
  double lead() const;
  void add(Motion motion, double feed, const std::optional<Arc>& arc = {}, Origin origin = Origin::block);
  double seconds_of(const Word& word);
  void run_dwell();
  void leave_the_part();
  void lose_position();

  // cycles.cpp
  Trail new_trail() const;
  void add_trail(const Trail& trail, Origin origin);
  double cycle_length(char letter, double absent) const;
  void remember(std::string_view letters);
  void run_hole();
  std::size_t hole_axis() const;
  void add_hole(const Vector& place);
  void run_haas_pattern();
  void run_haas_pocket();
  Hole hole_levels(std::size_t axis);
  void run_siemens_cycle(const Word& name);
  void run_siemens_hole(const Vector& place);
  void run_box();
  void run_cycle();
  void run_grooving();
  void run_threading();
  void run_linuxcnc_threading();

  // contour_cycles.cpp
  ContourUse find_contour();
  void run_contour_lines(const ContourUse& use);
  std::vector<Step> trace_contour(const ContourUse& use);
  void run_finishing();
  void run_roughing();
  void run_linuxcnc_contour();

  Program& program_;
  const Survey& survey_;
  const Givens& givens_;
  Variables variables_;
  Flow flow_;
  ArcPoll arc_poll_;
  State now_;
  Block block_;
  Once once_;
  std::size_t line_ = 0;
  std::size_t blocks_run_ = 0;
  std::size_t contour_cycle_line_ = 0;  ///< while a cycle runs the blocks of its contour
  bool tracing_ = false;                ///< for their course alone
  bool feed_unknown_ = false;           ///< F is a variable of the control
  Vector spline_handle_;                ///< from the last cubic's end to its second control point
                          /// LinuxCNC's M70 and M73, by the depth of calls. The flag says that the modes return with
                          /// the subroutine.
  std::map<std::size_t, std::pair<State, bool>> saved_modes_;
  int next_tool_ = 0;
  bool from_rest_ = true;
  bool cut_yet_ = false;
  bool ended_ = false;
  bool stopped_ = false;

  // The lines of the refusals that leave later moves in doubt:
  std::size_t lost_line_ = 0;               ///< until the position is stated again
  std::size_t operation_doubt_line_ = 0;    ///< until the next tool
  std::map<int, std::size_t> mode_doubts_;  ///< until the G code that is the key

  Placement placement_;
  Vector suspended_preset_;

  int unrelated_frames_ = 0;
  std::map<int, Vector> work_offsets_;  ///< as far as G10 has set them
  std::map<int, double> radii_;         ///< likewise, by offset number
  int radius_number_ = 0;
  bool tilted_ = false;
  bool polar_ = false;

  int cycle_code_ = 0;
  std::map<char, Word> cycle_words_;   ///< that a modal cycle keeps
  std::map<int, Block> first_blocks_;  ///< of the cycles that take two
  Vector cycle_point_;                 ///< where a drilling cycle began, or where a box cycle cuts to
  bool returns_to_r_ = false;
  std::vector<double> siemens_arguments_;
};

}  // namespace asperity::nc
