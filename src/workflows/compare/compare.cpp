#include "workflows/compare/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "asperity/process.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/preparation.hpp"
#include "io/files.hpp"
#include "report/detail.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/evaluation_report.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity::comparing {
namespace {

// Names that differ even on a file system that ignores case.
std::vector<std::string> unique_stems(const std::vector<batch::Input>& inputs) {
  std::vector<std::string> stems;
  std::set<std::string> taken;
  for (const batch::Input& input : inputs) {
    const std::string stem = io::utf8(io::path_from_utf8(input.file).stem());
    stems.push_back(stem);
    for (int number = 2; !taken.insert(lower_case(stems.back())).second; ++number) {
      stems.back() = fmt::format("{}-{}", stem, number);
    }
  }
  return stems;
}

report::Table profile_table(const Direction& direction) {
  report::Table table{.columns = {{"x", "µm"}, {"measured", "µm"}, {"kinematic", "µm"}, {"difference", "µm"}}};
  const BySide<Surface>& lines = direction.example;
  for (std::size_t i = 0; i < lines[measured].grid().nx; ++i) {
    table.rows.push_back({lines[measured].grid().x_um(i), lines[measured](i), lines[kinematic](i), lines[residual](i)});
  }
  return table;
}

void drop_surfaces(Result& result) {
  Comparison& comparison = result.comparison;
  comparison = {comparison.alignment, comparison.identified, {comparison.recurring.offset_um}};
  result.assessment.evaluation.primary = result.assessment.evaluation.roughness = {};
  result.assessment.filtered = {};
  for (Direction& direction : result.assessment.directions) {
    direction.example = {};
    direction.spectra = {};
  }
}

class Runner {
 public:
  explicit Runner(const Job& job) : job_(job) {
    if (job.process) process_ = read_process(*job.process);
    if (job.model) model_ = read_stochastic_model(*job.model);
    if (!job.simulated) return;
    ReadOptions read = scan_options(job.recipe.settings).read;
    read.crop.reset();
    simulated_ = read_scan(*job.simulated, read);
    for (std::string& warning : simulated_.warnings) warning.insert(0, "The simulated surface: ");
  }

  report::Facts facts() const {
    report::Facts facts{"Compared with"};
    for (const auto& [name, path] :
         {std::pair{"process", job_.process}, {"simulated", job_.simulated}, {"model", job_.model}}) {
      if (path) facts.items.emplace_back(name, io::utf8(*path));
    }
    return facts;
  }

  const std::optional<Process>& process() const { return process_; }

  Result run(const batch::Input& input, const ScanPlan& plan, const std::string& stem, std::size_t scans) const {
    Result result{input.file};
    const std::filesystem::path path = io::path_from_utf8(input.file);
    if (!input.named && job_.simulated && io::same_file(path, *job_.simulated))
      throw NotAScan("It is the simulated surface.");
    compare_file(result, path, plan);
    if (job_.out && result.status == ScanStatus::ok) write_surfaces(result, stem);
    if (job_.with_figures) {
      result.section = section_of(result);
      report::limit_detail(result.section, scans);
    }
    drop_surfaces(result);
    return result;
  }

 private:
  void compare_file(Result& result, const std::filesystem::path& path, const ScanPlan& plan) const {
    ScanOptions options = plan.options;
    Scan scan = read_scan(path, options.read);
    result.warnings = scan.warnings;
    add_warnings(result.warnings, process_ ? process_->warnings : simulated_.warnings);
    if (options.evaluation.prefiltered.value_or(scan.filtered.has_value())) {
      result.warnings.emplace_back(
          "The scan is filtered already and the simulation is not, so long marks seem too shallow; compare the primary "
          "profile if there is one.");
    }
    const Surface surface = repaired(std::move(scan.surface), options.evaluation, result.warnings);
    ComparisonOptions fit = job_.compare;
    if (plan.settings.contains("form")) fit.form = options.evaluation.form;
    Comparison& comparison = result.comparison;
    comparison = process_ ? compare(surface, *process_, fit) : compare(surface, simulated_.surface, fit);
    add_warnings(result.warnings, comparison.warnings);

    result.assessment = assess(comparison, predicted(result), options.evaluation, job_.sections_deg);
    add_warnings(result.warnings, result.assessment.evaluation.warnings);
    result.settings_json = settings_json(result.assessment.evaluation).dump();
    result.settings_text = settings_text(result.assessment.evaluation);
    result.was_compared = true;
    if (!comparison.alignment.converged) {
      result.error = comparison.alignment.diagnosis;
      return;
    }
    result.status = ScanStatus::ok;
    if (process_) result.recurring_rms_um = height_statistics(comparison.recurring.surface.heights()).std_um;
    result.stochastic_rms_um = height_statistics(comparison.stochastic.heights()).std_um;
  }

  // The model's remainder includes the offsets of the passes, so the fitted ones are left out.
  Surface predicted(Result& result) const {
    const Comparison& comparison = result.comparison;
    if (!model_ || !process_ || !comparison.alignment.converged) return {};
    PredictionOptions options = job_.prediction;
    options.yaw_deg = comparison.alignment.yaw_deg;
    options.shift_x_um = comparison.alignment.shift_x_um;
    options.shift_y_um = comparison.alignment.shift_y_um;
    const bool has_offsets = !comparison.pass_offsets.heights().empty();
    Prediction prediction = model_->add_to(
        has_offsets ? comparison.kinematic - comparison.pass_offsets : comparison.kinematic, *process_, options);
    add_warnings(result.warnings, prediction.warnings);
    return std::move(prediction.surface);
  }

  void write_surfaces(Result& result, const std::string& stem) const {
    const auto target = [&](const std::string& ending) {
      result.written.push_back(fmt::format("{}/{}-{}", batch::surface_folder, stem, ending));
      std::filesystem::path path = job_.out.value_or("") / io::path_from_utf8(result.written.back());
      const auto is_input = [&](const std::filesystem::path& input) { return io::same_file(input, path); };
      if (std::ranges::any_of(job_.paths, is_input) || (job_.simulated && is_input(*job_.simulated))) {
        throw UsageError(
            fmt::format("{} would be replaced by a result; choose another folder with `out`.", io::utf8(path)));
      }
      return path;
    };
    write_scan(target("aligned.x3p"), {.surface = result.comparison.kinematic});
    write_scan(target("difference.x3p"), {.surface = result.comparison.residual});
    if (process_) write_scan(target("stochastic.x3p"), {.surface = result.comparison.stochastic});
    for (const Direction& direction : result.assessment.directions) {
      if (direction.lines == 0) continue;
      const std::string name =
          direction.name.starts_with("section") ? "section-" + format_number(direction.angle_deg) : direction.name;
      io::write_file(target(name + ".csv"), report::to_csv(profile_table(direction), job_.decimal_comma));
    }
  }

  const Job& job_;
  std::optional<Process> process_;
  std::optional<StochasticModel> model_;
  Scan simulated_;
};

}  // namespace

Results compare_files(const Job& job) {
  if (job.process.has_value() == job.simulated.has_value()) {
    throw UsageError("Give either `process` with a process file, or `simulated` with a surface.");
  }
  if (job.model && !job.process)
    throw UsageError("`model` needs `process`, from which it takes the cutting conditions.");
  const Runner runner(job);
  const std::vector<batch::Input> inputs = batch::list_inputs(job.paths, job.out);
  if (inputs.empty())
    throw Error("There are no files to compare; check the folder, and that it is not an output folder.");
  const std::vector<std::string> stems = unique_stems(inputs);

  Results results{std::vector<Result>(inputs.size()), runner.facts(), runner.process(), job.model.has_value()};
  results.warnings = idle_overrides(job.recipe, inputs);
  const ScanLoop loop(inputs, job.recipe);
  const auto work = [&](std::size_t i) {
    results.scans[i] = runner.run(inputs[i], loop.plan(i), stems[i], inputs.size());
  };
  const auto fault = [&](std::size_t i, ScanStatus status, const std::string& error) {
    results.scans[i] = {inputs[i].file, status, error};
    if (status == ScanStatus::failed)
      results.scans[i].assessment.evaluation.checks = unmet_checks(loop.plan(i).options);
  };
  const auto done = [&](std::size_t i) {
    const Result& result = results.scans[i];
    results.tally.add(result.status, place_scan(result.file, loop.plan(i).options),
                      result.assessment.evaluation.checks);
  };
  loop.run({work, fault, done}, job.progress);
  return results;
}

}  // namespace asperity::comparing
