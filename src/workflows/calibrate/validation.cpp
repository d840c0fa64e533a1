#include "workflows/calibrate/validation.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "core/parallel.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "machining/process/values.hpp"
#include "models/stochastic/parts.hpp"
#include "workflows/calibrate/predictors.hpp"
#include "workflows/calibrate/scans.hpp"
#include "workflows/calibrate/scatter.hpp"

namespace asperity::calibrating {
namespace {

/// A scan in one direction, or the mean readings of a cut.
struct Trial {
  std::size_t run = 0;
  ValidatedCondition result;
};

/// Over the values that there are.
Roughness mean_of(std::span<const Roughness> values) {
  Roughness mean(values[0].size());
  std::vector<double> column(values.size());
  for (std::size_t index = 0; index < mean.size(); ++index) {
    std::ranges::transform(values, column.begin(), [index](const Roughness& one) { return one[index]; });
    mean[index] = height_statistics(column).mean_um;
  }
  return mean;
}

/// From the order of the table's readings to that of the study's symbols.
Roughness in_study_order(const Study& study, std::span<const double> readings) {
  Roughness values(study.symbols.size(), NAN);
  for (std::size_t index = 0; index < readings.size(); ++index) {
    const auto place = std::ranges::find(study.symbols, study.campaign.symbols[index]) - study.symbols.begin();
    values[static_cast<std::size_t>(place)] = readings[index];
  }
  return values;
}

Trial trial_for(const Study& study, std::size_t row, std::size_t direction, const Roughness& measured,
                const Roughness& kinematic) {
  const Run& run = study.campaign.runs[row];
  const Roughness unknown(measured.size(), NAN);
  return {row, {run.condition, direction, measured, kinematic, unknown, unknown, unknown, {}, false, run.is_odd}};
}

void set_combined(ValidatedCondition& result, Roughness combined, const Prediction& prediction) {
  double ratio = 1;
  for (const auto& [name, value] : prediction.remainder) ratio = name == "depth_ratio" ? value : ratio;
  for (std::size_t i = 0; i < combined.size(); ++i)
    result.marks_share[i] = std::fmin(squared(ratio * result.kinematic[i] / combined[i]), 1);
  result.combined = std::move(combined);
  result.extrapolated = prediction.extrapolated;
}

bool cuts_alike(const Process& left, const Process& right) {
  return left.tool.edge.has_value() == right.tool.edge.has_value() && describe(left) == describe(right);
}

/// The paper has a model for each direction, and adds each to the profiles in that direction.
StochasticModel for_direction(models::StochasticDefinition model, std::size_t direction) {
  if (model.directional[direction]) model.directional[1 - direction].reset();
  return model.to_model();
}

/// Predicts the rows of one fold.
class FoldPredictor {
 public:
  FoldPredictor(const Study& study, const CalibrationOptions& options, std::size_t fold)
      : study_(study), options_(options) {
    if (study.folds > 1) model_ = study.fitted(options.method, fold).model.to_model();
  }

  /// Returns a picture of the prediction.
  Surface add_trials(std::vector<Trial>& trials, const ComparedScan& scan) const {
    const Run& run = study_.run_of(scan);
    const Alignment& place = scan.alignment;
    PredictionOptions pose{run.force_n,      options_.seed, place.yaw_deg, place.shift_x_um,
                           place.shift_y_um, false,         run.given};
    Surface marks = marks_of(run.process, scan, pose);
    const std::size_t first = trials.size();
    for (std::size_t direction = 0; direction < 2; ++direction) {
      if (!scan.measured[direction]) continue;
      trials.push_back(
          trial_for(study_, scan.run, direction, *scan.measured[direction], along(marks, marks, scan, direction)));
    }
    if (!model_ || trials.size() == first) return {};
    const Process process = model_->adjusted(run.process);
    if (!cuts_alike(process, run.process)) marks = marks_of(process, scan, pose);

    // A small scan needs several realisations for a steady mean.
    const std::size_t rounds =
        options_.realisations.value_or(std::clamp<std::size_t>(150000 / scan.grid.size(), 1, 24));
    pose.seed += 1000003 * scan.run;
    std::array<std::vector<Roughness>, 2> values;
    Prediction one;
    for (std::size_t round = 0; round < rounds; ++round, ++pose.seed) {
      for (std::size_t at = first; at < trials.size(); ++at) {
        const std::size_t direction = trials[at].result.direction;
        if (options_.method == ModelMethod::denkena) {
          one = for_direction(models::StochasticDefinition::of(*model_), direction).add_to(marks, process, pose);
        } else if (at == first) {
          one = model_->add_to(marks, process, pose);
        }
        values[direction].push_back(along(one.surface, marks, scan, direction));
      }
    }
    for (Trial& trial : std::span(trials).subspan(first))
      set_combined(trial.result, mean_of(values[trial.result.direction]), one);
    return picture_of(one.surface);
  }

  Trial trial_of(const ReadCut& cut) const {
    const models::Gauge& gauge = *study_.gauge;
    const models::Reading& reading = cut.mean;
    std::vector<PredictionOptions> poses =
        models::Gauge::poses(reading.process, reading.direction, options_.seed + 1000003 * cut.runs[0]);
    std::vector<Surface> traces = gauge.marks(reading.process, poses);
    Trial trial = trial_for(study_, cut.runs[0], reading.direction, in_study_order(study_, reading.values),
                            in_study_order(study_, gauge.read(traces)));
    if (!model_) return trial;
    const Process process = model_->adjusted(reading.process);
    if (!cuts_alike(process, reading.process)) traces = gauge.marks(process, poses);
    Prediction one;
    for (std::size_t i = 0; i < traces.size(); ++i) {
      poses[i].at = study_.campaign.runs[cut.runs[0]].given;
      for (std::size_t k = 0; k < study_.predictors.size(); ++k) {
        if (study_.predictors[k] == force_key) poses[i].force_n = reading.predictors[k];
      }
      one = model_->add_to(traces[i], process, poses[i]);
      traces[i] = std::move(one.surface);
    }
    set_combined(trial.result, in_study_order(study_, gauge.read(traces)), one);
    return trial;
  }

 private:
  static Surface marks_of(const Process& process, const ComparedScan& scan, const PredictionOptions& pose) {
    Surface marks = models::posed_marks(process, scan.grid, pose);
    for (std::size_t index = 0; index < scan.is_measured.size(); ++index) {
      if (!scan.is_measured[index]) marks.heights()[index] = unmeasured;
    }
    return marks;
  }

  Roughness along(const Surface& surface, const Surface& marks, const ComparedScan& scan, std::size_t direction) const {
    return listed(parameters_along(surface, marks, scan, direction), study_.symbols);
  }

  const Study& study_;
  const CalibrationOptions& options_;
  std::optional<StochasticModel> model_;
};

/// The settings that vary and the given predictors, or the predictors if there are neither.
std::vector<models::Factor> power_law_factors(const Study& study) {
  std::vector<std::string> names = varying_settings(study.campaign);
  std::ranges::copy_if(study.predictors, std::back_inserter(names),
                       [](const std::string& name) { return models::source_of(name) == Predictor::Source::given; });
  if (names.empty()) names = study.predictors;
  std::vector<models::Factor> factors;
  factors.reserve(names.size());
  for (const std::string& name : names) {
    models::Factor& factor = factors.emplace_back(models::Factor{name, INFINITY});
    for (const Run& run : study.campaign.runs) {
      if (run.ok()) factor.min = std::min(factor.min, run.value(name).value());
    }
  }
  return factors;
}

/// What a handbook would fit: each parameter by itself, by least squares on the other folds.
void add_power_laws(const Study& study, std::vector<Trial>& trials) {
  const std::vector<models::Factor> factors = power_law_factors(study);
  const std::vector<models::Term> terms = models::logarithmic_terms(factors);
  std::vector<std::vector<double>> settings(trials.size());
  for (std::size_t i = 0; i < trials.size(); ++i) {
    for (const models::Factor& factor : factors)
      settings[i].push_back(study.campaign.runs[trials[i].run].value(factor.name).value());
  }
  for (std::size_t symbol = 0; symbol < study.symbols.size(); ++symbol) {
    std::map<std::pair<std::size_t, std::size_t>, models::Equation> laws;
    for (std::size_t i = 0; i < trials.size(); ++i) {
      const auto key_of = [&](const Trial& one) {
        return std::pair(study.campaign.runs[one.run].fold, one.result.direction);
      };
      const auto key = key_of(trials[i]);
      std::vector<models::Observation> others;
      for (std::size_t k = 0; k < trials.size() && !laws.contains(key); ++k) {
        const double value = trials[k].result.measured[symbol];
        if (key_of(trials[k]).first != key.first && key_of(trials[k]).second == key.second && !std::isnan(value))
          others.push_back({settings[k], value});
      }
      const bool is_positive =
          std::ranges::all_of(others, [](const models::Observation& one) { return one.response > 0; });
      if (!others.empty()) laws[key] = models::regress(others, terms, is_positive).equation;
      if (laws.contains(key)) trials[i].result.power_law[symbol] = laws[key].value(settings[i]);
    }
  }
}

/// A prediction counts only where the same trial has a measured value.
ValidatedCondition summarised(std::span<const ValidatedCondition* const> trials) {
  ValidatedCondition result{trials[0]->condition, trials[0]->direction};
  for (const Predicted member :
       {&ValidatedCondition::measured, &ValidatedCondition::kinematic, &ValidatedCondition::power_law,
        &ValidatedCondition::combined, &ValidatedCondition::marks_share}) {
    std::vector<Roughness> values;
    for (const ValidatedCondition* trial : trials) {
      Roughness& own = values.emplace_back(trial->*member);
      for (std::size_t i = 0; i < own.size(); ++i) own[i] = std::isnan(trial->measured[i]) ? NAN : own[i];
    }
    result.*member = mean_of(values);
  }
  result.extrapolated = std::ranges::any_of(trials, &ValidatedCondition::extrapolated);
  result.is_odd = std::ranges::any_of(trials, &ValidatedCondition::is_odd);
  return result;
}

/// An interval is to hold one further scan or reading, so the rows of a cut count one by one.
std::vector<ValidatedCondition> row_by_row(const Study& study, std::span<const Trial> trials) {
  std::vector<ValidatedCondition> rows;
  for (const Trial& trial : trials) {
    const auto cut = std::ranges::find(study.read_cuts, trial.run, [](const ReadCut& one) { return one.runs[0]; });
    if (cut == study.read_cuts.end()) {
      rows.push_back(trial.result);
      continue;
    }
    for (const std::size_t row : cut->runs)
      rows.emplace_back(trial.result).measured = in_study_order(study, study.campaign.runs[row].readings);
  }
  return rows;
}

/// The scans of up to six conditions, evenly spread.
bool is_example(const Study& study, std::size_t scan) {
  constexpr std::size_t most = 6;
  const std::size_t condition = study.scans[scan].sample.condition;
  for (std::size_t earlier = 0; earlier < scan; ++earlier) {
    if (study.scans[earlier].sample.condition == condition) return false;
  }
  return condition * most % study.conditions < most;
}

/// Of the errors and of the measured magnitudes, where there are both.
struct ErrorSums {
  Statistics absolute;
  Statistics relative;
  Statistics measured;
  bool has_sign = false;
};

ErrorSums error_sums(const Validation& validation, Predicted prediction, std::size_t symbol,
                     std::optional<std::size_t> direction) {
  ErrorSums sums;
  for (const ValidatedCondition& one : validation.conditions) {
    const double error = std::abs((one.*prediction)[symbol] - one.measured[symbol]);
    if (std::isnan(error) || (direction && one.direction != *direction)) continue;
    sums.absolute.add(error);
    sums.measured.add(std::abs(one.measured[symbol]));
    if (one.measured[symbol] > 0) sums.relative.add(error / one.measured[symbol]);
    sums.has_sign = sums.has_sign || one.measured[symbol] < 0;
  }
  return sums;
}

}  // namespace

double Validation::mean_error(Predicted prediction, std::size_t symbol, std::optional<std::size_t> direction) const {
  const ErrorSums sums = error_sums(*this, prediction, symbol, direction);
  return sums.absolute.n > 0 ? sums.absolute.mean : NAN;
}

double Validation::mean_error_pct(Predicted prediction, std::size_t symbol,
                                  std::optional<std::size_t> direction) const {
  const ErrorSums sums = error_sums(*this, prediction, symbol, direction);
  if (sums.has_sign) return 100 * sums.absolute.mean / sums.measured.mean;
  return sums.relative.n > 0 ? 100 * sums.relative.mean : NAN;
}

Validation validate_left_out(const Study& study, const CalibrationOptions& options) {
  Validation validation;
  if (study.folds < 2) {
    validation.reason = study.conditions < 2 ? "there is only one condition, so none can be left out"
                                             : "the column to leave out has only one level";
  }
  std::vector<std::vector<Trial>> by_fold(study.folds);
  std::vector<Surface> pictures(study.scans.size());
  std::mutex reporting;
  std::size_t done = 0;
  parallel_for(study.folds, 1, [&](std::size_t fold, std::size_t /*end*/) {
    const FoldPredictor predictor(study, options, fold);
    for (std::size_t index = 0; index < study.scans.size(); ++index) {
      if (study.run_of(study.scans[index]).fold != fold) continue;
      Surface picture = predictor.add_trials(by_fold[fold], study.scans[index]);
      if (options.with_pictures && is_example(study, index)) pictures[index] = std::move(picture);
    }
    for (const ReadCut& cut : study.read_cuts) {
      if (study.campaign.runs[cut.runs[0]].fold == fold) by_fold[fold].push_back(predictor.trial_of(cut));
    }
    const std::scoped_lock lock(reporting);
    if (options.progress && study.scans.empty()) options.progress(++done, study.folds);
  });

  std::vector<Trial> trials;
  for (std::vector<Trial>& fold : by_fold) std::ranges::move(fold, std::back_inserter(trials));
  add_power_laws(study, trials);
  std::map<std::pair<std::size_t, std::size_t>, std::vector<const ValidatedCondition*>> repeats;
  for (const Trial& trial : trials) repeats[{trial.result.condition, trial.result.direction}].push_back(&trial.result);
  for (const auto& entry : repeats) validation.conditions.push_back(summarised(entry.second));
  add_intervals(validation.conditions);
  validation.scatter = scatter_of(row_by_row(study, trials), study.symbols);
  if (trials.empty()) validation.reason = "no scan could be evaluated with these filters";
  for (std::size_t index = 0; index < pictures.size(); ++index) {
    if (!pictures[index].heights().empty()) validation.examples.push_back({index, std::move(pictures[index])});
  }
  return validation;
}

}  // namespace asperity::calibrating
