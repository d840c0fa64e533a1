#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "machining/nc/gcode/compensation.hpp"
#include "machining/nc/gcode/interpreter.hpp"

// G70 to G73, which run on a contour that other blocks describe.
namespace asperity::nc {

/// A roughing cycle's contour follows it, and that of G70 has come before.
ContourUse Interpreter::find_contour() {
  if (!block_.has_any("P") || !block_.has_any("Q"))
    throw Refusal{"the cycle needs P and Q, the numbers of its contour's first and last block"};
  const std::vector<std::size_t>& firsts = flow_.numbered(block_.value_or('P', 0));
  const std::vector<std::size_t>& lasts = flow_.numbered(block_.value_or('Q', 0));
  const bool roughing = once_.cycle != 700;
  auto first = std::ranges::upper_bound(firsts, line_);
  if (first == firsts.end() || (!roughing && first != firsts.begin())) --first;
  const auto last = std::ranges::lower_bound(lasts, *first);
  if (last == lasts.end() || (*first <= line_ && line_ <= *last))
    throw Refusal{"the blocks that P and Q name do not enclose a contour"};
  const bool ambiguous = firsts.size() > 1 || lasts.size() > 1;
  if (ambiguous) warn("several blocks have the number that P or Q names; the nearest is taken");
  return {line_, *first, *last, roughing, ambiguous};
}

void Interpreter::run_contour_lines(const ContourUse& use) {
  const Block block = block_;
  const Once once = once_;
  contour_cycle_line_ = use.cycle_line;
  for (std::size_t line = use.first_line; line <= use.last_line && !stopped_; ++line) run_line(line);
  contour_cycle_line_ = 0;
  line_ = use.cycle_line;
  block_ = block;
  once_ = once;
  now_.corner.reset();
}

/// The contour in the program's coordinates, without the rapids at its end. It leaves no trace in the program.
std::vector<Step> Interpreter::trace_contour(const ContourUse& use) {
  const State before = now_;
  const std::size_t moves = program_.moves.size();
  const std::size_t arcs = program_.arcs.size();
  tracing_ = true;
  run_contour_lines(use);
  tracing_ = false;
  now_ = before;
  if (stopped_) throw Refusal{"the contour is not read to its end"};
  std::vector<Step> contour;
  std::size_t faulty = 0;
  for (std::size_t i = moves; i < program_.moves.size(); ++i) {
    const Move& move = program_.moves[i];
    if (move.motion == Motion::placed && faulty == 0) faulty = move.line;
    if (move.motion == Motion::dwell) continue;
    contour.push_back({move.motion, placement_.programmed(move.end.position)});
    if (const Arc* arc = program_.arc(move))
      contour.back().arc = Arc{placement_.programmed(arc->centre), arc->normal, arc->sweep_rad};
  }
  program_.moves.resize(moves);
  program_.arcs.resize(arcs);
  if (faulty != 0) throw Refusal{fmt::format("the cycle's contour is not understood on line {}", faulty), true};
  while (!contour.empty() && contour.back().motion == Motion::rapid) contour.pop_back();
  if (contour.size() < 2) throw Refusal{"the cycle's contour has no feed moves", true};
  contour[0].arc.reset();
  return contour;
}

void Interpreter::run_finishing() {
  const ContourUse use = find_contour();
  program_.contours.push_back(use);
  const Pose start = now_.pose;
  const Interpolation interpolation = now_.interpolation;
  run_contour_lines(use);
  if (stopped_) return;
  now_.pose = start;
  now_.interpolation = interpolation;
  add(Motion::rapid, 0, {}, Origin::cycle);
}

void Interpreter::run_roughing() {
  const int code = once_.cycle;
  ContourUse use = find_contour();
  const bool one_block = block_.has_any("D");
  if (one_block && !block_.has_any("F")) use.inherited_feed = now_.feed / mm_per_unit();
  program_.contours.push_back(use);
  // The program goes on after the contour, if that is what comes next.
  Block between;
  std::size_t next = line_ + 1;
  for (; next < use.first_line; ++next) {
    split_block(program_.source.line(next), between);
    if (between.has('M', 30) || between.has('M', 2) || between.has('M', 99) || between.has('G', 70)) break;
  }
  if (next == use.first_line) flow_.continue_at(use.last_line + 1);
  if (!is_finite(now_.pose.position)) throw Refusal{"the cycle starts where the program does not say", true};
  once_.end_known = true;

  const double unit = mm_per_unit();
  const Vector allowance =
      unit * Vector{block_.value_or('U', 0) * (now_.mode.diameter ? 0.5 : 1), 0, block_.value_or('W', 0)};
  const std::vector<Step> contour = trace_contour(use);
  const Block& first = first_blocks_[code];
  Trail trail = new_trail();
  const Vector start = trail.at();
  if (code == 730) {
    const Vector relief = one_block ? Vector{block_.value_or('I', 0), 0, block_.value_or('K', 0)}
                                    : Vector{first.value_or('U', 0), 0, first.value_or('W', 0)};
    const double passes = std::max(std::floor(one_block ? block_.value_or('D', 1) : first.value_or('R', 1)), 1.0);
    for (int pass = 1; pass <= passes; ++pass) {
      follow(contour, allowance + (unit * (passes - pass) / std::max(passes - 1, 1.0)) * relief, trail);
      trail.go(Motion::rapid, start);
    }
  } else {
    const Word* word = one_block ? block_.find('D') : first.find(code == 710 ? 'U' : 'W');
    if (word == nullptr || word->value == 0) throw Refusal{"the cycle has no depth of cut", true};
    // No lathe takes 20 mm in a pass, so that a larger number without a point counts least increments.
    const bool increments = !word->has_point && std::abs(word->value) >= 20;
    const double depth = std::abs(word->value) * unit * (increments ? (now_.mode.inch ? 1e-4 : 1e-3) : 1);
    Trail shifted({unknown, unknown, unknown}, contour.size());
    follow(contour, allowance, shifted);
    rough_out(shifted.steps(), code == 710 ? 2 : 0, depth, std::abs(first.value_or('R', 0.5 / unit)) * unit, false,
              trail);
  }
  // Roughing passes are not compensated.
  const std::int8_t side = std::exchange(now_.mode.side, 0);
  add_trail(trail, Origin::roughing);
  now_.mode.side = side;
}

/// Q names a subroutine, X and Z the start, and D the distance that is kept from the contour.
void Interpreter::run_linuxcnc_contour() {
  const auto [first_line, last_line] = flow_.body_of(fmt::format("{}", block_.value_or('Q', 0)));
  const Vector start = target().position;
  if (!is_finite(start)) throw Refusal{"the cycle starts where the program does not say", true};
  now_.pose.position = placement_.placed(start);
  add(Motion::rapid, 0, {}, Origin::cycle);
  const std::vector<Step> contour = trace_contour({line_, first_line, last_line});
  const std::size_t along = once_.cycle >= 720 ? 0 : 2;
  const Vector course = contour.back().end - contour[0].end;
  const double left = dot(cross({0, 1, 0}, course), start - contour[0].end) < 0 ? -1 : 1;
  const auto kept_off = [&](double distance) {
    std::vector<Step> steps = contour;
    if (distance != 0 && offset_path(steps, {0, 1, 0}, left * distance * mm_per_unit()))
      throw Refusal{"the distance D does not fit the contour", true};
    return steps;
  };
  Trail trail = new_trail();
  const double distance = block_.value_or('D', 0);
  if (once_.cycle == 700) {
    const double passes = std::max(block_.value_or('P', 1), 1.0);
    const double last = block_.value_or('E', 0);
    for (int pass = 1; pass <= passes; ++pass) {
      trail.go(Motion::rapid, start);
      follow(kept_off(last + (distance - last) * (passes - pass) / passes), {}, trail);
    }
  } else {
    const double depth = block_.value_or('I', 1) * mm_per_unit();
    if (depth <= 0) throw Refusal{"the cycle has no depth of cut", true};
    rough_out(kept_off(distance), along, depth, block_.value_or('R', 0.5) * mm_per_unit(), true, trail);
  }
  add_trail(trail, Origin::cycle);
}

}  // namespace asperity::nc
