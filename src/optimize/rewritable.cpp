#include "optimize/rewritable.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/nc/gcode/block.hpp"

namespace asperity::optimize {
namespace {

void check_move(const nc::Program& program, std::size_t index, std::vector<std::string>& warnings) {
  const nc::Move& move = program.moves[index];
  const nc::Mode& mode = program.mode(move);
  const auto refuse = [&](std::string_view reason) {
    throw Error(fmt::format("{}, line {}: {}.", program.name, move.line, reason));
  };
  if (const nc::Remark* refusal = program.refusal_of(move))
    throw Error(fmt::format("{}, {}. The contour depends on it.", program.name, refusal->text()));
  if (move.origin == nc::Origin::cycle || move.origin == nc::Origin::roughing)
    refuse("this cycle cuts the surface last, and has one feed for all of its passes; add a finishing pass");
  if (move.feed <= 0) refuse("the move has no feed");
  const auto is_unclear = [&](const nc::ContourUse& use) { return use.ambiguous && use.cycle_line == mode.call_line; };
  if (std::ranges::any_of(program.contours, is_unclear))
    refuse(
        "other blocks have the numbers that the cycle's P and Q name, so which contour it runs depends on the control; "
        "renumber them");
  nc::Block block;
  nc::split_block(program.source.line(move.line), block);
  if (block.optional) refuse("the block can be switched off with its slash, so it cannot be part of the contour");
  if (const nc::Word* feed = block.find('F'); feed != nullptr && feed->computed)
    warnings.push_back(fmt::format("line {}: the variable after F is replaced by a number", move.line));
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
    for (const std::size_t i : run.moves) {
      const nc::Move& move = program.moves[i];
      const nc::Mode& mode = program.mode(move);
      const double turns = mode.feed_mode == nc::FeedMode::per_minute ? mode.spindle.rpm_at(move.end.position.x) : 1;
      if (mode.inch || move.feed / turns < finest_metric_mm)
        throw Error(
            fmt::format("{} states no unit and may be in inches; give `units` mm or `units` inch.", program.name));
    }
  }
}

/// A new F would act each time that its line is run, at whatever place and with whatever tool.
void check_run_once(const nc::Program& program, const std::vector<Run>& runs) {
  std::map<std::size_t, std::size_t> visits;
  for (const Run& run : runs) {
    for (const std::size_t i : run.moves) visits[program.moves[i].line] = 0;
  }
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    const auto found = visits.find(move.line);
    // A block with a corner word has two moves, and a box cycle has four.
    const bool goes_on = program.moves[i - 1].line == move.line && move.origin != nc::Origin::block;
    if (found != visits.end() && !goes_on && ++found->second > 1)
      throw Error(
          fmt::format("{}, line {}: the block is run more than once, and a new feed would change every pass; write the "
                      "last pass out.",
                      program.name, move.line));
  }
}

}  // namespace

void check_rewritable(const nc::Program& program, const std::vector<Run>& runs, std::vector<std::string>& warnings) {
  for (const Run& run : runs) {
    for (const std::size_t i : run.moves) check_move(program, i, warnings);
  }
  check_run_once(program, runs);
  check_units(program, runs);
  for (const nc::Remark& refusal : program.refusals) warnings.push_back(refusal.text() + "; it is left as it is");
}

}  // namespace asperity::optimize
