#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "asperity/surface.hpp"
#include "filters/regression.hpp"

// A Gaussian regression with a long kernel is smooth, and so is the kernel. Both are therefore taken at a few Chebyshev
// nodes for each standard deviation, as in the black-box multipole method of Fong and Darve (2009).
namespace asperity {

/// One axis, cut into blocks of about a standard deviation.
class CoarseAxis {
 public:
  static constexpr std::size_t order = 8;  ///< nodes a block; the kernel's error is then 10⁻⁷, as is its truncation's

  CoarseAxis(const GaussianKernel& kernel, std::size_t max_power, std::size_t points);

  std::size_t blocks() const { return blocks_; }
  std::size_t nodes() const { return order * blocks_; }
  std::size_t first_point(std::size_t block) const { return std::min(block * block_length_, points_); }
  std::size_t length(std::size_t block) const { return first_point(block + 1) - first_point(block); }
  /// For each node of a block in turn, its Lagrange polynomial at all of the block's points.
  const double* shares(std::size_t block) const { return shares_[block + 1 == blocks_ ? 1 : 0].data(); }

  /// Σ s(u)·uʲ·value over the nodes, as Convolver::moment does over points.
  void moment(std::size_t power, const double* values, double* out) const;

 private:
  std::size_t points_;
  std::size_t block_length_;
  std::size_t blocks_;
  std::array<std::vector<double>, 2> shares_;  ///< of a whole block, and of the last one
  std::size_t band_ = 0;                       ///< the nodes within reach of one
  std::vector<std::size_t> first_in_band_;
  std::vector<std::vector<double>> taps_;  ///< for each power, a band for each node
};

/// The same fit as LineRegression or fit_areal_regression, at a cost that does not grow with the number of moments.
class CoarseRegression {
 public:
  /// Whether the kernel is long and smooth enough to gain anything.
  static bool suits(const GaussianKernel& kernel, std::size_t points);

  /// A profile's `along_y` is ignored.
  CoarseRegression(const Grid& grid, const GaussianKernel& along_x, const GaussianKernel& along_y, std::size_t degree);

  /// False, with `mean` undefined, where the nodes cannot follow the fit to 10⁻⁴ of the mean residual. That happens
  /// beside wide gaps, and where there is next to no residual. `mean` must not be `z`.
  bool fit(std::span<const double> z, std::span<const double> weights, std::span<double> mean) const;

 private:
  using Plane = std::vector<double>;  ///< a value for each node, x fastest

  std::size_t node_rows() const { return y_ ? y_->nodes() : 1; }
  std::array<Plane, 2> gathered(std::span<const double> z, std::span<const double> weights, double reference) const;
  Plane solved_for_complete_line(const Plane& heights) const;
  Plane solved(const std::array<Plane, 2>& sums) const;
  double interpolation_error(const Plane& fitted, const Plane& weights) const;
  double spread(const Plane& fitted, std::span<const double> z, std::span<double> mean) const;

  Grid grid_;
  std::vector<Monomial> terms_;
  CoarseAxis x_;
  std::optional<CoarseAxis> y_;
  std::vector<Plane> of_complete_line_;  ///< of a straight or level fit, what each moment of the heights adds to it
};

}  // namespace asperity
