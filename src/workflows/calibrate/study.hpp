#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "asperity/calibrate.hpp"
#include "asperity/compare.hpp"
#include "asperity/evaluate.hpp"
#include "asperity/predict.hpp"
#include "models/stochastic/fit.hpp"
#include "workflows/calibrate/runs.hpp"
#include "workflows/shared/tally.hpp"

// All that a calibration finds. Arrays of two are by direction: feed, then stepover.
namespace asperity::calibrating {

/// A value for each of the study's symbols; NaN where there is none.
using Roughness = std::vector<double>;

/// A scan after its comparison: what the fit and the validation need, without its full heights.
struct ComparedScan {
  std::size_t run = 0;
  std::string sha256;
  Alignment alignment;
  Grid grid;
  std::vector<bool> is_measured;
  models::Sample sample;
  EvaluationOptions settings;
  std::array<std::optional<Roughness>, 2> measured;  ///< absent for a direction that the scan does not have
  std::vector<double> abbott_um;                     ///< the remainder's height at each whole percent from 1 to 99
  Surface picture;                                   ///< only for examples
};

/// The rows that read one cut in one direction.
struct ReadCut {
  std::vector<std::size_t> runs;
  models::Reading mean;
};

/// One condition in one direction, as means over its repeats.
struct ValidatedCondition {
  std::size_t condition = 0;
  std::size_t direction = 0;
  Roughness measured;
  Roughness kinematic;
  Roughness power_law;
  Roughness combined;
  Roughness marks_share;  ///< of the square of the combined value
  std::vector<std::optional<PredictionInterval>> intervals;
  bool extrapolated = false;
  bool is_odd = false;
};

using Predicted = Roughness ValidatedCondition::*;

inline constexpr std::array<std::pair<const char*, Predicted>, 3> predictions{
    {{"kinematic", &ValidatedCondition::kinematic},
     {"power_law", &ValidatedCondition::power_law},
     {"combined", &ValidatedCondition::combined}}};

/// The picture of a scan's prediction from the other conditions.
struct Example {
  std::size_t scan = 0;
  Surface predicted;
};

struct Validation {
  std::vector<ValidatedCondition> conditions;
  std::string reason;  ///< why the combined prediction has no values
  std::vector<Example> examples;
  std::optional<models::Scatter> scatter;  ///< of a single scan or reading

  /// The mean absolute error of one kind of prediction, in one direction or in both. NaN without values.
  double mean_error(Predicted prediction, std::size_t symbol, std::optional<std::size_t> direction = {}) const;
  /// The same in % of each measured value; for a parameter with a sign, in % of their mean magnitude.
  double mean_error_pct(Predicted prediction, std::size_t symbol, std::optional<std::size_t> direction = {}) const;
};

struct Study {
  Campaign campaign;
  std::vector<std::string> symbols;  ///< Ra, Rz, Rdq, the Rk family, and whatever else was read
  std::vector<ComparedScan> scans;   ///< of the usable runs
  std::vector<ReadCut> read_cuts;
  std::shared_ptr<const models::Gauge> gauge;  ///< null without readings
  std::vector<std::string> predictors;
  std::size_t conditions = 0;
  std::size_t folds = 0;
  std::string left_out;  ///< in words: what the validation leaves out in turn
  models::StochasticFit fit;
  Validation validation;
  Tally tally;

  const Run& run_of(const ComparedScan& scan) const { return campaign.runs[scan.run]; }
  /// Null for a row that has no usable scan.
  const ComparedScan* scan_of(std::size_t run) const;
  /// The indices of the symbols that have a measured value.
  std::vector<std::size_t> measured_symbols() const;
  /// Without any usable row there is no model, only the runs' errors.
  bool has_model() const { return !scans.empty() || !read_cuts.empty(); }
  /// A row may also fail after its scan was tallied, for want of a predictor.
  BatchOutcome outcome() const;
  /// To all usable rows, or to all but those of one fold.
  models::StochasticFit fitted(ModelMethod method, std::optional<std::size_t> without_fold = {}) const;
};

/// Such as "λs 2.5 µm, λc 0.8 mm, gaussian".
std::string filter_text(const EvaluationOptions& settings);

/// Reads the table and compares its scans. A row that fails is recorded in its run, and the others still count.
Study gather(const CalibrationOptions& options);

/// Chooses the predictors, fits and validates. Throws Error if the rows cannot support those that were asked for.
void conclude(Study& study, const CalibrationOptions& options);

}  // namespace asperity::calibrating
