#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"
#include "machining/nc/gcode/interpreter.hpp"

// From the words of drilling, box, grooving and threading cycles to their numbers.
namespace asperity::nc {
namespace {

/// A Fanuc lathe's depths of cut count least increments unless they have a decimal point.
double depth_mm(const Word& word, bool inch) {
  return std::abs(word.value) * (inch ? mm_per_inch : 1) * (word.has_point ? 1 : (inch ? 1e-4 : 1e-3));
}

double depth_or(const Block& block, char letter, bool inch, double absent) {
  const Word* word = block.find(letter);
  return word != nullptr ? depth_mm(*word, inch) : absent;
}

}  // namespace

Trail Interpreter::new_trail() const {
  constexpr std::size_t most_moves = 200'000;
  return {programmed_position(), std::min(most_moves, givens_.max_blocks)};
}

void Interpreter::add_trail(const Trail& trail, Origin origin) {
  if (std::max(++blocks_run_, program_.moves.size() / 2) > givens_.max_blocks)
    throw Refusal{"the cycles make too many moves; raise `max_blocks`"};
  const auto makes = [&](Motion motion) { return std::ranges::count(trail.steps(), motion, &Step::motion) > 0; };
  const double feed = makes(Motion::feed) ? cutting_feed() : 0;
  const double pitch = once_.pitch_mm > 0 || !makes(Motion::thread) ? once_.pitch_mm : lead();
  for (Step step : trail.steps()) {
    now_.pose.position = placement_.placed(step.end);
    if (step.arc)
      step.arc = Arc{placement_.placed(step.arc->centre), placement_.turned(step.arc->normal), step.arc->sweep_rad};
    add(step.motion, step.motion == Motion::feed ? feed : (step.motion == Motion::thread ? pitch : step.seconds),
        step.arc, origin);
  }
}

void Interpreter::remember(std::string_view letters) {
  for (const char letter : letters) {
    if (const Word* word = block_.find(letter)) cycle_words_[letter] = *word;
  }
}

double Interpreter::cycle_length(char letter, double absent) const {
  const auto found = cycle_words_.find(letter);
  return found != cycle_words_.end() ? found->second.value * mm_per_unit() : absent;
}

Hole Interpreter::hole_levels(std::size_t axis) {
  const double initial = component(cycle_point_, axis);
  Vector here = programmed_position();
  Hole hole{.axis = axis,
            .approach = component(here, axis),
            .start = cycle_length('R', unknown),
            .bottom = cycle_length("XYZ"[axis], unknown)};
  if (lathe() && is(Control::fanuc)) {
    // Fanuc counts R from the initial level, towards the part. Haas gives the plane itself, in front of it.
    hole.start =
        std::isnan(hole.start) ? initial : (hole.start > 0 && axis == 2 ? hole.start : initial - std::abs(hole.start));
    const double scale = axis == 0 && now_.mode.diameter ? 0.5 : 1;
    hole.bottom =
        cycle_words_.contains("UVW"[axis]) ? hole.start + scale * cycle_length("UVW"[axis], 0) : scale * hole.bottom;
  } else if (now_.mode.incremental) {
    hole.start += initial;
    hole.bottom += hole.start;
  }
  if (!cycle_words_.contains('R') && !lathe()) {
    warn("a drilling cycle has no R, and is taken to feed from where the tool is");
    hole.start = initial;
  }
  if (!cycle_words_.contains("XYZ"[axis]) && !cycle_words_.contains("UVW"[axis]))
    throw Refusal{"the drilling cycle has no depth", true};
  hole.leave = returns_to_r_ || (initial - hole.start) * (hole.start - hole.bottom) < 0 ? hole.start : initial;
  if (is(Control::linuxcnc)) hole.approach = std::max(hole.approach, hole.leave);
  return hole;
}

void Interpreter::run_hole() {
  const std::size_t axis = hole_axis();
  if (block_.has_any(axis == 0 ? "X" : "Z")) cycle_words_.erase("UVW"[axis]);
  remember(std::string("RQPIJ") + "XYZ"[axis] + "UVW"[axis]);
  check_letters("RQPIJKLE@^");
  const bool has_least_peck = cycle_words_.contains('I') && is(Control::fanuc);
  if (has_least_peck) remember("K");
  const double repeats = block_.value_or('L', has_least_peck ? 1 : block_.value_or('K', 1));
  constexpr double most_repeats = 9999;
  if (repeats > most_repeats) throw Refusal{"the cycle is repeated more than 9999 times", true};
  for (int count = 0; count < repeats; ++count) {
    const Pose place = target();
    now_.pose.orientation = place.orientation;
    add_hole(place.position);
  }
}

/// On a Fanuc lathe G87 to G89 are G83 to G85 along X.
std::size_t Interpreter::hole_axis() const {
  if (!lathe() || !is(Control::fanuc)) return now_.mode.plane;
  return cycle_code_ >= 870 ? 0 : 2;
}

void Interpreter::add_hole(const Vector& place) {
  const std::size_t axis = hole_axis();
  const bool side_hole = lathe() && is(Control::fanuc) && axis == 0;
  const int code = side_hole ? cycle_code_ - 40 : cycle_code_;
  program_.operations.back().driven |= side_hole;
  Hole hole = hole_levels(axis);
  hole.place = place;
  const bool bores_back = code == 870 && is(Control::fanuc);
  if (!lathe() && !bores_back && (code == 870 || hole.start < hole.bottom)) {
    component(hole.place, axis) = component(cycle_point_, axis);
    now_.pose.position = placement_.placed(hole.place);
    once_.end_known = true;
    throw Refusal{code == 870 ? "G87 (back boring) is not supported" : "the drilling cycle's R lies below its depth",
                  true};
  }
  if (bores_back) hole.leave = component(cycle_point_, axis);
  const bool shrinking =
      cycle_words_.contains('I') && is(Control::fanuc);  // Haas: first peck I, less J each time, down to K

  if (code == 830 || code == 730) {
    const bool increments = lathe() && is(Control::fanuc) && cycle_words_.contains('Q');
    hole.peck =
        increments ? depth_mm(cycle_words_['Q'], now_.mode.inch) : std::abs(cycle_length(shrinking ? 'I' : 'Q', 0));
    hole.peck_decrease = shrinking ? std::abs(cycle_length('J', 0)) : 0;
    hole.least_peck = shrinking ? std::abs(cycle_length('K', hole.peck)) : hole.peck;
    hole.clears_chips = code == 830;
  }
  if (cycle_words_.contains('P') && code != 810 && code != 850 && !(is(Control::linuxcnc) && hole.peck > 0))
    hole.dwell_s = seconds_of(cycle_words_['P']);
  if (is_among(code, {740, 840, 850, 890}))
    hole.feeds_out_to = is(Control::linuxcnc) && code != 850 ? hole.leave : hole.start;

  Trail trail = new_trail();
  if (Vector here = trail.at(); is(Control::linuxcnc) && component(here, axis) < hole.start)
    trail.go(Motion::rapid, axis, hole.start);
  drill(hole, trail);
  add_trail(trail, Origin::cycle);
}

/// Haas repeats the drilling cycle in force: G70 round a circle, G71 along an arc and G72 along a line, from here.
void Interpreter::run_haas_pattern() {
  const double holes = block_.value_or('L', 0);
  if (now_.interpolation != Interpolation::hole || holes < 1 || holes > 9999)
    throw Refusal{"a pattern of holes needs a drilling cycle in force, and their number L", true};
  remember("RQPZ");
  const Vector centre = target().position;
  const double size = block_.value_or('I', 0) * mm_per_unit();
  const double step_deg = once_.cycle == 700 ? 360 / holes : (once_.cycle == 710 ? block_.value_or('K', 0) : 0);
  for (int k = 0; k < holes; ++k) {
    const double rad = radians(block_.value_or('J', 0) + k * step_deg);
    add_hole(centre + (once_.cycle == 720 ? k * size : size) * Vector{std::cos(rad), std::sin(rad), 0});
  }
}

/// G12 and G13: circles from the radius I to K in steps of Q, each entered and left on a half circle.
void Interpreter::run_haas_pocket() {
  const auto tool_mm = radii_.contains(static_cast<int>(block_.value_or('D', 0)))
                           ? std::optional(radii_[static_cast<int>(block_.value_or('D', 0))])
                           : givens_.compensation_mm;
  if (!tool_mm)
    warn("the radius for G12 and G13 is in the control, so the path is counted without it; `compensation_mm` gives it");
  const double first = block_.value_or('I', 0) * mm_per_unit() - tool_mm.value_or(0);
  const double last = block_.value_or('K', block_.value_or('I', 0)) * mm_per_unit() - tool_mm.value_or(0);
  const double step = block_.value_or('Q', 0) * mm_per_unit();
  if (!(first > 0 && last >= first && (step > 0 || last == first)))
    throw Refusal{"the pocket's I, K and Q do not suit the tool", true};
  const Vector normal{0, 0, once_.cycle == 120 ? -1.0 : 1.0};
  Trail trail = new_trail();
  Vector centre = trail.at();
  const Vector first_depth = target().position;
  const double depth_step = now_.mode.incremental ? first_depth.z - centre.z : 0;
  centre = first_depth;
  const auto half_circle = [&](const Vector& to) {
    trail.add({Motion::feed, to, Arc{mix(trail.at(), to, 0.5), normal, pi}});
  };
  for (int pass = 0; pass < block_.value_or('L', 1); ++pass, centre.z += depth_step) {
    trail.go(Motion::feed, centre);
    for (int ring = 0;; ++ring) {
      const double radius = std::min(first + ring * step, last);
      const Vector rim = centre + Vector{ring % 2 == 0 ? radius : -radius, 0, 0};
      half_circle(rim);
      trail.add({Motion::feed, rim, Arc{centre, normal, 2 * pi}});
      if (radius >= last) break;
    }
    half_circle(centre);
  }
  add_trail(trail, Origin::cycle);
}

void Interpreter::run_siemens_cycle(const Word& name) {
  const bool modal = block_.find("MCALL") != nullptr;
  const bool drills = name.name.size() == 7 && name.name >= "CYCLE81" && name.name <= "CYCLE89";
  if (!drills || !name.has_arguments) {
    if (modal) mode_doubts_[modal_call] = line_;
    throw Refusal{
        fmt::format("{} is a Siemens cycle that is not supported; post it as single moves", excerpt(name.name)), modal};
  }
  cycle_code_ = 800 + 10 * (name.name[6] - '0');
  siemens_arguments_ = block_.arguments;
  siemens_arguments_.resize(std::max<std::size_t>(siemens_arguments_.size(), 7), unknown);
  if (modal) return;
  once_.calls_cycle = true;
}

/// CYCLE81 to CYCLE89 start with the retraction plane, the reference plane, a clearance, and the depth in two ways.
void Interpreter::run_siemens_hole(const Vector& place) {
  const std::vector<double> given = siemens_arguments_;
  if (once_.calls_cycle) siemens_arguments_.clear();
  const auto length = [&](std::size_t i, double absent) {
    return std::isnan(given[i]) ? absent : given[i] * mm_per_unit();
  };
  const double reference = length(1, 0);
  Hole hole{.place = place,
            .axis = lathe() ? 2U : now_.mode.plane,
            .start = reference + std::abs(length(2, 0)),
            .bottom = length(3, reference - std::abs(length(4, unknown))),
            .leave = length(0, 0)};
  if (std::isnan(hole.bottom)) throw Refusal{"the Siemens drilling cycle has no depth", true};
  hole.approach = component(hole.place, hole.axis);
  if (cycle_code_ == 830) {
    hole.least_peck = hole.peck = hole.start - length(5, reference - std::abs(length(6, 0)));
    hole.clears_chips = true;
  } else if (cycle_code_ != 810 && given[5] > 0) {
    hole.dwell_s = given[5];
  }
  if (is_among(cycle_code_, {840, 850, 890})) hole.feeds_out_to = hole.start;
  if (is_among(cycle_code_, {830, 840, 850}))
    warn("CYCLE83 to CYCLE85 are timed at the programmed F, and with even pecks");
  Trail trail = new_trail();
  drill(hole, trail);
  add_trail(trail, Origin::cycle);
}

void Interpreter::run_box() {
  check_letters("RIKQE");
  if (survey_.has_absolute_g90)
    warn(
        "G90, G92 and G94 with coordinates are read as cycles, though G90 also stands as a mode; write G0 or G1 for a "
        "plain move");
  remember("RIK");
  const Vector end = target().position;
  if (block_.has_any("XU")) cycle_point_.x = end.x;
  if (block_.has_any("ZW")) cycle_point_.z = end.z;
  const bool faces = cycle_code_ == 940;
  Trail trail = new_trail();
  if (!is_finite(trail.at())) throw Refusal{"the cycle starts where the program does not say", true};
  cut_box(cycle_point_, faces ? 0 : 2, cycle_length('R', cycle_length(faces ? 'K' : 'I', 0)),
          cycle_code_ == 920 ? Motion::thread : Motion::feed, trail);
  add_trail(trail, Origin::box);
}

void Interpreter::run_cycle() {
  const int code = once_.cycle;
  if (is(Control::fanuc) && !lathe()) return code < 700 ? run_haas_pocket() : run_haas_pattern();
  if (contour_cycle_line_ != 0) throw Refusal{"the contour of a cycle cannot hold another cycle"};
  if (code >= 710 && is(Control::fanuc) && !block_.has_any(code <= 730 ? "PQ" : "XZUW")) {
    first_blocks_[code] = block_;
    return;
  }
  if (is(Control::linuxcnc) && code >= 700 && code < 730) return run_linuxcnc_contour();
  if (code == 700) return run_finishing();
  if (code >= 710 && code <= 730) return run_roughing();
  if (!is_finite(now_.pose.position)) throw Refusal{"the cycle starts where the program does not say", true};
  if (is(Control::linuxcnc)) return run_linuxcnc_threading();
  code == 760 ? run_threading() : run_grooving();
}

/// Fanuc gives the steps in X and Z as P and Q, Haas as I and K.
void Interpreter::run_grooving() {
  check_letters("PQRIK");
  const bool inch = now_.mode.inch;
  const double step_x = depth_or(block_, 'P', inch, depth_or(block_, 'I', inch, 0));
  const double step_z = depth_or(block_, 'Q', inch, depth_or(block_, 'K', inch, 0));
  const double back_off = std::abs(first_blocks_[once_.cycle].value_or('R', 0)) * mm_per_unit();
  const bool along_z = once_.cycle == 740;
  const Vector end = target().position;
  Trail trail = new_trail();
  peck_grooves(end, along_z ? 2 : 0, along_z ? step_z : step_x, along_z ? step_x : step_z, back_off, trail);
  add_trail(trail, Origin::cycle);
}

void Interpreter::run_threading() {
  check_letters("PQRIKAE");
  const bool inch = now_.mode.inch;
  const bool one_block = block_.has_any("KD");
  const Block& first = first_blocks_[760];
  const double digits = first.value_or('P', 0);  // two each for the last passes, the run-out and the tool's angle
  const Thread thread{.end = target().position,
                      .taper = block_.value_or(one_block ? 'I' : 'R', 0) * mm_per_unit(),
                      .height = depth_or(block_, one_block ? 'K' : 'P', inch, 0),
                      .first_depth = depth_or(block_, one_block ? 'D' : 'Q', inch, 0),
                      .least_step = depth_or(first, 'Q', inch, 0),
                      .allowance = depth_or(first, 'R', inch, 0),
                      .last_passes = std::floor(digits / 10000),
                      .flank_deg = (one_block ? block_.value_or('A', 0) : std::fmod(digits, 100)) / 2};
  if (!(thread.height > 0 && thread.first_depth > 0 && std::abs(thread.flank_deg) <= 60))
    throw Refusal{"G76 needs the thread's height, the first depth of cut, and an angle of at most 120 degrees", true};
  Trail trail = new_trail();
  cut_thread(thread, trail);
  add_trail(trail, Origin::cycle);
}

/// G76, and the tapping of G33.1.
void Interpreter::run_linuxcnc_threading() {
  const Vector end = target().position;
  Trail trail = new_trail();
  const Vector start = trail.at();
  once_.pitch_mm = block_.value_or(once_.cycle == 331 ? 'K' : 'P', 0) * mm_per_unit();
  if (once_.pitch_mm <= 0) throw Refusal{"the thread has no pitch", true};
  if (once_.cycle == 331) {
    trail.go(Motion::thread, end);
    trail.go(Motion::thread, start);
    return add_trail(trail, Origin::cycle);
  }
  const double scale = mm_per_unit() * (now_.mode.diameter ? 0.5 : 1);
  const double crest = scale * block_.value_or('I', 0);
  const double height = scale * block_.value_or('K', 0);
  const Thread thread{.end = {start.x + crest + std::copysign(height, crest), 0, end.z},
                      .height = height,
                      .first_depth = scale * block_.value_or('J', 0),
                      .degression = std::max(block_.value_or('R', 1), 1.0),
                      .last_passes = 1 + block_.value_or('H', 0),
                      .flank_deg = block_.value_or('Q', 0),
                      .linuxcnc = true};
  if (!(height > 0 && thread.first_depth > 0 && crest != 0 && std::abs(thread.flank_deg) <= 80))
    throw Refusal{"G76 needs I, J and K", true};
  if (block_.value_or('L', 0) != 0) warn("the tapers at the ends of a G76 thread are left out");
  cut_thread(thread, trail);
  add_trail(trail, Origin::cycle);
}

}  // namespace asperity::nc
