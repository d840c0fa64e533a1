#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/evaluation_flags.hpp"
#include "cli/output.hpp"
#include "cli/progress.hpp"
#include "cli/read_flags.hpp"
#include "core/units.hpp"
#include "workflows/compare/compare.hpp"

namespace asperity::cli {
namespace {

using comparing::Result;
using comparing::Status;

std::optional<Region> region_of(const std::string& text) {
  try {
    return ReadFlags{.crop = text}.options().crop;
  } catch (const UsageError&) {
    throw UsageError("--reference is '" + text +
                     "', but must be X0,X1 or X0,X1,Y0,Y1, rising and with units, such as 0mm,0.3mm.");
  }
}

struct Compare {
  ExitCode run(Console& console) const {
    comparing::Job whole = job;
    whole.recipe = evaluation.recipe();
    if (reference) whole.compare.reference = region_of(*reference);
    if (reference_height && !reference) throw UsageError("--reference-height needs a region, named with --reference.");
    if (reference_height) whole.compare.reference_height_um = parse_length_um(*reference_height, "--reference-height");
    if (job.prediction.force_n && !job.model) throw UsageError("--force has no effect without --model.");
    read.options();  // a wrong flag is wrong usage, and not the fault of each file
    whole.with_read_flags = [this](const ReadOptions& base) { return read.options(base); };
    whole.out = output.folder();
    whole.with_figures = output.wants_report();
    whole.decimal_comma = output.decimal_comma;
    if (console.is_terminal) {
      whole.progress = [&console](std::size_t done, std::size_t all) { show_progress(console.err, done, all); };
    }
    output.check();

    const comparing::Results results = compare_files(whole);
    publish(output, to_json(results),
            {terminal_text(results), [&] { return report_of(results); }, {{"results", results_table(results)}}},
            console);
    const auto count = [&](Status status) { return std::ranges::count(results.scans, status, &Result::status); };
    if (count(Status::failed) > 0) return ExitCode::input_failed;
    if (count(Status::ok) == 0) throw Error("None of the files is a scan; check the folder.");
    const auto violates = [](const Result& result) { return result.assessment.evaluation.passed() == false; };
    return std::ranges::any_of(results.scans, violates) ? ExitCode::limit_violated : ExitCode::done;
  }

  comparing::Job job;
  std::optional<std::string> reference;
  std::optional<std::string> reference_height;
  ReadFlags read;
  EvaluationFlags evaluation;
  OutputFlags output;
};

void declare(Command& program) {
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
  flags->read.add_to(command);
  flags->evaluation.add_to(command);
  command.on_run([flags](Console& console) { return flags->run(console); });
}

const Registration registration(50, declare);

}  // namespace
}  // namespace asperity::cli
