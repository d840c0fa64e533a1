#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/units.hpp"
#include "machining/nc/gcode/interpreter.hpp"

// From the coordinates of a block to its move.
namespace asperity::nc {

bool Interpreter::is_arc() const {
  return now_.interpolation == Interpolation::clockwise || now_.interpolation == Interpolation::anticlockwise;
}

std::string_view Interpreter::axis_letters() const {
  if (!lathe()) return "XYZABC";
  return is(Control::fanuc) ? "XZUW" : "XZ";
}

/// Refuses a word that nothing in the block accounts for, since the control would act on it.
void Interpreter::check_letters(std::string_view of_motion) {
  const bool cuts = now_.interpolation != Interpolation::rapid && now_.interpolation != Interpolation::hole &&
                    now_.interpolation != Interpolation::none;
  for (const Word& word : block_.words) {
    const auto among = [&](std::string_view letters) { return letters.find(word.letter) != std::string_view::npos; };
    if (word.letter == 0 || among("NOGMFSTD$") || among(once_.letters) || among(of_motion) || among(axis_letters()))
      continue;
    if (lathe() ? word.letter == 'Y' && word.value == 0 : word.letter == 'H') continue;
    if (lathe() && among("CHY")) program_.operations.back().driven |= cuts || word.value != 0;
    if (lathe() && among("BCH") && !cuts) {
      warn(fmt::format("{} sets the spindle's angle or an auxiliary axis, and is passed over", word.letter));
      continue;
    }
    throw Refusal{
        fmt::format("{} is not supported here{}", word.letter, lathe() && among("CHY") ? " (milling on a lathe)" : ""),
        true};
  }
}

void Interpreter::run_motion() {
  if (once_.setting != 0) return run_setting();
  if (once_.dwell) {
    run_dwell();
    if (!is(Control::linuxcnc)) return;
    once_.letters += 'P';
  }
  if (once_.home || once_.machine_coordinates) return leave_the_part();
  if (once_.cycle != 0) return run_cycle();
  const bool has_axes = block_.has_any(axis_letters()) || block_.has_any("@^");
  if (now_.interpolation == Interpolation::hole && (has_axes || once_.names_cycle || (lathe() && block_.has_any("CH"))))
    return run_hole();
  if (!has_axes && once_.calls_cycle) return run_siemens_hole(programmed_position());
  if (!has_axes && !(is_arc() && block_.has_any("IJKR")))
    return check_letters(now_.interpolation == Interpolation::hole ? "RQP" : "");
  if (once_.probes || now_.interpolation == Interpolation::probe) return run_probe();
  if (now_.interpolation == Interpolation::cubic || now_.interpolation == Interpolation::quadratic) return run_spline();
  if (now_.interpolation == Interpolation::box) return run_box();
  if (now_.interpolation == Interpolation::unread)
    throw Refusal{"the block goes on with a motion that is not supported", true};
  if (now_.interpolation == Interpolation::none) {
    warn("coordinates come before any G0, G1, G2 or G3, and are taken as a rapid move");
    now_.interpolation = Interpolation::rapid;
  }
  run_move();
  if (!siemens_arguments_.empty()) run_siemens_hole(programmed_position());
}

void Interpreter::run_move() {
  Pose end = target();
  const Vector start = programmed_position();
  const bool straight = now_.interpolation == Interpolation::line;
  if (straight && !is(Control::linuxcnc)) apply_angle(end.position, start);
  now_.pose = {placement_.placed(end.position), end.orientation};
  once_.end_known = true;

  const Word* corner = corner_word();
  if (corner != nullptr && corner->letter != 0) once_.letters += corner->letter;
  if (straight && lathe() && !is(Control::linuxcnc)) once_.letters += 'A';
  if (tracing_ && is(Control::linuxcnc) && block_.has_any("AC")) {
    once_.letters += "AC";
    warn("the fillets and chamfers within a cycle's contour are left out");
  }
  if (is(Control::linuxcnc)) once_.letters += "@^";
  check_letters(is_arc() ? "IJKRP" : (now_.interpolation == Interpolation::thread ? "IKEQ" : ""));
  const bool known = is_finite(start) && is_finite(end.position);
  const std::optional<Arc> arc = is_arc() && known ? std::optional(arc_from(start, end.position)) : std::nullopt;
  const std::optional<OpenCorner> open = std::exchange(now_.corner, std::nullopt);
  if (open && known) close_corner(*open, !is_arc());

  const auto is_derived = [](const Word& word) {
    return (word.computed && word.letter != 'F' && word.letter != 'S') || word.letter == 'A' || word.name == ",A" ||
           word.name == "ANG";
  };
  const Origin origin =
      open || corner != nullptr || std::ranges::any_of(block_.words, is_derived) ? Origin::derived : Origin::block;
  if (now_.interpolation == Interpolation::rapid) return add(Motion::rapid, now_.feed, {}, origin);
  if (!is_finite(start) && lost_line_ == 0)
    warn("a feed move starts where the program does not say, and is left out of lengths, times and surfaces");
  if (now_.interpolation == Interpolation::thread) return add(Motion::thread, lead(), {}, origin);
  if (corner != nullptr && is_arc()) throw Refusal{"a chamfer or rounding next to an arc is not supported", true};
  add(Motion::feed, cutting_feed(), arc, origin);
  if (corner != nullptr && known && std::abs(corner->value) > 0) {
    const bool round = corner->letter == 'R' || corner->name == ",R" || corner->name == "RND";
    now_.corner = {std::abs(corner->value) * mm_per_unit(), round, program_.moves.size() - 1};
  }
}

/// LinuxCNC's Bézier curves, as chords.
void Interpreter::run_spline() {
  constexpr int chords = 64;
  check_letters("IJPQ");
  const Vector start = programmed_position();
  const Vector end = target().position;
  const auto handle = [&](char x, char y) {
    return mm_per_unit() * Vector{block_.value_or(x, 0), block_.value_or(y, 0), 0};
  };
  Vector first = start + (block_.has_any("IJ") ? handle('I', 'J') : -1.0 * spline_handle_);
  spline_handle_ = handle('P', 'Q');
  Vector second = end + spline_handle_;
  if (now_.interpolation == Interpolation::quadratic) {
    second = mix(end, first, 2.0 / 3);
    first = mix(start, first, 2.0 / 3);
  }
  Trail trail = new_trail();
  for (int k = 1; k < chords; ++k) {
    const double share = static_cast<double>(k) / chords;
    const Vector middle = mix(first, second, share);
    trail.go(Motion::feed,
             mix(mix(mix(start, first, share), middle, share), mix(middle, mix(second, end, share), share), share));
  }
  trail.go(Motion::feed, end);
  add_trail(trail, Origin::cycle);
}

void Interpreter::run_probe() {
  warn("a probing move ends where only the machine knows, and is left out of lengths and times");
  once_.letters += 'P';
  leave_the_part();
}

const Word* Interpreter::corner_word() const {
  const bool bare = now_.interpolation == Interpolation::line && lathe() && is(Control::fanuc);
  for (const Word& word : block_.words) {
    if (word.letter == 0 && is_among<std::string_view>(word.name, {",C", ",R", "RND", "CHR"})) return &word;
    if (bare && (is_among(word.letter, {'R', 'I', 'K'}) || (word.letter == 'C' && !survey_.has_c_axis))) {
      // With G40, I and K give the direction of the wall that follows.
      if (!block_.has('G', 40) || word.letter == 'R' || word.letter == 'C') return &word;
    }
  }
  return nullptr;
}

/// Shortens the move before, and adds the corner as a further move of its block.
void Interpreter::close_corner(const OpenCorner& open, bool straight) {
  if (!straight) throw Refusal{"a chamfer or rounding next to an arc is not supported", true};
  if (open.move + 1 != program_.moves.size())
    throw Refusal{"no move follows the last chamfer or rounding at once", true};
  Move& before = program_.moves.back();
  const Corner corner = corner_between(program_.moves[open.move - 1].end.position, before.end.position,
                                       now_.pose.position, open.size_mm, open.round);
  Move move = before;
  before.end.position = corner.start;
  move.end.position = corner.end;
  move.from_rest = false;
  program_.add(move, Mode(program_.mode(move)), corner.arc);
}

/// A lathe's line may be given by one coordinate and its angle from +Z.
void Interpreter::apply_angle(Vector& end, const Vector& start) const {
  const Word* angle = lathe() ? block_.find('A') : nullptr;
  if (angle == nullptr) angle = block_.find(",A") != nullptr ? block_.find(",A") : block_.find("ANG");
  if (angle == nullptr) return;
  const double slope = std::tan(radians(angle->value));
  const bool by_z = block_.has_any("ZW");
  constexpr double steepest = 1e4;
  if (!lathe() || by_z == block_.has_any("XU") || !(by_z ? std::abs(slope) < steepest : std::abs(slope) > 1 / steepest))
    throw Refusal{"an angle is supported on a lathe, with one coordinate that the line crosses", true};
  if (by_z) {
    end.x = start.x + slope * (end.z - start.z);
  } else {
    end.z = start.z + (end.x - start.x) / slope;
  }
}

Arc Interpreter::arc_from(const Vector& start, const Vector& end) {
  if (lathe() && now_.mode.plane != 1) throw Refusal{"an arc on a lathe must lie in the plane G18", true};
  const ArcBlock given{block_,
                       now_.mode,
                       start,
                       end,
                       (now_.interpolation == Interpolation::clockwise) != program_.arcs_swapped,
                       arc_tolerance_mm(now_.mode.inch, survey_.decimals)};
  arc_poll_.add(given, lathe());
  const Arc arc = gcode_arc(given);
  return {placement_.placed(arc.centre), placement_.turned(arc.normal), arc.sweep_rad};
}

/// 0 once an operation's missing feed has been named.
double Interpreter::cutting_feed() {
  if (now_.mode.feed_mode == FeedMode::inverse_time && block_.find('F') == nullptr)
    throw Refusal{"with inverse-time feed (G93) every move needs its own F", true};
  constexpr double no_feed = 1e-9;  // what arithmetic leaves of 0
  if (now_.feed > no_feed && now_.feed_given_as == now_.mode.feed_mode) return now_.feed;
  if (program_.operations.back().fault || tracing_ || feed_unknown_) return 0;
  throw Refusal{now_.feed <= no_feed ? "the move has no feed F above 0" : "the feed mode has changed without a new F",
                true};
}

double Interpreter::lead() const {
  const bool by_k = now_.interpolation == Interpolation::thread && once_.cycle == 0 && block_.has_any("K");
  const Word* pitch = block_.find(by_k ? 'K' : 'E');
  const double lead = pitch != nullptr ? pitch->value * mm_per_unit() : now_.feed;
  if (lead <= 0) throw Refusal{"the thread has no pitch", true};
  return lead;
}

void Interpreter::add(Motion motion, double feed, const std::optional<Arc>& arc, Origin origin) {
  Mode& mode = now_.mode;
  std::size_t doubt = operation_doubt_line_ != 0 ? operation_doubt_line_ : lost_line_;
  if (!mode_doubts_.empty()) doubt = mode_doubts_.begin()->second;
  mode.doubt_line = static_cast<std::uint32_t>(doubt);
  mode.call_line = static_cast<std::uint32_t>(flow_.call_line() != 0 ? flow_.call_line() : contour_cycle_line_);
  mode.shift = placement_.placed({});
  const bool moves = motion != Motion::dwell;
  program_.add({.end = now_.pose,
                .feed = feed,
                .line = static_cast<std::uint32_t>(line_),
                .motion = motion,
                .from_rest = from_rest_,
                .origin = origin,
                .takes_offset = moves && now_.offset_pending},
               mode, arc);
  from_rest_ = false;
  cut_yet_ |= motion == Motion::feed || motion == Motion::thread;
  if (moves && motion != Motion::placed) now_.offset_pending = false;
  if (is_finite(now_.pose.position)) lost_line_ = 0;
}

/// Of an axis word, in mm or degrees. A parameter of the control decides whether X20 is 20 mm or 20 µm.
double Interpreter::length_of(const Word& word) {
  if (word.letter <= 'C') return word.value;
  if (is(Control::fanuc) && !word.has_point && word.value != 0) {
    if (std::abs(word.value) >= (now_.mode.inch ? 100 : 2000))
      throw Refusal{fmt::format("{}{:g} has no decimal point and seems to count increments; write it with one",
                                word.letter, word.value),
                    true};
    warn("coordinates without a decimal point are read as whole units, not as the control's least increments");
  }
  return word.value * mm_per_unit() * (now_.mode.diameter && (word.letter == 'X' || word.letter == 'U') ? 0.5 : 1);
}

/// In the program's own coordinates.
Pose Interpreter::target() {
  if (lathe() && ((block_.has_any("X") && block_.has_any("U")) || (block_.has_any("Z") && block_.has_any("W"))))
    throw Refusal{"an axis has both an absolute and an incremental word", true};
  const auto is_relative = [&](const Word& word) {
    if (word.distance != Distance::modal) return word.distance == Distance::incremental;
    return now_.mode.incremental || word.letter == 'U' || word.letter == 'W';
  };
  const auto is_axis = [&](const Word& word) { return axis_letters().find(word.letter) != std::string_view::npos; };
  if (program_.moves.empty() &&
      std::ranges::any_of(block_.words, [&](const Word& word) { return is_axis(word) && is_relative(word); })) {
    warn("the program starts with an incremental move, which is taken to start at the origin");
    now_.pose = {};
    add(Motion::placed, 0);
  }
  const Vector start = programmed_position();
  Pose end{start, now_.pose.orientation};
  for (const Word& word : block_.words) {
    if (!is_axis(word) || (tilted_ && word.letter <= 'C')) continue;
    double& value = word.letter <= 'C' ? component(end.orientation, static_cast<std::size_t>(word.letter - 'A'))
                                       : component(end.position, static_cast<std::size_t>(word.letter - 'U') % 3);
    value = length_of(word) + (is_relative(word) ? value : 0);
  }
  if (polar_ ? block_.has_any("XY") : block_.has_any("@^")) apply_polar(end.position, start);
  return end;
}

/// Under Fanuc's G16, X is a radius and Y an angle. LinuxCNC has @ and ^ for them.
void Interpreter::apply_polar(Vector& end, const Vector& start) {
  const Word* radius = block_.find(polar_ ? 'X' : '@');
  const Word* angle = block_.find(polar_ ? 'Y' : '^');
  const bool adds = now_.mode.incremental;
  if (now_.mode.plane != 2 || (polar_ && adds && radius != nullptr))
    throw Refusal{"polar coordinates are supported in the plane G17, about the origin", true};
  double length = norm(start.x, start.y);
  double rad = std::atan2(start.y, start.x);
  if (radius != nullptr) length = radius->value * mm_per_unit() + (adds ? length : 0);
  if (angle != nullptr) rad = radians(angle->value) + (adds ? rad : 0);
  end.x = length * std::cos(rad);
  end.y = length * std::sin(rad);
}

double Interpreter::seconds_of(const Word& word) {
  const double amount = std::abs(word.value);
  if (word.letter == 'S') return now_.mode.spindle.rpm > 0 ? amount * 60 / now_.mode.spindle.rpm : 0;
  if (!is(Control::fanuc) || word.has_point || amount == 0) return amount;
  if (word.letter == 'P') return amount / 1000;
  // Nobody means a dwell of minutes in a cut, or one of a few milliseconds.
  constexpr double fewest_ms = 60;
  warn(fmt::format("a dwell of {}{:g} has no decimal point and is read in {}; a setting of the control decides that",
                   word.letter, amount, amount < fewest_ms ? "seconds" : "milliseconds"));
  return amount < fewest_ms ? amount : amount / 1000;
}

void Interpreter::run_dwell() {
  const std::string_view letters = is(Control::sinumerik) ? "FS" : (is(Control::fanuc) ? "PXU" : "P");
  const auto word = std::ranges::find_if(
      block_.words, [&](const Word& each) { return letters.find(each.letter) != std::string_view::npos; });
  if (!is(Control::linuxcnc) && block_.has_any("YZWABC")) throw Refusal{"the block has both a dwell and a move", true};
  add(Motion::dwell, word == block_.words.end() || std::isnan(word->value) ? 0 : seconds_of(*word));
}

void Interpreter::leave_the_part() {
  check_letters("");
  lost_line_ = 0;
  if (once_.home && !block_.has_any("XYZUVWABCH")) return lose_position();
  if (!block_.has_any(axis_letters())) return;
  for (const Word& word : block_.words) {
    if (axis_letters().find(word.letter) == std::string_view::npos) continue;
    if (word.letter > 'C') {
      component(now_.pose.position, static_cast<std::size_t>(word.letter - 'U') % 3) = unknown;
    } else if (!tilted_) {
      component(now_.pose.orientation, static_cast<std::size_t>(word.letter - 'A')) = once_.home ? 0 : word.value;
    }
  }
  add(Motion::placed, now_.feed);
}

void Interpreter::lose_position() {
  now_.pose.position = survey_.start;
  add(Motion::placed, now_.feed);
}

}  // namespace asperity::nc
