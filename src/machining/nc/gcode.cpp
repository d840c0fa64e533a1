#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "machining/nc/block.hpp"
#include "machining/nc/gcode_arc.hpp"
#include "machining/nc/gcode_table.hpp"
#include "machining/nc/readers.hpp"
#include "machining/nc/survey.hpp"

namespace asperity::nc {
namespace {

enum class Interpolation { none, rapid, line, clockwise, anticlockwise, thread, cycle };

/// What holds for one block only.
struct Once {
  std::string letters;  ///< that its codes give a meaning to
  int motion_codes = 0;
  bool dwell = false;
  bool home = false;
  bool machine_coordinates = false;
  bool speed_clamp = false;
  bool stops_after = false;
  bool ends = false;
  bool takes_coordinates = false;  ///< for something other than a move
};

class Interpreter {
 public:
  Interpreter(Program& program, const Survey& survey, const Givens& givens)
      : program_(program), survey_(survey), givens_(givens), mode_(survey.initial), pose_{survey.start, {}} {}

  void run() {
    for (line_ = 1; line_ <= program_.source.line_count(); ++line_) {
      split_block(program_.source.line(line_), block_);
      ended_ |= block_.tape_mark && program_.blocks > 0;
      if (block_.words.empty() && block_.problem.empty()) continue;
      if (ended_) {
        if (block_.has_any("XYZUW")) warn("the moves from here on come after the end of the program, and are not run");
        continue;
      }
      ++program_.blocks;
      if (block_.optional && givens_.block_delete) continue;
      if (block_.optional) warn("blocks that start with a slash are run, as with block delete off");
      try {
        run_block();
      } catch (const Refusal& refusal) {
        if (!refuse(program_, line_, refusal)) return;
      }
    }
  }

  std::size_t open_arcs() const { return open_arcs_; }

 private:
  bool is(Control control) const { return survey_.dialect.control == control; }
  bool lathe() const { return survey_.dialect.lathe; }
  double mm_per_unit() const { return mode_.inch ? mm_per_inch : 1; }
  void warn(const std::string& reason) { warn_once(program_, line_, reason); }

  /// A refused word does not keep the others from acting, so that one fault is not named again on the lines after it.
  void run_block() {
    once_ = {};
    std::optional<Refusal> first;
    const auto attempt = [&](const auto& step) {
      try {
        step();
      } catch (const Refusal& refusal) {
        if (!first) first = refusal;
      }
    };
    for (const Word& word : block_.words) {
      if (word.letter == 'G') attempt([&] { run_g(word); });
      if (word.letter == 0) attempt([&] { run_name(word); });
    }
    attempt([&] { check_form(); });
    attempt([&] { run_settings(); });
    if (first && !(first->local && once_.motion_codes > 0)) {
      if (block_.has_any("XYZUW") || !block_.problem.empty()) lose_position();
    } else {
      attempt([&] { run_motion(); });
    }
    from_rest_ |= once_.stops_after;
    ended_ = once_.ends && !block_.optional;
    if (first) throw Refusal(*first);
  }

  void check_form() const {
    if (!block_.problem.empty()) throw Refusal{block_.problem};
    if (once_.motion_codes > 1) throw Refusal{"the block has two kinds of motion"};
    for (const Word& word : block_.words) {
      if (word.letter != 0 && word.letter != 'G' && word.letter != 'M' && block_.find(word.letter) != &word)
        throw Refusal{fmt::format("{} appears twice in the block", word.letter)};
    }
    if (is(Control::fanuc) && block_.semicolon != std::string_view::npos && !block_.words.empty()) {
      Block rest;
      split_block(program_.source.line(line_).substr(block_.semicolon + 1), rest);
      if (rest.problem.empty() && rest.find('\0') == nullptr && rest.has_any("GXYZUWF"))
        throw Refusal{"the words after the semicolon may be a comment or another block; give each block a line"};
    }
  }

  void set_interpolation(Interpolation interpolation) {
    interpolation_ = interpolation;
    ++once_.motion_codes;
  }

  void set_frame(int frame) {
    if (frame != mode_.frame && cut_yet_) {
      warn("the work offset changes, so the coordinates before and after it are unrelated");
      lose_position();
    }
    mode_.frame = frame;
  }

  void set_follows_tip(bool on) {
    if (on != mode_.follows_tip && pose_.orientation != Vector{}) lose_position();
    mode_.follows_tip = on;
  }

  void run_g(const Word& code) {
    if (std::abs(code.value * 10 - code.tenths()) > 1e-6) throw Refusal{fmt::format("G{:g} is not a code", code.value)};
    if (run_motion_g(code) || run_coordinate_g(code) || run_feed_g(code)) return;
    if (code.tenths() == 490) set_follows_tip(false);
    if (is_modal_cycle(code)) interpolation_ = Interpolation::cycle;
    once_.letters += letters_of_harmless_g(code, survey_.dialect);
  }

  bool run_motion_g(const Word& code) {
    const int tenths = code.tenths();
    const bool box_cycle = tenths == 900 || tenths == 920 || tenths == 940;
    const bool plain_motion = block_.has('G', 0) || block_.has('G', 1) || block_.has('G', 2) || block_.has('G', 3);
    if (survey_.has_box_cycles && box_cycle && block_.has_any("XZUW") && !plain_motion) {
      interpolation_ = Interpolation::cycle;
      return letters_of_harmless_g(code, survey_.dialect).empty();
    }
    if (tenths >= 0 && tenths <= 30 && tenths % 10 == 0) {
      set_interpolation(static_cast<Interpolation>(static_cast<int>(Interpolation::rapid) + tenths / 10));
    } else if (tenths == 330 || (tenths == 320 && is(Control::fanuc))) {
      set_interpolation(Interpolation::thread);
    } else if (tenths == 40) {
      once_.dwell = true;
    } else if (tenths == 90) {
      once_.stops_after = true;
    } else if (tenths == 280 || tenths == 300) {
      once_.home = true;
      once_.letters += "PHV";
    } else if (tenths == 530 || tenths == 1530) {
      once_.machine_coordinates = true;
    } else if (is(Control::sinumerik) ? tenths == 600 : (tenths == 610 || (tenths == 611 && is(Control::linuxcnc)))) {
      mode_.exact_stop = true;
    } else if (tenths == 640 || (is(Control::sinumerik) && tenths >= 6410 && tenths <= 6450)) {
      mode_.exact_stop = false;
      once_.letters += "PQ";
    } else {
      return false;
    }
    return true;
  }

  bool run_coordinate_g(const Word& code) {
    const int tenths = code.tenths();
    const bool siemens = is(Control::sinumerik);
    const auto is_zero = [](const Word& word) { return word.letter == 'G' || word.letter == 'N' || word.value == 0; };
    if (tenths == 170 || tenths == 180 || tenths == 190) {
      normal_axis_ = static_cast<std::size_t>(190 - tenths) / 10;
    } else if (siemens ? (tenths == 700 || tenths == 710 || tenths == 7000 || tenths == 7100)
                       : (tenths == 200 || tenths == 210)) {
      mode_.inch = tenths == 200 || tenths == 700 || tenths == 7000;
      if (tenths == 700) warn("G70 leaves feeds in the machine's own unit, which is taken to be the inch");
    } else if (is(Control::linuxcnc) && (tenths == 70 || tenths == 80)) {
      mode_.diameter = tenths == 70;
    } else if (tenths == 900 || tenths == 910) {
      mode_.incremental = tenths == 910;
    } else if (tenths == 901 || tenths == 911) {
      mode_.absolute_centres = tenths == 901;
    } else if (tenths == 541) {
      set_frame(1000 + (block_.find('P') != nullptr ? static_cast<int>(block_.find('P')->value) : 0));
      once_.letters += 'P';
    } else if ((tenths >= 540 && tenths <= 593) || (siemens && tenths >= 5000 && tenths <= 5990)) {
      set_frame(tenths - 540);
    } else if (tenths == 520 && std::ranges::all_of(block_.words, is_zero)) {
      once_.takes_coordinates = true;
    } else if (tenths == 434) {
      set_follows_tip(true);
    } else {
      return false;
    }
    return true;
  }

  bool run_feed_g(const Word& code) {
    const int tenths = code.tenths();
    const bool fanuc_lathe = is(Control::fanuc) && lathe();
    if (tenths == 930) {
      mode_.feed_mode = FeedMode::inverse_time;
    } else if (tenths == 940 || (fanuc_lathe && tenths == 980)) {
      mode_.feed_mode = FeedMode::per_minute;
    } else if (tenths == 950 || (fanuc_lathe && tenths == 990)) {
      mode_.feed_mode = FeedMode::per_revolution;
    } else if (tenths == 960) {
      constant_speed_ = true;
      if (is(Control::sinumerik)) mode_.feed_mode = FeedMode::per_revolution;
    } else if (tenths == 970) {
      // Without a new S the spindle keeps the speed that it has.
      if (constant_speed_ && std::isfinite(pose_.position.x))
        mode_.spindle.rpm = mode_.spindle.rpm_at(pose_.position.x);
      constant_speed_ = false;
      mode_.spindle.surface_m_min = 0;
    } else if (fanuc_lathe && (tenths == 500 || tenths == 920) && !block_.has_any("XZUW")) {
      once_.speed_clamp = true;
    } else {
      return false;
    }
    return true;
  }

  void run_name(const Word& word) {
    if (!is(Control::sinumerik)) return check_harmless_name(word, block_);
    if (word.name == "TRAORI" || word.name == "TRAFOOF") {
      set_follows_tip(word.name == "TRAORI");
    } else if (word.name == "DIAMON" || word.name == "DIAMOF") {
      mode_.diameter = word.name == "DIAMON";
    } else if (word.name == "SUPA") {
      once_.machine_coordinates = true;
    } else if (word.name == "LIMS" && word.value > 0) {
      mode_.spindle.max_rpm = word.value;
    } else if (word.name != "CR" && word.name != "TURN") {
      check_harmless_name(word, block_);
    }
  }

  void run_settings() {
    const bool dwell_words = once_.dwell && is(Control::sinumerik);
    if (const Word* feed = block_.find('F'); feed != nullptr && !dwell_words) {
      feed_ = feed->value * (mode_.feed_mode == FeedMode::inverse_time ? 1 : mm_per_unit());
      feed_given_as_ = mode_.feed_mode;
    }
    if (const Word* speed = block_.find('S'); speed != nullptr && !dwell_words) set_speed(speed->value);
    if (const Word* most = block_.find('D'); most != nullptr && is(Control::linuxcnc) && block_.has('G', 96))
      mode_.spindle.max_rpm = most->value > 0 ? most->value : Spindle{}.max_rpm;
    if (const Word* tool = block_.find('T')) {
      next_tool_ = std::isnan(tool->value) ? next_tool_ + 1 : static_cast<int>(tool->value);
      if (lathe()) change_tool(next_tool_ >= 100 ? next_tool_ / 100 : next_tool_);
    }
    for (const Word& word : block_.words) {
      if (word.letter == 'M') run_m(word);
    }
  }

  void set_speed(double speed) {
    constexpr double m_per_foot = 0.3048;
    if (speed < 0) throw Refusal{"S is negative"};
    if (once_.speed_clamp) {
      mode_.spindle.max_rpm = speed > 0 ? speed : Spindle{}.max_rpm;
    } else if (constant_speed_) {
      mode_.spindle.surface_m_min = speed * (mode_.inch ? m_per_foot : 1);
    } else {
      mode_.spindle.rpm = speed;
    }
  }

  void change_tool(int tool) {
    mode_.tool = tool;
    from_rest_ = true;
  }

  void run_m(const Word& code) {
    const int tenths = code.tenths();
    if (is(Control::linuxcnc) && (tenths == 4280 || tenths == 4290)) {
      warn("M428 and M429 are taken to switch tool-tip programming on and off, as in LinuxCNC's 5-axis samples");
      return set_follows_tip(tenths == 4280);
    }
    if (const auto warning = check_m(code, survey_.dialect)) {
      warn(*warning);
      once_.letters += "PQ";
    }
    if (tenths == 30 || tenths == 40) mode_.spindle.clockwise = tenths == 30;
    if (tenths >= 30 && tenths <= 50 && lathe() && !is_arc()) once_.letters += 'P';  // which spindle
    if (tenths == 60 && !lathe()) change_tool(next_tool_);
    once_.stops_after |= tenths == 0 || tenths == 10 || tenths == 50;
    once_.ends |= tenths == 20 || tenths == 300;
  }

  bool is_arc() const {
    return interpolation_ == Interpolation::clockwise || interpolation_ == Interpolation::anticlockwise;
  }

  std::string_view axis_letters() const {
    if (!lathe()) return "XYZABC";
    return is(Control::fanuc) ? "XZUW" : "XZ";
  }

  /// Refuses a word that nothing in the block accounts for, since the control would act on it.
  void check_letters(std::string_view of_motion) const {
    for (const Word& word : block_.words) {
      const auto among = [&](std::string_view letters) { return letters.find(word.letter) != std::string_view::npos; };
      if (word.letter == 0 || among("NOGMFSTD") || among(once_.letters) || among(of_motion) || among(axis_letters()))
        continue;
      if (lathe() ? word.letter == 'Y' && word.value == 0 : word.letter == 'H') continue;
      const bool corner = lathe() && among("ACIKR");
      throw Refusal{fmt::format("{} is not supported here{}", word.letter,
                                corner ? " (a chamfer, rounding or angle, or a driven C axis)" : "")};
    }
  }

  void run_motion() {
    if (once_.takes_coordinates) return;
    if (once_.dwell) return run_dwell();
    if (once_.home || once_.machine_coordinates) return leave_the_part();
    const bool moves = block_.has_any(axis_letters()) || (is_arc() && block_.has_any("IJKR"));
    if (!moves) return check_letters("");
    if (interpolation_ == Interpolation::cycle) return lose_position();

    const Pose start = pose_;
    pose_ = target();
    if (interpolation_ == Interpolation::none) {
      interpolation_ = Interpolation::line;
      throw Refusal{"coordinates come before any G0, G1, G2 or G3"};
    }
    std::optional<Arc> arc;
    try {
      check_letters(is_arc() ? "IJKRP" : (interpolation_ == Interpolation::thread ? "KEQ" : ""));
      if (is_arc() && is_finite(start.position) && is_finite(pose_.position)) arc = arc_from(start);
      if (interpolation_ != Interpolation::rapid && !is_finite(start.position) && program_.refusals.empty())
        warn("a feed move starts where the program does not say, and is left out of lengths, times and surfaces");
      add_move(arc);
    } catch (const Refusal&) {
      add(Motion::placed);
      throw;
    }
  }

  Arc arc_from(const Pose& start) {
    if (lathe() && normal_axis_ != 1) throw Refusal{"an arc on a lathe must lie in the plane G18"};
    try {
      return gcode_arc(block_, mode_, start.position, pose_.position, normal_axis_,
                       interpolation_ == Interpolation::clockwise, arc_tolerance_mm(mode_.inch, survey_.decimals));
    } catch (const Refusal&) {
      ++open_arcs_;
      throw;
    }
  }

  void add_move(const std::optional<Arc>& arc) {
    if (interpolation_ == Interpolation::rapid) return add(Motion::rapid);
    cut_yet_ = true;
    if (interpolation_ == Interpolation::thread) {
      const Word* pitch = block_.find('K') != nullptr ? block_.find('K') : block_.find('E');
      const double lead = pitch != nullptr ? pitch->value * mm_per_unit() : feed_;
      if (lead <= 0) throw Refusal{"the thread has no pitch", true};
      return add(Motion::thread, lead);
    }
    if (mode_.feed_mode == FeedMode::inverse_time && block_.find('F') == nullptr)
      throw Refusal{"with inverse-time feed (G93) every move needs its own F"};
    if (feed_ <= 0 || feed_given_as_ != mode_.feed_mode) {
      if (!program_.refusals.empty()) return add(Motion::placed);
      throw Refusal{feed_ <= 0 ? "the move has no feed F above 0" : "the feed mode has changed without a new F"};
    }
    add(Motion::feed, feed_, arc);
  }

  void add(Motion motion, double feed = 0, const std::optional<Arc>& arc = {}) {
    program_.add({.end = pose_,
                  .feed = feed,
                  .line = static_cast<std::uint32_t>(line_),
                  .motion = motion,
                  .from_rest = from_rest_},
                 mode_, arc);
    from_rest_ = false;
  }

  /// The place of an axis word's coordinate within `pose`, or null for any other word.
  double* coordinate(const Word& word, Pose& pose) const {
    if (axis_letters().find(word.letter) == std::string_view::npos) return nullptr;
    if (word.letter <= 'C') return &component(pose.orientation, static_cast<std::size_t>(word.letter - 'A'));
    return &component(pose.position, static_cast<std::size_t>(word.letter - 'U') % 3);
  }

  Pose target() {
    if (lathe() && ((block_.has_any("X") && block_.has_any("U")) || (block_.has_any("Z") && block_.has_any("W"))))
      throw Refusal{"an axis has both an absolute and an incremental word"};
    Pose end = pose_;
    for (const Word& word : block_.words) {
      double* value = coordinate(word, end);
      if (value == nullptr) continue;
      check_decimal_point(word);
      const bool halved = mode_.diameter && (word.letter == 'X' || word.letter == 'U');
      const double amount = word.value * (word.letter <= 'C' ? 1 : mm_per_unit()) * (halved ? 0.5 : 1);
      const bool relative = mode_.incremental || word.letter == 'U' || word.letter == 'W';
      if (relative && program_.moves.empty()) {
        warn("the program starts with an incremental move, which is taken to start at the origin");
        end = pose_ = {};
        add(Motion::placed);
      }
      *value = relative ? *value + amount : amount;
    }
    return end;
  }

  /// A parameter of the control decides whether X20 is 20 mm or 20 µm.
  void check_decimal_point(const Word& word) {
    if (!is(Control::fanuc) || word.has_point || word.value == 0) return;
    if (std::abs(word.value) >= (mode_.inch ? 100 : 2000))
      throw Refusal{fmt::format("{}{:g} has no decimal point and seems to count increments; write it with one",
                                word.letter, word.value)};
    warn("coordinates without a decimal point are read as whole units, not as the control's least increments");
  }

  void run_dwell() {
    const std::string_view letters = is(Control::sinumerik) ? "FS" : "PXU";
    const auto word = std::ranges::find_if(
        block_.words, [&](const Word& each) { return letters.find(each.letter) != std::string_view::npos; });
    if (block_.has_any("YZWABC")) throw Refusal{"the block has both a dwell and a move"};
    double seconds = word == block_.words.end() ? 0 : std::abs(word->value);
    if (seconds > 0 && word->letter == 'P' && is(Control::fanuc) && !word->has_point) seconds /= 1000;
    if (seconds > 0 && word->letter == 'S') seconds = mode_.spindle.rpm > 0 ? seconds * 60 / mode_.spindle.rpm : 0;
    add(Motion::dwell, seconds);
  }

  void leave_the_part() {
    check_letters("");
    if (once_.home && !block_.has_any(axis_letters())) return lose_position();
    if (!block_.has_any(axis_letters())) return;
    for (const Word& word : block_.words) {
      if (double* value = coordinate(word, pose_))
        *value = word.letter <= 'C' ? (once_.home ? 0 : word.value) : unknown;
    }
    add(Motion::placed);
  }

  void lose_position() {
    pose_.position = survey_.start;
    add(Motion::placed);
  }

  Program& program_;
  const Survey& survey_;
  const Givens& givens_;
  Mode mode_;
  Pose pose_;
  Block block_;
  Once once_;
  std::size_t line_ = 0;
  Interpolation interpolation_ = Interpolation::none;
  std::size_t normal_axis_ = survey_.dialect.lathe ? 1 : 2;
  double feed_ = 0;
  FeedMode feed_given_as_ = FeedMode::per_minute;
  int next_tool_ = 0;
  std::size_t open_arcs_ = 0;
  bool constant_speed_ = false;
  bool from_rest_ = true;
  bool cut_yet_ = false;
  bool ended_ = false;
};

/// Returns the number of arcs that were refused.
std::size_t interpret(Program& program, const Survey& found, const Givens& givens) {
  program.blocks = 0;
  program.moves.clear();
  program.modes.clear();
  program.arcs.clear();
  program.refusals.clear();
  program.warnings.clear();
  Interpreter interpreter(program, found, givens);
  interpreter.run();
  return interpreter.open_arcs();
}

}  // namespace

void read_gcode(Program& program, const Givens& givens) {
  Survey found = survey(program, givens);
  program.dialect = found.dialect;
  program.decimals = found.decimals;
  program.units_stated = found.states_units || givens.inch.has_value();
  const std::size_t open_arcs = interpret(program, found, givens);
  const auto x_mode = [&] { return found.initial.diameter ? "diameter" : "radius"; };
  if (found.dialect.lathe && !found.states_x_mode && !givens.diameter) {
    // The arcs may show that the machine is set the other way, but one wrong arc must not pass for such a sign.
    constexpr std::size_t convincing = 3;
    bool changed = false;
    if (open_arcs >= convincing) {
      found.initial.diameter = !found.initial.diameter;
      changed = interpret(program, found, givens) * convincing <= open_arcs;
      if (!changed) {
        found.initial.diameter = !found.initial.diameter;
        interpret(program, found, givens);
      }
    }
    program.x_mode_evident = found.dialect_evident || changed;
    warn_once(program, 0,
              fmt::format("X is read as a {}, {}; `x_mode` sets it", x_mode(),
                          changed ? "because the arcs close only so" : "as is usual in this dialect"));
  }
  if (!program.units_stated) {
    warn_once(program, 0,
              fmt::format("the program states no unit and is read in {}; `units` sets it",
                          found.initial.inch ? "inches, going by its numbers" : "mm"));
  }
  if (found.dialect.lathe && !found.states_feed_mode) {
    warn_once(program, 0,
              fmt::format("the program states no feed mode, and F is read per {}",
                          found.initial.feed_mode == FeedMode::per_minute ? "minute" : "revolution"));
  }
}

}  // namespace asperity::nc
