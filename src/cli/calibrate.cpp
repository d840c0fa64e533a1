#include "asperity/calibrate.hpp"

#include <fmt/format.h>

#include <memory>
#include <ostream>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "core/text.hpp"

namespace asperity::cli {
namespace {

struct CalibrateFlags {
  std::filesystem::path table;
  std::filesystem::path process;
  std::optional<std::filesystem::path> model_file;
  std::string method = "correlated";
  std::optional<std::string> predictors;
  std::string leave_out;
  std::optional<std::uint64_t> realisations;
  std::uint64_t seed = 1;
  bool rigid = false;
  SettingFlags settings;
  OutputFlags output;
};

CalibrationOptions options_of(const CalibrateFlags& flags) {
  if (flags.method != "correlated" && flags.method != "denkena") {
    throw UsageError(fmt::format("--method is \"{}\" but must be correlated or denkena.", flags.method));
  }
  CalibrationOptions options{.runs = flags.table,
                             .process = flags.process,
                             .recipe = flags.settings.recipe(),
                             .method = flags.method == "denkena" ? ModelMethod::denkena : ModelMethod::correlated,
                             .leave_out = flags.leave_out,
                             .realisations = flags.realisations,
                             .seed = flags.seed,
                             .rigid = flags.rigid,
                             .output = flags.model_file,
                             .with_pictures = flags.output.wants_report()};
  if (flags.predictors) {
    options.predictors.emplace();
    for (const std::string_view name : split(*flags.predictors, ',')) {
      if (name != "none") options.predictors->emplace_back(name == "force" ? "force_n" : name);
    }
  }
  return options;
}

ExitCode run_calibrate(const CalibrateFlags& flags, Console& console) {
  CalibrationOptions options = options_of(flags);
  options.progress = progress_on(console);
  flags.output.check();
  const Calibration calibration = calibrate(options);
  for (const std::string& failure : calibration.failures) console.err << failure << '\n';
  if (!calibration.model) console.err << "No row could be used, so no model was written.\n";
  hand_over(calibration.report, flags.output, console);
  return exit_code_of(calibration.outcome);
}

void declare_calibrate(Command& program) {
  Command command = program.subcommand("calibrate", "Learn from scans or Ra readings what real surfaces are like",
                                       "asperity calibrate runs.csv --process base.toml -o model.json");
  const auto flags = std::make_shared<CalibrateFlags>();
  command.required("runs", "RUNS.csv", flags->table,
                   "A row per cut: scan or readings such as Ra, process keys, force_n");
  command.required("--process", "BASE.toml", flags->process, "The process, where the table does not say otherwise");
  command.option("-o,--output", "MODEL.json", flags->model_file, "The model; model.json beside the report by default");
  command.option("--method", "NAME", flags->method, "correlated (default), or denkena for the paper's white noise");
  command.option("--predictors", "KEY,…", flags->predictors,
                 "Numeric columns, process keys, effective_speed_m_min, or none; chosen from the table by default");
  command.option("--leave-out", "KEY", flags->leave_out,
                 "Validate by leaving out each level of this column, not each condition");
  command.option("--realisations", "N", flags->realisations,
                 "Average each validated prediction of a scan over N surfaces");
  command.option("--seed", "N", flags->seed, "For the surfaces of the validation");
  command.flag("--rigid", flags->rigid, "Only move the nominal surface when comparing, as the paper does");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::evaluation, {"parameters"});
  flags->output.add_to(command, "calibrate");
  command.on_run([flags](Console& console) { return run_calibrate(*flags, console); });
}

const Registration calibrate_registration(60, declare_calibrate);

}  // namespace
}  // namespace asperity::cli
