#include "params/spectrum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/arithmetic.hpp"
#include "core/checks.hpp"
#include "core/fft.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

constexpr std::size_t fewest_points = 4;

std::vector<double> hann_window(std::size_t points) {
  std::vector<double> window(points);
  for (std::size_t i = 0; i < points; ++i) {
    window[i] = std::pow(std::sin(pi * (static_cast<double>(i) + 0.5) / static_cast<double>(points)), 2);
  }
  return window;
}

/// Writes (z - mean) × window × factor, with 0 in the gaps. Returns the sum of the squared weights that had a point.
double apply_window(std::span<const double> z, double mean, const std::vector<double>& window, double factor,
                    double* out) {
  double weight = 0;
  for (std::size_t i = 0; i < z.size(); ++i) {
    const double w = std::isnan(z[i]) ? 0 : window[i] * factor;
    out[i] = std::isnan(z[i]) ? 0 : (z[i] - mean) * w;
    weight += w * w;
  }
  return weight;
}

/// Squared magnitudes by frequency, and the squared window weights behind them.
struct Power {
  std::vector<double> bins;
  double weight = 0;

  Power& operator+=(const Power& other) {
    for (std::size_t k = 0; k < bins.size(); ++k) bins[k] += other.bins[k];
    weight += other.weight;
    return *this;
  }

  /// By Parseval's theorem the bins of a transform of `points` points sum to points × weight × variance.
  PowerSpectrum density(double step_per_um, std::size_t points) const {
    PowerSpectrum spectrum;
    for (std::size_t k = 1; k < bins.size() && weight > 0; ++k) {
      spectrum.frequency_per_um.push_back(static_cast<double>(k) * step_per_um);
      spectrum.density_um3.push_back(bins[k] / (static_cast<double>(points) * weight * step_per_um));
    }
    return spectrum;
  }
};

/// A real transform leaves out the mirror image of each frequency that has one.
double copies_of(std::size_t k, std::size_t points) { return k == 0 || 2 * k == points ? 1 : 2; }

/// ny rows of nx/2 + 1 coefficients. Adds the squared weights of the window to `weight`.
fft::Complexes windowed_transform(const Surface& surface, double mean, double& weight) {
  const Grid& grid = surface.grid();
  const std::vector<double> window_x = hann_window(grid.nx);
  const std::vector<double> window_y = hann_window(grid.ny);
  fft::Reals windowed(grid.size());
  for (std::size_t iy = 0; iy < grid.ny; ++iy)
    weight += apply_window(surface.row(iy), mean, window_x, window_y[iy], &windowed[iy * grid.nx]);
  fft::Complexes spectrum;
  if (grid.is_profile()) {
    fft::forward(windowed, spectrum);
  } else {
    fft::forward_2d(windowed, grid.nx, grid.ny, spectrum);
  }
  return spectrum;
}

/// How far a sine lies from the highest of three bins under a Hann window, and the share of its amplitude in that bin.
std::pair<double, double> hann_offset(double before, double peak, double after) {
  const double offset = 2 * (after - before) / (before + 2 * peak + after);
  return {offset, std::abs(offset) < 1e-9 ? 1 : std::sin(pi * offset) / (pi * offset * (1 - offset * offset))};
}

}  // namespace

std::optional<double> dominant_wavelength_um(const Surface& surface) {
  const Grid& grid = surface.grid();
  require_spacing(grid, "The power spectrum");
  const kernels::Extent heights = extent_of(surface.heights());
  if (grid.nx < fewest_points || heights.count < fewest_points) return std::nullopt;
  double weight = 0;
  const fft::Complexes spectrum = windowed_transform(surface, heights.sum / heights.count, weight);
  const std::size_t width = grid.nx / 2 + 1;
  const auto amplitude = [&](std::size_t ix, std::size_t iy) {
    ix %= grid.nx;
    iy %= grid.ny;
    return std::sqrt(std::norm(ix < width ? spectrum[iy * width + ix] : spectrum[(grid.ny - iy) % grid.ny * width + grid.nx - ix]));
  };
  double largest = 0;
  std::optional<double> wavelength_um;
  for (std::size_t i = 1; i < spectrum.size(); ++i) {
    const std::size_t ix = i % width;
    const std::size_t iy = i / width;
    const double peak = amplitude(ix, iy);
    if (peak <= largest / 2) continue;  // the window takes less than that from a sine between the bins
    const std::array around{amplitude(ix + grid.nx - 1, iy), amplitude(ix + 1, iy), amplitude(ix, iy + grid.ny - 1),
                            amplitude(ix, iy + 1)};
    if (std::ranges::max(around) > peak) continue;
    const auto [offset_x, share_x] = hann_offset(around[0], peak, around[1]);
    const auto [offset_y, share_y] = hann_offset(around[2], peak, around[3]);
    if (peak / (share_x * share_y) <= largest) continue;
    largest = peak / (share_x * share_y);
    const double cycles_y = real(iy) + offset_y - (2 * iy > grid.ny ? real(grid.ny) : 0);
    wavelength_um = 1 / std::hypot((real(ix) + offset_x) / (real(grid.nx) * grid.dx_um),
                                   grid.is_profile() ? 0 : cycles_y / (real(grid.ny) * grid.dy_um));
  }
  return wavelength_um;
}

PowerSpectrum power_spectrum(const Surface& surface) {
  const Grid& grid = surface.grid();
  require_spacing({.dx_um = grid.dx_um}, "The power spectrum");
  if (grid.nx < fewest_points) return {};
  const std::vector<double> window = hann_window(grid.nx);
  const Power zero{std::vector<double>(grid.nx / 2 + 1)};
  const Power power = parallel_sum(grid.ny, 64, zero, [&](std::size_t begin, std::size_t end) {
    Power block = zero;
    fft::Reals line(grid.nx);
    fft::Complexes spectrum;
    for (std::size_t iy = begin; iy < end; ++iy) {
      const kernels::Extent heights = kernels::extent(surface.row(iy));
      if (heights.count < fewest_points) continue;
      block.weight += apply_window(surface.row(iy), heights.sum / heights.count, window, 1, line.data());
      fft::forward(line, spectrum);
      for (std::size_t k = 0; k < spectrum.size(); ++k) block.bins[k] += copies_of(k, grid.nx) * std::norm(spectrum[k]);
    }
    return block;
  });
  return power.density(1 / (static_cast<double>(grid.nx) * grid.dx_um), grid.nx);
}

PowerSpectrum radial_power_spectrum(const Surface& map) {
  const Grid& grid = map.grid();
  require_spacing(grid, "The power spectrum");
  const kernels::Extent heights = extent_of(map.heights());
  if (std::min(grid.nx, grid.ny) < fewest_points || heights.count < fewest_points) return {};
  Power power;
  const fft::Complexes spectrum = windowed_transform(map, heights.sum / heights.count, power.weight);

  const double step_x = 1 / (static_cast<double>(grid.nx) * grid.dx_um);
  const double step_y = 1 / (static_cast<double>(grid.ny) * grid.dy_um);
  const double step = std::max(step_x, step_y);
  power.bins.resize(static_cast<std::size_t>(0.5 / std::max(grid.dx_um, grid.dy_um) / step + 1e-6) + 1);
  const std::size_t width = grid.nx / 2 + 1;
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    const double fy = static_cast<double>(std::min(iy, grid.ny - iy)) * step_y;
    for (std::size_t ix = 0; ix < width; ++ix) {
      const double fx = static_cast<double>(ix) * step_x;
      const auto ring = static_cast<std::size_t>(std::sqrt(fx * fx + fy * fy) / step + 0.500001);
      if (ring < power.bins.size()) power.bins[ring] += copies_of(ix, grid.nx) * std::norm(spectrum[iy * width + ix]);
    }
  }
  return power.density(step, grid.size());
}

}  // namespace asperity
