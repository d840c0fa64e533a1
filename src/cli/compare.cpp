#include <memory>

#include "asperity/compare_scans.hpp"
#include "asperity/wear_scans.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"

namespace asperity::cli {
namespace {

struct Compare {
  ExitCode run(Console& console) const {
    CompareJob whole = job;
    whole.recipe = settings.recipe();
    if (reference_height && !reference) throw UsageError("--reference-height needs a region, named with --reference.");
    if (reference) whole.options.set_reference(*reference, reference_height.value_or(""));
    whole.out = output.folder();
    whole.options.with_figures = output.wants_report();
    whole.decimal_comma = output.options.decimal_comma;
    whole.progress = progress_on(console);
    output.check();

    const auto [outcome, report] = against ? wear_of(whole) : compare_files(whole);
    hand_over(report, output, console);
    if (outcome.ok + outcome.failed == 0) throw Error("None of the files is a scan; check the folder.");
    return exit_code_of(outcome);
  }

  ComparedFiles wear_of(const CompareJob& whole) const {
    const CompareOptions& options = whole.options;
    if (whole.process || whole.simulated || reference || options.model || options.prediction.force_n ||
        options.comparison.trace_angle_deg || !options.sections_deg.empty())
      throw UsageError(
          "--against compares two scans alone; remove the flags for a process, simulation, model, reference or "
          "section.");
    return measure_wear_files(
        {whole.paths, against.value_or(""), whole.recipe, whole.out, options.with_figures, whole.progress});
  }

  CompareJob job;
  std::optional<std::filesystem::path> against;
  std::optional<std::string> reference;
  std::optional<std::string> reference_height;
  SettingFlags settings;
  OutputFlags output;
};

void declare_compare(Command& program) {
  const auto flags = std::make_shared<Compare>();
  CompareJob& job = flags->job;
  CompareOptions& options = job.options;
  Command command = program.subcommand(
      "compare", "Align scans with their simulation, or with an earlier scan, and report the differences",
      "asperity compare scans --process process.toml --out results");
  command.required("SCAN", "", job.paths, "Scans, and folders to search for scans");
  command.option("--process", "FILE.toml", job.process, "The process that made the surface");
  command.option("--simulated", "FILE", job.simulated, "A simulated surface, in place of a process");
  command.option("--against", "FILE", flags->against, "An earlier scan of the same place, to measure wear");
  command.flag("--rigid", options.comparison.rigid, "Only move the nominal surface; identify nothing");
  command.option("--trace-angle", "DEG", options.comparison.trace_angle_deg,
                 "From the feed direction to a stylus trace");
  command.option("--section", "DEG", options.sections_deg, "Further profiles, anticlockwise from the feed; repeatable");
  command.option("--reference", "X0,X1[,Y0,Y1]", flags->reference, "An uncut region, which gives the absolute offset");
  command.option("--reference-height", "L", flags->reference_height, "Its height above the programmed surface");
  command.option("--model", "MODEL.json", options.model, "Also predict with this stochastic model");
  command.option("--force", "N", options.prediction.force_n, "The maximum resultant force, for the model");
  command.option("--seed", "N", options.prediction.seed, "For the model's random heights; 1 by default");
  flags->output.add_to(command, "compare");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::evaluation);
  command.on_run([flags](Console& console) { return flags->run(console); });
}

const Registration compare_registration(50, declare_compare);

}  // namespace
}  // namespace asperity::cli
