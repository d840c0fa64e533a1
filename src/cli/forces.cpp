#include <fmt/format.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/output.hpp"
#include "cli/process_flags.hpp"
#include "core/units.hpp"
#include "workflows/forces/forces.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

struct ForcesFlags {
  ProcessFlags process;
  bool posture_map = false;
  std::optional<double> posture_range_deg;
  std::optional<std::uint64_t> posture_points;
  std::optional<std::string> max_cusp;
  std::vector<std::filesystem::path> records;
  std::vector<std::string> feeds;
  std::optional<std::string> window;
  std::optional<std::string> axes;
  OutputFlags output;
};

machining::TimeWindow parse_window(const std::string& text) {
  const std::vector<std::string_view> parts = split(text, text.find(';') == std::string::npos ? ',' : ';');
  const std::optional<double> from = parse_number(parts.front());
  const std::optional<double> to = parse_number(parts.back());
  if (parts.size() != 2 || !from || !to || *from >= *to) {
    throw UsageError(fmt::format("--window is '{}', but must be two rising times in seconds, as in 1,5.2.", text));
  }
  return {*from, *to};
}

forces::ForceStudyOptions study_options(const ForcesFlags& arguments) {
  if (!arguments.posture_map && (arguments.posture_range_deg || arguments.posture_points || arguments.max_cusp)) {
    throw UsageError("--posture-range, --posture-points and --max-cusp refine a posture map; add --posture-map.");
  }
  if (arguments.records.empty() && (!arguments.feeds.empty() || arguments.window || arguments.axes)) {
    throw UsageError("--feed, --window and --axes describe force records; name those with --identify.");
  }
  forces::ForceStudyOptions options{arguments.records};
  for (const std::string& feed : arguments.feeds) options.feeds_um.push_back(parse_length_um(feed, "--feed"));
  if (arguments.window) options.window = parse_window(*arguments.window);
  if (arguments.axes) options.axes = machining::parse_axes(*arguments.axes);
  if (arguments.posture_map) {
    machining::PostureOptions map;
    map.range_deg = arguments.posture_range_deg.value_or(map.range_deg);
    map.points = arguments.posture_points.value_or(map.points);
    if (arguments.max_cusp) map.max_cusp_um = parse_length_um(*arguments.max_cusp, "--max-cusp");
    options.posture_map = map;
  }
  return options;
}

ExitCode run_forces(const ForcesFlags& arguments, Console& console) {
  arguments.output.check();
  const forces::ForceStudyOptions options = study_options(arguments);
  const forces::ForceStudy study = forces::study_forces(arguments.process.read(), options);
  Publication publication{force_json(study), force_summary(study), [&] { return force_report(study); },
                          force_tables(study)};
  if (study.identification) publication.files.emplace_back("material.toml", material_toml(study));
  hand_over(to_report(std::move(publication)), arguments.output, console);
  return ExitCode::done;
}

void declare_forces(Command& program) {
  const auto arguments = std::make_shared<ForcesFlags>();
  Command command =
      program.subcommand("forces", "Compute cutting forces, identify their coefficients, map tool postures",
                         "asperity forces samples/processes/layegh.toml --posture-map");
  arguments->process.add_to(command);
  command.flag("--posture-map", arguments->posture_map,
               "Map loads and cusps over lead and tilt, and recommend a posture");
  command.option("--posture-range", "DEG", arguments->posture_range_deg, "Either side of upright; 30 by default");
  command.option("--posture-points", "N", arguments->posture_points, "Along each angle; 61 by default");
  command.option("--max-cusp", "L", arguments->max_cusp,
                 "For the recommendation; 5 % above the given posture's by default");
  command.option("--identify", "RECORD", arguments->records,
                 "Fit the coefficients to this dynamometer record; repeatable");
  command.option("--feed", "L", arguments->feeds, "Per tooth or revolution, such as 0.05mm; one for each record");
  command.option("--window", "FROM,TO", arguments->window,
                 "The seconds of each record that count; the steady cut by default");
  command.option("--axes", "X,Y,Z", arguments->axes, "The channels that give the force on the tool, such as y,-x,z");
  arguments->output.add_to(command, "forces");
  command.on_run([arguments](Console& console) { return run_forces(*arguments, console); });
}

const Registration forces_registration(70, declare_forces);

}  // namespace
}  // namespace asperity::cli
