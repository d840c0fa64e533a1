#include "workflows/calibrate/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "core/statistics.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "filters/names.hpp"
#include "io/files.hpp"
#include "prediction/realisations.hpp"
#include "workflows/calibrate/predictors.hpp"
#include "workflows/calibrate/scans.hpp"
#include "workflows/calibrate/validation.hpp"

namespace asperity::calibrating {
namespace {

void check_scans(Study& study) {
  std::vector<std::string>& warnings = study.campaign.warnings;
  std::map<std::string, const ComparedScan*> by_content;
  std::array<double, 2> finest{INFINITY, INFINITY};
  std::array<double, 2> coarsest{};
  for (const ComparedScan& scan : study.scans) {
    const ComparedScan& first = *by_content.try_emplace(scan.sha256 + study.run_of(scan).crop, &scan).first->second;
    if (&first != &scan) {
      warnings.push_back(fmt::format(
          "{} is the same scan as {}, so it counts twice{}.", study.run_of(scan).scan, study.run_of(first).scan,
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
}

void check_design(Study& study) {
  Warnings& warnings = study.campaign.warnings;
  const std::vector<Run>& runs = study.campaign.runs;
  if (const auto failed = std::ranges::count(runs, false, &Run::ok); failed > 0) {
    warnings.push_back(fmt::format("{} of {} {} failed and take no part.", failed, runs.size(),
                                   study.campaign.symbols.empty() ? "scans" : "rows"));
  }
  if (study.predictors.empty()) {
    warnings.emplace_back(study.conditions == 1
                              ? "There is only one condition, so the model is a constant and cannot be validated."
                              : "There is no predictor, so the model is a constant.");
  } else if (study.conditions <= study.predictors.size() + 1) {
    warnings.push_back(fmt::format(
        "Too few conditions for standard errors: {} leave none to spare. Add at least one more.", study.conditions));
  }
}

/// A limit on a parameter that was not read is not met.
void check_readings(Study& study, const ScanOptions& options) {
  const std::vector<std::string>& symbols = study.campaign.symbols;
  for (Run& run : study.campaign.runs) {
    if (!run.is_reading()) continue;
    run.checks = unmet_checks(options);
    for (LimitCheck& check : run.checks) {
      const auto index = static_cast<std::size_t>(std::ranges::find(symbols, check.limit.symbol) - symbols.begin());
      if (!run.ok()) continue;
      const bool is_read = index < symbols.size() && !std::isnan(run.readings[index]);
      check = is_read ? LimitCheck{check.limit, run.readings[index], check.limit.admits(run.readings[index]), "as read"}
                      : LimitCheck{.limit = check.limit, .note = "the row has no such reading", .undecided = true};
    }
    study.tally.add(run.ok() ? ScanStatus::ok : ScanStatus::failed, place_scan("", options), run.checks);
  }
}

void assign_folds(Study& study, const std::string& column) {
  // Beyond this, one fit for each condition takes long and tells no more.
  constexpr std::size_t most_folds = 60;
  constexpr std::size_t groups = 20;
  const bool by_level = !column.empty() && column != "condition";
  const bool by_group = !by_level && study.conditions > most_folds;
  study.left_out = by_level   ? "each level of " + column
                   : by_group ? fmt::format("each of {} groups of conditions", groups)
                              : "each condition";
  std::map<std::string, std::size_t> levels;
  study.folds = 0;
  for (Run& run : study.campaign.runs) {
    if (!run.ok()) continue;
    run.fold = by_level   ? levels.try_emplace(run.level, levels.size()).first->second
               : by_group ? run.condition % groups
                          : run.condition;
    study.folds = std::max(study.folds, run.fold + 1);
  }
}

std::vector<double> predictors_of(const Study& study, std::span<const std::size_t> rows) {
  std::vector<double> means;
  means.reserve(study.predictors.size());
  for (const std::string& name : study.predictors) {
    Statistics values;
    for (const std::size_t row : rows) values.add(study.campaign.runs[row].value(name).value());
    means.push_back(values.mean);
  }
  return means;
}

void average_readings(Study& study, const CalibrationOptions& options) {
  const std::vector<Run>& runs = study.campaign.runs;
  std::map<std::tuple<std::size_t, std::size_t, std::size_t, std::string>, std::vector<std::size_t>> cuts;
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const Run& run = runs[row];
    if (run.ok() && run.is_reading()) cuts[{run.condition, run.direction, run.fold, run.cut}].push_back(row);
  }
  std::vector<models::Reading> means;
  study.read_cuts.clear();
  for (const auto& [key, rows] : cuts) {
    const Run& first = runs[rows[0]];
    models::Reading& mean = means.emplace_back(
        models::Reading{first.condition, predictors_of(study, rows), first.process, first.direction});
    for (std::size_t symbol = 0; symbol < first.readings.size(); ++symbol) {
      Statistics values;
      for (const std::size_t row : rows) {
        if (!std::isnan(runs[row].readings[symbol])) values.add(runs[row].readings[symbol]);
      }
      mean.values.push_back(values.n > 0 ? values.mean : NAN);
    }
    study.read_cuts.push_back({rows, mean});
  }
  if (means.empty()) return;
  study.gauge = std::make_shared<const models::Gauge>(study.campaign.symbols,
                                                      scan_options(options.recipe.settings).evaluation, means);
}

void describe_sources(Study& study, const CalibrationOptions& options) {
  models::StochasticDefinition& model = study.fit.model;
  const std::vector<Run>& runs = study.campaign.runs;
  const auto readings = std::ranges::count_if(runs, [](const Run& run) { return run.ok() && run.is_reading(); });
  model.description =
      fmt::format("Calibrated on {}{}. Scans: {},{} conditions: {}. The laws describe the unfiltered remainder.",
                  study.campaign.name, options.process_text ? "" : " with " + io::utf8(options.process.filename()),
                  study.scans.size(), readings > 0 ? fmt::format(" readings: {},", readings) : "", study.conditions);
  model.tool = models::tool_label(std::ranges::find_if(runs, &Run::ok)->process.tool);
  for (const Run& run : runs) {
    if (run.ok() && models::tool_label(run.process.tool) != model.tool) model.tool.clear();
  }
  for (const ComparedScan& scan : study.scans) {
    const Run& run = study.run_of(scan);
    model.scans.push_back({run.scan, scan.sha256, run.condition, scan.sample.predictors, filter_text(scan.settings)});
  }
}

void name_odd_ones(Study& study) {
  for (const models::OddOne& odd : study.fit.odd) {
    const std::vector<std::size_t> rows =
        odd.is_scan ? std::vector{study.scans[odd.index].run} : study.read_cuts[odd.index].runs;
    for (const std::size_t row : rows) study.campaign.runs[row].is_odd = true;
    study.campaign.warnings.push_back(
        fmt::format("{} is odd and was weighed down: its {} is {} times what the others suggest. Check {}.",
                    study.campaign.runs[rows[0]].name, odd.quantity, format_number(odd.factor, 2),
                    odd.is_scan ? "the scan for damage or foreign areas" : "the readings of this cut"));
  }
}

void say_what_is_assumed(Study& study) {
  if (!study.gauge || !study.scans.empty()) return;
  const bool tells_shape = std::ranges::count_if(study.campaign.symbols, models::shapes_the_fit) > 1;
  study.campaign.warnings.push_back(
      fmt::format("Readings of {} cannot determine {}the tool's edge, vibration, defects, or the texture in another "
                  "direction. Rely on "
                  "the parameters that were read, or add scans.",
                  joined(study.campaign.symbols, ", "),
                  tells_shape ? "the slopes, " : "the remainder's length and skew (assumed: 25 µm and none), "));
}

}  // namespace

std::string filter_text(const EvaluationOptions& settings) {
  const auto length = [](std::optional<double> um) { return um.value_or(0) > 0 ? format_length(*um) : "none"; };
  return fmt::format("λs {}, λc {}, {}", length(settings.lambda_s_um), length(settings.lambda_c_um),
                     filter_type_name(settings.filter));
}

const ComparedScan* Study::scan_of(std::size_t run) const {
  const auto scan = std::ranges::find(scans, run, &ComparedScan::run);
  return scan == scans.end() ? nullptr : &*scan;
}

std::vector<std::size_t> Study::measured_symbols() const {
  std::vector<std::size_t> indices;
  for (std::size_t index = 0; index < symbols.size(); ++index) {
    const auto has_value = [index](const ValidatedCondition& one) { return !std::isnan(one.measured[index]); };
    if (std::ranges::any_of(validation.conditions, has_value)) indices.push_back(index);
  }
  return indices;
}

BatchOutcome Study::outcome() const {
  BatchOutcome result = tally.outcome();
  result.ok = static_cast<std::size_t>(std::ranges::count_if(campaign.runs, &Run::ok));
  result.failed = campaign.runs.size() - result.ok;
  if (result.passed && result.failed > 0) result.passed = false;
  return result;
}

models::StochasticFit Study::fitted(ModelMethod method, std::optional<std::size_t> without_fold) const {
  std::vector<models::Sample> samples;
  for (const ComparedScan& scan : scans) {
    if (run_of(scan).fold != without_fold) samples.push_back(scan.sample);
  }
  std::vector<models::Reading> readings;
  for (const ReadCut& cut : read_cuts) {
    if (campaign.runs[cut.runs[0]].fold != without_fold) readings.push_back(cut.mean);
  }
  return models::fit_stochastic({samples, predictors, readings, gauge.get()}, method);
}

Study gather(const CalibrationOptions& options) {
  if (options.realisations) check_realisations(*options.realisations);
  Study study{read_campaign(options)};
  const auto is_usable_reading = [](const Run& run) { return run.ok() && run.is_reading(); };
  if (options.method == ModelMethod::denkena && std::ranges::any_of(study.campaign.runs, is_usable_reading)) {
    throw UsageError("The `method` denkena needs a scan in every row; use the default method for readings.");
  }
  for (const char* symbol : {"Ra", "Rz", "Rdq", "Rk", "Rpk", "Rvk", "Mr1", "Mr2"})
    study.symbols.push_back(parameter_definition(symbol).symbol);
  for (const std::string& symbol : study.campaign.symbols) {
    if (std::ranges::count(study.symbols, symbol) == 0) study.symbols.push_back(symbol);
  }
  compare_scans(study, options);
  check_readings(study, scan_options(options.recipe.settings));
  return study;
}

void conclude(Study& study, const CalibrationOptions& options) {
  std::vector<Run>& runs = study.campaign.runs;
  if (std::ranges::none_of(runs, &Run::ok)) return;
  study.predictors = choose_predictors(study.campaign);
  study.conditions = assign_conditions(runs);
  assign_folds(study, options.leave_out);
  std::erase_if(study.scans, [&](const ComparedScan& scan) { return !study.run_of(scan).ok(); });
  for (ComparedScan& scan : study.scans) {
    scan.sample.condition = study.run_of(scan).condition;
    scan.sample.predictors = predictors_of(study, {&scan.run, 1});
  }
  average_readings(study, options);
  check_scans(study);
  check_design(study);

  study.fit = study.fitted(options.method);
  describe_sources(study, options);
  name_odd_ones(study);
  say_what_is_assumed(study);
  study.validation = validate_left_out(study, options);
  if (study.fit.model.is_cautious) study.fit.model.scatter = study.validation.scatter;
  const auto ra_error = [&](Predicted prediction) { return study.validation.mean_error_pct(prediction, 0); };
  if (ra_error(&ValidatedCondition::combined) > ra_error(&ValidatedCondition::kinematic) + 0.5) {
    study.campaign.warnings.emplace_back(
        "The model predicts Ra worse than kinematics alone; add conditions before you rely on it.");
  }
}

}  // namespace asperity::calibrating
