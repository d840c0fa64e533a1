#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace asperity {

/// JᵀJ·x = Jᵀr of a weighted least-squares problem, summed up row by row or block by block.
struct NormalEquations {
  /// One entry of a sparse row.
  struct Term {
    std::size_t column;
    double value;
  };

  struct Solution {
    std::vector<double> unknowns;
    std::size_t rank = 0;  ///< if less than their number, `unknowns` is one of many that fit equally well
  };

  explicit NormalEquations(std::size_t unknowns) : matrix(unknowns * unknowns), right(unknowns) {}

  /// The columns of `row` must ascend.
  void add(std::span<const Term> row, double target, double weight) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const double weighted = weight * row[i].value;
      double* line = &matrix[row[i].column * right.size()];
      for (std::size_t k = i; k < row.size(); ++k) line[row[k].column] += weighted * row[k].value;
      right[row[i].column] += weighted * target;
    }
  }
  /// Holds an unknown near 0, as if it had been observed there with `weight`.
  void damp(std::size_t column, double weight) { matrix[column * right.size() + column] += weight; }
  NormalEquations& operator+=(const NormalEquations& other);

  /// An unknown that no row mentions is 0.
  std::vector<double> solve() const;
  /// Slower, but tells the rank. The columns of J must have comparable scales.
  Solution solve_with_rank() const;
  /// By how much `solution` lowers the weighted sum of squares.
  double reduction(std::span<const double> solution) const;
  /// The variance of each unknown for observations of variance 1; infinite where no row mentions it.
  std::vector<double> variances() const;
  /// The principal directions of the first three unknowns when the others are free, the least certain first.
  std::array<std::array<double, 3>, 3> principal_directions() const;

  std::vector<double> matrix;  // the upper triangle, row by row
  std::vector<double> right;
};

}  // namespace asperity
