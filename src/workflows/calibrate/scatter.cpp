#include "workflows/calibrate/scatter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "core/arithmetic.hpp"
#include "core/distributions.hpp"

namespace asperity::calibrating {
namespace {

constexpr double normal_quantile = 1.96;

/// Marks and remainder add in squares, so a relative change of either counts by its share of the square.
struct LeftOutError {
  std::size_t condition = 0;
  std::array<double, 2> shares{};
  double logarithm = 0;
};

std::optional<LeftOutError> error_of(const ValidatedCondition& one, std::size_t symbol) {
  if (!(one.measured[symbol] > 0 && one.combined[symbol] > 0)) return std::nullopt;
  const double share = one.marks_share[symbol];
  return LeftOutError{one.condition, {share, 1 - share}, std::log(one.measured[symbol] / one.combined[symbol])};
}

double variance_of(const LeftOutError& error, const std::array<double, 2>& variances) {
  return squared(error.shares[0]) * variances[0] + squared(error.shares[1]) * variances[1];
}

/// By maximum likelihood, widened by Student's factor for the number of conditions.
std::optional<models::Scatter> fit_scatter(std::span<const LeftOutError> errors) {
  constexpr int rounds = 40;
  constexpr double pooled_weight = 0.3;  // settles a part on which no error depends
  std::set<std::size_t> conditions;
  double pooled = 1e-8;
  for (const LeftOutError& error : errors) {
    conditions.insert(error.condition);
    pooled += squared(error.logarithm) / real(errors.size());
  }
  if (conditions.size() < 2) return std::nullopt;
  std::array variances{pooled, pooled};
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t part = 0; part < 2; ++part) {
      double squares = pooled_weight * pooled;
      double count = pooled_weight;
      for (const LeftOutError& error : errors) {
        const double variance = variance_of(error, variances);
        const double own = squared(error.shares[part]) * variances[part] / variance;
        squares += own * variances[part] * squared(error.logarithm) / variance;
        count += own;
      }
      variances[part] = squares / count;
    }
  }
  const double widening = t_quantile(0.975, conditions.size()) / normal_quantile;
  return models::Scatter{std::min(widening * std::sqrt(variances[0]), 10.0),
                         std::min(widening * std::sqrt(variances[1]), 10.0)};
}

}  // namespace

std::optional<models::Scatter> scatter_of(std::span<const ValidatedCondition> trials,
                                          std::span<const std::string> symbols) {
  std::vector<LeftOutError> errors;
  for (const ValidatedCondition& one : trials) {
    std::size_t taken = 0;
    for (std::size_t symbol = 0; symbol < symbols.size() && taken < 2 && !one.is_odd; ++symbol) {
      const std::optional<LeftOutError> error = error_of(one, symbol);
      if (!error || !models::is_height(symbols[symbol])) continue;
      errors.push_back(*error);
      ++taken;
    }
  }
  return fit_scatter(errors);
}

void add_intervals(std::span<ValidatedCondition> conditions) {
  for (ValidatedCondition& one : conditions) {
    one.intervals.resize(one.measured.size());
    for (std::size_t symbol = 0; symbol < one.measured.size(); ++symbol) {
      const std::optional<LeftOutError> own = error_of(one, symbol);
      if (!own ||
          std::ranges::any_of(conditions, [&](const ValidatedCondition& any) { return any.measured[symbol] < 0; }))
        continue;
      std::vector<LeftOutError> errors;
      for (const ValidatedCondition& other : conditions) {
        const std::optional<LeftOutError> error = error_of(other, symbol);
        if (error && other.condition != one.condition && !other.is_odd) errors.push_back(*error);
      }
      const std::optional<models::Scatter> scatter = fit_scatter(errors);
      if (!scatter) continue;
      const double factor = std::exp(
          normal_quantile * std::sqrt(variance_of(*own, {squared(scatter->marks), squared(scatter->remainder)})));
      one.intervals[symbol] = {one.combined[symbol], one.combined[symbol] / factor, one.combined[symbol] * factor};
    }
  }
}

}  // namespace asperity::calibrating
