#pragma once

#include <limits>
#include <span>
#include <vector>

#include "core/normal_equations.hpp"

// Unknowns that scatter about 0 by an amount that is learnt from the data (MacKay 1992). Where two groups of them
// could explain the same heights, the likelier one does, and the uncertainties of all unknowns allow for the other.
namespace asperity::registration {

/// How the members of a group vary together.
struct Correlation {
  /// `matrix` is square and positive definite.
  Correlation(std::span<const double> matrix, std::size_t size);

  std::vector<double> inverse;
  double log_determinant = 0;
};

struct Effect {
  std::size_t first = 0;  ///< column
  std::size_t count = 0;
  double sigma = 0;                           ///< 0 for a group that is dropped
  double typical = 0;                         ///< if above 0, counts as one more member, and the group is never dropped
  std::span<const Correlation> correlations;  ///< to choose from; without any the members are independent
  std::size_t choice = 0;
  double freedom = 0;                                     ///< how many of the members the data determine
  double most = std::numeric_limits<double>::infinity();  ///< for `sigma`

  /// Twice the negative log-density of the group among all `values`, but for a constant.
  double cost(std::span<const double> values) const;
};

/// A linear problem for the step from `values`, whose rows have a variance of `noise`.
class MixedProblem {
 public:
  MixedProblem(const NormalEquations& equations, double noise, std::span<const double> values)
      : equations_(equations), noise_(noise), values_(values) {}

  struct Solution {
    std::vector<double> step;
    std::vector<double> variances;  ///< infinite for an unknown that nothing determines; empty unless asked for
    double log_evidence = 0;
  };

  /// With `with_variances`, each effect's freedom is set too.
  Solution solve(std::span<Effect> effects, bool with_variances) const;
  /// Moves the sizes of the effects towards the likeliest ones.
  void learn(std::span<Effect> effects, int rounds) const;
  /// Takes the likeliest correlation for each effect.
  void choose(std::span<Effect> effects) const;
  /// Drops the effects that the data do not ask for, the least needed first.
  void prune(std::span<Effect> effects) const;

 private:
  const NormalEquations& equations_;
  double noise_;
  std::span<const double> values_;
};

}  // namespace asperity::registration
