#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace asperity {

/// A QR decomposition that grows by columns, by Gram-Schmidt with a second pass. Unlike a pivoting one it keeps
/// the caller's order, so that of two terms that cannot be told apart it is always the later one that is refused.
class GrowingQr {
 public:
  /// False, and no change, if the column is a combination of the earlier ones.
  bool add(std::vector<double> column);

  std::size_t size() const { return q_.size(); }
  /// The least-squares coefficients. `values` is replaced by the residuals.
  std::vector<double> solve(std::vector<double>& values) const;
  /// The diagonal of the hat matrix at `row`.
  double leverage(std::size_t row) const;
  /// Column `index` of R⁻¹.
  std::vector<double> inverse_column(std::size_t index) const;

 private:
  std::vector<double> project_out(std::vector<double>& values) const;
  std::vector<double> back_substituted(std::vector<double> values) const;

  std::vector<std::vector<double>> q_;
  std::vector<std::vector<double>> r_;  ///< by columns
};

double dot(const std::vector<double>& left, const std::vector<double>& right);

/// The weights ≥ 0 with which the columns come nearest to `target` (Lawson and Hanson's active-set method).
std::vector<double> non_negative_least_squares(std::span<const std::vector<double>> columns,
                                               const std::vector<double>& target);

}  // namespace asperity
