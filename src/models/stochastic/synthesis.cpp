#include "models/stochastic/synthesis.hpp"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "asperity/error.hpp"
#include "core/fft.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/units.hpp"

namespace asperity::models {
namespace {

constexpr std::size_t points_per_task = 1U << 15U;

/// The half of a real map's spectrum that is stored: ny rows of nx/2 + 1 frequencies.
struct HalfPlane {
  std::size_t nx;
  std::size_t ny;

  std::size_t width() const { return nx / 2 + 1; }
  std::size_t size() const { return width() * ny; }
  std::size_t rows_per_task() const { return points_per_task / width() + 1; }
  /// Whether a column holds its own mirror image; the others stand for two.
  bool is_own_mirror(std::size_t column) const { return column == 0 || 2 * column == nx; }
  double weight(std::size_t column) const { return is_own_mirror(column) ? 1 : 2; }
  long signed_row(std::size_t row) const { return static_cast<long>(row) - static_cast<long>(2 * row > ny ? ny : 0); }
};

/// A component's spectrum is exp(−π²·(xx·fx² + 2·xy·fx·fy + yy·fy²)), with frequencies in cycles per point.
struct Bell {
  double xx = 0;
  double xy = 0;
  double yy = 0;
};

Bell bell_of(const Component& component, const Grid& grid) {
  // A shorter length is white noise on this grid just the same, and would take ever more aliases to add up.
  constexpr double least_squared_length = 0.2;
  const double xx = component.xx * grid.dx_um * grid.dx_um;
  if (grid.is_profile()) return {std::max(1 / xx, least_squared_length), 0, 0};
  const double xy = component.xy * grid.dx_um * grid.dy_um;
  const double yy = component.yy * grid.dy_um * grid.dy_um;
  const double angle = std::atan2(2 * xy, xx - yy) / 2;
  const double steep = (xx + yy) / 2 + std::hypot((xx - yy) / 2, xy);
  const double gentle = std::max((xx * yy - xy * xy) / steep, 1e-12 * steep);
  const double short_length = std::max(1 / steep, least_squared_length);
  const double long_length = std::max(1 / gentle, least_squared_length);
  const double c = std::cos(angle);
  const double s = std::sin(angle);
  return {c * c * short_length + s * s * long_length, c * s * (short_length - long_length),
          s * s * short_length + c * c * long_length};
}

/// Adds the bell at the frequency `fy` to a row of the half plane. What lies beyond the grid's highest frequency folds
/// back, as it does when an instrument samples a surface.
void add_bell_row(const Bell& bell, double fy, std::size_t nx, std::span<double> row) {
  constexpr double cutoff = 14;
  const double across = pi * pi * (bell.yy - bell.xy * bell.xy / bell.xx) * fy * fy;
  if (across > cutoff) return;
  const auto points = static_cast<double>(nx);
  const double curvature = pi * pi * bell.xx / (points * points);
  const double centre = -bell.xy / bell.xx * fy * points;
  const double reach = std::sqrt((cutoff - across) / curvature);
  const auto first = static_cast<long>(std::ceil(centre - reach));
  const auto last = static_cast<long>(std::floor(centre + reach));
  const double offset = static_cast<double>(first) - centre;
  // Successive values of a Gaussian differ by a ratio that changes by a constant factor.
  double value = std::exp(-across - curvature * offset * offset);
  double ratio = std::exp(-curvature * (2 * offset + 1));
  const double change = std::exp(-2 * curvature);
  const auto period = static_cast<long>(nx);
  auto column = static_cast<std::size_t>((first % period + period) % period);
  for (long k = first; k <= last; ++k) {
    if (column < row.size()) row[column] += value;
    value *= ratio;
    ratio *= change;
    if (++column == nx) column = 0;
  }
}

/// The share of the variance at each frequency.
std::vector<double> power_spectrum(const Grid& grid, const Correlation& correlation) {
  const HalfPlane plane{grid.nx, grid.ny};
  const int aliases = grid.is_profile() ? 0 : 3;
  std::vector<double> power(plane.size());
  std::vector<double> part(plane.size());
  for (const Component& component : correlation) {
    const Bell bell = bell_of(component, grid);
    const double total = parallel_sum(grid.ny, plane.rows_per_task(), 0.0, [&](std::size_t begin, std::size_t end) {
      double sum = 0;
      for (std::size_t iy = begin; iy < end; ++iy) {
        const std::span<double> row(&part[iy * plane.width()], plane.width());
        std::fill(row.begin(), row.end(), 0);
        const double fy = static_cast<double>(plane.signed_row(iy)) / static_cast<double>(grid.ny);
        for (int alias = -aliases; alias <= aliases; ++alias) add_bell_row(bell, fy + alias, grid.nx, row);
        for (std::size_t ix = 0; ix < row.size(); ++ix) sum += plane.weight(ix) * row[ix];
      }
      return sum;
    });
    for (std::size_t i = 0; i < power.size(); ++i) power[i] += component.share / total * part[i];
  }
  return power;
}

/// Scales longer than the grid end up in its mean height, which is no roughness. A small share of them becomes the
/// longest wave that fits, which keeps the Abbott curve and leaves the slopes alone. Returns the share that is lost.
double remove_mean(const Grid& grid, std::vector<double>& power) {
  constexpr double most_moved = 0.1;
  const HalfPlane plane{grid.nx, grid.ny};
  const double moved = std::min(power[0], most_moved);
  const double lost = power[0] - moved;
  power[0] = 0;
  const double along_x = grid.nx > 1 ? power[1] : 0;
  const double along_y = grid.ny > 1 ? power[plane.width()] : 0;
  if (grid.nx > 1 && along_x >= along_y) {
    power[1] += moved / plane.weight(1);
  } else {
    power[plane.width()] += moved / 2;
    power[(grid.ny - 1) * plane.width()] += moved / 2;
  }
  return lost;
}

/// Each row of frequencies has its own sequence, so that a wave keeps its phase when the grid is refined.
fft::Complexes with_random_phases(const HalfPlane& plane, const std::vector<double>& amplitudes, std::uint64_t seed) {
  fft::Complexes spectrum(plane.size());
  parallel_for(plane.ny, plane.rows_per_task(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      Random random(seed, static_cast<std::uint64_t>(plane.signed_row(iy)) + (1ULL << 40U));
      for (std::size_t i = iy * plane.width(); i < (iy + 1) * plane.width(); ++i) {
        spectrum[i] = std::polar(amplitudes[i], 2 * pi * random.uniform());
      }
    }
  });
  for (const std::size_t ix : {std::size_t{0}, plane.width() - 1}) {
    for (std::size_t iy = 1; 2 * iy < plane.ny && plane.is_own_mirror(ix); ++iy) {
      spectrum[(plane.ny - iy) * plane.width() + ix] = std::conj(spectrum[iy * plane.width() + ix]);
    }
  }
  return spectrum;
}

/// Replaces the lowest height by the first of `rising`, and so on. `keys` is working space.
void impose_heights(fft::Reals& heights, const std::vector<double>& rising, std::vector<std::uint64_t>& keys) {
  parallel_for(heights.size(), points_per_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      // These bits sort as the heights do, and the index behind them makes every key unique.
      const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(heights[i]));
      const std::uint32_t ordered = (bits >> 31U) != 0 ? ~bits : bits | 0x80000000U;
      keys[i] = std::uint64_t{ordered} << 32U | i;
    }
  });
  hwy::Sorter()(keys.data(), keys.size(), hwy::SortAscending());
  parallel_for(heights.size(), points_per_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t rank = begin; rank < end; ++rank) heights[keys[rank] & 0xFFFFFFFFU] = rising[rank];
  });
}

/// Keeps the phases. Returns the share of the variance that had the wrong frequency.
double impose_amplitudes(fft::Complexes& spectrum, const std::vector<double>& amplitudes, double scale) {
  return 2 * parallel_sum(spectrum.size(), points_per_task, 0.0, [&](std::size_t begin, std::size_t end) {
           double sum = 0;
           for (std::size_t i = begin; i < end; ++i) {
             const double amplitude = std::sqrt(std::norm(spectrum[i]));
             sum += std::pow(amplitude * scale - amplitudes[i], 2);
             if (amplitude > 0) spectrum[i] *= amplitudes[i] / amplitude;
           }
           return sum;
         });
}

}  // namespace

Surface shuffled_heights(const Grid& grid, const RebuiltCurve& curve, std::uint64_t seed) {
  Random random(seed);
  std::vector<double> heights(grid.size());
  for (std::size_t i = 0; i < heights.size(); ++i) {
    heights[i] = curve.height_um((static_cast<double>(i) + random.uniform()) / static_cast<double>(heights.size()));
  }
  for (std::size_t count = heights.size(); count > 1; --count) {
    std::swap(heights[count - 1], heights[random.index(count)]);
  }
  return {grid, std::move(heights)};
}

Synthesis correlated_heights(const Grid& grid, const RebuiltCurve& curve, const Correlation& correlation,
                             std::uint64_t seed) {
  constexpr int most_rounds = 30;
  constexpr double close_enough = 3e-4;
  if (!grid.has_spacing()) throw Error("The stochastic model needs the spacing of the points; give it with `spacing`.");
  if (grid.size() > 0xFFFFFFFFU) throw Error("The stochastic model can fill at most 2³² points; use a coarser grid.");
  if (grid.size() < 2) return {Surface(grid, 0.0), 0};

  std::vector<double> amplitudes = power_spectrum(grid, correlation);
  const double factor = std::sqrt(1 - remove_mean(grid, amplitudes));
  for (double& amplitude : amplitudes) amplitude = std::sqrt(amplitude);
  std::vector<double> rising = curve.rising_heights(grid.size());
  for (double& height : rising) height *= factor;
  const double scale = 1 / (static_cast<double>(grid.size()) * std::sqrt(curve.variance_um2()));

  fft::Complexes spectrum = with_random_phases({grid.nx, grid.ny}, amplitudes, seed);
  fft::Reals heights;
  std::vector<std::uint64_t> keys(grid.size());
  double last_error = INFINITY;
  for (int round = 1;; ++round) {
    fft::inverse_2d(spectrum, grid.nx, grid.ny, heights);
    impose_heights(heights, rising, keys);
    if (round == most_rounds) break;
    fft::forward_2d(heights, grid.nx, grid.ny, spectrum);
    const double error = impose_amplitudes(spectrum, amplitudes, scale);
    if (error < close_enough || error > 0.95 * last_error) break;
    last_error = error;
  }
  std::copy(heights.begin(), heights.end(), rising.begin());
  return {Surface(grid, std::move(rising)), factor};
}

}  // namespace asperity::models
