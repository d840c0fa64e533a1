#include "workflows/calibrate/calibrate.hpp"

#include <fmt/format.h>

#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "core/text.hpp"
#include "evaluation/limits.hpp"
#include "io/files.hpp"
#include "workflows/calibrate/json.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

struct CalibrateFlags {
  std::filesystem::path table;
  std::filesystem::path process;
  std::optional<std::filesystem::path> model_file;
  std::string method = "correlated";
  std::optional<std::string> predictors;
  std::optional<std::uint64_t> realisations;
  std::uint64_t seed = 1;
  bool rigid = false;
  SettingFlags settings;
  OutputFlags output;
};

CalibrateOptions options_of(const CalibrateFlags& flags) {
  if (flags.method != "correlated" && flags.method != "denkena") {
    throw UsageError(fmt::format("--method is \"{}\" but must be correlated or denkena.", flags.method));
  }
  CalibrateOptions options{.table = flags.table,
                           .process = flags.process,
                           .recipe = flags.settings.recipe(),
                           .compare = {.rigid = flags.rigid},
                           .method = flags.method == "denkena" ? models::Method::denkena : models::Method::correlated,
                           .realisations = flags.realisations,
                           .seed = flags.seed,
                           .with_examples = flags.output.wants_report()};
  if (flags.predictors) {
    options.predictors.emplace();
    for (const std::string_view name : split(*flags.predictors, ',')) {
      if (name != "none") options.predictors->emplace_back(name == "force" ? models::force_predictor : name);
    }
  }
  return options;
}

void refuse_overwriting(const std::optional<std::filesystem::path>& output, const std::filesystem::path& input) {
  if (output && io::same_file(*output, input)) {
    throw UsageError(fmt::format("-o names the input {}; choose another file for the model.", io::utf8(input)));
  }
}

std::string summary_of(const Calibration& calibration) {
  if (!calibration.has_model()) return {};
  std::string text;
  for (const auto& [name, value] : calibration_facts(calibration).items) text += fmt::format("{}: {}\n", name, value);
  text += fmt::format("\n{}\n{}\n", report::to_text(law_table(calibration, false)),
                      report::to_text(error_table(calibration)));
  for (const Run& run : calibration.campaign.runs) {
    for (const std::string& warning : run.warnings) text += fmt::format("Warning: {}: {}\n", run.scan, warning);
  }
  for (const std::string& warning : calibration.campaign.warnings) text += "Warning: " + warning + "\n";
  if (const auto passed = calibration.tally.outcome().passed)
    text += fmt::format("Verdict: {}.\n", verdict_name(*passed));
  return text;
}

ExitCode run_calibrate(const CalibrateFlags& flags, Console& console) {
  CalibrateOptions options = options_of(flags);
  options.progress = progress_on(console);
  flags.output.check();
  refuse_overwriting(flags.model_file, flags.table);
  refuse_overwriting(flags.model_file, flags.process);
  if (flags.model_file) io::check_writable(std::filesystem::absolute(*flags.model_file).parent_path());

  const Calibration calibration = calibrate(options);
  for (const Run& run : calibration.campaign.runs) {
    refuse_overwriting(flags.model_file, run.file);
    refuse_overwriting(flags.model_file, run.force_file);
    if (!run.ok()) console.err << fmt::format("{} failed: {}\n", run.scan.empty() ? "A row" : run.scan, run.error);
  }
  Publication publication{calibration_json(calibration),
                          summary_of(calibration),
                          [&] { return calibration_report(calibration); },
                          {{"validation", error_table(calibration)},
                           {"conditions", condition_table(calibration)},
                           {"fits", law_table(calibration, true)},
                           {"scans", run_table(calibration)}}};
  const std::string model = calibration.has_model() ? models::model_text(calibration.fit.model) : "";
  if (!calibration.has_model()) {
    console.err << "No scan could be used, so no model was written.\n";
  } else if (flags.model_file) {
    publication.product = io::OutputFile{*flags.model_file, model};
  } else {
    publication.files.emplace_back("model.json", model);
  }
  hand_over(to_report(std::move(publication)), flags.output, console);
  if (calibration.scans.size() < calibration.campaign.runs.size()) return ExitCode::input_failed;
  return exit_code_of(calibration.tally.outcome());
}

void declare_calibrate(Command& program) {
  Command command = program.subcommand("calibrate", "Learn from scans what real surfaces have beyond their kinematics",
                                       "asperity calibrate runs.csv --process base.toml -o model.json");
  const auto flags = std::make_shared<CalibrateFlags>();
  command.required("runs", "RUNS.csv", flags->table, "A row per scan: scan, process keys, and force_n or force_file");
  command.required("--process", "BASE.toml", flags->process, "The process, where the table does not say otherwise");
  command.option("-o,--output", "MODEL.json", flags->model_file, "The model; model.json beside the report by default");
  command.option("--method", "NAME", flags->method, "correlated (default), or denkena for the paper's white noise");
  command.option("--predictors", "KEY,…", flags->predictors,
                 "force_n, process keys, or none. Default: the force, or else the columns that vary");
  command.option("--realisations", "N", flags->realisations,
                 "Give each validated parameter an interval from N surfaces");
  command.option("--seed", "N", flags->seed, "For the surfaces of the validation");
  command.flag("--rigid", flags->rigid, "Only move the nominal surface when comparing, as the paper does");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::evaluation, {"parameters"});
  flags->output.add_to(command, "calibrate");
  command.on_run([flags](Console& console) { return run_calibrate(*flags, console); });
}

const Registration calibrate_registration(60, declare_calibrate);

}  // namespace
}  // namespace asperity::cli
