#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "asperity/calibrate.hpp"
#include "asperity/compare.hpp"
#include "asperity/evaluate.hpp"
#include "models/stochastic/fit.hpp"
#include "prediction/realisations.hpp"
#include "workflows/calibrate/runs.hpp"
#include "workflows/shared/tally.hpp"

// From a table of scans to a validated stochastic model. Arrays of two are by direction: feed, then stepover.
namespace asperity::calibrating {

inline constexpr std::array<const char*, 3> validated_symbols{"Ra", "Rz", "Rdq"};
/// In the order of `validated_symbols`; NaN where there is no value.
using Roughness = std::array<double, 3>;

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

/// One condition in one direction, as means over its repeats.
struct ValidatedCondition {
  std::size_t condition = 0;
  std::size_t direction = 0;
  Roughness measured{};
  Roughness kinematic{};
  Roughness combined{};
  std::array<std::optional<PredictionInterval>, 3> intervals;
  bool extrapolated = false;
};

/// The picture of a scan's prediction from the other conditions.
struct Example {
  std::size_t scan = 0;
  Surface predicted;
};

struct Validation {
  std::vector<ValidatedCondition> conditions;
  std::string reason;  ///< why the combined prediction has no values
  std::vector<Example> examples;

  /// The mean absolute error in % of one kind of prediction, in one direction or in both.
  Roughness mean_error_pct(Roughness ValidatedCondition::*prediction, std::optional<std::size_t> direction = {}) const;
};

struct Study {
  Campaign campaign;
  std::vector<ComparedScan> scans;  ///< of the usable runs
  std::vector<std::string> predictors;
  std::size_t conditions = 0;
  models::StochasticFit fit;
  Validation validation;
  Tally tally;

  const Run& run_of(const ComparedScan& scan) const { return campaign.runs[scan.run]; }
  /// Without any usable scan there is no model, only the runs' errors.
  bool has_model() const { return !scans.empty(); }
};

/// A scan that fails is recorded in its run, and the others still count. Throws Error if the table cannot be read,
/// or cannot support the predictors that were asked for.
Study study_campaign(const CalibrationOptions& options);

}  // namespace asperity::calibrating
