#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/apt_record.hpp"
#include "machining/nc/gcode/block.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

bool leaves_path_alone(std::string_view major) {
  constexpr std::array<std::string_view, 22> harmless{
      "partno",      "pprint",  "remark", "coolnt",       "select", "selctl", "multax", "machin",
      "end-of-path", "fini",    "end",    "intol",        "outtol", "toler",  "clprnt", "seqno",
      "rewind",      "op_name", "tprint", "nx_processor", "list",   "tlname"};
  return std::ranges::find(harmless, major) != harmless.end() || major.starts_with("csi_");
}

struct Drilling {
  double depth_mm = 0;
  double clearance_mm = 0;
  double feed = 0;
};

class AptReader {
 public:
  AptReader(Program& program, bool inch) : program_(program) {
    mode_.inch = inch;
    mode_.follows_tip = true;
  }

  void run() {
    for (line_ = 1; line_ <= program_.source.line_count(); line_ = record_.last_line + 1) {
      record_ = read_record(program_.source, line_);
      if (record_.major.empty() && record_.items.empty()) continue;
      ++program_.blocks;
      try {
        run_record();
      } catch (const Refusal& refusal) {
        if (!refuse(program_, line_, refusal)) return;
      }
    }
    if (circle_) refuse(program_, circle_line_, {"CIRCLE is not followed by a GOTO"});
  }

 private:
  double mm_per_unit() const { return mode_.inch ? mm_per_inch : 1; }
  Vector point(const std::vector<double>& values) const {
    return mm_per_unit() * Vector{values[0], values[1], values[2]};
  }

  std::string major() const {
    std::string name = excerpt(record_.major);
    for (char& c : name) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    return name;
  }

  Vector direction(const std::vector<double>& values, std::size_t first) const {
    const Vector vector{values[first], values[first + 1], values[first + 2]};
    if (std::abs(norm(vector) - 1) > 0.01) throw Refusal{fmt::format("the vector of {} is not of length 1", major())};
    return unit(vector);
  }

  std::vector<double> numbers(std::size_t at_least) const {
    std::vector<double> values = record_.numbers();
    if (values.size() < at_least) throw Refusal{fmt::format("{} needs at least {} number(s)", major(), at_least)};
    return values;
  }

  void run_record() {
    const std::string& word = record_.major;
    if (word == "goto" || word == "from" || word == "gohome") return go();
    if (word == "circle" || word == "movarc") return set_circle();
    if (word == "fedrat") return set_feed();
    if (word == "spindl") return set_spindle();
    if (word == "cutter" || word == "tldata") return set_cutter();
    if (word == "cycle") return set_cycle();
    if (word == "cutcom") return set_compensation();
    if (word == "msys" || word == "csys" || word == "trntyp") return set_frame();
    if (word == "insert") return check_insert();
    if (word == "rapid") {
      rapid_ = true;
    } else if (word == "godlta") {
      const std::vector<double> step = numbers(1);
      pose_.position = pose_.position + (step.size() >= 3 ? point(step) : step[0] * mm_per_unit() * pose_.orientation);
      move_to_pose();
    } else if (word == "tlaxis") {
      pose_.orientation = direction(numbers(3), 0);
    } else if (word == "unit" || word == "units") {
      mode_.inch = record_.has("inches") || record_.has("inch");
      if (!mode_.inch && !record_.has("mm")) throw Refusal{"the unit must be MM or INCHES"};
    } else if (word == "load" || word == "loadtl" || word == "toolno") {
      begin_operation(program_, line_, static_cast<int>(numbers(1)[0]), mode_);
      from_rest_ = true;
    } else if (word == "delay") {
      const double amount = std::abs(numbers(1)[0]);
      add(Motion::dwell, record_.has("rev") ? (mode_.spindle.rpm > 0 ? amount * 60 / mode_.spindle.rpm : 0) : amount);
    } else if (word == "stop" || word == "opstop" || word == "tool path") {
      from_rest_ = true;
      clockwise_circles_ |= word == "tool path";
      if (word == "tool path") begin_operation(program_, line_, mode_.tool, mode_);
    } else if (word == "paint") {
      // NX paints cuts 31 and first cuts 33 unless its user has chosen other colours.
      if (const auto colour = record_.after("color")) mode_.linking = *colour == 36 || *colour == 37 || *colour == 42;
    } else if (word == "auxfun") {
      warn_once(program_, line_, "AUXFUN belongs to the machine, and is taken not to move the tool");
    } else if (!leaves_path_alone(word)) {
      throw Refusal{fmt::format("the statement '{}' is not supported", major())};
    }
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

  void go() {
    const std::vector<double> values = record_.numbers();
    if (values.size() != record_.items.size() || (values.size() != 3 && values.size() != 6))
      throw Refusal{fmt::format("{} needs three numbers, or six with a tool axis", major())};
    for (std::size_t i = 0; i < 3; ++i) {
      const std::string& item = record_.items[i];
      if (const std::size_t point = item.find('.'); point != std::string::npos)
        program_.decimals = std::max(program_.decimals, static_cast<int>(item.size() - point - 1));
    }
    if (values.size() == 6) pose_.orientation = direction(values, 3);
    pose_.position = point(values);
    if (record_.major == "from") return add(Motion::placed);
    rapid_ |= record_.major == "gohome";
    if (drilling_) return drill();
    move_to_pose();

    Record contact;
    for (const std::string_view item : split(record_.comment, ',')) contact.items.emplace_back(item);
    if (contact.items.size() == 3 && contact.numbers().size() == 3)
      program_.contacts[program_.moves.size() - 1] = point(contact.numbers());
  }

  void move_to_pose() {
    const bool rapid = std::exchange(rapid_, false);
    const std::optional<Arc> circle = std::exchange(circle_, std::nullopt);
    const Pose start = program_.moves.empty() ? Pose{{unknown, unknown, unknown}, {}} : program_.moves.back().end;
    if (!is_finite(start.position)) return add(Motion::placed);
    const auto give_up = [&](const std::string& reason) {
      add(Motion::placed);
      throw Refusal{reason};
    };
    if (dot(start.orientation, pose_.orientation) < -0.9999) give_up("the tool axis turns right round in one move");
    std::optional<Arc> arc;
    if (circle) {
      arc = arc_through(start.position, pose_.position, circle->centre, circle->normal,
                        arc_tolerance_mm(mode_.inch, program_.decimals));
      if (!arc) give_up(open_arc_reason(start.position, pose_.position, circle->centre, circle->normal));
      if (arc) arc->sweep_rad += circle->sweep_rad;
    }
    if (!rapid && feed_ <= 0)
      warn_once(program_, line_, "moves come before any FEDRAT, so their feed and the machining time are unknown");
    add(rapid ? Motion::rapid : Motion::feed, rapid ? 0 : feed_, arc);
  }

  /// APT goes round the vector right-handed, and NX left-handed. TIMES counts the turns of a helix that are begun.
  void set_circle() {
    constexpr double most_turns = 10000;
    const std::vector<double> values = numbers(6);
    const double turns = record_.after("times").value_or(1);
    if (turns < 1 || turns > most_turns) throw Refusal{"TIMES must be from 1 to 10000"};
    circle_ =
        Arc{point(values), (clockwise_circles_ ? -1.0 : 1.0) * direction(values, 3), 2 * pi * (std::ceil(turns) - 1)};
    circle_line_ = line_;
  }

  void set_feed() {
    const double value = numbers(1)[0];
    if (value <= 0) throw Refusal{"the feed must be above 0"};
    const bool per_revolution = record_.has("mmpr") || record_.has("ipr") || record_.has("perrev");
    const bool inch = record_.has("ipm") || record_.has("ipr");
    const bool metric = record_.has("mmpm") || record_.has("mmpr");
    if (record_.items.size() > 1) {
      if (!per_revolution && !inch && !metric && !record_.has("permin")) throw Refusal{"the feed's unit is not known"};
      mode_.feed_mode = per_revolution ? FeedMode::per_revolution : FeedMode::per_minute;
      feed_unit_ = inch ? mm_per_inch : (metric ? 1 : mm_per_unit());
    }
    feed_ = value * feed_unit_.value_or(mm_per_unit());
  }

  void set_spindle() {
    if (record_.has("sfm") || record_.has("smm")) throw Refusal{"constant cutting speed is not supported in APT"};
    if (const auto values = record_.numbers(); !values.empty()) mode_.spindle.rpm = std::abs(values[0]);
    if (record_.has("clw") || record_.has("cclw")) mode_.spindle.clockwise = record_.has("clw");
  }

  /// A pointed or tapered tool is not one of the shapes that can be simulated, and is left unstated.
  void set_cutter() {
    clockwise_circles_ |= record_.major == "tldata";
    std::vector<double> values = record_.numbers();
    const bool given = !values.empty() && values[0] > 0 && (record_.major == "cutter" || record_.has("mill"));
    values.resize(6);
    const std::size_t angles = record_.major == "cutter" ? 4 : 3;
    mode_.cutter.reset();
    if (given && values[angles] == 0 && values[angles + 1] == 0 && values[1] >= 0 && values[1] <= values[0] / 2 + 1e-3)
      mode_.cutter = Cutter{values[0] * mm_per_unit(), std::min(values[1], values[0] / 2) * mm_per_unit()};
  }

  void doubt(const std::string& reason) {
    mode_.doubt_line = static_cast<std::uint32_t>(line_);
    program_.warnings.push_back({line_, reason + ", and no window that it reaches is simulated"});
  }

  void set_compensation() {
    if (record_.has("off")) {
      mode_.doubt_line = 0;
    } else {
      doubt("CUTCOM (cutter compensation) is left to the control: the path is counted without the offset");
    }
  }

  void set_cycle() {
    if (record_.has("init")) return;
    if (record_.has("off")) {
      drilling_.reset();
      mode_.doubt_line = 0;
      return;
    }
    const auto depth = record_.after("fedto") ? record_.after("fedto") : record_.after("depth");
    const double feed = record_.after("mmpm").value_or(record_.after("ipm").value_or(0) * mm_per_inch);
    if (!depth || feed <= 0) throw Refusal{"a CYCLE without FEDTO and a feed per minute is not supported"};
    drilling_ =
        Drilling{std::abs(*depth) * mm_per_unit(), std::abs(record_.after("rapto").value_or(0)) * mm_per_unit(), feed};
    doubt("CYCLE (a drilling cycle) is left to the control: each hole is counted as one plunge");
  }

  void drill() {
    const Drilling hole = drilling_.value_or(Drilling{});
    const Vector top = pose_.position;
    const FeedMode outside = std::exchange(mode_.feed_mode, FeedMode::per_minute);
    for (const double height : {hole.clearance_mm, -hole.depth_mm, hole.clearance_mm}) {
      pose_.position = top + height * pose_.orientation;
      add(height < 0 ? Motion::feed : Motion::rapid, hole.feed);
    }
    mode_.feed_mode = outside;
    rapid_ = false;
  }

  void set_frame() {
    if (record_.major == "trntyp") {
      if (!record_.has("world")) throw Refusal{"only TRNTYP/WORLD is supported"};
    } else if (record_.major == "csys") {
      if (numbers(12) != std::vector<double>{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0})
        throw Refusal{"a CSYS that turns or shifts the coordinates is not supported"};
    } else if (const std::vector<double> frame = numbers(9); frame != frame_) {
      if (!frame_.empty()) {
        warn_once(program_, line_, "MSYS changes, so the coordinates before and after it are unrelated");
        ++mode_.frame;
        pose_ = unplaced;
        add(Motion::placed);
      }
      frame_ = frame;
    }
  }

  /// INSERT hands its text to the control unread. Some CAM systems use it for comments.
  void check_insert() const {
    Block block;
    split_block(record_.items[0], block);
    if (!block.words.empty() && block.words[0].letter != 0 && block.has_any("GXYZABC") && block.find('\0') == nullptr)
      throw Refusal{"INSERT hands G-code to the control, which is not supported"};
  }

  static constexpr Pose unplaced{{unknown, unknown, unknown}, {0, 0, 1}};

  Program& program_;
  Record record_;
  std::size_t line_ = 0;
  Mode mode_;
  Pose pose_ = unplaced;
  double feed_ = 0;
  std::optional<double> feed_unit_;
  std::optional<Arc> circle_;  ///< for the next GOTO, with the further full turns as its sweep
  std::size_t circle_line_ = 0;
  std::optional<Drilling> drilling_;
  std::vector<double> frame_;
  bool clockwise_circles_ = false;
  bool rapid_ = false;
  bool from_rest_ = true;
};

/// CAM systems differ in the sense of CIRCLE. With the wrong one, the tool reverses at both ends of a tangent arc.
void check_arc_sense(Program& program) {
  const auto reverses = [&](std::size_t into) {
    if (into >= program.moves.size() || program.moves[into].motion != Motion::feed ||
        program.moves[into - 1].motion != Motion::feed)
      return false;
    return angle_between(program.path(into - 1).tangent(1), program.path(into).tangent(0)) > radians(170);
  };
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    if (program.moves[i].arc >= 0 && reverses(i) && reverses(i + 1)) {
      refuse_move(program, program.moves[i], "the tool would reverse at both ends of the arc: its sense is in doubt");
      return;
    }
  }
}

/// From UNITS, or else from the first FEDRAT that has one.
std::optional<bool> states_inch(const Source& source) {
  for (std::size_t line = 1; line <= source.line_count(); ++line) {
    const Record record = read_record(source, line);
    if (record.major != "unit" && record.major != "units" && record.major != "fedrat") continue;
    if (record.has("mm") || record.has("mmpm") || record.has("mmpr")) return false;
    if (record.has("inch") || record.has("inches") || record.has("ipm") || record.has("ipr")) return true;
  }
  return std::nullopt;
}

}  // namespace

bool looks_like_apt(const Source& source) {
  constexpr std::size_t head = 2000;
  for (std::size_t line = 1; line <= std::min(head, source.line_count()); ++line) {
    const std::string text = lower_case(trimmed(source.line(line)));
    if (text.starts_with("goto") && trimmed(std::string_view(text).substr(4)).starts_with('/')) return true;
  }
  return false;
}

void read_apt(Program& program, const Givens& givens) {
  program.dialect = {Control::apt, false};
  const std::optional<bool> inch = givens.inch ? givens.inch : states_inch(program.source);
  program.units_stated = inch.has_value();
  if (!inch) warn_once(program, 0, "the program states no unit and is read in mm; the unit can be set");
  AptReader(program, inch.value_or(false)).run();
  check_arc_sense(program);
}

}  // namespace asperity::nc
