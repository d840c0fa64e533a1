#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "asperity/surface.hpp"
#include "filters/convolver.hpp"

// Gaussian regression (ISO 16610-28, -31, -71): at each point a polynomial is fitted with the Gaussian as weights,
// and its value there is the mean line. Unmeasured points have no weight and stay unmeasured.
// `weights` holds a further factor for each point, or is empty.
namespace asperity {

/// The kernel that makes a regression of degree 2 a filter with that cut-off.
GaussianKernel robust_kernel(double cutoff_um, double spacing_um);

/// Degree 0 to 2 along lines of one length.
class LineRegression {
 public:
  /// One for each thread.
  struct Workspace {
    Convolver::Line line;
    std::vector<double> input;
    std::array<std::vector<double>, 5> weight_moments;
    std::array<std::vector<double>, 3> height_moments;
  };

  LineRegression(const GaussianKernel& kernel, std::size_t degree, std::size_t points);

  std::size_t reach() const { return convolver_.reach(); }

  /// `mean` may be `z` itself.
  void fit(std::span<const double> z, std::span<const double> weights, std::span<double> mean, Workspace& work) const;
  /// The fast path for degree 0 or 1, without gaps or weights.
  void fit_complete(std::span<const double> z, std::span<double> mean, Workspace& work) const;

 private:
  /// Without gaps the weights' moments are known beforehand: mean = zeroth · moment 0 + first · moment 1.
  struct EndFactors {
    std::size_t position;
    double zeroth;
    double first;
  };

  std::size_t degree_;
  Convolver convolver_;
  std::vector<EndFactors> ends_;
};

/// uˣ·vʸ
struct Monomial {
  std::size_t x;
  std::size_t y;
};

std::vector<Monomial> areal_terms(std::size_t degree);

/// Over a map. Degree 1 has the terms 1, u, v and uv, which makes it equal to LineRegression along the rows and then
/// the columns where there are no gaps. Degree 2 has the six terms of ISO 16610-71. `mean` must not be `z`.
void fit_areal_regression(const Grid& grid, const GaussianKernel& along_x, const GaussianKernel& along_y,
                          std::size_t degree, std::span<const double> z, std::span<const double> weights,
                          std::span<double> mean);

}  // namespace asperity
