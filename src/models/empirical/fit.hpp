#pragma once

#include <cmath>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "models/empirical/empirical_model.hpp"
#include "models/empirical/experiment.hpp"

// From an experiment table to an empirical model. A statistic that the data cannot give is NaN.
namespace asperity {

struct FitOptions {
  std::filesystem::path table;
  io::TableOptions table_options;
  std::vector<std::string> responses;
  ExperimentColumns columns;
  /// linear, interactions, quadratic, power, logarithmic, or poly2 … poly12.
  std::string model = "linear";
  std::vector<std::string> terms;  ///< in place of the model's own, beside the constant
  std::string break_factor;        ///< empty for a model in one piece
  std::vector<double> breaks;      ///< one is searched for if none is given
  std::optional<double> remove_above_p;
  std::vector<std::pair<models::Role, std::string>> roles;  ///< with their factors
  std::optional<double> nose_radius_mm;
};

struct FittedPiece {
  std::string range;  ///< such as "delta ≤ -8"; empty for a model in one piece
  models::Regression regression;
  std::vector<models::AnovaRow> anova;
  std::vector<models::AnovaRow> removed;
};

/// The roughness of a row of circular arcs beside the mean of the observations with that feed and radius.
struct IdealRoughness {
  double radius_mm = 0;
  double feed_mm = 0;
  double ideal_um = 0;
  double measured_um = 0;
};

/// The statistics of a power law are those of ln(response).
struct ResponseFit {
  Experiment experiment;
  models::Response response;
  std::vector<FittedPiece> pieces;
  std::vector<models::AnovaRow> totals;  ///< model, residual, lack of fit, pure error and total
  std::vector<double> residuals;         ///< one for each observation, in its piece's residual standard deviations
  double residual_std = NAN;
  double press = NAN;
  double r2 = NAN;
  double r2_adjusted = NAN;
  double r2_predicted = NAN;
  double r2_predicted_means = NAN;    ///< of the means of equal settings; only where settings are repeated
  std::vector<std::string> outliers;  ///< their places
  std::vector<IdealRoughness> ideal;
  std::vector<std::string> warnings;

  bool hardly_predicts() const { return std::fmin(r2_predicted, r2_predicted_means) < 0.1; }
};

struct FitResult {
  models::EmpiricalModel model;
  std::vector<ResponseFit> fits;
};

/// Throws UsageError for wrong options, and Error for a table that cannot support them.
FitResult fit_table(const FitOptions& options);

}  // namespace asperity
