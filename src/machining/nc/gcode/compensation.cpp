#include "machining/nc/gcode/compensation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

/// A move in the plane, and the stretch of its parallel that is left between the corners.
struct Parallel {
  std::size_t step = 0;
  Path path;
  Vector normal;
  double left_mm = 0;
  double from = 0;
  double to = 1;

  Vector heading(double share) const { return unit(across(path.tangent(share), normal)); }
  Vector at(double share) const { return path.position(share) + left_mm * cross(normal, heading(share)); }
  Vector slope(double share) const {
    constexpr double step_share = 1e-5;
    return (0.5 / step_share) * across(at(share + step_share) - at(share - step_share), normal);
  }
};

/// Ends both where they cross, by Newton's method.
bool meet(Parallel& first, Parallel& second) {
  for (int round = 0; round < 30; ++round) {
    const Vector gap = across(second.at(second.from) - first.at(first.to), first.normal);
    if (norm(gap) < 1e-9) return true;
    const Vector a = first.slope(first.to);
    const Vector b = second.slope(second.from);
    const double area = dot(cross(a, b), first.normal);
    first.to += dot(cross(gap, b), first.normal) / area;
    second.from += dot(cross(gap, a), first.normal) / area;
  }
  return false;
}

bool is_compensated(const Program& program, const Move& move) {
  const Mode& mode = program.mode(move);
  return mode.side != 0 && mode.compensation_mm.value_or(0) != 0 && move.motion != Motion::placed;
}

/// Appends the moves from `first` up to `end`, offset.
void add_compensated(Program& program, std::size_t first, std::size_t end, const Vector& nose_to_tip,
                     std::vector<Move>& made) {
  const Mode mode = program.mode(program.moves[first]);
  Vector normal;
  component(normal, mode.plane) = 1;
  // LinuxCNC offsets the move that switches compensation on. Other controls end it square to the next one.
  std::size_t start = first;
  const auto stands = [&](std::size_t i) {
    return norm(across(program.path(i).tangent(0.5), normal)) < 1e-9 || !is_finite(program.moves[i].end.position);
  };
  const bool switches_on = program.mode(program.moves[first - 1]).side != mode.side;
  for (; switches_on && start < end && stands(start); ++start) made.push_back(program.moves[start]);
  if (start == end) return;
  const bool leads_in = switches_on && program.dialect.control != Control::linuxcnc && start + 1 < end;
  if (leads_in) ++start;
  std::vector<Step> steps;
  for (std::size_t i = start - 1; i < end; ++i) {
    const Arc* arc = program.arc(program.moves[i]);
    steps.push_back(
        {program.moves[i].motion, program.moves[i].end.position, arc != nullptr ? std::optional(*arc) : std::nullopt});
  }
  if (const auto misfit = offset_path(steps, normal, mode.side * mode.compensation_mm.value_or(0))) {
    refuse_move(program, program.moves[start - 1 + *misfit],
                "with G41 or G42 the tool does not fit this corner or arc");
    for (std::size_t i = leads_in ? start - 1 : start; i < end; ++i)
      made.push_back({.end = program.moves[i].end,
                      .line = program.moves[start - 1 + *misfit].line,
                      .mode = program.moves[i].mode,
                      .origin = Origin::unread});
    return;
  }
  if (!switches_on) made.back().end.position = steps[0].end + nose_to_tip;
  for (std::size_t i = leads_in ? 0 : 1; i < steps.size(); ++i) {
    Move move = program.moves[start - 1 + steps[i].source];
    move.end.position = steps[i].end + nose_to_tip;
    move.arc = -1;
    // The move that takes up the offset is no parallel of anything, and runs straight.
    if (const auto& arc = steps[i].arc; arc && !(switches_on && i == (leads_in ? 0U : 1U))) {
      move.arc = static_cast<std::int32_t>(program.arcs.size());
      program.arcs.push_back({arc->centre + nose_to_tip, arc->normal, arc->sweep_rad});
    }
    made.push_back(move);
  }
}

}  // namespace

std::optional<std::size_t> offset_path(std::vector<Step>& steps, const Vector& normal, double left_mm) {
  constexpr double smooth_mm = 1e-3;  // a gap that rounded coordinates leave at a tangent joint
  std::vector<Parallel> parallels;
  for (std::size_t i = 1; i < steps.size(); ++i) {
    const std::optional<Arc>& arc = steps[i].arc;
    Parallel next{i, Path({steps[i - 1].end, {}}, {steps[i].end, {}}, arc ? &*arc : nullptr, false), normal, left_mm};
    if (norm(across(next.path.tangent(0), normal)) < 1e-9) continue;
    if (dot(next.slope(0.5), next.heading(0.5)) <= 0) return i;
    if (!parallels.empty()) {
      Parallel& last = parallels.back();
      const double turn = angle_about(normal, last.heading(1), next.heading(0));
      const bool inner = turn * left_mm > smooth_mm && std::abs(turn) < pi - 1e-6;
      if (inner && !(meet(last, next) && last.to >= last.from - 1e-9 && next.from <= 1 + 1e-9)) return i;
    }
    parallels.push_back(next);
  }
  if (parallels.empty()) {
    for (std::size_t i = 0; i < steps.size(); ++i) steps[i].source = i;
    return std::nullopt;
  }
  const auto level_with = [&](const Vector& point, const Vector& other) {
    return across(point, normal) + dot(other, normal) * normal;
  };
  std::vector<Step> made{{steps[0].motion, level_with(parallels[0].at(0), steps[0].end)}};
  auto parallel = parallels.begin();
  for (std::size_t i = 1; i < steps.size(); ++i) {
    Step step = steps[i];
    step.source = i;
    step.end = made.back().end;
    if (parallel != parallels.end() && parallel->step == i) {
      const Vector start = level_with(parallel->at(parallel->from), step.end);
      if (norm(start - step.end) > smooth_mm) {
        const Vector corner = steps[i - 1].end;
        made.push_back(
            {step.motion, start,
             Arc{corner, (left_mm > 0 ? -1.0 : 1.0) * normal, angle_between(step.end - corner, start - corner)}, 0, i});
      }
      step.end = parallel->at(parallel->to);
      if (step.arc) step.arc->sweep_rad *= parallel->to - parallel->from;
      ++parallel;
    }
    step.end = level_with(step.end, steps[i].end);
    made.push_back(step);
  }
  steps = std::move(made);
  return std::nullopt;
}

void compensate(Program& program, const Vector& nose_to_tip) {
  if (std::ranges::none_of(program.modes, [](const Mode& mode) { return mode.side != 0 && mode.compensation_mm; }))
    return;
  std::vector<Move> made{program.moves[0]};
  for (std::size_t first = 1, end = 1; first < program.moves.size(); first = end) {
    const Mode& mode = program.mode(program.moves[first]);
    const auto goes_on = [&](const Move& move) {
      const Mode& other = program.mode(move);
      return is_compensated(program, move) && is_finite(move.end.position) && other.side == mode.side &&
             other.plane == mode.plane && other.compensation_mm == mode.compensation_mm;
    };
    while (end < program.moves.size() && goes_on(program.moves[end])) ++end;
    if (end == first) {
      made.push_back(program.moves[end++]);
    } else {
      add_compensated(program, first, end, nose_to_tip, made);
      // The move that gives the offset up runs straight too.
      if (end < program.moves.size()) program.moves[end].arc = -1;
    }
  }
  program.moves = std::move(made);
}

}  // namespace asperity::nc
