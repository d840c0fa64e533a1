#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "models/equation.hpp"

// Ordinary least squares for `fit` and `calibrate`. A statistic that the data cannot give is NaN.
namespace asperity::models {

struct Observation {
  std::vector<double> factors;
  double response = 0;
};

/// Coded value = (value − centre) / half_range, where the value is a factor or its logarithm.
struct Coding {
  Term::Part variable;
  double centre = 0;
  double half_range = 1;
};

struct Estimate {
  double coefficient = 0;
  double std_error = NAN;
  double p = NAN;
};

/// The statistics of a logarithmic equation are those of ln(response).
struct Regression {
  Equation equation;          ///< in natural units, without the dropped terms
  std::vector<Term> dropped;  ///< those that the observations cannot tell from earlier terms
  std::vector<Coding> codings;
  std::vector<Estimate> natural;  ///< one for each of the equation's terms
  std::vector<Estimate> coded;
  std::vector<double> residuals;  ///< one for each observation
  std::vector<double> leverages;
  double residual_ss = 0;
  double total_ss = 0;  ///< about the mean
  double press = NAN;   ///< the sum of squared errors when each observation is predicted from the others

  std::size_t residual_df() const { return residuals.size() - equation.terms.size(); }
  double residual_std() const;
  double r2() const;
  double r2_adjusted() const;
  double r2_predicted() const;
};

/// `terms` starts with the constant, and has lower powers before higher ones. There is at least one observation, and
/// all logarithms exist.
Regression regress(std::span<const Observation> observations, std::span<const Term> terms, bool logarithmic = false);

struct AnovaRow {
  std::string source;
  std::size_t df = 0;
  double ss = 0;
  double f = NAN;
  double p = NAN;
  std::vector<Term> terms;  ///< what the row tests; none in the rows that sum up
};

/// The row for `ss` with `df` degrees of freedom, tested against `error`.
AnovaRow tested(std::string source, double ss, std::size_t df, const AnovaRow& error);

/// A row per term with its adjusted sum of squares: the rise in the residual sum when that term alone is dropped from
/// the coded model. The levels of a categorical factor share a row.
std::vector<AnovaRow> adjusted_anova(std::span<const Observation> observations, const Regression& fit,
                                     std::span<const Factor> factors);

/// Drops the least significant term until all have p ≤ `level`, but none that a remaining higher term contains.
/// Appends the rows of the terms that it drops to `removed`.
Regression without_insignificant(std::span<const Observation> observations, Regression fit,
                                 std::span<const Factor> factors, double level, std::vector<AnovaRow>& removed);

}  // namespace asperity::models
