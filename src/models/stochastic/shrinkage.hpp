#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "models/equation.hpp"

// Laws that stay constant unless the data support more: Bayesian regression with Student's errors, averaged over a
// constant, a power law and a curved power law by their evidence (MacKay 1992, "Bayesian interpolation").
namespace asperity::models {

/// Whether laws take the logarithm of a predictor. Angles and whatever may be zero or negative enter as they are.
bool is_size(const Factor& factor);

/// The constant and each predictor, a size by its logarithm.
std::vector<Term> logarithmic_terms(std::span<const Factor> factors);

/// The values with which a law is asked. Beyond its range a predictor's effect fades, and ends half a range further.
std::vector<double> levelled_off(std::span<const Factor> factors, std::span<const double> values);

/// How many ranges the values lie outside theirs.
double ranges_beyond(std::span<const Factor> factors, std::span<const double> values);

/// What is believed of a law before the data, as normal distributions.
struct Prior {
  double level = 0;
  double level_std = 1;
  double slope_std = 0;  ///< for one standard deviation of a predictor; 0 keeps the law constant
};

struct Evidence {
  std::vector<double> predictors;
  double value = 0;
  /// The value that follows from the values of all laws. If absent, it is that of the law with the index `group`.
  std::function<double(std::span<const double>)> expected;
  std::size_t group = 0;  ///< those of one group share their scatter, which is estimated
  double own_std = 0;     ///< adds to that scatter
  double weight = 1;
};

struct ShrunkLaw {
  Equation equation;
  std::vector<double> std_errors;  ///< of its coefficients
};

struct ShrunkFit {
  std::vector<ShrunkLaw> laws;
  std::vector<double> residuals;   ///< of each piece of evidence
  std::vector<double> deviations;  ///< the same in units of its scatter
};

/// The values are logarithms or others that scatter by about 0.1. There is at least one piece of evidence.
ShrunkFit fit_shrunk(std::span<const Factor> factors, std::span<const Prior> priors,
                     std::span<const Evidence> evidence);

/// One law through values, which have no `expected`.
ShrunkFit fit_shrunk(std::span<const Factor> factors, double slope_std, std::span<const Evidence> evidence);

/// The sum of two laws' terms.
Equation sum_of(Equation left, const Equation& right);

}  // namespace asperity::models
