#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "models/empirical/empirical_model.hpp"
#include "models/empirical/experiment.hpp"

// From an experiment table to an empirical model. A statistic that the data cannot give is NaN.
namespace asperity {

/// The terms and pieces that each response is fitted with.
struct FitDesign {
  std::vector<std::string> responses;
  ExperimentColumns columns;
  std::string model;
  std::vector<std::string> terms;
  std::string break_factor;
  std::vector<double> breaks;
  std::optional<double> remove_above_p;
  std::vector<std::pair<models::Role, std::string>> roles;  ///< with their factors
  std::optional<double> nose_radius_mm;
};

/// Throws UsageError for a design that no table could support.
void validate(const FitDesign& design);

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

/// Throws UsageError for a wrong design, and Error for a table that cannot support it.
FitResult fit_table(const io::Table& table, const FitDesign& design);

}  // namespace asperity
