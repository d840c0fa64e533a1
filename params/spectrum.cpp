#include "params/spectrum.hpp"

#include <algorithm>
#include <cmath>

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

}  // namespace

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
  const std::vector<double> window_x = hann_window(grid.nx);
  const std::vector<double> window_y = hann_window(grid.ny);
  Power power;
  fft::Reals windowed(grid.size());
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    power.weight +=
        apply_window(map.row(iy), heights.sum / heights.count, window_x, window_y[iy], &windowed[iy * grid.nx]);
  }
  fft::Complexes spectrum;
  fft::forward_2d(windowed, grid.nx, grid.ny, spectrum);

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
