#include "workflows/compare/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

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
#include "workflows/shared/publish.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity::comparing {
namespace {

// Under a defect the remainder is 0, since nothing is known of it there.
double stochastic_rms_um(const Comparison& comparison) {
  Surface known = comparison.stochastic;
  const std::span<const double> defects = comparison.defect_surface.heights();
  for (std::size_t i = 0; i < defects.size(); ++i) {
    if (defects[i] != 0) known.heights()[i] = unmeasured;
  }
  return height_statistics(known.heights()).std_um;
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
  comparison = {.alignment = comparison.alignment,
                .identified = comparison.identified,
                .recurring = {comparison.recurring.offset_um},
                .vibration = comparison.vibration,
                .defects = comparison.defects,
                .budget = comparison.budget,
                .excluded_pct = comparison.excluded_pct};
  result.assessment.evaluation.primary = result.assessment.evaluation.roughness = {};
  result.assessment.filtered = {};
  for (Direction& direction : result.assessment.directions) {
    direction.example = {};
    direction.spectra = {};
  }
}

// What scans are compared with, and how.
class Comparer {
 public:
  Comparer(std::optional<Process> process, Scan simulated, const CompareOptions& options)
      : process_(std::move(process)), simulated_(std::move(simulated)), options_(options) {
    if (options.model && !process_)
      throw UsageError("`model` needs `process`, from which it takes the cutting conditions.");
    if (options.prediction.force_n && !options.model) throw UsageError("`force` has no effect without `model`.");
    if (options.model) model_ = read_stochastic_model(*options.model);
    for (std::string& warning : simulated_.warnings) warning.insert(0, "The simulated surface: ");
  }

  Results no_results(std::size_t scans) const {
    return {std::vector<Result>(scans), {"Compared with"}, process_, model_.has_value()};
  }

  /// `scan` must not be cropped yet if there is a reference.
  Result run(const std::string& name, Scan scan, const Settings& settings, ScanOptions options,
             std::size_t scans) const {
    Result result{.file = name, .warnings = scan.warnings};
    add_warnings(result.warnings, process_ ? process_->warnings : simulated_.warnings);
    if (options.evaluation.prefiltered.value_or(scan.filtered.has_value())) {
      result.warnings.emplace_back(
          "The scan is filtered already and the simulation is not, so long marks seem too shallow; compare the primary "
          "profile if there is one.");
    }
    ComparisonOptions fit = options_.comparison;
    if (settings.contains("form")) fit.form = options.evaluation.form;
    if (options.read.crop) fit.crop = options.read.crop;
    const Surface surface = repaired(std::move(scan.surface), options.evaluation, result.warnings);
    Comparison& comparison = result.comparison;
    comparison = process_ ? compare(surface, *process_, fit) : compare(surface, simulated_.surface, fit);
    add_warnings(result.warnings, comparison.warnings);

    result.assessment = assess(comparison, predicted(result, surface, fit), options.evaluation, options_.sections_deg);
    add_warnings(result.warnings, result.assessment.evaluation.warnings);
    result.settings_json = settings_json(result.assessment.evaluation).dump();
    result.settings_text = settings_text(result.assessment.evaluation);
    result.was_compared = true;
    const double masked_pct = options.evaluation.earlier.excluded_pct;
    result.excluded_pct = masked_pct + comparison.excluded_pct * (1 - masked_pct / 100);
    if (comparison.alignment.converged) {
      result.status = ScanStatus::ok;
      if (process_) result.recurring_rms_um = height_statistics(comparison.recurring.surface.heights()).std_um;
      result.stochastic_rms_um = stochastic_rms_um(comparison);
    } else {
      result.error = comparison.alignment.diagnosis;
    }
    if (options_.with_figures) {
      result.section = section_of(result);
      report::limit_detail(result.section, scans);
    }
    return result;
  }

 private:
  // The model's remainder includes the offsets of the passes, so the fitted ones are left out.
  Surface predicted(Result& result, const Surface& scan, const ComparisonOptions& fit) const {
    if (!model_ || !process_ || !result.comparison.alignment.converged) return {};
    // The model expects the marks of the edge that it was calibrated with.
    const Process worn = model_->adjusted(*process_);
    const bool has_own_edge = worn.tool.flank_wear_um != process_->tool.flank_wear_um ||
                              worn.tool.edge.has_value() != process_->tool.edge.has_value();
    const Comparison again = has_own_edge ? compare(scan, worn, fit) : Comparison{};
    const Comparison& comparison = again.alignment.converged ? again : result.comparison;
    PredictionOptions options = options_.prediction;
    options.yaw_deg = comparison.alignment.yaw_deg;
    options.shift_x_um = comparison.alignment.shift_x_um;
    options.shift_y_um = comparison.alignment.shift_y_um;
    const bool has_offsets = !comparison.pass_offsets.heights().empty();
    Prediction prediction = model_->add_to(
        has_offsets ? comparison.kinematic - comparison.pass_offsets : comparison.kinematic, *process_, options);
    add_warnings(result.warnings, prediction.warnings);
    return std::move(prediction.surface);
  }

  std::optional<Process> process_;
  Scan simulated_;
  const CompareOptions& options_;
  std::optional<StochasticModel> model_;
};

void write_surfaces(Result& result, const CompareJob& job, const std::string& stem) {
  const auto target = [&](const std::string& ending) {
    result.written.push_back(fmt::format("{}/{}-{}", batch::surface_folder, stem, ending));
    std::filesystem::path path = job.out.value_or("") / io::path_from_utf8(result.written.back());
    const auto is_input = [&](const std::filesystem::path& input) { return io::same_file(input, path); };
    if (std::ranges::any_of(job.paths, is_input) || (job.simulated && is_input(*job.simulated))) {
      throw UsageError(
          fmt::format("{} would be replaced by a result; choose another folder with `out`.", io::utf8(path)));
    }
    return path;
  };
  write_scan(target("aligned.x3p"), {.surface = result.comparison.kinematic});
  write_scan(target("difference.x3p"), {.surface = result.comparison.residual});
  if (job.process) write_scan(target("stochastic.x3p"), {.surface = result.comparison.stochastic});
  if (const Surface& deviation = result.comparison.identified.edge.deviation; !deviation.heights().empty()) {
    write_edge(target("edge.csv"), {.deviation = deviation, .is_effective = true});
  }
  for (const Direction& direction : result.assessment.directions) {
    if (direction.lines == 0) continue;
    const std::string name =
        direction.name.starts_with("section") ? "section-" + format_number(direction.angle_deg) : direction.name;
    io::write_file(target(name + ".csv"), report::to_csv(profile_table(direction), job.decimal_comma));
  }
}

Comparer comparer_of(const CompareJob& job) {
  if (job.process.has_value() == job.simulated.has_value()) {
    throw UsageError("Give either `process` with a process file, or `simulated` with a surface.");
  }
  if (job.process) return {read_process(*job.process), {}, job.options};
  ReadOptions read = scan_options(job.recipe.settings).read;
  read.crop.reset();
  return {std::nullopt, read_scan(job.simulated.value_or(""), read), job.options};
}

Report published(Results results, const ScanOptions& options) {
  const auto owner = std::make_shared<const Results>(std::move(results));
  Publication content{to_json(*owner),
                      terminal_text(*owner, length_unit(options.report_unit)),
                      [owner] { return report_of(*owner); },
                      {{"results", results_table(*owner)}}};
  set_style(content, options);
  for (const Result& result : owner->scans)
    content.written.insert(content.written.end(), result.written.begin(), result.written.end());
  return to_report(std::move(content));
}

ScanComparison compare_one(const Comparer& comparer, const Scan& scan, const Settings& settings,
                           const std::string& name) {
  const ScanOptions options = scan_options(settings);
  Results results = comparer.no_results(1);
  Result& result = results.scans[0] = comparer.run(name, scan, settings, options, 1);
  results.tally.add(result.status, place_scan(name, options), result.assessment.evaluation.checks);
  ScanComparison compared{result.comparison, results.tally.outcome()};
  drop_surfaces(result);
  compared.report = published(std::move(results), options);
  return compared;
}

ComparedFiles compare_all(const CompareJob& job) {
  const Comparer comparer = comparer_of(job);
  const std::vector<batch::Input> inputs = batch::list_inputs(job.paths, job.out);
  if (inputs.empty())
    throw Error("There are no files to compare; check the folder, and that it is not an output folder.");
  const std::vector<std::string> stems = batch::unique_stems(inputs);

  Results results = comparer.no_results(inputs.size());
  for (const auto& [name, path] :
       {std::pair{"process", job.process}, {"simulated", job.simulated}, {"model", job.options.model}}) {
    if (path) results.against.items.emplace_back(name, io::utf8(*path));
  }
  results.warnings = recipe_warnings(job.recipe, inputs);
  const ScanLoop loop(inputs, job.recipe);
  const auto work = [&](std::size_t i) {
    const std::filesystem::path path = io::path_from_utf8(inputs[i].file);
    if (!inputs[i].named && job.simulated && io::same_file(path, *job.simulated))
      throw NotAScan("It is the simulated surface.");
    const ScanPlan& plan = loop.plan(i);
    ReadOptions read = plan.options.read;
    if (job.options.comparison.reference) read.crop.reset();
    Result result = comparer.run(inputs[i].file, read_scan(path, read), plan.settings, plan.options, inputs.size());
    if (job.out && result.status == ScanStatus::ok) write_surfaces(result, job, stems[i]);
    drop_surfaces(result);
    results.scans[i] = std::move(result);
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
  const BatchOutcome outcome = results.tally.outcome();
  return {outcome, published(std::move(results), scan_options(job.recipe.settings))};
}

}  // namespace
}  // namespace asperity::comparing

namespace asperity {

void CompareOptions::set_reference(const std::string& region, std::string_view height) {
  try {
    comparison.reference = scan_options({{"crop", {region}}}).read.crop;
  } catch (const UsageError&) {
    throw UsageError("`reference` is '" + region +
                     "', but must be X0,X1 or X0,X1,Y0,Y1, rising and with units, such as 0mm,0.3mm.");
  }
  comparison.reference_height_um = height.empty() ? 0 : parse_length_um(height, "`reference_height`");
}

ComparedFiles compare_files(const CompareJob& job) { return comparing::compare_all(job); }

ScanComparison compare_scan(const Scan& scan, const Process& process, const Settings& settings,
                            const CompareOptions& options, const std::string& name) {
  return comparing::compare_one({process, {}, options}, scan, settings, name);
}

ScanComparison compare_scan(const Scan& scan, const Surface& simulated, const Settings& settings,
                            const CompareOptions& options, const std::string& name) {
  return comparing::compare_one({std::nullopt, {.surface = simulated}, options}, scan, settings, name);
}

}  // namespace asperity
