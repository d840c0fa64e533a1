#include "optimize/finishing_contour.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/nc/block.hpp"

namespace asperity::optimize {
namespace {

using nc::Motion;

std::vector<Run> runs_of(const nc::Program& program, const Request& request) {
  std::vector<Run> runs;
  bool open = false;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    if (move.motion == Motion::dwell) continue;
    if (move.motion != Motion::feed || !request.covers(move.line)) {
      open = false;
    } else if (program.path(i).length_mm() > 1e-6) {
      const bool same_tool = open && program.mode(program.moves[runs.back().back()]).tool == program.mode(move).tool;
      if (!same_tool) runs.emplace_back();
      runs.back().push_back(i);
      open = true;
    }
  }
  return runs;
}

/// Negative for a run on the spindle axis.
double reach_along_z(const nc::Program& program, const Run& run) {
  const Vector start = program.moves[run.front() - 1].end.position;
  Range z{start.z, start.z};
  double radius = std::abs(start.x);
  for (const std::size_t i : run) {
    const nc::Path path = program.path(i);
    z = {std::min(z[0], path.position(1).z), std::max(z[1], path.position(1).z)};
    radius = std::max({radius, std::abs(path.position(0.5).x), std::abs(path.position(1).x)});
  }
  return radius > 1e-3 ? z[1] - z[0] : -1;
}

void check_move(const nc::Program& program, std::size_t index) {
  const nc::Move& move = program.moves[index];
  const nc::Mode& mode = program.mode(move);
  const auto refuse = [&](std::string_view reason) {
    throw Error(fmt::format("{}, line {}: {}.", program.name, move.line, reason));
  };
  nc::Block block;
  nc::split_block(program.source.line(move.line), block);
  if (block.optional) refuse("the block can be switched off with its slash, so it cannot be part of the contour");
  if (mode.feed_mode == nc::FeedMode::inverse_time)
    refuse("inverse-time feed (G93) cannot be optimised; post with G94 or G95");
  if (const nc::Arc* arc = program.arc(move)) {
    if (arc->sweep_rad > 2 * pi - 1e-6) refuse("a full circle is no contour of a turned part");
    if (!program.x_mode_evident && !block.has_any("IK"))
      refuse("where this arc runs depends on whether X is a diameter, and the program does not show; give `x_mode`");
  }
  const double rpm = mode.spindle.rpm_at(program.path(index).position(0.5).x);
  const bool per_minute = mode.feed_mode == nc::FeedMode::per_minute;
  if (per_minute && rpm <= 0)
    refuse("the feed is per minute, but no spindle speed is set to turn it into one per revolution");
  // An F that is misread by the factor between units or modes would be replaced by one that is as far off.
  const double per_revolution = per_minute ? move.feed / rpm : move.feed;
  if (per_revolution > 10 || (per_revolution < 0.001 && mode.spindle.surface_m_min <= 0))
    refuse(fmt::format("a feed of {} mm a revolution is not credible; check the feed mode and unit",
                       format_number(per_revolution)));
}

/// Read in mm, an inch program shows feeds that are too fine for any metric one.
void check_units(const nc::Program& program, const std::vector<Run>& runs) {
  constexpr double finest_metric_mm = 0.04;
  if (program.units_stated) return;
  for (const Run& run : runs) {
    for (const std::size_t i : run) {
      const nc::Move& move = program.moves[i];
      const nc::Mode& mode = program.mode(move);
      const double turns = mode.feed_mode == nc::FeedMode::per_minute ? mode.spindle.rpm_at(move.end.position.x) : 1;
      if (mode.inch || move.feed / turns < finest_metric_mm)
        throw Error(
            fmt::format("{} states no unit and may be in inches; give `units` mm or `units` inch.", program.name));
    }
  }
}

}  // namespace

std::vector<Run> finishing_contour(const nc::Program& program, const Request& request) {
  std::vector<Run> runs = runs_of(program, request);
  if (!request.lines) {
    double farthest = 0;
    for (const Run& run : runs) farthest = std::max(farthest, reach_along_z(program, run));
    while (!runs.empty() && reach_along_z(program, runs.back()) < farthest / 5) runs.pop_back();
    if (!runs.empty()) runs = {runs.back()};
  }
  if (runs.empty()) {
    program.require_read();
    throw Error(
        fmt::format("{} has no feed moves to optimise{}.", program.name, request.lines ? " on those lines" : ""));
  }
  return runs;
}

void check_rewritable(const nc::Program& program, const Request& request, const std::vector<Run>& runs,
                      std::vector<std::string>& warnings) {
  for (const nc::Remark& refusal : program.refusals) {
    if (!request.lines || !refusal.local || refusal.line <= (*request.lines)[1]) program.require_read();
    warnings.push_back(refusal.text() + "; it comes after the contour and is left as it is");
  }
  for (const Run& run : runs) {
    for (const std::size_t i : run) check_move(program, i);
  }
  check_units(program, runs);
}

}  // namespace asperity::optimize
