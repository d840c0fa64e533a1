#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace asperity::registration {

/// One entry of a sparse row.
struct Term {
  std::size_t column;
  double value;
};

/// Weighted least squares, summed up row by row.
class SparseLeastSquares {
 public:
  explicit SparseLeastSquares(std::size_t unknowns) : size_(unknowns), matrix_(unknowns * unknowns), right_(unknowns) {}

  /// The columns of `row` must ascend.
  void add(std::span<const Term> row, double target, double weight) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const double weighted = weight * row[i].value;
      double* line = &matrix_[row[i].column * size_];
      for (std::size_t k = i; k < row.size(); ++k) line[row[k].column] += weighted * row[k].value;
      right_[row[i].column] += weighted * target;
    }
  }
  /// Holds an unknown near 0, as if it had been observed there with `weight`.
  void damp(std::size_t column, double weight) { matrix_[column * size_ + column] += weight; }
  SparseLeastSquares& operator+=(const SparseLeastSquares& other);

  /// An unknown that no row mentions is 0.
  std::vector<double> solve() const;
  /// By how much `solution` lowers the weighted sum of squares.
  double reduction(std::span<const double> solution) const;
  /// The variance of each unknown for observations of variance 1; infinite where no row mentions it.
  std::vector<double> variances() const;
  /// The principal directions of the first three unknowns when the others are free, the least certain first.
  std::array<std::array<double, 3>, 3> principal_directions() const;

 private:
  std::size_t size_;
  std::vector<double> matrix_;  // the upper triangle, row by row
  std::vector<double> right_;
};

}  // namespace asperity::registration
