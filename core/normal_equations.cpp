#include "core/normal_equations.hpp"

#include <Eigen/QR>

namespace asperity {

NormalEquations& NormalEquations::operator+=(const NormalEquations& other) {
  for (std::size_t i = 0; i < matrix.size(); ++i) matrix[i] += other.matrix[i];
  for (std::size_t i = 0; i < right.size(); ++i) right[i] += other.right[i];
  return *this;
}

NormalEquations::Solution NormalEquations::solve() const {
  const auto size = static_cast<Eigen::Index>(right.size());
  // Eigen reads column by column, so our upper triangle is its lower one.
  const Eigen::MatrixXd full = Eigen::MatrixXd::Map(matrix.data(), size, size).selfadjointView<Eigen::Lower>();
  Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> decomposition(size, size);
  decomposition.setThreshold(1e-13).compute(full);
  const Eigen::VectorXd unknowns = decomposition.solve(Eigen::VectorXd::Map(right.data(), size));
  return {{unknowns.begin(), unknowns.end()}, static_cast<std::size_t>(decomposition.rank())};
}

}  // namespace asperity
