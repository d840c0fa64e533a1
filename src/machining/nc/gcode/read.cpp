#include <fmt/format.h>

#include "machining/nc/gcode/compensation.hpp"
#include "machining/nc/gcode/interpreter.hpp"

namespace asperity::nc {
namespace {

/// One wrong arc must not pass for a sign of how the machine is set.
constexpr std::size_t convincing_arcs = 3;

ArcPoll interpret(Program& program, const Survey& found, const Givens& givens) {
  program.blocks = program.lines_left = 0;
  program.operations = {Operation{}};
  program.contours.clear();
  program.moves.clear();
  program.modes.clear();
  program.arcs.clear();
  program.refusals.clear();
  program.warnings.clear();
  Interpreter interpreter(program, found, givens);
  interpreter.run();
  return interpreter.arc_poll();
}

/// Adds the settings that would close them to the refusals of open arcs.
void name_reading(Program& program, const ArcPoll& poll, bool diameter) {
  const auto reading = poll.better();
  if (!reading) return;
  std::string hint = fmt::format("; {} of {} arcs close with `arc_centres` {}", reading->closed, poll.arcs(),
                                 centre_names[static_cast<std::size_t>(reading->centres)]);
  if (reading->other_x_mode) hint += fmt::format(" and `x_mode` {}", diameter ? "radius" : "diameter");
  const auto extend = [&](Remark& refusal) {
    if (refusal.reason.starts_with("the arc does not close")) refusal.reason += hint;
  };
  for (Remark& refusal : program.refusals) extend(refusal);
  for (Operation& operation : program.operations) {
    if (operation.fault) extend(*operation.fault);
  }
}

}  // namespace

void read_gcode(Program& program, const Givens& givens) {
  Survey found = survey(program, givens);
  program.dialect = found.dialect;
  program.decimals = found.decimals;
  program.units_stated = found.states_units || givens.inch.has_value();
  program.arcs_swapped = givens.arcs_swapped.value_or(false);
  ArcPoll poll = interpret(program, found, givens);

  const bool x_mode_open = found.dialect.lathe && !found.states_x_mode && !givens.diameter;
  const auto reading = poll.better();
  const bool changed = x_mode_open && reading && reading->closed >= convincing_arcs && reading->other_x_mode &&
                       reading->centres == found.initial.centres;
  if (changed) {
    found.initial.diameter = !found.initial.diameter;
    poll = interpret(program, found, givens);
  }
  if (found.dialect.lathe && !givens.arcs_swapped && poll.arcs() >= convincing_arcs && poll.seem_swapped()) {
    program.arcs_swapped = true;
    poll = interpret(program, found, givens);
    warn_once(
        program, 0,
        "G2 and G3 are read swapped, because the arcs would otherwise go the long way round; `arc_sense` sets it");
  }
  name_reading(program, poll, found.initial.diameter);
  if (!program.moves.empty()) compensate(program, givens.nose_to_tip);

  if (x_mode_open) {
    program.x_mode_evident = found.dialect_evident || changed;
    warn_once(program, 0,
              fmt::format("X is read as a {}, {}; `x_mode` sets it", found.initial.diameter ? "diameter" : "radius",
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
