#pragma once

#include <cstddef>
#include <vector>

namespace asperity {

/// JᵀJ·x = Jᵀr of a least-squares problem, summed point by point or block by block.
struct NormalEquations {
  struct Solution {
    std::vector<double> unknowns;
    std::size_t rank = 0;  ///< if less than their number, `unknowns` is one of many that fit equally well
  };

  explicit NormalEquations(std::size_t unknowns) : matrix(unknowns * unknowns), right(unknowns) {}
  NormalEquations& operator+=(const NormalEquations& other);
  /// The columns of J must have comparable scales.
  Solution solve() const;

  std::vector<double> matrix;  ///< row by row; only the upper triangle is read
  std::vector<double> right;
};

}  // namespace asperity
