#include "registration/least_squares.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>
#include <limits>
#include <numeric>

namespace asperity::registration {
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

SparseLeastSquares& SparseLeastSquares::operator+=(const SparseLeastSquares& other) {
  for (std::size_t i = 0; i < matrix_.size(); ++i) matrix_[i] += other.matrix_[i];
  for (std::size_t i = 0; i < size_; ++i) right_[i] += other.right_[i];
  return *this;
}

std::vector<double> SparseLeastSquares::solve() const {
  const Eigen::Map<const Eigen::MatrixXd> right(right_.data(), static_cast<Eigen::Index>(size_), 1);
  const Eigen::MatrixXd solution = Factorisation(matrix_, size_).solve(right);
  std::vector<double> result(solution.data(), solution.data() + size_);
  if (!solution.allFinite()) result.assign(size_, 0);
  return result;
}

double SparseLeastSquares::reduction(std::span<const double> solution) const {
  return std::inner_product(right_.begin(), right_.end(), solution.begin(), 0.0);
}

std::vector<double> SparseLeastSquares::variances() const {
  const auto size = static_cast<Eigen::Index>(size_);
  const Eigen::MatrixXd inverse = Factorisation(matrix_, size_).solve(Eigen::MatrixXd::Identity(size, size));
  std::vector<double> result;
  for (Eigen::Index i = 0; i < size; ++i) {
    result.push_back(inverse(i, i) > 0 ? inverse(i, i) : std::numeric_limits<double>::infinity());
  }
  return result;
}

std::array<std::array<double, 3>, 3> SparseLeastSquares::principal_directions() const {
  const auto size = static_cast<Eigen::Index>(size_);
  const Eigen::MatrixXd inverse = Factorisation(matrix_, size_).solve(Eigen::MatrixXd::Identity(size, size));
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(Eigen::Matrix3d(inverse.topLeftCorner<3, 3>()));
  std::array<std::array<double, 3>, 3> directions{};
  for (std::size_t i = 0; i < 3; ++i) {
    const Eigen::Vector3d direction = solver.eigenvectors().col(2 - static_cast<Eigen::Index>(i));
    directions[i] = {direction.x(), direction.y(), direction.z()};
  }
  return directions;
}

}  // namespace asperity::registration
