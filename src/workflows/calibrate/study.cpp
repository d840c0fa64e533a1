#include "workflows/calibrate/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "comparison/assessment.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "evaluation/preparation.hpp"
#include "filters/names.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/read_settings.hpp"
#include "machining/process/values.hpp"
#include "params/material_ratio.hpp"
#include "workflows/calibrate/validation.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity::calibrating {
namespace {

/// The paper's model is of sections, of which the report shows the last direction that the scan has.
std::vector<double> abbott_curve(const Comparison& comparison, const ComparedScan& scan, models::Method method) {
  Surface remainder = models::remainder_of(comparison);
  if (method == models::Method::denkena && scan.sample.is_map) {
    remainder = models::levelled_sections(remainder, scan.alignment.yaw_deg + 90);
  }
  const MaterialRatioCurve curve(remainder.heights(), height_statistics(remainder.heights()).mean_um);
  std::vector<double> heights;
  for (int percent = 1; percent < 100; ++percent) heights.push_back(curve.height_at(percent / 100.0));
  return heights;
}

ComparedScan compare_run(Run& run, const ScanPlan& plan, const CalibrationOptions& options) {
  ReadOptions read = plan.options.read;
  if (!run.crop.empty()) io::set_read_option(read, "crop", run.crop);
  const auto given = options.scans.find(run.scan);
  const bool in_memory = given != options.scans.end();
  Scan scan = in_memory ? given->second : read_scan(run.file, read);
  const std::span<const double> heights = scan.surface.heights();
  const std::string sha256 =
      io::sha256(in_memory ? std::string(reinterpret_cast<const char*>(heights.data()), heights.size_bytes())
                           : io::read_file(run.file));
  if (in_memory && read.crop) scan.surface = crop(scan.surface, *read.crop);
  add_warnings(run.warnings, scan.warnings);
  if (scan.filtered)
    run.warnings.emplace_back("The instrument has filtered this scan, so the model lacks what it removed.");
  EvaluationOptions evaluation = plan.options.evaluation;
  const Surface surface = repaired(std::move(scan.surface), evaluation, run.warnings);
  ComparisonOptions fit = {.rigid = options.rigid};
  if (plan.settings.contains("form")) fit.form = evaluation.form;
  const Comparison comparison = compare(surface, run.process, fit);
  add_warnings(run.warnings, comparison.warnings);
  if (!comparison.alignment.converged) throw Error("The alignment failed: " + comparison.alignment.diagnosis);

  if (!evaluation.limits.empty()) run.checks = comparing::assess(comparison, {}, evaluation).evaluation.checks;

  ComparedScan result{.sha256 = sha256,
                      .alignment = comparison.alignment,
                      .grid = comparison.measured.grid(),
                      .sample = models::measure_sample(comparison, run.process)};
  for (const double height : comparison.measured.heights()) result.is_measured.push_back(!std::isnan(height));
  add_warnings(run.warnings, evaluate_measured(result, comparison, evaluation));
  if (options.with_pictures) {
    result.abbott_um = abbott_curve(comparison, result, options.method);
    result.picture = picture_of(comparison.measured);
  }
  return result;
}

std::vector<ComparedScan> compare_runs(Study& calibration, const CalibrationOptions& options) {
  std::vector<Run>& runs = calibration.campaign.runs;
  std::vector<batch::Input> inputs;
  inputs.reserve(runs.size());
  for (const Run& run : runs) inputs.push_back({.file = io::utf8(run.file), .fault = run.error, .named = true});
  add_warnings(calibration.campaign.warnings, idle_overrides(options.recipe, inputs));
  const ScanLoop loop(inputs, options.recipe);
  std::vector<ComparedScan> scans(runs.size());
  const auto work = [&](std::size_t i) { scans[i] = compare_run(runs[i], loop.plan(i), options); };
  const auto fault = [&](std::size_t i, ScanStatus /*status*/, const std::string& error) {
    runs[i].error = error;
    runs[i].checks = unmet_checks(loop.plan(i).options);
  };
  const auto done = [&](std::size_t i) {
    scans[i].run = i;
    calibration.tally.add(runs[i].ok() ? ScanStatus::ok : ScanStatus::failed,
                          place_scan(inputs[i].file, loop.plan(i).options), runs[i].checks);
  };
  loop.run({work, fault, done}, options.progress);
  return scans;
}

std::string filter_text(const EvaluationOptions& settings) {
  const auto length = [](std::optional<double> um) { return um.value_or(0) > 0 ? format_length(*um) : "none"; };
  return fmt::format("λs {}, λc {}, {}", length(settings.lambda_s_um), length(settings.lambda_c_um),
                     filter_type_name(settings.filter));
}

void check_scans(Study& calibration) {
  std::vector<std::string>& warnings = calibration.campaign.warnings;
  std::map<std::string, const ComparedScan*> by_content;
  std::array<double, 2> finest{INFINITY, INFINITY};
  std::array<double, 2> coarsest{};
  for (const ComparedScan& scan : calibration.scans) {
    const ComparedScan& first =
        *by_content.try_emplace(scan.sha256 + calibration.run_of(scan).crop, &scan).first->second;
    if (&first != &scan) {
      warnings.push_back(
          fmt::format("{} is the same scan as {}, so it counts twice{}.", calibration.run_of(scan).scan,
                      calibration.run_of(first).scan,
                      first.sample.condition == scan.sample.condition ? "" : " and flatters the validation"));
    }
    for (std::size_t direction = 0; direction < 2; ++direction) {
      const std::vector<double>& lags = scan.sample.half_squared_differences_um2[direction].lags_um;
      if (lags.empty()) continue;
      finest[direction] = std::min(finest[direction], lags[0]);
      coarsest[direction] = std::max(coarsest[direction], lags[0]);
    }
  }
  if (coarsest[0] > 2.5 * finest[0] || coarsest[1] > 2.5 * finest[1]) {
    warnings.emplace_back("The scans differ much in spacing, and the model resolves only what the coarsest one does.");
  }
  const auto failed = calibration.campaign.runs.size() - calibration.scans.size();
  if (failed > 0)
    warnings.push_back(
        fmt::format("{} of {} scans failed and take no part.", failed, calibration.campaign.runs.size()));
  if (calibration.predictors.empty()) {
    warnings.emplace_back(calibration.conditions == 1
                              ? "There is only one condition, so the model is a constant and cannot be validated."
                              : "There is no predictor, so the model is a constant.");
  } else if (calibration.conditions <= calibration.predictors.size() + 1) {
    warnings.push_back(
        fmt::format("Too few conditions for standard errors: the fits pass through all {}. Add at least "
                    "one more.",
                    calibration.conditions));
  }
}

void describe_sources(Study& calibration, const CalibrationOptions& options) {
  models::StochasticDefinition& model = calibration.fit.model;
  model.description =
      fmt::format("Calibrated on {} with {}. Scans: {}, conditions: {}. The laws describe the unfiltered remainder.",
                  calibration.campaign.name, io::utf8(options.process.filename()), calibration.scans.size(),
                  calibration.conditions);
  model.tool = models::tool_label(calibration.run_of(calibration.scans[0]).process.tool);
  for (const ComparedScan& scan : calibration.scans) {
    const Run& run = calibration.run_of(scan);
    if (models::tool_label(run.process.tool) != model.tool) model.tool.clear();
    model.scans.push_back({run.scan, scan.sha256, run.condition, scan.sample.predictors, filter_text(scan.settings)});
  }
}

/// Returns whether the force is needed.
bool check_options(const CalibrationOptions& options) {
  if (options.realisations) check_realisations(*options.realisations);
  if (!options.predictors) return true;
  std::vector<std::string> known{std::string(models::force_predictor)};
  for (const std::string& key : process_keys()) known.push_back(key.substr(key.find('.') + 1));
  for (const std::string& name : *options.predictors) {
    if (name == models::force_predictor || is_process_key(name)) continue;
    throw UsageError(fmt::format("`predictors` names {}, which is no process key; did you mean {}?", name,
                                 nearest_word(name, known)));
  }
  return std::count(options.predictors->begin(), options.predictors->end(), models::force_predictor) > 0;
}

}  // namespace

Study study_campaign(const CalibrationOptions& options) {
  const bool with_forces = check_options(options);
  Study calibration{read_campaign(options, with_forces)};
  std::vector<Run>& runs = calibration.campaign.runs;
  std::vector<ComparedScan> scans = compare_runs(calibration, options);
  if (std::none_of(runs.begin(), runs.end(), [](const Run& run) { return run.ok(); })) return calibration;

  calibration.predictors = choose_predictors(calibration.campaign, options.predictors);
  calibration.conditions = assign_conditions(runs);
  std::vector<models::Sample> samples;
  for (ComparedScan& scan : scans) {
    const Run& run = runs[scan.run];
    if (!run.ok()) continue;
    scan.sample.condition = run.condition;
    for (const std::string& name : calibration.predictors) scan.sample.predictors.push_back(*run.value(name));
    samples.push_back(scan.sample);
    calibration.scans.push_back(std::move(scan));
  }
  check_scans(calibration);
  calibration.fit = models::fit_stochastic(samples, calibration.predictors, options.method);
  describe_sources(calibration, options);
  calibration.validation = validate_left_out(calibration, options);
  const auto ra_error = [&](auto prediction) { return calibration.validation.mean_error_pct(prediction)[0]; };
  if (ra_error(&ValidatedCondition::combined) > ra_error(&ValidatedCondition::kinematic)) {
    calibration.campaign.warnings.emplace_back(
        "The model predicts Ra worse than kinematics alone; add conditions before you rely on it.");
  }
  return calibration;
}

}  // namespace asperity::calibrating
