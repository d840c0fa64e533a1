#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/units.hpp"
#include "machining/nc/gcode/interpreter.hpp"

// Work offsets, shifts and rotations.
namespace asperity::nc {
namespace {

/// Leaves each coordinate alone that it can, since one of the others may be unknown.
Vector about_z(const Vector& a, double rad) {
  if (rad == 0) return a;
  return {a.x * std::cos(rad) - a.y * std::sin(rad), a.x * std::sin(rad) + a.y * std::cos(rad), a.z};
}

constexpr int numbered_offsets = 1000;  // G54.1 P1 follows this frame
constexpr Vector nowhere{unknown, unknown, unknown};

}  // namespace

Vector Placement::turned(const Vector& direction) const { return about_z(direction, rad + work_rad); }

Vector Placement::placed(const Vector& programmed) const {
  return work + about_z(preset + local + pivot + about_z(programmed - pivot, rad), work_rad);
}

Vector Placement::programmed(const Vector& placed) const {
  return pivot + about_z(about_z(placed - work, -work_rad) - preset - local - pivot, -rad);
}

bool Interpreter::run_frame_g(int code) {
  const bool fanuc = is(Control::fanuc);
  if (code == 541 || (fanuc && (code == 1540 || (code == 540 && block_.has_any("P"))))) {
    select_frame(numbered_offsets + static_cast<int>(block_.value_or('P', 0)));
    once_.letters += 'P';
  } else if ((code >= 540 && code <= 593 && (code % 10 == 0 || code > 590)) ||
             (is(Control::sinumerik) && code >= 5000 && code <= 5990) ||
             (fanuc && code >= 1100 && code <= 1290 && code % 10 == 0 && code != 1120 && code != 1130)) {
    select_frame(code - 540);

  } else if (lathe() && fanuc && (code == 500 || code == 920)) {
    once_.speed_clamp = true;
    once_.setting = 920;
  } else if (is_among(code, {100, 520, 920}) || (code == 680 && !lathe()) || (fanuc && is_among(code, {220, 682})) ||
             (is(Control::linuxcnc) && is_among(code, {281, 301, 431, 432}))) {
    once_.setting = code;
  } else if (code == 921 || code == 922) {
    suspended_preset_ = code == 922 ? placement_.preset : Vector{};
    placement_.preset = {};
    once_.setting = code;
  } else if (code == 923) {
    placement_.preset = suspended_preset_;
  } else if (code == 690 || code == 2550) {
    placement_.pivot = {};
    placement_.rad = 0;
    set_tilted(false);
  } else if (code == 2540 || code == 531) {
    if (!tilted_) set_tilted(true);
  } else {
    return false;
  }
  return true;
}

bool Interpreter::run_frame_name(const Word& word) {
  const std::string_view name = word.name;
  if (name == "CYCLE800") {
    set_tilted(block_.arguments.size() > 1);
    return true;
  }
  const bool adds = name == "ATRANS" || name == "AROT";
  const bool shifts = name == "TRANS" || name == "ATRANS";
  const bool turns = name == "ROT" || name == "AROT";
  if (!shifts && !turns && !((name == "SCALE" || name == "MIRROR") && !block_.has_any("XYZ"))) return name == "RPL";
  once_.setting = -1;
  if (!adds) {
    placement_.local = {};
    placement_.rad = 0;
    set_tilted(false);
  }
  if (shifts) placement_.local = placement_.local + about_z(stated({}), placement_.rad);
  const Word* in_plane = block_.find("RPL");
  if (turns &&
      (block_.value_or('X', 0) != 0 || block_.value_or('Y', 0) != 0 || (in_plane != nullptr && now_.mode.plane != 2))) {
    set_tilted(true);
  } else if (turns) {
    placement_.rad += radians(in_plane != nullptr ? in_plane->value : block_.value_or('Z', 0));
  }
  return true;
}

void Interpreter::select_frame(int frame) {
  if (frame == now_.frame) return;
  now_.offset_pending = true;
  const auto offset = [&](int which) { return work_offsets_.contains(which) ? work_offsets_[which] : nowhere; };
  Vector step = offset(frame) - offset(now_.frame);
  if (lathe()) step.y = 0;
  now_.frame = frame;
  if (is_finite(step)) {
    placement_.work = placement_.work + step;
    return;
  }
  if (cut_yet_) {
    warn("the work offset changes, so the coordinates before and after it are unrelated");
    lose_position();
  }
  placement_.work = {};
  placement_.work_rad = 0;
  now_.mode.frame = frame;
}

void Interpreter::begin_unrelated_frame(const std::string& why) {
  if (!cut_yet_) return;
  warn(why + ", so the coordinates before and after it are unrelated");
  now_.mode.frame = -(++unrelated_frames_) - numbered_offsets;
  lose_position();
}

/// A tilted plane is taken as a frame of its own, along whose Z the rotary axes set the tool.
void Interpreter::set_tilted(bool tilted) {
  if (!tilted && !tilted_) return;
  tilted_ = tilted;
  now_.pose.orientation = {};
  if (tilted) {
    warn("a tilted working plane is read in its own coordinates, with the tool along their Z");
    begin_unrelated_frame("the working plane is tilted");
  } else {
    now_.mode.frame = now_.frame;
    lose_position();
  }
}

void Interpreter::set_follows_tip(bool on) {
  if (on != now_.mode.follows_tip && now_.pose.orientation != Vector{}) lose_position();
  now_.mode.follows_tip = on;
}

Vector Interpreter::stated(Vector absent) const {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (const Word* word = block_.find("XYZ"[axis]))
      component(absent, axis) = word->value * mm_per_unit() * (axis == 0 && now_.mode.diameter ? 0.5 : 1);
  }
  return absent;
}

void Interpreter::run_setting() {
  now_.offset_pending |= block_.has_any("XYZUWR");
  if (once_.setting == 100) {
    run_data_entry();
  } else if (once_.setting == 520) {
    placement_.local = stated(placement_.local);
  } else if (once_.setting == 920) {
    run_preset();
  } else if (once_.setting == 682 || (once_.setting == 680 && (block_.has_any("IJK") || now_.mode.plane != 2))) {
    set_tilted(true);
  } else if (once_.setting == 680) {
    Vector pivot = stated(programmed_position());
    pivot.z = 0;
    if (!is_finite(pivot)) throw Refusal{"G68 turns about a position that the program does not state"};
    placement_.pivot = pivot;
    placement_.rad = radians(block_.value_or('R', 0)) + (now_.mode.incremental ? placement_.rad : 0);
  } else if (once_.setting == 431 || once_.setting == 432) {
    warn("the tool offset that G43.1 or G43.2 sets is taken to be the tool's true one");
  }
}

/// G92, and a lathe's G50, say where the tool is.
void Interpreter::run_preset() {
  if (!block_.has_any(lathe() ? "XZUW" : "XYZ")) return;
  Vector here = programmed_position();
  Vector said = stated(here);
  if (lathe())
    said = said +
           mm_per_unit() * Vector{block_.value_or('U', 0) * (now_.mode.diameter ? 0.5 : 1), 0, block_.value_or('W', 0)};
  // Before its first cut, a lathe's tool is given its own place in the part's coordinates this way.
  const bool sets_tool = lathe() && is(Control::fanuc) && !program_.operations.back().cuts && block_.has_any("XZ");
  const bool between_tools = lathe() && is(Control::fanuc) && block_.has_any("X") && block_.has_any("Z");
  bool placed = false;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double shift = component(here, axis) - component(said, axis);
    if (sets_tool || between_tools || std::isnan(shift)) {
      placed |= !std::isnan(component(said, axis));
    } else {
      component(placement_.preset, axis) += shift;
    }
  }
  if (!placed) return;
  if (!lathe()) begin_unrelated_frame("the position is set at a place that the program does not state");
  now_.pose.position = placement_.placed(said);
  add(Motion::placed, now_.feed);
}

/// G10
void Interpreter::run_data_entry() {
  const double kind = block_.value_or('L', 0);
  const int number = static_cast<int>(block_.value_or('P', 0));
  const bool linuxcnc = is(Control::linuxcnc);
  if (kind == 2 || kind == 20) {
    if (kind == 20 && !linuxcnc) return set_work_offset(numbered_offsets + number, false);
    if (number == 0 && !linuxcnc) return begin_unrelated_frame("G10 shifts all work offsets");
    return set_work_offset(number == 0 ? now_.frame : (number <= 6 ? 10 * (number - 1) : 44 + number), kind == 20);
  }
  if (kind >= 50) throw Refusal{"G10 sets parameters of the control, which is not supported"};
  if (lathe() && kind == 0 && number == 0) return begin_unrelated_frame("G10 shifts the work");
  if (block_.has_any("R") && (linuxcnc ? kind == 1 : kind == 12) && !now_.mode.incremental) {
    radii_[number] = block_.value_or('R', 0) * mm_per_unit();
    return;
  }
  if (kind == 12 || kind == 13) radii_.erase(number);
  warn("the tool offsets that G10 sets are taken to be the tools' true ones");
}

void Interpreter::set_work_offset(int frame, bool by_position) {
  Vector& offset = work_offsets_.try_emplace(frame, nowhere).first->second;
  Vector given = stated(nowhere);
  Vector here = programmed_position();
  bool unrelated = false;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double value = component(given, axis);
    if (std::isnan(value)) continue;
    double& own = component(offset, axis);
    const bool adds = now_.mode.incremental && is(Control::fanuc);
    const double step =
        by_position ? (frame == now_.frame ? component(here, axis) - value : unknown) : (adds ? value : value - own);
    own = by_position || adds ? own + step : value;
    if (frame != now_.frame) continue;
    unrelated |= std::isnan(step);
    if (!std::isnan(step)) component(placement_.work, axis) += step;
  }
  if (unrelated) begin_unrelated_frame("G10 sets the work offset");
  if (!is(Control::linuxcnc) || !block_.has_any("R")) return;
  if (frame == now_.frame) {
    placement_.work_rad = radians(block_.value_or('R', 0));
  } else if (block_.value_or('R', 0) != 0) {
    offset = nowhere;  // so that the turned frame is taken as unrelated
  }
}

}  // namespace asperity::nc
