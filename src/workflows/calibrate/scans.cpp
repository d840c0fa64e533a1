#include "workflows/calibrate/scans.hpp"

#include <fmt/format.h>

#include <cmath>

#include "comparison/assessment.hpp"
#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "evaluation/preparation.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/read_settings.hpp"
#include "params/material_ratio.hpp"
#include "report/detail.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity::calibrating {
namespace {

/// The paper's model is of sections, of which the report shows the last direction that the scan has.
std::vector<double> abbott_curve(const Comparison& comparison, const ComparedScan& scan, models::Method method) {
  Surface remainder = models::remainder_of(comparison, method);
  if (method == models::Method::denkena && scan.sample.is_map) {
    remainder = models::levelled_sections(remainder, scan.alignment.yaw_deg + 90);
  }
  const MaterialRatioCurve curve(remainder.heights(), height_statistics(remainder.heights()).mean_um);
  std::vector<double> heights;
  for (int percent = 1; percent < 100; ++percent) heights.push_back(curve.height_at(percent / 100.0));
  return heights;
}

/// Chooses the filters as `compare` does.
void evaluate_measured(ComparedScan& scan, const Comparison& comparison, EvaluationOptions options,
                       const std::vector<std::string>& symbols, Warnings& warnings) {
  constexpr std::size_t main_symbols = 3;  // the others may lack a value on a good scan
  options.parameters.parameters = symbols;
  for (std::size_t direction = 0; direction < 2; ++direction) {
    if (!scan.sample.sections[direction]) continue;
    try {
      if (scan.settings.parameters.parameters.empty()) scan.settings = comparing::line_settings(comparison, options);
      scan.settings.simulated = true;  // only the values are wanted, and no verdict
      const Parameters parameters = parameters_along(comparison.measured, comparison.kinematic, scan, direction);
      scan.measured[direction] = listed(parameters, symbols);
      for (const std::string& symbol : std::span(symbols).first(main_symbols)) {
        const Parameter* parameter = parameters.find(symbol);
        if (parameter == nullptr || parameter->value) continue;
        warnings.push_back(fmt::format("{} is not validated in the {} direction: {}", symbol,
                                       models::direction_names[direction], parameter->reason));
      }
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      warnings.push_back(
          fmt::format("The {} direction is not validated: {}", models::direction_names[direction], error.what()));
    }
  }
}

/// With the checksum of its file, or of its heights if it has none.
std::pair<Scan, std::string> scan_of_run(const Run& run, ReadOptions read, const CalibrationOptions& options) {
  if (!run.crop.empty()) io::set_read_option(read, "crop", run.crop);
  const auto given = options.scans.find(run.scan);
  if (given == options.scans.end()) return {read_scan(run.file, read), io::sha256(io::read_file(run.file))};
  Scan scan = given->second;
  const std::span<const double> heights = scan.surface.heights();
  std::string sha256 = io::sha256({reinterpret_cast<const char*>(heights.data()), heights.size_bytes()});
  if (read.crop) scan.surface = crop(scan.surface, *read.crop);
  return {std::move(scan), std::move(sha256)};
}

ComparedScan compare_run(Run& run, const ScanPlan& plan, const std::vector<std::string>& symbols,
                         const CalibrationOptions& options) {
  auto [scan, sha256] = scan_of_run(run, plan.options.read, options);
  add_warnings(run.warnings, scan.warnings);
  if (scan.filtered)
    run.warnings.emplace_back("The instrument has filtered this scan, so the model lacks what it removed.");
  EvaluationOptions evaluation = plan.options.evaluation;
  const Surface surface = repaired(std::move(scan.surface), evaluation, run.warnings);
  ComparisonOptions fit{.rigid = options.rigid};
  if (plan.settings.contains("form")) fit.form = evaluation.form;
  Comparison comparison = compare(surface, run.process, fit);
  add_warnings(run.warnings, comparison.warnings);
  if (!comparison.alignment.converged) throw Error("The alignment failed: " + comparison.alignment.diagnosis);
  if (!evaluation.limits.empty()) run.checks = comparing::assess(comparison, {}, evaluation).evaluation.checks;

  ComparedScan result{.sha256 = sha256,
                      .alignment = comparison.alignment,
                      .grid = comparison.measured.grid(),
                      .sample = models::measure_sample(comparison, run.process, options.method)};
  // The model is to predict the part, and not the faults of the instrument.
  comparison.measured = std::move(comparison.measured) - models::spikes_of(comparison);
  for (const double height : comparison.measured.heights()) result.is_measured.push_back(!std::isnan(height));
  evaluate_measured(result, comparison, evaluation, symbols, run.warnings);
  if (options.with_pictures) {
    result.abbott_um = abbott_curve(comparison, result, options.method);
    result.picture = picture_of(comparison.measured);
  }
  return result;
}

}  // namespace

void compare_scans(Study& study, const CalibrationOptions& options) {
  std::vector<Run>& runs = study.campaign.runs;
  std::vector<batch::Input> inputs;
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < runs.size(); ++row) {
    if (runs[row].is_reading()) continue;
    inputs.push_back({.file = io::utf8(runs[row].file), .fault = runs[row].error, .named = true});
    rows.push_back(row);
  }
  add_warnings(study.campaign.warnings, recipe_warnings(options.recipe, inputs));
  const ScanLoop loop(inputs, options.recipe);
  std::vector<ComparedScan> scans(rows.size());
  const auto work = [&](std::size_t i) { scans[i] = compare_run(runs[rows[i]], loop.plan(i), study.symbols, options); };
  const auto fault = [&](std::size_t i, ScanStatus /*status*/, const std::string& error) {
    runs[rows[i]].error = error;
    runs[rows[i]].checks = unmet_checks(loop.plan(i).options);
  };
  const auto done = [&](std::size_t i) {
    const Run& run = runs[scans[i].run = rows[i]];
    study.tally.add(run.ok() ? ScanStatus::ok : ScanStatus::failed, place_scan(inputs[i].file, loop.plan(i).options),
                    run.checks);
    if (run.ok()) study.scans.push_back(std::move(scans[i]));
  };
  loop.run({work, fault, done}, options.progress);
}

Surface picture_of(const Surface& surface) {
  constexpr std::size_t side = 320;
  Surface picture = surface.grid().is_profile() ? surface : report::shrunk(surface, side);
  const double mean = height_statistics(picture.heights()).mean_um;
  for (double& height : picture.heights()) height -= mean;
  return picture;
}

Parameters parameters_along(const Surface& surface, const Surface& kinematic, const ComparedScan& scan,
                            std::size_t direction) {
  const double angle_deg = scan.alignment.yaw_deg + 90.0 * static_cast<double>(direction);
  return comparing::line_parameters(surface, kinematic, angle_deg, scan.settings);
}

Roughness listed(const Parameters& parameters, std::span<const std::string> symbols) {
  Roughness values;
  values.reserve(symbols.size());
  for (const std::string& symbol : symbols) {
    const Parameter* parameter = parameters.find(symbol);
    values.push_back(parameter != nullptr ? parameter->value.value_or(NAN) : NAN);
  }
  return values;
}

}  // namespace asperity::calibrating
