#include <fmt/format.h>

#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>
#include <thread>

#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "io/files.hpp"
#include "system/this_program.hpp"
#include "workflows/analyze/analyze.hpp"

// `analyze`, and `merge`, which hands over the same results.
namespace asperity::cli {
namespace {

ExitCode hand_over_batch(const BatchResult& results, bool is_shard, const OutputFlags& output, Console& console) {
  hand_over(results.report(), output, console);
  const BatchOutcome outcome = results.outcome();
  if (outcome.ok + outcome.failed > 0) return exit_code_of(outcome);
  if (is_shard) return ExitCode::done;
  console.err << "asperity: None of the files is a scan; check the folder.\n";
  return ExitCode::input_failed;
}

/// `publish` would refuse too, but only after the work is done.
void refuse_to_replace_recipe(const BatchOptions& options, const std::vector<std::string>& arguments) {
  if (!options.out) return;
  const std::filesystem::path saved = *options.out / "recipe.toml";
  for (const std::string& argument : arguments) {
    if (!io::same_file(io::path_from_utf8(argument), saved) || io::read_file(saved) == to_toml(options.recipe))
      continue;
    throw UsageError(argument + " would be replaced by this run's settings; choose another folder with --out.");
  }
}

struct Analyze {
  BatchOptions options(Console& console) const {
    BatchOptions options{.recipe = settings.recipe(),
                         .out = output.folder(),
                         .with_pages = output.wants_report(),
                         .recompute = recompute};
    if (shard) {
      const batch::Shard share = batch::parse_shard(*shard);
      options.shard = share.index;
      options.shards = share.count;
    }
    if (memory_gib && !(*memory_gib > 0 && *memory_gib < 1e6))
      throw UsageError("--memory must be above 0 and below 1000000 GiB.");
    if (memory_gib) options.memory_bytes = 1 + static_cast<std::uint64_t>(*memory_gib * 0x1p30);
    if (settle_s < 0) throw UsageError("--settle must be 0 seconds or more.");
    if (watch && (shard || !options.out))
      throw UsageError("--watch needs an output folder, and cannot be used with --shard.");
    const ScanOptions scan = scan_options(options.recipe.settings);
    if (!options.out && (scan.spectra || !scan.surface_format.empty())) {
      console.err << "asperity: --json alone writes no files; add --out DIR for spectra and surfaces.\n";
    }
    options.progress = progress_on(console);
    return options;
  }

  [[noreturn]] void keep_watching(BatchOptions options, Console& console) const {
    console.err << "asperity: Watching for scans; stop with Ctrl-C.\n" << std::flush;
    batch::Watch folder{std::chrono::duration<double>(settle_s)};
    for (std::string last_fault;; std::this_thread::sleep_for(std::chrono::milliseconds(500))) {
      const auto inputs = folder.settled(batch::list_inputs(paths, options.out), batch::Watch::Clock::now());
      if (!inputs) continue;
      try {
        const BatchResult results(std::make_shared<const batch::Batch>(batch::analyze(*inputs, options)));
        if (!output.json) console.out << '\n' << current_time() << '\n';
        hand_over_batch(results, false, output, console);
        folder.handled();
        options.recompute = false;
        last_fault.clear();
      } catch (const UsageError&) {
        throw;
      } catch (const Error& error) {  // such as a table that a spreadsheet holds open
        if (last_fault != error.what()) console.err << "asperity: " << error.what() << " Trying again.\n";
        last_fault = error.what();
      }
      console.out.flush();
    }
  }

  ExitCode run(Console& console) const {
    const BatchOptions job = options(console);
    output.check();
    refuse_to_replace_recipe(job, console.arguments);
    if (watch) keep_watching(job, console);
    return hand_over_batch(analyze(paths, job), shard.has_value(), output, console);
  }

  std::vector<std::filesystem::path> paths;
  SettingFlags settings;
  OutputFlags output;
  std::optional<std::string> shard;
  std::optional<double> memory_gib;
  bool recompute = false;
  bool watch = false;
  double settle_s = 2;
};

void declare_analyze(Command& program) {
  const auto flags = std::make_shared<Analyze>();
  Command command = program.subcommand("analyze", "Evaluate files and folders of scans",
                                       "asperity analyze scans --lambda-c 0.8mm --limit \"Ra<=0.8um\" --out results");
  command.required("PATH", "", flags->paths, "Scans, and folders to search for scans");
  flags->output.add_to(command, "analyze");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::batch);
  command.group("Large folders", false);
  command.option("--shard", "I/N", flags->shard, "Take the I-th of N shares of the files, for 'asperity merge'");
  command.flag("--recompute", flags->recompute, "Evaluate unchanged scans again too");
  command.flag("--watch", flags->watch, "Keep the results current as scans are saved");
  command.option("--settle", "SECONDS", flags->settle_s, "How long a watched file must stay unchanged; 2 by default");
  command.option("--memory", "GIB", flags->memory_gib,
                 "For the scans in work at one time; by default half of what is free");
  command.on_run([flags](Console& console) { return flags->run(console); });
}

void declare_merge(Command& program) {
  const auto folders = std::make_shared<std::vector<std::filesystem::path>>();
  const auto output = std::make_shared<OutputFlags>();
  Command command =
      program.subcommand("merge", "Join the shards of a batch", "asperity merge shard-1 shard-2 --out results");
  command.required("DIR", "", *folders, "The output folders of all shards");
  output->add_to(command, "merge");
  command.on_run([folders, output](Console& console) {
    output->check();
    return hand_over_batch(merge(*folders, output->folder()), false, *output, console);
  });
}

const Registration analyze_registration(30, declare_analyze);
const Registration merge_registration(110, declare_merge);

}  // namespace
}  // namespace asperity::cli
