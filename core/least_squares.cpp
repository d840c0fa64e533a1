#include "core/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace asperity {
namespace {

/// The share of a column that must be new. Dependent columns leave only the rounding of their decimal values.
constexpr Wide independence = 1e-10L;

/// Moves `weights` to the best fit by the columns in `active`, dropping those whose weight would turn negative.
/// Returns the residuals.
WideVector settle(std::span<const WideVector> columns, const WideVector& target, std::vector<std::size_t>& active,
                  std::vector<double>& weights) {
  while (true) {
    GrowingQr qr;
    std::erase_if(active, [&](std::size_t column) { return !qr.add(columns[column]); });
    WideVector residuals = target;
    const WideVector best = qr.solve(residuals);
    double step = 1;
    std::size_t blocking = active.size();
    for (std::size_t i = 0; i < active.size(); ++i) {
      const double now = weights[active[i]];
      if (best[i] > 0) continue;
      const double reach = now > 0 ? now / (now - static_cast<double>(best[i])) : 0;
      if (reach > step) continue;
      step = reach;
      blocking = i;
    }
    for (std::size_t i = 0; i < active.size(); ++i) {
      weights[active[i]] += step * (static_cast<double>(best[i]) - weights[active[i]]);
    }
    if (blocking == active.size()) return residuals;
    weights[active[blocking]] = 0;
    active.erase(active.begin() + static_cast<std::ptrdiff_t>(blocking));
  }
}

}  // namespace

Wide dot(const WideVector& left, const WideVector& right) {
  return std::inner_product(left.begin(), left.end(), right.begin(), Wide{0});
}

WideVector GrowingQr::project_out(WideVector& values) const {
  WideVector shares(size());
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t column = 0; column < size(); ++column) {
      const Wide share = dot(q_[column], values);
      for (std::size_t row = 0; row < values.size(); ++row) values[row] -= share * q_[column][row];
      shares[column] += share;
    }
  }
  return shares;
}

bool GrowingQr::add(WideVector column) {
  const Wide length = std::sqrt(dot(column, column));
  WideVector shares = project_out(column);
  const Wide rest = std::sqrt(dot(column, column));
  if (!(rest > independence * length)) return false;
  for (Wide& value : column) value /= rest;
  shares.push_back(rest);
  q_.push_back(std::move(column));
  r_.push_back(std::move(shares));
  return true;
}

WideVector GrowingQr::back_substituted(WideVector values) const {
  for (std::size_t column = size(); column-- > 0;) {
    values[column] /= r_[column][column];
    for (std::size_t row = 0; row < column; ++row) values[row] -= values[column] * r_[column][row];
  }
  return values;
}

WideVector GrowingQr::solve(WideVector& values) const { return back_substituted(project_out(values)); }

Wide GrowingQr::leverage(std::size_t row) const {
  Wide sum = 0;
  for (const WideVector& column : q_) sum += column[row] * column[row];
  return sum;
}

WideVector GrowingQr::inverse_column(std::size_t index) const {
  WideVector unit(size());
  unit[index] = 1;
  return back_substituted(std::move(unit));
}

std::vector<double> non_negative_least_squares(std::span<const WideVector> columns, const WideVector& target) {
  std::vector<double> weights(columns.size());
  std::vector<std::size_t> active;
  WideVector residuals = target;
  const Wide negligible = 1e-10L * std::sqrt(dot(target, target));
  for (std::size_t round = 0; round < 3 * columns.size(); ++round) {
    std::size_t entering = columns.size();
    Wide steepest = negligible;
    for (std::size_t column = 0; column < columns.size(); ++column) {
      if (weights[column] > 0) continue;
      const Wide slope = dot(columns[column], residuals) / std::sqrt(dot(columns[column], columns[column]));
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
