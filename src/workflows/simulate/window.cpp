#include "workflows/simulate/window.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/units.hpp"
#include "workflows/info/program.hpp"

namespace asperity::nc {

nlohmann::ordered_json window_json(const WindowCut& cut) {
  nlohmann::ordered_json json = run_json(cut.run);
  json.erase("refusals");
  json.erase("warnings");
  json["window"] = {{"passes", cut.passes},
                    {"central_line", cut.run.program.moves[cut.central_move].line},
                    {"min_feed_um", cut.most_feed_um > 0 ? cut.least_feed_um : unknown},
                    {"max_feed_um", cut.most_feed_um > 0 ? cut.most_feed_um : unknown}};
  return json;
}

report::Facts window_facts(const WindowCut& cut) {
  const Program& program = cut.run.program;
  report::Facts facts = run_facts(cut.run);
  if (cut.most_feed_um > 0) {
    facts.items.emplace_back(
        program.dialect.lathe ? "Feed per revolution in the patch" : "Feed per tooth in the patch",
        fmt::format("{} to {}", format_length(cut.least_feed_um), format_length(cut.most_feed_um)));
  }
  return facts;
}

report::Section window_section(const WindowCut& cut) {
  const Program& program = cut.run.program;
  report::Section section{"NC program", {window_facts(cut)}};
  if (!cut.run.machine)
    section.blocks.emplace_back(report::Paragraph{"No machine is named, so the programmed feed is taken as reached."});
  if (!cut.run.plan) return section;

  // The stroke through the window: as far as the feed moves go without turning back.
  const Vector heading = program.path(cut.central_move).tangent(0.5);
  const auto belongs = [&](std::size_t i) {
    return i < program.moves.size() && program.moves[i].motion == Motion::feed &&
           dot(program.path(i).tangent(0.5), heading) > 0;
  };
  std::size_t first = cut.central_move;
  std::size_t last = cut.central_move;
  while (belongs(first - 1)) --first;
  while (belongs(last + 1)) ++last;
  section.blocks.emplace_back(feed_chart(fmt::format("Feed on the pass through the patch, lines {} to {}",
                                                     program.moves[first].line, program.moves[last].line),
                                         program, *cut.run.plan, first, last));
  section.blocks.emplace_back(
      feed_chart("Feed along the whole program", program, *cut.run.plan, 1, program.moves.size() - 1));
  return section;
}

}  // namespace asperity::nc
