#include "registration/waves.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/fft.hpp"
#include "core/units.hpp"
#include "registration/sampling.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t padding = 2;
constexpr std::ptrdiff_t lobe = 2 * padding;  // half the width of Hann's main lobe, in bins

// `position` runs from -1 to 1.
double hann(double position) { return std::abs(position) < 1 ? 0.5 + 0.5 * std::cos(pi * position) : 0; }

double centred(std::size_t index, std::size_t count) { return (2 * real(index) + 1) / real(count) - 1; }

}  // namespace

double peak_offset(double before, double at, double after) {
  const double curvature = 2 * at - before - after;
  return curvature > 0 ? std::clamp((after - before) / (2 * curvature), -0.5, 0.5) : 0;
}

WaveSpectrum::WaveSpectrum(const Surface& level, bool round_window) {
  const Grid& grid = level.grid();
  const std::size_t nx = fft::fast_size(padding * grid.nx);
  const std::size_t ny = grid.is_profile() ? 1 : fft::fast_size(padding * grid.ny);
  sigma_um_ = height_statistics(level.heights()).std_um;
  nx_ = static_cast<std::ptrdiff_t>(nx);
  ny_ = static_cast<std::ptrdiff_t>(ny);
  step_x_ = 1 / (real(nx) * grid.dx_um);
  step_y_ = grid.is_profile() ? 0 : 1 / (real(ny) * grid.dy_um);

  std::vector<double> along_x(grid.nx);
  for (std::size_t ix = 0; ix < grid.nx; ++ix) along_x[ix] = hann(centred(ix, grid.nx));
  fft::Reals padded(nx * ny);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    const double y = centred(iy, grid.ny);
    const double along_y = hann(y);
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (std::isnan(level(ix, iy))) continue;
      const double weight = round_window ? hann(std::hypot(centred(ix, grid.nx), y)) : along_x[ix] * along_y;
      padded[iy * nx + ix] = weight * level(ix, iy);
    }
  }
  fft::Complexes spectrum;
  grid.is_profile() ? fft::forward(padded, spectrum) : fft::forward_2d(padded, nx, ny, spectrum);
  double total = 0;
  for (const double value : padded) total += squared(value) * real(nx * ny);
  power_.reserve(spectrum.size());
  for (const fft::Complex& value : spectrum) power_.push_back(total > 0 ? std::norm(value) / total : 0);
}

double WaveSpectrum::bin(std::ptrdiff_t kx, std::ptrdiff_t ky) const {
  if (std::abs(kx) > nx_ / 2 || std::abs(ky) > ny_ / 2) return 0;
  if (kx < 0) ky = -ky;
  return power_[static_cast<std::size_t>((ky < 0 ? ky + ny_ : ky) * (nx_ / 2 + 1) + std::abs(kx))];
}

double WaveSpectrum::power(double frequency_x, double frequency_y) const {
  const double x = frequency_x / step_x_;
  const double y = ny_ == 1 ? 0 : frequency_y / step_y_;
  const auto kx = static_cast<std::ptrdiff_t>(std::floor(x));
  const auto ky = static_cast<std::ptrdiff_t>(std::floor(y));
  return std::lerp(std::lerp(bin(kx, ky), bin(kx + 1, ky), fraction(x)),
                   std::lerp(bin(kx, ky + 1), bin(kx + 1, ky + 1), fraction(x)), fraction(y));
}

double WaveSpectrum::prominence(const Wave& wave) const {
  const double x = std::cos(wave.direction_rad);
  const double y = std::sin(wave.direction_rad);
  const double frequency = 1 / wave.wavelength_um;
  const double resolution = padding * std::max(std::abs(x) * step_x_, std::abs(y) * step_y_);
  // Each side apart, since roughness is stronger at the longer waves.
  double product = 1;
  for (const double side : {-1.0, 1.0}) {
    std::vector<double> powers;
    for (int i = 0; i < 12; ++i) {
      const double other = frequency + side * (2.3 * resolution + i * std::max(resolution / 2, frequency / 40));
      if (other > resolution || i == 0) powers.push_back(power(other * x, other * y));
    }
    product *= sampled_median(powers);
  }
  return power(frequency * x, frequency * y) / (std::sqrt(product) + 1e-300);
}

double WaveSpectrum::amplitude_um(const Wave& wave) const { return std::sqrt(2 * wave.share) * sigma_um_; }

Wave WaveSpectrum::wave_at(std::ptrdiff_t kx, std::ptrdiff_t ky) const {
  const auto level = [&](std::ptrdiff_t dx, std::ptrdiff_t dy) { return std::log(bin(kx + dx, ky + dy) + 1e-300); };
  const double x = (static_cast<double>(kx) + peak_offset(level(-1, 0), level(0, 0), level(1, 0))) * step_x_;
  const double y = (static_cast<double>(ky) + peak_offset(level(0, -1), level(0, 0), level(0, 1))) * step_y_;
  double share = 0;
  for (std::ptrdiff_t dy = -lobe; dy <= lobe; ++dy) {
    for (std::ptrdiff_t dx = -lobe; dx <= lobe; ++dx) share += 2 * bin(kx + dx, ky + dy);
  }
  return {1 / std::hypot(x, y), std::remainder(std::atan2(y, x), pi), std::min(share, 1.0)};
}

std::vector<Wave> WaveSpectrum::peaks(double shortest_um, double longest_um, std::size_t most) const {
  std::vector<std::tuple<double, std::ptrdiff_t, std::ptrdiff_t>> found;
  for (std::ptrdiff_t ky = -ny_ / 2; ky <= ny_ / 2; ++ky) {
    for (std::ptrdiff_t kx = ky > 0 ? 0 : 1; kx <= nx_ / 2; ++kx) {
      const double frequency = squared(static_cast<double>(kx) * step_x_) + squared(static_cast<double>(ky) * step_y_);
      if (frequency * squared(shortest_um) > 1 || frequency * squared(longest_um) < 1) continue;
      const double value = bin(kx, ky);
      bool highest = value > 0;
      for (std::ptrdiff_t i = 0; i < 9 && highest; ++i) highest = bin(kx + i % 3 - 1, ky + i / 3 - 1) <= value;
      if (highest) found.emplace_back(-value, kx, ky);
    }
  }
  std::ranges::sort(found);
  found.resize(std::min(most, found.size()));
  std::vector<Wave> waves;
  waves.reserve(found.size());
  for (const auto& [value, kx, ky] : found) waves.push_back(wave_at(kx, ky));
  return waves;
}

}  // namespace asperity::registration
