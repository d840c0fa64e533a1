#include <fmt/format.h>

#include <memory>

#include "asperity/forces.hpp"
#include "asperity/simulation_report.hpp"
#include "cli/output.hpp"
#include "cli/process_flags.hpp"
#include "cli/setting_flags.hpp"
#include "core/warnings.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"

namespace asperity::cli {
namespace {

struct SimulateFlags {
  ProcessFlags process;
  std::optional<std::filesystem::path> surface;
  std::optional<std::filesystem::path> model;
  std::optional<double> force_n;
  std::optional<std::filesystem::path> force_file;
  std::vector<std::string> at;
  std::optional<std::uint64_t> realisations;
  std::uint64_t seed = 1;
  std::uint64_t max_points = SimulationOptions{}.max_points;
  std::uint64_t max_marks = SimulationOptions{}.max_marks;
  SettingFlags settings;
  OutputFlags output;
};

void check_target(const std::filesystem::path& target, std::vector<std::filesystem::path> inputs,
                  const std::optional<std::filesystem::path>& model) {
  if (model) inputs.push_back(*model);
  for (const std::filesystem::path& input : inputs) {
    if (io::same_file(input, target)) {
      throw UsageError(fmt::format("{} is an input of this run; choose another name with -o.", io::utf8(target)));
    }
  }
  io::check_scan_ending(target);
  io::check_writable(target.has_parent_path() ? target.parent_path() : ".");
}

ExitCode run_simulate(const SimulateFlags& arguments, Console& console) {
  arguments.output.check();
  if (arguments.force_n && arguments.force_file)
    throw UsageError("--force and --force-file both give the force; drop one.");
  SimulationJob job{
      .options = {.seed = arguments.seed, .max_points = arguments.max_points, .max_marks = arguments.max_marks},
      .force_n = arguments.force_n,
      .realisations = arguments.realisations,
      .at = parse_predictor_values(arguments.at)};
  const Recipe recipe = arguments.settings.recipe();
  const Settings& settings = recipe.settings;
  job.process = arguments.process.read();
  add_warnings(job.process.warnings, recipe.warnings);
  if (arguments.force_file) {
    const ForceRecord record = read_force_record(*arguments.force_file);
    job.force_n = max_resultant_n(record);
    job.process.files.push_back(*arguments.force_file);
    job.process.warnings.insert(job.process.warnings.end(), record.warnings.begin(), record.warnings.end());
  }
  if (arguments.surface) check_target(*arguments.surface, job.process.files, arguments.model);
  if (arguments.model) job.model = read_stochastic_model(*arguments.model);
  job.evaluation = simulation_evaluation(settings, job.model);

  SimulationResult result = predict(job);
  const bool passed = result.evaluation().passed().value_or(true);
  const SimulationOutput files{arguments.surface, arguments.output.folder().has_value(),
                               scan_options(settings).report_unit};
  hand_over(simulation_report(std::move(result), files), arguments.output, console);
  return passed ? ExitCode::done : ExitCode::limit_violated;
}

void declare_simulate(Command& program) {
  const auto arguments = std::make_shared<SimulateFlags>();
  Command command = program.subcommand("simulate", "Compute the surface that milling or turning leaves",
                                       "asperity simulate samples/processes/denkena.toml -o milled.x3p");
  arguments->process.add_to(command);
  command.option("-o,--output", "SURFACE", arguments->surface,
                 "The surface, in the format of its ending; surface.x3p in the report's folder by default");
  command.option("--model", "MODEL.json", arguments->model, "Add the remainder of this stochastic model");
  command.option("--force", "N", arguments->force_n,
                 "The largest resultant force for the model; from [material] by default");
  command.option("--force-file", "RECORD", arguments->force_file, "Take that force from a dynamometer record");
  command.option("--at", "KEY=VALUE", arguments->at, "A predictor of the model that is no process key");
  command.option("--realisations", "N", arguments->realisations,
                 "Give each parameter an interval from N surfaces of the model");
  command.option("--seed", "N", arguments->seed, "For random pass phases and the model; 1 by default");
  command.option("--max-points", "N", arguments->max_points, "Allow a larger patch than 2^28 points");
  command.option("--max-marks", "N", arguments->max_marks, "Allow more than 100000 feed marks along the patch");
  arguments->settings.add_to(command, SettingFlags::Scope::evaluation, SettingFlags::Scope::evaluation);
  arguments->output.add_to(command, "simulate");
  command.on_run([arguments](Console& console) { return run_simulate(*arguments, console); });
}

const Registration simulate_registration(40, declare_simulate);

}  // namespace
}  // namespace asperity::cli
