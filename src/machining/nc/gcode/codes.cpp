#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "machining/nc/gcode/interpreter.hpp"

// What each G code, M code and name does to the modes.
namespace asperity::nc {
namespace {

/// A mode that is not followed, and the code that ends it.
struct UnreadMode {
  int code;
  int cancel;
  std::string_view what;
};

constexpr std::array<UnreadMode, 11> unread_modes{{{71, 71, "cylindrical interpolation"},
                                                   {1070, 71, "cylindrical interpolation"},
                                                   {121, 131, "polar interpolation"},
                                                   {1120, 1130, "polar interpolation"},
                                                   {510, 500, "scaling"},
                                                   {511, 501, "mirroring"},
                                                   {1010, 1000, "mirroring"},
                                                   {660, 670, "a modal macro call"},
                                                   {661, 670, "a modal macro call"},
                                                   {435, 490, "a tool axis given by I, J and K"},
                                                   {1410, 400, "compensation in three dimensions"}}};

/// The letters that a G code takes, if it leaves the path as it is.
std::optional<std::string_view> letters_of_harmless_g(int code, Dialect dialect) {
  if (is_among(code, {400, 410, 420, 490, 501, 670, 980, 990}) || (code == 500 && !dialect.lathe)) return "";
  if (is_among(code, {430, 440})) return "H";
  if (dialect.control == Control::linuxcnc) return is_among(code, {411, 421}) ? std::optional("L") : std::nullopt;
  if (dialect.control == Control::sinumerik)
    return is_among(code, {620, 2900, 2910, 4500, 4510, 6010, 6020, 6030}) ? std::optional("") : std::nullopt;
  // Look-ahead, smoothing, overrides, monitoring, and the ends of modes.
  if (is_among(code, {50, 51, 80, 131, 230, 250, 260, 401, 611, 620, 630, 1000, 1030, 1130, 1870})) return "PQRE";
  return std::nullopt;
}

bool is_harmless_name(std::string_view name) {
  return is_among<std::string_view>(
      name, {"MSG",       "STOPRE",   "SOFT",  "BRISK",   "FFWON",    "FFWOF",      "COMPON",    "COMPOF",   "COMPCAD",
             "COMPCURV",  "COMPSURF", "CFC",   "CFTCP",   "CFIN",     "ORIWKS",     "ORIAXES",   "ORIRESET", "CYCLE832",
             "WORKPIECE", "SPOS",     "SETMS", "NORM",    "UPATH",    "CUT2D",      "CUT2DF",    "FGROUP",   "FNORM",
             "CTOL",      "OTOL",     "ADIS",  "DYNNORM", "DYNROUGH", "DYNSEMIFIN", "DYNFINISH", "POPEN",    "PCLOS"});
}

}  // namespace

void Interpreter::set_interpolation(Interpolation interpolation) {
  now_.interpolation = interpolation;
  ++once_.motion_codes;
}

void Interpreter::run_g(const Word& code) {
  const int tenths = code.tenths();
  if (std::abs(code.value * 10 - tenths) > 1e-6) throw Refusal{fmt::format("G{:g} is not a code", code.value)};
  mode_doubts_.erase(tenths);
  if (run_cycle_g(tenths) || run_motion_g(tenths) || run_frame_g(tenths) || run_mode_g(tenths) || run_feed_g(tenths))
    return;
  run_other_g(code);
}

void Interpreter::run_other_g(const Word& code) {
  const int tenths = code.tenths();
  if (tenths == 490) set_follows_tip(false);
  now_.offset_pending |= is_among(tenths, {430, 440, 490});
  if (const auto letters = letters_of_harmless_g(tenths, survey_.dialect)) {
    once_.letters += *letters;
    return;
  }
  if (lathe() && is_among(tenths, {71, 1070, 121, 1120})) program_.operations.back().driven = true;
  if (tenths == 71 && block_.value_or('C', 1) == 0) return;
  if (const auto mode = std::ranges::find(unread_modes, tenths, &UnreadMode::code); mode != unread_modes.end()) {
    mode_doubts_[mode->cancel] = line_;
    throw Refusal{fmt::format("G{:g} ({}) is not supported; post the program without it", code.value, mode->what),
                  true};
  }
  if (is(Control::linuxcnc) && (tenths == 52 || tenths == 53)) {
    now_.interpolation = Interpolation::unread;
    throw Refusal{fmt::format("G{:g} (a NURBS) is not supported; post it as lines or arcs", code.value), true};
  }
  if (is(Control::fanuc) && !lathe() && is_among(tenths, {470, 1500}))
    throw Refusal{fmt::format("G{:g} (a Haas cycle for text or pockets) is not supported", code.value)};
  throw Refusal{fmt::format("G{:g} is not supported in the dialect {}", code.value, dialect_name(survey_.dialect))};
}

bool Interpreter::run_cycle_g(int code) {
  if (is(Control::sinumerik)) return false;
  const bool fanuc_lathe = lathe() && is(Control::fanuc);
  const bool plain_motion = block_.has('G', 0) || block_.has('G', 1) || block_.has('G', 2) || block_.has('G', 3);
  // G-code system B has G77 to G79 for G90, G92 and G94.
  const bool box =
      (survey_.has_box_cycles && is_among(code, {900, 920, 940}) && block_.has_any("XZUW") && !plain_motion) ||
      (fanuc_lathe && (is_among(code, {770, 780, 790}) || (code == 920 && block_.has_any("F"))));
  const bool hole = (code >= 810 && code <= 890 && code % 10 == 0) || is_among(code, {842, 843}) ||
                    (!lathe() && (code == 730 || code == 740 || (code == 760 && is(Control::fanuc))));
  if (box || hole) {
    const Interpolation kind = box ? Interpolation::box : Interpolation::hole;
    if (now_.interpolation != kind) {
      cycle_words_.clear();
      cycle_point_ = programmed_position();
    }
    now_.interpolation = kind;
    cycle_code_ = box && code < 900 ? 900 + 2 * (code - 770) : code / 10 * 10;
    once_.names_cycle = true;
  } else if (code == 800) {
    if (now_.interpolation == Interpolation::hole) now_.interpolation = Interpolation::rapid;
  } else if ((fanuc_lathe && code >= 700 && code <= 760 && code % 10 == 0) ||
             (is(Control::fanuc) && !lathe() && is_among(code, {120, 130, 700, 710, 720}) && block_.has_any("I")) ||
             (is(Control::linuxcnc) &&
              (code == 331 || code == 760 || (code >= 700 && code <= 722 && block_.has_any("Q"))))) {
    once_.cycle = code;
  } else {
    return false;
  }
  return true;
}

bool Interpreter::run_motion_g(int code) {
  if (code >= 0 && code <= 30 && code % 10 == 0) {
    set_interpolation(static_cast<Interpolation>(static_cast<int>(Interpolation::rapid) + code / 10));
  } else if (code == 330 || (code == 320 && is(Control::fanuc))) {
    set_interpolation(Interpolation::thread);
  } else if (is(Control::linuxcnc) && (code == 50 || code == 51)) {
    set_interpolation(code == 50 ? Interpolation::cubic : Interpolation::quadratic);
  } else if (is(Control::linuxcnc) && code >= 382 && code <= 385) {
    set_interpolation(Interpolation::probe);
  } else if (is(Control::fanuc) && code == 310) {
    once_.probes = true;
  } else if (code == 40) {
    once_.dwell = true;
  } else if (code == 90) {
    once_.stops_after = true;
  } else if (code == 280 || code == 300 || (is(Control::sinumerik) && (code == 740 || code == 750))) {
    once_.home = true;
    once_.letters += "PHVYBC";
  } else if (code == 530 || code == 1530) {
    once_.machine_coordinates = true;
    once_.letters += "YB";
  } else if (is(Control::sinumerik) ? code == 600 : (code == 610 || (code == 611 && is(Control::linuxcnc)))) {
    now_.mode.exact_stop = true;
  } else if (code == 640 || (is(Control::sinumerik) && code >= 6410 && code <= 6450)) {
    now_.mode.exact_stop = false;
    once_.letters += "PQ";
  } else {
    return false;
  }
  return true;
}

bool Interpreter::run_mode_g(int code) {
  Mode& mode = now_.mode;
  const bool siemens = is(Control::sinumerik);
  // Older mills of several makes have Sinumerik's codes for the unit.
  const bool din_unit = is_among(code, {700, 710, 7000, 7100}) && (siemens || !block_.has_any("IJL"));
  if (code == 170 || code == 180 || code == 190) {
    mode.plane = static_cast<std::uint8_t>((190 - code) / 10);
  } else if (din_unit || (!siemens && (code == 200 || code == 210))) {
    mode.inch = code == 200 || code == 700 || code == 7000;
    if (code == 700) warn("G70 leaves feeds in the machine's own unit, which is taken to be the inch");
  } else if (is(Control::linuxcnc) && (code == 70 || code == 80)) {
    mode.diameter = code == 70;
  } else if (code == 900 || code == 910) {
    mode.incremental = code == 910;
  } else if (code == 901 || code == 911) {
    mode.centres = code == 901 ? Centres::absolute : survey_.initial.centres;
  } else if (code == 150 || (code == 160 && !lathe())) {
    polar_ = code == 160;
  } else if (code == 434 || code == 2340) {
    set_follows_tip(true);
  } else if ((code == 980 || code == 990) && !(lathe() && is(Control::fanuc))) {
    returns_to_r_ = code == 990;
  } else {
    return false;
  }
  return true;
}

bool Interpreter::run_feed_g(int code) {
  Mode& mode = now_.mode;
  if (code == 930) {
    mode.feed_mode = FeedMode::inverse_time;
  } else if (code == 940 || code == 980) {
    mode.feed_mode = FeedMode::per_minute;
  } else if (code == 950 || code == 990) {
    mode.feed_mode = FeedMode::per_revolution;
  } else if (code == 960) {
    now_.constant_speed = true;
    if (is(Control::sinumerik)) mode.feed_mode = FeedMode::per_revolution;
    once_.letters += 'P';  // which spindle
  } else if (code == 970) {
    // Without a new S the spindle keeps the speed that it has.
    if (now_.constant_speed && std::isfinite(now_.pose.position.x))
      mode.spindle.rpm = mode.spindle.rpm_at(now_.pose.position.x);
    now_.constant_speed = false;
    mode.spindle.surface_m_min = 0;
    once_.letters += 'P';
  } else {
    return false;
  }
  return true;
}

void Interpreter::set_side(int code) {
  Mode& mode = now_.mode;
  const int side = code < 410 ? 0 : (code < 420 ? 1 : -1);
  now_.offset_pending |= side != mode.side;
  mode.side = static_cast<std::int8_t>(side);
  mode.compensation_mm.reset();
  if (side == 0) return;
  // On a lathe the programmed path is the contour, which is what its users mean by the path.
  if (!lathe() && code % 10 == 1) {
    mode.compensation_mm = block_.value_or('D', 0) * mm_per_unit() / 2;
  } else if (!lathe() && radii_.contains(radius_number_)) {
    mode.compensation_mm = radii_[radius_number_];
  } else {
    mode.compensation_mm = givens_.compensation_mm;
    if (lathe()) return;
    warn(givens_.compensation_mm
             ? fmt::format("G41 and G42 offset the path by {:g} mm, which the control's table must hold too",
                           *givens_.compensation_mm)
             : "the radius for G41 and G42 is in the control, so the path is counted without it; `compensation_mm` "
               "gives it");
  }
}

void Interpreter::run_name(const Word& word) {
  const std::string_view name = word.name;
  if (is_among<std::string_view>(name, {",C", ",R", ",A"}) || is_harmless_name(name)) return;
  if (!is(Control::sinumerik)) throw Refusal{fmt::format("'{}' is not supported", excerpt(name))};
  if (run_frame_name(word)) return;
  if (name == "TRAORI" || name == "TRAFOOF") {
    set_follows_tip(name == "TRAORI");
  } else if (name == "DIAMON" || name == "DIAMOF") {
    now_.mode.diameter = name == "DIAMON";
  } else if (name == "SUPA") {
    once_.machine_coordinates = true;
  } else if (name == "LIMS" && word.value > 0) {
    now_.mode.spindle.max_rpm = word.value;
  } else if (name == "MCALL") {
    siemens_arguments_.clear();
    mode_doubts_.erase(modal_call);
  } else if (name.starts_with("CYCLE") || name.starts_with("POCKET") || name.starts_with("SLOT") ||
             name.starts_with("HOLES") || name == "LONGHOLE") {
    run_siemens_cycle(word);
  } else if (!is_among<std::string_view>(name, {"CR", "TURN", "RND", "CHR", "ANG"})) {
    throw Refusal{fmt::format("'{}' is not supported", excerpt(name))};
  }
}

void Interpreter::restore_modes(const State& saved) {
  const Mode kept = now_.mode;
  now_.mode = saved.mode;
  now_.mode.tool = kept.tool;
  now_.mode.operation = kept.operation;
  now_.mode.frame = kept.frame;
  now_.feed = saved.feed;
  now_.feed_given_as = saved.feed_given_as;
  now_.constant_speed = saved.constant_speed;
  select_frame(saved.frame);
}

/// M70 and M73 save the modes, M71 forgets them, and M72 restores them.
void Interpreter::run_modal_state(int code) {
  const auto saved = saved_modes_.find(flow_.depth());
  if (code == 700 || code == 730) {
    saved_modes_[flow_.depth()] = {now_, code == 730};
  } else if (code == 710) {
    saved_modes_.erase(flow_.depth());
  } else if (saved == saved_modes_.end()) {
    throw Refusal{"M72 has no saved modes to restore"};
  } else {
    restore_modes(saved->second.first);
  }
}

void Interpreter::run_m(const Word& code) {
  const int tenths = code.tenths();
  if (is(Control::linuxcnc) && (tenths == 4280 || tenths == 4290)) {
    warn("M428 and M429 are taken to switch tool-tip programming on and off, as in LinuxCNC's 5-axis samples");
    return set_follows_tip(tenths == 4280);
  }
  if (tenths == 1980) throw Refusal{"M198 calls a subprogram in another file; append it, and call it with M98"};
  if (is(Control::linuxcnc) && tenths >= 700 && tenths <= 730) return run_modal_state(tenths);
  if (is_among(tenths, {970, 980, 990})) {
    once_.letters += "PLHQ";
  } else if (tenths < 0 || (tenths > 90 && tenths != 300)) {
    if (!is_among(tenths, {190, 480, 490}))
      warn(fmt::format("M{:g} belongs to the machine, and is taken not to move the tool", code.value));
    if (!block_.has_any("XYZUW")) once_.letters += "BCEHIJKLPQR";
  }
  if (tenths == 30 || tenths == 40) now_.mode.spindle.clockwise = tenths == 30;
  if (tenths >= 30 && tenths <= 50 && lathe() && !is_arc()) once_.letters += 'P';  // which spindle
  if (tenths == 60 && !lathe()) change_tool(next_tool_);
  once_.stops_after |= tenths == 0 || tenths == 10 || tenths == 50;
  once_.ends |= tenths == 20 || tenths == 300;
}

}  // namespace asperity::nc
