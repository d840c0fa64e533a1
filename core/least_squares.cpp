#include "core/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace asperity {
namespace {

/// The share of a column that must be new. Dependent columns leave only the rounding of their decimal values.
constexpr double independence = 1e-10;

/// Moves `weights` to the best fit by the columns in `active`, dropping those whose weight would turn negative.
/// Returns the residuals.
std::vector<double> settle(std::span<const std::vector<double>> columns, const std::vector<double>& target,
                           std::vector<std::size_t>& active, std::vector<double>& weights) {
  while (true) {
    GrowingQr qr;
    std::erase_if(active, [&](std::size_t column) { return !qr.add(columns[column]); });
    std::vector<double> residuals = target;
    const std::vector<double> best = qr.solve(residuals);
    double step = 1;
    std::size_t blocking = active.size();
    for (std::size_t i = 0; i < active.size(); ++i) {
      const double now = weights[active[i]];
      if (best[i] > 0) continue;
      const double reach = now > 0 ? now / (now - best[i]) : 0;
      if (reach > step) continue;
      step = reach;
      blocking = i;
    }
    for (std::size_t i = 0; i < active.size(); ++i) {
      weights[active[i]] += step * (best[i] - weights[active[i]]);
    }
    if (blocking == active.size()) return residuals;
    weights[active[blocking]] = 0;
    active.erase(active.begin() + static_cast<std::ptrdiff_t>(blocking));
  }
}

}  // namespace

double dot(const std::vector<double>& left, const std::vector<double>& right) {
  // What each product and each sum loses is kept (Ogita, Rump and Oishi 2005), which doubles the precision.
  double sum = 0;
  double lost = 0;
  for (std::size_t i = 0; i < left.size(); ++i) {
    const double product = left[i] * right[i];
    const double next = sum + product;
    const double taken = next - sum;
    lost += (sum - (next - taken)) + (product - taken) + std::fma(left[i], right[i], -product);
    sum = next;
  }
  return sum + lost;
}

std::vector<double> GrowingQr::project_out(std::vector<double>& values) const {
  std::vector<double> shares(size());
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t column = 0; column < size(); ++column) {
      const double share = dot(q_[column], values);
      for (std::size_t row = 0; row < values.size(); ++row) values[row] -= share * q_[column][row];
      shares[column] += share;
    }
  }
  return shares;
}

bool GrowingQr::add(std::vector<double> column) {
  const double length = std::sqrt(dot(column, column));
  std::vector<double> shares = project_out(column);
  const double rest = std::sqrt(dot(column, column));
  if (!(rest > independence * length)) return false;
  for (double& value : column) value /= rest;
  shares.push_back(rest);
  q_.push_back(std::move(column));
  r_.push_back(std::move(shares));
  return true;
}

std::vector<double> GrowingQr::back_substituted(std::vector<double> values) const {
  for (std::size_t column = size(); column-- > 0;) {
    values[column] /= r_[column][column];
    for (std::size_t row = 0; row < column; ++row) values[row] -= values[column] * r_[column][row];
  }
  return values;
}

std::vector<double> GrowingQr::solve(std::vector<double>& values) const {
  return back_substituted(project_out(values));
}

double GrowingQr::leverage(std::size_t row) const {
  double sum = 0;
  for (const std::vector<double>& column : q_) sum += column[row] * column[row];
  return sum;
}

std::vector<double> GrowingQr::inverse_column(std::size_t index) const {
  std::vector<double> unit(size());
  unit[index] = 1;
  return back_substituted(std::move(unit));
}

std::vector<double> non_negative_least_squares(std::span<const std::vector<double>> columns,
                                               const std::vector<double>& target) {
  std::vector<double> weights(columns.size());
  std::vector<std::size_t> active;
  std::vector<double> residuals = target;
  const double negligible = 1e-10 * std::sqrt(dot(target, target));
  for (std::size_t round = 0; round < 3 * columns.size(); ++round) {
    std::size_t entering = columns.size();
    double steepest = negligible;
    for (std::size_t column = 0; column < columns.size(); ++column) {
      if (weights[column] > 0) continue;
      const double slope = dot(columns[column], residuals) / std::sqrt(dot(columns[column], columns[column]));
      if (!(slope > steepest)) continue;
      steepest = slope;
      entering = column;
    }
    if (entering == columns.size()) break;
    active.push_back(entering);
    residuals = settle(columns, target, active, weights);
    if (weights[entering] == 0) break;  // only rounding made it look useful
  }
  return weights;
}

}  // namespace asperity
