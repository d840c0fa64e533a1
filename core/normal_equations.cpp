#include "core/normal_equations.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <cmath>
#include <limits>
#include <numeric>

namespace asperity {
namespace {

// Columns differ by many orders of magnitude, so they are scaled to a unit diagonal. The small ridge then picks the
// shortest solution where columns depend on each other.
class Factorisation {
 public:
  Factorisation(const std::vector<double>& upper, std::size_t unknowns) {
    const auto size = static_cast<Eigen::Index>(unknowns);
    Eigen::MatrixXd lower = Eigen::Map<const Eigen::MatrixXd>(upper.data(), size, size);
    scale_ = lower.diagonal().unaryExpr([](double value) { return value > 0 ? 1 / std::sqrt(value) : 0.0; });
    lower = scale_.asDiagonal() * lower * scale_.asDiagonal();
    lower.diagonal().setConstant(1 + 1e-10);
    factors_.compute(lower);
  }

  Eigen::MatrixXd solve(const Eigen::MatrixXd& right) const {
    Eigen::MatrixXd solution = scale_.asDiagonal() * right;
    factors_.solveInPlace(solution);
    return scale_.asDiagonal() * solution;
  }

 private:
  Eigen::VectorXd scale_;
  Eigen::LLT<Eigen::MatrixXd> factors_;
};

}  // namespace

NormalEquations& NormalEquations::operator+=(const NormalEquations& other) {
  for (std::size_t i = 0; i < matrix.size(); ++i) matrix[i] += other.matrix[i];
  for (std::size_t i = 0; i < right.size(); ++i) right[i] += other.right[i];
  return *this;
}

std::vector<double> NormalEquations::solve() const {
  const Eigen::Map<const Eigen::MatrixXd> column(right.data(), static_cast<Eigen::Index>(right.size()), 1);
  const Eigen::MatrixXd solution = Factorisation(matrix, right.size()).solve(column);
  std::vector<double> result(solution.data(), solution.data() + right.size());
  if (!solution.allFinite()) result.assign(right.size(), 0);
  return result;
}

NormalEquations::Solution NormalEquations::solve_with_rank() const {
  constexpr double rounding = 1e-13;  // of a sum over millions of rows, relative to the largest pivot
  const auto size = static_cast<Eigen::Index>(right.size());
  // Eigen reads column by column, so our upper triangle is its lower one.
  const Eigen::MatrixXd full = Eigen::MatrixXd::Map(matrix.data(), size, size).selfadjointView<Eigen::Lower>();
  Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> decomposition(size, size);
  decomposition.setThreshold(rounding).compute(full);
  const Eigen::VectorXd unknowns = decomposition.solve(Eigen::VectorXd::Map(right.data(), size));
  return {{unknowns.begin(), unknowns.end()}, static_cast<std::size_t>(decomposition.rank())};
}

double NormalEquations::reduction(std::span<const double> solution) const {
  return std::inner_product(right.begin(), right.end(), solution.begin(), 0.0);
}

std::vector<double> NormalEquations::variances() const {
  const auto size = static_cast<Eigen::Index>(right.size());
  const Eigen::MatrixXd inverse = Factorisation(matrix, right.size()).solve(Eigen::MatrixXd::Identity(size, size));
  std::vector<double> result;
  for (Eigen::Index i = 0; i < size; ++i) {
    result.push_back(inverse(i, i) > 0 ? inverse(i, i) : std::numeric_limits<double>::infinity());
  }
  return result;
}

std::array<std::array<double, 3>, 3> NormalEquations::principal_directions() const {
  const auto size = static_cast<Eigen::Index>(right.size());
  const Eigen::MatrixXd inverse = Factorisation(matrix, right.size()).solve(Eigen::MatrixXd::Identity(size, size));
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(Eigen::Matrix3d(inverse.topLeftCorner<3, 3>()));
  std::array<std::array<double, 3>, 3> directions{};
  for (std::size_t i = 0; i < 3; ++i) {
    const Eigen::Vector3d direction = solver.eigenvectors().col(2 - static_cast<Eigen::Index>(i));
    directions[i] = {direction.x(), direction.y(), direction.z()};
  }
  return directions;
}

}  // namespace asperity
