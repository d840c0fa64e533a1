#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace asperity {

/// Wider than double where the compiler has such a type, which buys three digits on ill-conditioned problems.
using Wide = long double;
using WideVector = std::vector<Wide>;

/// A QR decomposition that grows by columns, by Gram-Schmidt with a second pass. Unlike a pivoting one it keeps
/// the caller's order, so that of two terms that cannot be told apart it is always the later one that is refused.
class GrowingQr {
 public:
  /// False, and no change, if the column is a combination of the earlier ones.
  bool add(WideVector column);

  std::size_t size() const { return q_.size(); }
  /// The least-squares coefficients. `values` is replaced by the residuals.
  WideVector solve(WideVector& values) const;
  /// The diagonal of the hat matrix at `row`.
  Wide leverage(std::size_t row) const;
  /// Column `index` of R⁻¹.
  WideVector inverse_column(std::size_t index) const;

 private:
  WideVector project_out(WideVector& values) const;
  WideVector back_substituted(WideVector values) const;

  std::vector<WideVector> q_;
  std::vector<WideVector> r_;  ///< by columns
};

Wide dot(const WideVector& left, const WideVector& right);

/// The weights ≥ 0 with which the columns come nearest to `target` (Lawson and Hanson's active-set method).
std::vector<double> non_negative_least_squares(std::span<const WideVector> columns, const WideVector& target);

}  // namespace asperity
