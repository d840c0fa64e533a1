#include "registration/random_effects.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/arithmetic.hpp"

namespace asperity::registration {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// An effect stays if it makes the data e⁵ = 150 times as likely, which is very strong evidence on Kass and
/// Raftery's scale.
constexpr double least_log_evidence = 5;
/// Up to this many unknowns, solving once more costs next to nothing.
constexpr std::size_t few_unknowns = 100;

Index as_index(std::size_t count) { return static_cast<Index>(count); }

MatrixXd precision_of(const Effect& effect) {
  const Index count = as_index(effect.count);
  if (effect.correlations.empty()) return MatrixXd::Identity(count, count) / squared(effect.sigma);
  return MatrixXd::Map(effect.correlations[effect.choice].inverse.data(), count, count) / squared(effect.sigma);
}

double log_determinant_of(const Eigen::LLT<MatrixXd>& factors) {
  return 2 * factors.matrixLLT().diagonal().array().log().sum();
}

}  // namespace

Correlation::Correlation(std::span<const double> matrix, std::size_t size) : inverse(matrix.size()) {
  const Index count = as_index(size);
  const Eigen::LLT<MatrixXd> factors(MatrixXd(MatrixXd::Map(matrix.data(), count, count)));
  MatrixXd solved = MatrixXd::Identity(count, count);
  factors.solveInPlace(solved);
  std::copy_n(solved.data(), inverse.size(), inverse.begin());
  log_determinant = log_determinant_of(factors);
}

double Effect::cost(std::span<const double> values) const {
  if (sigma == 0) return 0;
  const std::span<const double> own = values.subspan(first, count);
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (correlations.empty()) {
      sum += squared(own[i]);
    } else {
      for (std::size_t k = 0; k < count; ++k) sum += own[i] * correlations[choice].inverse[i * count + k] * own[k];
    }
  }
  return sum / squared(sigma);
}

MixedProblem::Solution MixedProblem::solve(std::span<Effect> effects, bool with_variances) const {
  const std::size_t size = values_.size();
  // Eigen reads column by column, so the upper triangle is its lower one.
  MatrixXd matrix = MatrixXd::Map(equations_.matrix.data(), as_index(size), as_index(size)) / noise_;
  matrix = MatrixXd(matrix.selfadjointView<Eigen::Lower>());
  VectorXd right = VectorXd::Map(equations_.right.data(), as_index(size)) / noise_;
  const auto values = VectorXd::Map(values_.data(), as_index(size));

  VectorXd step = VectorXd::Zero(as_index(size));
  std::vector<bool> is_dropped(size);
  double cost = 0;
  for (const Effect& effect : effects) {
    const Index first = as_index(effect.first);
    const Index count = as_index(effect.count);
    if (effect.sigma == 0) {
      step.segment(first, count) = -values.segment(first, count);
      std::fill_n(is_dropped.begin() + first, count, true);
      continue;
    }
    const MatrixXd precision = precision_of(effect);
    matrix.block(first, first, count, count) += precision;
    right.segment(first, count) -= precision * values.segment(first, count);
    cost += effect.cost(values_) + 2 * real(effect.count) * std::log(effect.sigma) +
            (effect.correlations.empty() ? 0 : effect.correlations[effect.choice].log_determinant);
  }
  const VectorXd pull = matrix * step;
  cost += step.dot(pull - 2 * right);
  right -= pull;

  std::vector<Index> kept;
  for (Index i = 0; i < as_index(size); ++i) {
    if (!is_dropped[static_cast<std::size_t>(i)] && matrix(i, i) > 0) kept.push_back(i);
  }
  // Scaled to a unit diagonal, with a small ridge for columns that depend on each other.
  const VectorXd scale = matrix.diagonal()(kept).cwiseSqrt().cwiseInverse();
  MatrixXd scaled = scale.asDiagonal() * matrix(kept, kept) * scale.asDiagonal();
  scaled.diagonal().array() += 1e-11;
  const Eigen::LLT<MatrixXd> factors(scaled);
  const VectorXd target = scale.cwiseProduct(right(kept));
  MatrixXd solved = target;
  factors.solveInPlace(solved);
  if (factors.info() != Eigen::Success || !solved.allFinite()) solved.setZero();
  step(kept) = scale.cwiseProduct(solved.col(0));
  cost += log_determinant_of(factors) - 2 * scale.array().log().sum() - target.dot(solved.col(0));

  Solution solution{{step.begin(), step.end()}, {}, -cost / 2};
  if (!with_variances) return solution;
  MatrixXd inverse = MatrixXd::Identity(scaled.rows(), scaled.rows());
  factors.solveInPlace(inverse);
  inverse = scale.asDiagonal() * inverse * scale.asDiagonal();
  solution.variances.assign(size, std::numeric_limits<double>::infinity());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    const double variance = inverse(as_index(i), as_index(i));
    if (variance > 0) solution.variances[static_cast<std::size_t>(kept[i])] = variance;
  }
  for (Effect& effect : effects) {
    effect.freedom = 0;
    if (effect.sigma == 0 || effect.count == 0) continue;
    const Index first = std::ranges::lower_bound(kept, as_index(effect.first)) - kept.begin();
    const Index count = as_index(effect.count);
    const double held = precision_of(effect).cwiseProduct(inverse.block(first, first, count, count)).sum();
    if (std::isfinite(held)) effect.freedom = std::max(0.0, real(effect.count) - held);
  }
  return solution;
}

void MixedProblem::learn(std::span<Effect> effects, int rounds) const {
  for (int round = 0; round < rounds; ++round) {
    std::vector<double> after = solve(effects, true).step;
    for (std::size_t i = 0; i < after.size(); ++i) after[i] += values_[i];
    for (Effect& effect : effects) {
      if (effect.sigma == 0 || effect.count == 0) continue;
      const double squares = effect.cost(after) * squared(effect.sigma) + squared(effect.typical);
      const double sigma = std::sqrt(squares / (effect.freedom + (effect.typical > 0 ? 1 : 1e-9)));
      // An effect that the data hardly determine must stay able to come back.
      if (sigma > effect.sigma || effect.freedom > 0.05)
        effect.sigma = std::min(std::clamp(sigma, effect.sigma / 10, effect.sigma * 30), effect.most);
    }
  }
}

void MixedProblem::choose(std::span<Effect> effects) const {
  for (std::size_t i = 0; i < effects.size(); ++i) {
    if (effects[i].sigma == 0 || effects[i].correlations.size() < 2) continue;
    const std::vector<Effect> before(effects.begin(), effects.end());
    double highest = -std::numeric_limits<double>::infinity();
    for (std::size_t choice = 0; choice < before[i].correlations.size(); ++choice) {
      std::vector<Effect> trial = before;
      trial[i].choice = choice;
      learn(trial, 2);
      const double evidence = solve(trial, false).log_evidence;
      if (!(evidence > highest)) continue;
      highest = evidence;
      std::ranges::copy(trial, effects.begin());
    }
  }
}

void MixedProblem::prune(std::span<Effect> effects) const {
  for (;;) {
    double highest = solve(effects, false).log_evidence - least_log_evidence;
    std::vector<Effect> best;
    for (std::size_t i = 0; i < effects.size(); ++i) {
      if (effects[i].sigma == 0 || effects[i].count == 0 || effects[i].typical > 0) continue;
      std::vector<Effect> trial(effects.begin(), effects.end());
      trial[i].sigma = 0;
      std::size_t left = values_.size();
      for (const Effect& effect : trial) left -= effect.sigma == 0 ? effect.count : 0;
      // The others may take over what it explained.
      if (left <= few_unknowns) learn(trial, 2);
      const double evidence = solve(trial, false).log_evidence;
      if (!(evidence > highest)) continue;
      highest = evidence;
      best = std::move(trial);
    }
    if (best.empty()) return;
    std::ranges::copy(best, effects.begin());
  }
}

}  // namespace asperity::registration
