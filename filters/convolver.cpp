#include "filters/convolver.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/vector_kernels.hpp"

namespace asperity {
namespace {

constexpr std::size_t longest_direct_reach = 48;

std::size_t reach_in_points(const GaussianKernel& kernel, std::size_t points) {
  // A reach of a whole number of points must keep its last point when the spacing was rounded in a file.
  const double reach = kernel.reach * (1 + 1e-7);
  return static_cast<std::size_t>(kernel.mirror ? reach : std::min(reach, static_cast<double>(points - 1)));
}

/// FFTW is about a third faster per point on these sizes than on those with many factors of 3, which pays for the
/// longer padding.
std::size_t transform_size(std::size_t minimum) {
  std::size_t best = std::bit_ceil(minimum);
  for (const std::size_t odd : {3U, 5U, 25U})
    best = std::min(best, odd * std::bit_ceil(std::max<std::size_t>(2, (minimum + odd - 1) / odd)));
  return best;
}

}  // namespace

Convolver::Convolver(const GaussianKernel& kernel, std::size_t max_power, std::size_t points, std::size_t first,
                     std::size_t count)
    : mirror_(kernel.mirror), reach_(reach_in_points(kernel, points)), taps_(max_power + 1) {
  std::vector<double>& bell = taps_[0];
  bell.assign(2 * reach_ + 1, 1.0);
  for (std::size_t k = 1; k <= reach_; ++k) {
    const double t = static_cast<double>(k) / kernel.sigma;
    bell[reach_ - k] = bell[reach_ + k] = std::exp(-t * t / 2);
  }
  const double sum = std::accumulate(bell.begin(), bell.end(), 0.0);
  for (double& tap : bell) tap /= sum;
  const double unit = std::max(0.5, std::min(kernel.sigma, static_cast<double>(points) / 2));
  for (std::size_t power = 1; power <= max_power; ++power) {
    taps_[power] = taps_[power - 1];
    for (std::size_t k = 0; k < bell.size(); ++k) {
      taps_[power][k] *= (static_cast<double>(k) - static_cast<double>(reach_)) / unit;
    }
  }

  start_ = static_cast<std::ptrdiff_t>(first) - static_cast<std::ptrdiff_t>(reach_);
  end_ = static_cast<std::ptrdiff_t>(first + count + reach_);
  size_ = count + 2 * reach_;
  if (reach_ <= longest_direct_reach) return;
  if (!mirror_) {
    // In a cyclic convolution the zeros after the line serve before it too.
    const std::ptrdiff_t zeros_before = std::max<std::ptrdiff_t>(0, -start_);
    const std::ptrdiff_t zeros_after = std::max<std::ptrdiff_t>(0, end_ - static_cast<std::ptrdiff_t>(points));
    start_ += zeros_before;
    size_ -= static_cast<std::size_t>(std::min(zeros_before, zeros_after));
  }
  offset_ = static_cast<std::size_t>(static_cast<std::ptrdiff_t>(first) - start_);
  size_ = transform_size(size_);
  transform_taps();
}

void Convolver::transform_taps() {
  fft::Complexes spectrum;
  for (std::size_t power = 0; power < taps_.size(); ++power) {
    fft::Reals cyclic(size_);
    for (std::size_t k = 0; k < taps_[power].size(); ++k) {
      cyclic[k <= reach_ ? reach_ - k : size_ + reach_ - k] += taps_[power][k] / static_cast<double>(size_);
    }
    fft::forward(cyclic, spectrum);
    std::vector<double>& gain = gains_.emplace_back(spectrum.size());
    for (std::size_t k = 0; k < gain.size(); ++k) gain[k] = power % 2 == 0 ? spectrum[k].real() : spectrum[k].imag();
  }
}

void Convolver::load(std::span<const double> z, Line& line) const {
  line.padded.resize(size_);  // the zeros stay in place from line to line
  const auto points = static_cast<std::ptrdiff_t>(z.size());
  const std::ptrdiff_t low = std::max<std::ptrdiff_t>(0, start_);
  const std::ptrdiff_t high = std::min(points, end_);
  std::copy(z.begin() + low, z.begin() + high, line.padded.begin() + (low - start_));
  if (mirror_) {
    // Each reflection is the mirror image of the one before, so a kernel may be longer than the line.
    const auto at = [&](std::ptrdiff_t position) { return line.padded.begin() + (position - start_); };
    for (std::ptrdiff_t edge = 0; edge > start_; edge -= points) {
      const std::ptrdiff_t count = std::min(points, edge - start_);
      std::reverse_copy(at(edge), at(edge + count), at(edge - count));
    }
    for (std::ptrdiff_t edge = points; edge < end_; edge += points) {
      std::reverse_copy(at(edge - std::min(points, end_ - edge)), at(edge), at(edge));
    }
  }
  if (!gains_.empty()) fft::forward(line.padded, line.spectrum);
}

void Convolver::moment(std::size_t power, Line& line, std::span<double> out, bool ends_only) const {
  if (gains_.empty()) {
    if (ends_only && out.size() > 2 * reach_) {
      kernels::correlate(line.padded.data(), taps_[power], out.first(reach_));
      kernels::correlate(line.padded.data() + (out.size() - reach_), taps_[power], out.last(reach_));
    } else {
      kernels::correlate(line.padded.data(), taps_[power], out);
    }
    return;
  }
  const std::vector<double>& gain = gains_[power];
  line.product.resize(gain.size());
  line.result.resize(size_);
  if (power % 2 == 0) {
    for (std::size_t k = 0; k < gain.size(); ++k) line.product[k] = line.spectrum[k] * gain[k];
  } else {
    for (std::size_t k = 0; k < gain.size(); ++k) {
      line.product[k] = {-line.spectrum[k].imag() * gain[k], line.spectrum[k].real() * gain[k]};
    }
  }
  fft::inverse(line.product, line.result);
  std::copy_n(&line.result[offset_], out.size(), out.begin());
}

}  // namespace asperity
