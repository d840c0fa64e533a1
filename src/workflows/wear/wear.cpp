#include "workflows/wear/wear.hpp"

#include <fmt/format.h>

#include "comparison/wear.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/preparation.hpp"
#include "io/files.hpp"
#include "report/detail.hpp"
#include "workflows/shared/publish.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity {
namespace wearing {
namespace {

/// A limit that was passed over would look like a pass.
void check_settings(const ScanPlan& plan, std::vector<std::string>& warnings) {
  if (!plan.options.evaluation.limits.empty())
    throw UsageError("`limit` judges roughness parameters, which `against` does not give; remove it.");
  for (const char* key : {"form", "lambda_s", "lambda_c", "level_on"}) {
    if (plan.settings.contains(key))
      add_warning(warnings, worded(fmt::format(
                                "`{}` has no effect on wear, which is the difference of the unfiltered scans.", key)));
  }
}

/// Regions count in the later scan, so the earlier one is kept whole.
Scan earlier_scan(const WearJob& job) {
  ScanOptions options = scan_options(job.recipe.settings);
  options.read.crop.reset();
  options.evaluation.keep = options.evaluation.exclude = options.evaluation.level_on = {};
  Scan scan = read_scan(job.earlier, options.read);
  scan.surface = prepare(std::move(scan.surface), options.evaluation, scan.warnings).surface;
  for (std::string& warning : scan.warnings) warning.insert(0, "The earlier scan: ");
  return scan;
}

ScanWear measured_file(const std::string& file, const Scan& earlier, const ScanOptions& options) {
  Scan scan = read_scan(io::path_from_utf8(file), options.read);
  if (scan.filtered || earlier.filtered)
    scan.warnings.emplace_back(
        "A scan is filtered already, which makes wide wear seem too shallow; use the primary profile.");
  const Prepared prepared = prepare(std::move(scan.surface), options.evaluation, scan.warnings);
  ScanWear result{.file = file,
                  .is_profile = prepared.surface.grid().is_profile(),
                  .wear = measure(prepared.surface, earlier.surface, prepared.excluded)};
  add_warnings(result.wear.warnings, scan.warnings);
  if (result.wear.is_aligned) {
    result.status = ScanStatus::ok;
  } else {
    result.error = result.wear.diagnosis;
  }
  return result;
}

void write_difference(ScanWear& result, const WearJob& job, const std::string& stem) {
  result.written.push_back(fmt::format("{}/{}-difference.x3p", batch::surface_folder, stem));
  const std::filesystem::path path = job.out.value_or("") / io::path_from_utf8(result.written.back());
  const auto is_input = [&](const std::filesystem::path& input) { return io::same_file(input, path); };
  if (std::ranges::any_of(job.paths, is_input) || is_input(job.earlier))
    throw UsageError(
        fmt::format("{} would be replaced by a result; choose another folder with `out`.", io::utf8(path)));
  write_scan(path, {.surface = result.wear.difference});
}

}  // namespace
}  // namespace wearing

ComparedFiles measure_wear_files(const WearJob& job) {
  const std::vector<batch::Input> inputs = batch::list_inputs(job.paths, job.out);
  if (inputs.empty())
    throw Error("There are no files to compare; check the folder, and that it is not an output folder.");
  const ScanLoop loop(inputs, job.recipe);
  const auto series = std::make_shared<wearing::Series>();
  *series = {io::utf8(job.earlier), std::vector<wearing::ScanWear>(inputs.size()), recipe_warnings(job.recipe, inputs)};
  for (std::size_t i = 0; i < inputs.size(); ++i) wearing::check_settings(loop.plan(i), series->warnings);
  Publication content;
  set_style(content, scan_options(job.recipe.settings));
  const Scan earlier = wearing::earlier_scan(job);
  add_warnings(series->warnings, earlier.warnings);
  const std::vector<std::string> stems = batch::unique_stems(inputs);

  const auto work = [&](std::size_t i) {
    if (!inputs[i].named && io::same_file(io::path_from_utf8(inputs[i].file), job.earlier))
      throw NotAScan("It is the earlier scan.");
    wearing::ScanWear result = wearing::measured_file(inputs[i].file, earlier, loop.plan(i).options);
    if (result.wear.is_aligned && job.out) wearing::write_difference(result, job, stems[i]);
    if (result.wear.is_aligned && job.with_figures) {
      result.section = section_of(result);
      report::limit_detail(result.section, inputs.size());
    }
    result.wear.earlier = result.wear.difference = result.wear.regions = {};
    series->scans[i] = std::move(result);
  };
  const auto fault = [&](std::size_t i, ScanStatus status, const std::string& error) {
    series->scans[i] = {inputs[i].file, status, error};
  };
  loop.run({work, fault}, job.progress);
  content.result = to_json(*series);
  content.summary = terminal_text(*series, content.unit);
  content.report = [series] { return report_of(*series); };
  content.tables = {{"results", results_table(*series)}};
  Tally tally;
  for (const wearing::ScanWear& scan : series->scans) {
    tally.add(scan.status, {}, {});
    content.written.insert(content.written.end(), scan.written.begin(), scan.written.end());
  }
  return {tally.outcome(), to_report(std::move(content))};
}

}  // namespace asperity
