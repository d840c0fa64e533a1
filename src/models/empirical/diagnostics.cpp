#include "models/empirical/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/distributions.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "models/empirical/setting.hpp"

namespace asperity {
namespace {

using models::AnovaRow;
using models::Observation;

constexpr double significance = 0.05;

/// On the scale on which the model was fitted.
std::vector<Observation> as_fitted(const ResponseFit& fit) {
  std::vector<Observation> observations = fit.experiment.observations;
  if (fit.response.pieces[0].logarithmic) {
    for (Observation& observation : observations) observation.response = std::log(observation.response);
  }
  return observations;
}

double squares_about_mean(std::span<const Observation> observations) {
  return models::regress(observations, std::vector<models::Term>(1)).total_ss;
}

void add_totals(ResponseFit& fit, std::span<const Observation> observations) {
  const AnovaRow total{"total", observations.size() - 1, squares_about_mean(observations)};
  AnovaRow residual{"residual"};
  fit.press = 0;
  for (const FittedPiece& piece : fit.pieces) {
    residual.df += piece.regression.residual_df();
    residual.ss += piece.regression.residual_ss;
    fit.press += piece.regression.press;
  }
  if (residual.df > 0) fit.residual_std = std::sqrt(residual.ss / static_cast<double>(residual.df));
  if (total.ss > 0) {
    fit.r2 = 1 - residual.ss / total.ss;
    fit.r2_adjusted = 1 - fit.residual_std * fit.residual_std * static_cast<double>(total.df) / total.ss;
    fit.r2_predicted = 1 - fit.press / total.ss;
  }
  fit.totals = {models::tested("model", total.ss - residual.ss, total.df - residual.df, residual), residual};

  AnovaRow pure{"pure error"};
  for (const auto& rows : equal_settings(observations)) {
    pure.df += rows.size() - 1;
    if (rows.size() > 1) pure.ss += squares_about_mean(selected(observations, rows));
  }
  if (pure.df > 0 && residual.df > pure.df && pure.ss > 0) {
    const AnovaRow lack = models::tested("lack of fit", residual.ss - pure.ss, residual.df - pure.df, pure);
    fit.totals.insert(fit.totals.end(), {lack, pure});
    if (lack.p < significance) {
      fit.warnings.push_back(fmt::format(
          "The lack of fit is significant (p = {}): the model misses the settings by more than their repeats scatter.",
          format_number(lack.p, 2)));
    }
  }
  fit.totals.push_back(total);
  if (total.ss == 0) fit.warnings.push_back(fmt::format("{} is the same in every row.", fit.response.name));
  if (residual.df == 0) {
    fit.warnings.emplace_back("There are as many coefficients as rows, so the model cannot be tested: add runs.");
  }
}

void check_repeats(ResponseFit& fit, std::span<const Observation> observations) {
  const auto settings = equal_settings(observations);
  if (settings.size() == observations.size()) return;
  const std::vector<Observation> means = group_means(observations, settings);
  const auto rows = rows_by_piece(means, fit.response);
  double press = 0;
  for (std::size_t piece = 0; piece < rows.size(); ++piece) {
    press += models::regress(selected(means, rows[piece]), fit.response.pieces[piece].terms).press;
  }
  if (const double total = squares_about_mean(means); total > 0) fit.r2_predicted_means = 1 - press / total;

  const std::string& run = fit.experiment.run_column;
  const bool mostly_repeats = 2 * settings.size() <= observations.size();
  if (fit.experiment.averaged || (run.empty() && !mostly_repeats)) return;
  const std::string finding = run.empty()
                                  ? "If they are repeated readings of one run, they are"
                                  : fmt::format("The column {} shows repeated readings of one run, which are", run);
  fit.warnings.push_back(fmt::format(
      "The {} rows have only {} different settings. {} not independent and make the p-values and the predicted R² look "
      "too good{}. Average them with {}.",
      observations.size(), settings.size(), finding,
      std::isnan(fit.r2_predicted_means) ? ""
                                         : fmt::format("; on the settings' means it is {:.3f}", fit.r2_predicted_means),
      run.empty() ? worded("`means` or `run` COLUMN") : worded("`run` ") + run));
}

/// Each residual is tested against the scatter of the others, with Bonferroni's allowance for the number of rows.
void check_outliers(ResponseFit& fit, std::span<const Observation> observations) {
  fit.residuals.assign(observations.size(), NAN);
  std::vector<std::size_t> outliers;
  const auto rows = rows_by_piece(observations, fit.response);
  for (std::size_t piece = 0; piece < rows.size(); ++piece) {
    const models::Regression& regression = fit.pieces[piece].regression;
    const auto df = static_cast<double>(regression.residual_df());
    if (regression.residual_ss <= 1e-24 * regression.total_ss) continue;  // nothing but rounding
    for (std::size_t i = 0; i < rows[piece].size(); ++i) {
      const std::size_t row = rows[piece][i];
      if (regression.leverages[i] > 1 - 1e-10) continue;
      const double r = regression.residuals[i] / regression.residual_std() / std::sqrt(1 - regression.leverages[i]);
      fit.residuals[row] = r;
      if (df < 3 || std::abs(r) < 1.5) continue;
      const double t = r * std::sqrt((df - 1) / std::max(df - r * r, 1e-12));
      const double p = t_p_value(t, regression.residual_df() - 1) * static_cast<double>(observations.size());
      if (p < significance) outliers.push_back(row);
    }
  }
  std::stable_sort(outliers.begin(), outliers.end(), [&](std::size_t left, std::size_t right) {
    return std::abs(fit.residuals[left]) > std::abs(fit.residuals[right]);
  });
  std::vector<std::string> described;
  for (const std::size_t row : outliers) {
    const Observation& observation = fit.experiment.observations[row];
    fit.outliers.push_back(fit.experiment.places[row]);
    described.push_back(fmt::format("{} ({} where the model has {})", fit.outliers.back(),
                                    format_number(observation.response),
                                    format_number(fit.response.predict(observation.factors))));
  }
  if (!described.empty()) fit.warnings.push_back("Outliers, which stay in the fit: " + first_few(described) + ".");
}

void check_predictive_power(ResponseFit& fit) {
  if (!fit.hardly_predicts()) return;
  const bool by_means = fit.r2_predicted_means < fit.r2_predicted;
  const double r2 = by_means ? fit.r2_predicted_means : fit.r2_predicted;
  fit.warnings.push_back(
      fmt::format("The model predicts {} better than the mean (predicted R² {:.3f}{}): do not use it "
                  "to choose settings.",
                  r2 <= 0 ? "no" : "little or no", r2, by_means ? " on the settings' means" : ""));
}

void check_terms(ResponseFit& fit) {
  for (const FittedPiece& piece : fit.pieces) {
    std::vector<std::string> names;
    names.reserve(piece.regression.dropped.size());
    for (const models::Term& term : piece.regression.dropped) names.push_back(term.name(fit.experiment.factors));
    if (names.empty()) continue;
    fit.warnings.push_back(
        fmt::format("Dropped{}, because the settings in the table cannot tell them from the other terms: {}.",
                    piece.range.empty() ? "" : " for " + piece.range, joined(names, ", ")));
  }
}

/// High powers of a factor far from zero cancel each other, more than the digits of the coefficients can bear.
void check_natural_units(ResponseFit& fit, std::span<const Observation> observations) {
  const auto rows = rows_by_piece(observations, fit.response);
  double worst = 0;
  for (std::size_t piece = 0; piece < rows.size(); ++piece) {
    models::Equation sum = fit.response.pieces[piece];
    sum.logarithmic = false;
    for (std::size_t i = 0; i < rows[piece].size(); ++i) {
      const Observation& observation = observations[rows[piece][i]];
      const double fitted = observation.response - fit.pieces[piece].regression.residuals[i];
      worst = std::max(worst, std::abs(sum.value(observation.factors) - fitted));
    }
  }
  const AnovaRow& total = fit.totals.back();
  if (total.ss == 0 || worst <= 1e-4 * std::sqrt(total.ss / static_cast<double>(total.df))) return;
  fit.warnings.push_back(fmt::format(
      "The fit is accurate, but its equation in natural units, which predictions use, is off by up to {} through "
      "rounding: subtract a value near the middle from each factor.",
      format_number(worst, 2)));
}

/// NaN for a unit that is no length, or a length in a time.
double size_in_mm(const models::Factor& factor) {
  return 1 / models::factor_scale(factor, models::Role::feed).value_or(NAN);
}

/// Ra of circular arcs, in the unit of the arguments.
double arc_mean_deviation(double radius, double feed) {
  const auto area_below_arc = [&](double x) {
    return radius * x - (x * std::sqrt(radius * radius - x * x) + radius * radius * std::asin(x / radius)) / 2;
  };
  const double mean = area_below_arc(feed / 2) / (feed / 2);
  const double crossing = std::sqrt(mean * (2 * radius - mean));
  return 4 * (mean * crossing - area_below_arc(crossing)) / feed;
}

}  // namespace

std::vector<std::vector<std::size_t>> rows_by_piece(std::span<const Observation> observations,
                                                    const models::Response& response) {
  std::vector<std::vector<std::size_t>> rows(response.breaks.size() + 1);
  for (std::size_t row = 0; row < observations.size(); ++row) {
    rows[response.piece_index(observations[row].factors)].push_back(row);
  }
  return rows;
}

std::vector<Observation> selected(std::span<const Observation> observations, std::span<const std::size_t> rows) {
  std::vector<Observation> result;
  for (const std::size_t row : rows) result.push_back(observations[row]);
  return result;
}

void diagnose(ResponseFit& fit) {
  const std::vector<Observation> observations = as_fitted(fit);
  check_terms(fit);
  check_repeats(fit, observations);
  add_totals(fit, observations);
  check_outliers(fit, observations);
  check_predictive_power(fit);
  check_natural_units(fit, observations);
}

std::vector<IdealRoughness> ideal_roughness(const Experiment& experiment, std::optional<double> nose_radius_mm) {
  const std::string& name = experiment.response;
  const bool is_mean = name == "Ra" || name == "Sa";
  const auto feed = models::factor_with_role(experiment.factors, models::Role::feed);
  const auto radius = models::factor_with_role(experiment.factors, models::Role::nose_radius);
  if ((!is_mean && name != "Rz" && name != "Rt" && name != "Sz") || !feed || (!radius && !nose_radius_mm)) return {};
  if (std::isnan(size_in_mm(experiment.factors[*feed]) + (radius ? size_in_mm(experiment.factors[*radius]) : 0)))
    return {};

  std::vector<Observation> readings;
  for (const Observation& one : experiment.observations) {
    const double radius_mm = radius ? one.factors[*radius] * size_in_mm(experiment.factors[*radius]) : *nose_radius_mm;
    readings.push_back({{radius_mm, one.factors[*feed] * size_in_mm(experiment.factors[*feed])},
                        one.response * length_unit_um(experiment.unit).value_or(1)});
  }
  std::sort(readings.begin(), readings.end(), [](const auto& a, const auto& b) { return a.factors < b.factors; });
  std::vector<IdealRoughness> result;
  for (const Observation& mean : group_means(readings, equal_settings(readings))) {
    const double r = mean.factors[0];
    const double f = mean.factors[1];
    if (!(f > 0 && f < 2 * r)) continue;
    const double ideal_mm = is_mean ? arc_mean_deviation(r, f) : r - std::sqrt(r * r - f * f / 4);
    result.push_back({r, f, ideal_mm * um_per_mm, mean.response});
  }
  return result;
}

}  // namespace asperity
