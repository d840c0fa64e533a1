#include "models/stochastic/shrinkage.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <set>

#include "core/arithmetic.hpp"
#include "core/statistics.hpp"

namespace asperity::models {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Of Student's distribution: a value five deviations off keeps a seventh of the weight.
constexpr double tail_freedom = 4;
/// Cuts scatter by about a tenth, and that belief counts as two observations.
constexpr double usual_scatter = 0.1;
constexpr double scatter_observations = 2;

enum class Order { constant, sloped, curved };

double coordinate(const Factor& factor, double value) {
  if (!is_size(factor)) return value;
  return value > 0 ? std::log(value) : -INFINITY;
}

/// The constant, and each standardised predictor with, where it has three levels, its square.
class Basis {
 public:
  Basis(std::span<const Factor> factors, std::span<const Evidence> evidence) : factors_(factors) {
    std::set<std::vector<double>> points;
    for (const Evidence& one : evidence) points.insert(one.predictors);
    for (const int power : {1, 2}) {
      for (std::size_t index = 0; index < factors.size(); ++index) {
        Statistics spread;
        std::set<double> levels;
        for (const std::vector<double>& point : points) {
          spread.add(coordinate(factors[index], point[index]));
          levels.insert(point[index]);
        }
        const double std = std::sqrt(spread.squares / real(spread.n));
        const bool can_curve = levels.size() > 2 && points.size() > factors.size() + 4;
        if (std > 1e-9 && (power == 1 || can_curve)) columns_.push_back({index, power, spread.mean, std});
      }
    }
  }

  Index size() const { return static_cast<Index>(columns_.size()) + 1; }

  Order highest() const {
    if (columns_.empty()) return Order::constant;
    return columns_.back().power == 2 ? Order::curved : Order::sloped;
  }

  VectorXd row(std::span<const double> predictors) const {
    VectorXd values = VectorXd::Ones(size());
    for (Index i = 1; i < size(); ++i) {
      const Column& one = column(i);
      const double z = (coordinate(factors_[one.factor], predictors[one.factor]) - one.mean) / one.std;
      values[i] = one.power == 1 ? z : z * z - 1;
    }
    return values;
  }

  VectorXd prior_stds(const Prior& prior, Order order) const {
    constexpr double pinned = 1e-6;
    constexpr double most_curvature = 0.15;
    // Predictors that lie close together must not license a steep exponent.
    constexpr double usual_log_spread = 0.15;
    VectorXd stds = VectorXd::Constant(size(), prior.level_std);
    for (Index i = 1; i < size(); ++i) {
      const Column& one = column(i);
      const double slope =
          prior.slope_std * (is_size(factors_[one.factor]) ? std::min(1.0, one.std / usual_log_spread) : 1);
      const double std = one.power == 1 ? slope : std::min(slope, most_curvature);
      stds[i] = one.power <= static_cast<int>(order) ? std::max(std, pinned) : pinned;
    }
    return stds;
  }

  /// From the coefficients of the standardised predictors to those of term().
  MatrixXd to_natural() const {
    MatrixXd map = MatrixXd::Zero(size(), size());
    map(0, 0) = 1;
    for (Index i = 1; i < size(); ++i) {
      const Column& one = column(i);
      const double scale = std::pow(one.std, -one.power);
      map(i, i) = scale;
      map(0, i) = one.power == 1 ? -one.mean * scale : squared(one.mean) * scale - 1;
      for (Index linear = 1; linear < i; ++linear) {
        if (column(linear).factor == one.factor) map(linear, i) = -2 * one.mean * scale;
      }
    }
    return map;
  }

  Term term(Index i) const {
    if (i == 0) return {};
    return {{{column(i).factor, column(i).power, is_size(factors_[column(i).factor])}}};
  }

 private:
  struct Column {
    std::size_t factor;
    int power;
    double mean;
    double std;
  };

  const Column& column(Index i) const { return columns_[static_cast<std::size_t>(i - 1)]; }

  std::span<const Factor> factors_;
  std::vector<Column> columns_;
};

/// The most probable coefficients for one order of each law, which follow each other in the vectors.
struct Candidate {
  std::vector<Order> orders;
  VectorXd coefficients;
  MatrixXd covariance;
  std::vector<double> scatters;
  double log_evidence = 0;
};

class Posterior {
 public:
  Posterior(const Basis& basis, std::span<const Prior> priors, std::span<const Evidence> evidence)
      : basis_(basis), priors_(priors), evidence_(evidence), centre_(VectorXd::Zero(first_of(priors.size()))) {
    rows_.reserve(evidence.size());
    for (const Evidence& one : evidence) {
      rows_.push_back(basis.row(one.predictors));
      groups_ = std::max(groups_, one.group + 1);
    }
    for (std::size_t law = 0; law < priors.size(); ++law) centre_[first_of(law)] = priors[law].level;
  }

  Index first_of(std::size_t law) const { return static_cast<Index>(law) * basis_.size(); }

  double std_of(std::size_t index, std::span<const double> scatters) const {
    return std::hypot(scatters[evidence_[index].group], evidence_[index].own_std);
  }

  /// `gradient` becomes that of the expected value.
  double residual(std::size_t index, const VectorXd& coefficients, VectorXd& gradient) const {
    constexpr double step = 0.02;
    const Evidence& one = evidence_[index];
    std::vector<double> laws(priors_.size());
    for (std::size_t law = 0; law < laws.size(); ++law) {
      laws[law] = rows_[index].dot(coefficients.segment(first_of(law), basis_.size()));
    }
    const auto expected = [&](std::size_t law, double change) {
      laws[law] += change;
      const double value = one.expected ? one.expected(laws) : laws[one.group];
      laws[law] -= change;
      return value;
    };
    gradient.resize(centre_.size());
    for (std::size_t law = 0; law < laws.size(); ++law) {
      const double slope = (expected(law, step) - expected(law, -step)) / (2 * step);
      gradient.segment(first_of(law), basis_.size()) = slope * rows_[index];
    }
    return one.value - expected(0, 0);
  }

  /// By reweighted Gauss-Newton steps, with Laplace's approximation of the evidence.
  Candidate solve(const std::vector<Order>& orders) const {
    constexpr int most_rounds = 40;
    constexpr double longest_step = 0.5;
    constexpr double damping = 0.8;
    VectorXd precision(centre_.size());
    for (std::size_t law = 0; law < orders.size(); ++law) {
      precision.segment(first_of(law), basis_.size()) = basis_.prior_stds(priors_[law], orders[law]).array().pow(-2);
    }
    Candidate result{orders, centre_, {}, std::vector(groups_, usual_scatter)};
    MatrixXd jacobian(centre_.size(), static_cast<Index>(evidence_.size()));
    VectorXd deviations(jacobian.cols());
    VectorXd weights(jacobian.cols());
    VectorXd gradient;
    for (int round = 1;; ++round) {
      const VectorXd away = result.coefficients - centre_;
      result.log_evidence = (precision.array().log().sum() - precision.dot(away.cwiseAbs2())) / 2;
      for (std::size_t index = 0; index < evidence_.size(); ++index) {
        const auto at = static_cast<Index>(index);
        const double std = std_of(index, result.scatters);
        deviations[at] = residual(index, result.coefficients, gradient) / std;
        jacobian.col(at) = gradient / std;
        const double excess = squared(deviations[at]) / tail_freedom;
        weights[at] = evidence_[index].weight * (1 + 1 / tail_freedom) / (1 + excess);
        result.log_evidence -= evidence_[index].weight * (std::log(std) + (tail_freedom + 1) / 2 * std::log1p(excess));
      }
      const MatrixXd weighted = jacobian * weights.asDiagonal();
      MatrixXd curvature = weighted.lazyProduct(jacobian.transpose());
      curvature.diagonal() += precision;
      const Eigen::LLT<MatrixXd> root(curvature);
      result.log_evidence -= root.matrixLLT().diagonal().array().log().sum();
      const VectorXd step = root.solve(weighted * deviations - precision.cwiseProduct(away));
      const double length = step.cwiseAbs().maxCoeff();
      result.coefficients += std::min(damping, longest_step / length) * step;
      const VectorXd leverages =
          root.matrixL().solve(jacobian).colwise().squaredNorm().transpose().cwiseProduct(weights);
      const double change = update_scatters(result.scatters, deviations, weights, leverages);
      if (round == most_rounds || (length < 1e-3 && change < 0.02)) {
        result.covariance = root.solve(MatrixXd::Identity(centre_.size(), centre_.size()));
        return result;
      }
    }
  }

 private:
  /// Squared weights keep an outlier from widening the scatter until it is none. Returns the largest relative change.
  double update_scatters(std::vector<double>& scatters, const VectorXd& deviations, const VectorXd& weights,
                         const VectorXd& leverages) const {
    constexpr double of_normal_values = 0.68;  // the mean of (weight · deviation)²
    std::vector<double> squares(groups_, scatter_observations * squared(usual_scatter));
    std::vector<double> freedom(groups_, scatter_observations);
    for (std::size_t index = 0; index < evidence_.size(); ++index) {
      const auto at = static_cast<Index>(index);
      const Evidence& one = evidence_[index];
      const double share = squared(scatters[one.group] / std_of(index, scatters));
      squares[one.group] +=
          share * squared(weights[at] * deviations[at] * scatters[one.group]) / one.weight / of_normal_values;
      freedom[one.group] += share * std::max(one.weight - leverages[at], 0.0);
    }
    double change = 0;
    for (std::size_t group = 0; group < groups_; ++group) {
      const double scatter = std::sqrt(squares[group] / freedom[group]);
      change = std::max(change, std::abs(scatter / scatters[group] - 1));
      scatters[group] = scatter;
    }
    return change;
  }

  const Basis& basis_;
  std::span<const Prior> priors_;
  std::span<const Evidence> evidence_;
  VectorXd centre_;
  std::vector<VectorXd> rows_;
  std::size_t groups_ = 0;
};

std::vector<std::vector<Order>> combinations(std::span<const Prior> priors, Order highest) {
  std::vector<std::vector<Order>> all(1);
  for (const Prior& prior : priors) {
    std::vector<std::vector<Order>> longer;
    for (const std::vector<Order>& start : all) {
      for (const Order order : {Order::constant, Order::sloped, Order::curved}) {
        if (order > (prior.slope_std > 0 ? highest : Order::constant)) continue;
        longer.emplace_back(start).push_back(order);
      }
    }
    all = std::move(longer);
  }
  return all;
}

std::vector<double> probabilities(std::span<const Candidate> candidates) {
  // Real cuts seldom follow no setting at all, and a slope is held near 0 by its own prior.
  constexpr double odds_of_constant = 0.3;
  const double best = std::ranges::max(candidates, {}, &Candidate::log_evidence).log_evidence;
  std::vector<double> shares;
  shares.reserve(candidates.size());
  double total = 0;
  for (const Candidate& one : candidates) {
    const auto constants = static_cast<double>(std::ranges::count(one.orders, Order::constant));
    total += shares.emplace_back(std::exp(one.log_evidence - best) * std::pow(odds_of_constant, constants));
  }
  for (double& share : shares) share /= total;
  return shares;
}

/// A square that the data hardly ask for would only make the law harder to read. Returns each law's highest order.
std::vector<Order> drop_unlikely_curves(std::vector<Candidate>& candidates) {
  constexpr double least_probability = 0.2;
  std::vector<Order> highest;
  for (std::size_t law = 0; law < candidates[0].orders.size(); ++law) {
    const auto is_curved = [law](const Candidate& one) { return one.orders[law] == Order::curved; };
    const std::vector<double> shares = probabilities(candidates);
    double curved = 0;
    for (std::size_t i = 0; i < shares.size(); ++i) curved += is_curved(candidates[i]) ? shares[i] : 0;
    if (curved < least_probability) std::erase_if(candidates, is_curved);
    highest.push_back(
        std::ranges::max(candidates, {}, [law](const Candidate& one) { return one.orders[law]; }).orders[law]);
  }
  return highest;
}

}  // namespace

bool is_size(const Factor& factor) { return factor.min > 0 && !factor.name.ends_with("_deg"); }

std::vector<Term> logarithmic_terms(std::span<const Factor> factors) {
  std::vector<Term> terms(1);
  for (std::size_t index = 0; index < factors.size(); ++index) terms.push_back({{{index, 1, is_size(factors[index])}}});
  return terms;
}

std::vector<double> levelled_off(std::span<const Factor> factors, std::span<const double> values) {
  std::vector<double> result(values.begin(), values.end());
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& factor = factors[index];
    const double reach = (coordinate(factor, factor.max) - coordinate(factor, factor.min)) / 2;
    if (factor.covers(values[index]) || !std::isfinite(reach)) continue;
    const double end = coordinate(factor, std::clamp(values[index], factor.min, factor.max));
    const double held = end + (reach > 0 ? reach * std::tanh((coordinate(factor, values[index]) - end) / reach) : 0);
    result[index] = is_size(factor) ? std::exp(held) : held;
  }
  return result;
}

double ranges_beyond(std::span<const Factor> factors, std::span<const double> values) {
  double most = 0;
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& factor = factors[index];
    if (factor.covers(values[index])) continue;
    const double end = coordinate(factor, std::clamp(values[index], factor.min, factor.max));
    const double range = coordinate(factor, factor.max) - coordinate(factor, factor.min);
    most = std::fmax(most, std::abs(coordinate(factor, values[index]) - end) / range);
  }
  return most;
}

ShrunkFit fit_shrunk(std::span<const Factor> factors, std::span<const Prior> priors,
                     std::span<const Evidence> evidence) {
  const Basis basis(factors, evidence);
  const Posterior posterior(basis, priors, evidence);
  std::vector<Candidate> candidates;
  for (const auto& orders : combinations(priors, basis.highest())) candidates.push_back(posterior.solve(orders));
  const std::vector<Order> highest = drop_unlikely_curves(candidates);
  const std::vector<double> shares = probabilities(candidates);
  VectorXd mean = VectorXd::Zero(candidates[0].coefficients.size());
  for (std::size_t i = 0; i < shares.size(); ++i) mean += shares[i] * candidates[i].coefficients;
  MatrixXd covariance = MatrixXd::Zero(mean.size(), mean.size());
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const VectorXd away = candidates[i].coefficients - mean;
    covariance += shares[i] * (candidates[i].covariance + away.lazyProduct(away.transpose()));
  }

  ShrunkFit fit{std::vector<ShrunkLaw>(priors.size())};
  const MatrixXd natural = basis.to_natural();
  for (std::size_t law = 0; law < priors.size(); ++law) {
    const Index first = posterior.first_of(law);
    const MatrixXd block = covariance.block(first, first, basis.size(), basis.size());
    for (Index i = 0; i < basis.size(); ++i) {
      const Term term = basis.term(i);
      if (i > 0 && term.parts[0].power > static_cast<int>(highest[law])) continue;
      const VectorXd row = natural.row(i).transpose();
      fit.laws[law].equation.terms.push_back(term);
      fit.laws[law].equation.coefficients.push_back(row.dot(mean.segment(first, basis.size())));
      fit.laws[law].std_errors.push_back(std::sqrt(row.dot(block * row)));
    }
  }
  const Candidate& best = *std::ranges::max_element(candidates, {}, &Candidate::log_evidence);
  VectorXd gradient;
  for (std::size_t index = 0; index < evidence.size(); ++index) {
    fit.residuals.push_back(posterior.residual(index, mean, gradient));
    fit.deviations.push_back(fit.residuals.back() / posterior.std_of(index, best.scatters));
  }
  return fit;
}

ShrunkFit fit_shrunk(std::span<const Factor> factors, double slope_std, std::span<const Evidence> evidence) {
  std::vector<double> values;
  values.reserve(evidence.size());
  for (const Evidence& one : evidence) values.push_back(one.value);
  const Prior prior{median(values), 2, slope_std};
  return fit_shrunk(factors, {&prior, 1}, evidence);
}

Equation sum_of(Equation left, const Equation& right) {
  for (std::size_t index = 0; index < right.terms.size(); ++index) {
    const auto at = static_cast<std::size_t>(std::ranges::find(left.terms, right.terms[index]) - left.terms.begin());
    if (at == left.terms.size()) {
      left.terms.push_back(right.terms[index]);
      left.coefficients.push_back(0);
    }
    left.coefficients[at] += right.coefficients[index];
  }
  return left;
}

}  // namespace asperity::models
