#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "core/units.hpp"
#include "workflows/compare/compare.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

std::optional<Region> region_of(const std::string& text) {
  try {
    return scan_options({{"crop", {text}}}).read.crop;
  } catch (const UsageError&) {
    throw UsageError("--reference is '" + text +
                     "', but must be X0,X1 or X0,X1,Y0,Y1, rising and with units, such as 0mm,0.3mm.");
  }
}

struct Compare {
  ExitCode run(Console& console) const {
    comparing::Job whole = job;
    whole.recipe = settings.recipe();
    if (reference) whole.compare.reference = region_of(*reference);
    if (reference_height && !reference) throw UsageError("--reference-height needs a region, named with --reference.");
    if (reference_height) whole.compare.reference_height_um = parse_length_um(*reference_height, "--reference-height");
    if (job.prediction.force_n && !job.model) throw UsageError("--force has no effect without --model.");
    whole.out = output.folder();
    whole.with_figures = output.wants_report();
    whole.decimal_comma = output.options.decimal_comma;
    whole.progress = progress_on(console);
    output.check();

    const comparing::Results results = compare_files(whole);
    hand_over(to_report({to_json(results),
                         terminal_text(results),
                         [&] { return report_of(results); },
                         {{"results", results_table(results)}}}),
              output, console);
    const BatchOutcome outcome = results.tally.outcome();
    if (outcome.ok + outcome.failed == 0) throw Error("None of the files is a scan; check the folder.");
    return exit_code_of(outcome);
  }

  comparing::Job job;
  std::optional<std::string> reference;
  std::optional<std::string> reference_height;
  SettingFlags settings;
  OutputFlags output;
};

void declare_compare(Command& program) {
  const auto flags = std::make_shared<Compare>();
  comparing::Job& job = flags->job;
  Command command = program.subcommand("compare", "Align scans with their simulation and report the differences",
                                       "asperity compare scans --process process.toml --out results");
  command.required("SCAN", "", job.paths, "Scans, and folders to search for scans");
  command.option("--process", "FILE.toml", job.process, "The process that made the surface");
  command.option("--simulated", "FILE", job.simulated, "A simulated surface, in place of a process");
  command.flag("--rigid", job.compare.rigid, "Only move the nominal surface; identify nothing");
  command.option("--section", "DEG", job.sections_deg, "Further profiles, anticlockwise from the feed; repeatable");
  command.option("--reference", "X0,X1[,Y0,Y1]", flags->reference, "An uncut region, which gives the absolute offset");
  command.option("--reference-height", "L", flags->reference_height, "Its height above the programmed surface");
  command.option("--model", "MODEL.json", job.model, "Also predict with this stochastic model");
  command.option("--force", "N", job.prediction.force_n, "The maximum resultant force, for the model");
  command.option("--seed", "N", job.prediction.seed, "For the model's random heights; 1 by default");
  flags->output.add_to(command, "compare");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::evaluation);
  command.on_run([flags](Console& console) { return flags->run(console); });
}

const Registration compare_registration(50, declare_compare);

}  // namespace
}  // namespace asperity::cli
