#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/fft.hpp"

namespace asperity {

/// A Gaussian along one axis, in units of the point spacing.
struct GaussianKernel {
  double sigma = 0;
  double reach = 0;     ///< the truncation
  bool mirror = false;  ///< beyond the ends lies the line's mirror image instead of nothing
};

/// The moments Σ s(u)·uʲ·z(i + u) of lines of equal length, which are all that a local regression needs.
/// s sums to 1 and u is scaled to be about 1. Short kernels are summed directly and long ones go through the FFT.
class Convolver {
 public:
  /// Holds one line. Each thread needs its own, and may reuse it for lines of the same convolver only.
  struct Line {
    fft::Reals padded;
    fft::Reals result;
    fft::Complexes spectrum;
    fft::Complexes product;
  };

  /// For the powers 0 to `max_power`, at the positions [first, first + count) of lines of `points` points.
  Convolver(const GaussianKernel& kernel, std::size_t max_power, std::size_t points, std::size_t first,
            std::size_t count);

  std::size_t reach() const { return reach_; }
  /// s(u)·uʲ for u from -reach to reach.
  std::span<const double> taps(std::size_t power) const { return taps_[power]; }

  /// `z` is the whole line, without NaN.
  void load(std::span<const double> z, Line& line) const;
  /// With `ends_only`, the values further than reach() from both ends of `out` need not be set.
  void moment(std::size_t power, Line& line, std::span<double> out, bool ends_only = false) const;

 private:
  void transform_taps();

  bool mirror_;
  std::size_t reach_;
  std::ptrdiff_t start_ = 0;  ///< the position of Line::padded[0]
  std::ptrdiff_t end_ = 0;    ///< after the last position that matters
  std::size_t offset_ = 0;    ///< of the first output in Line::result
  std::size_t size_ = 0;
  std::vector<std::vector<double>> taps_;
  /// Of the taps: the real part for even powers, the imaginary part for odd ones. Empty for a short kernel.
  std::vector<std::vector<double>> gains_;
};

}  // namespace asperity
