#include <hwy/cache_control.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/buffer.hpp"
#include "core/checks.hpp"
#include "core/fft.hpp"
#include "core/height_sums.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

Grid lag_grid(const Grid& grid) {
  const std::size_t reach_x = grid.nx / 2;
  if (grid.is_profile()) return {.nx = reach_x + 1, .dx_um = grid.dx_um};
  return {2 * reach_x + 1, grid.ny / 2 + 1, grid.dx_um, grid.dy_um, -static_cast<double>(reach_x) * grid.dx_um, 0};
}

/// Sums of value(z) · value(z at a lag) by FFT. Padding by the longest lag keeps the ends from wrapping around.
/// Rows of zeros and unwanted lags are never transformed, which halves the work and memory of a plain 2D transform.
class LagSums {
 public:
  explicit LagSums(const Grid& grid)
      : grid_(grid),
        lags_(lag_grid(grid)),
        size_x_(fft::fast_size(grid.nx + grid.nx / 2)),
        size_y_(fft::fast_size(grid.ny + grid.ny / 2)),
        width_(size_x_ / 2 + 1),
        spectra_(2 * width_ * grid.ny) {}

  /// Calls `use(iy, sums)` for each row of the lags.
  template <class Value, class Use>
  void compute(const Surface& surface, const Value& value, const Use& use) {
    parallel_for(grid_.ny, lines_per_block(grid_.nx), [&](std::size_t begin, std::size_t end) {
      fft::Reals padded(size_x_);
      fft::Complexes spectrum;
      for (std::size_t iy = begin; iy < end; ++iy) {
        std::ranges::transform(surface.row(iy), padded.begin(), value);
        fft::forward(padded, spectrum);
        std::ranges::copy(spectrum, row(iy));
      }
    });
    if (grid_.is_profile()) {
      std::transform(row(0), row(0) + width_, row(0), power);
    } else {
      correlate_columns();
    }
    const double scale = 1 / static_cast<double>(size_x_ * (grid_.is_profile() ? 1 : size_y_));
    const std::size_t negative = lags_.nx - 1 - grid_.nx / 2;
    parallel_for(lags_.ny, lines_per_block(grid_.nx), [&](std::size_t begin, std::size_t end) {
      fft::Complexes spectrum;
      fft::Reals cyclic(size_x_);
      std::vector<double> sums(lags_.nx);
      for (std::size_t iy = begin; iy < end; ++iy) {
        spectrum.assign(row(iy), row(iy) + width_);
        fft::inverse(spectrum, cyclic);
        for (std::size_t i = 0; i < negative; ++i) sums[i] = scale * cyclic[size_x_ - negative + i];
        for (std::size_t i = negative; i < sums.size(); ++i) sums[i] = scale * cyclic[i - negative];
        use(iy, sums);
      }
    });
  }

 private:
  static double power(const fft::Complex& c) { return c.real() * c.real() + c.imag() * c.imag(); }
  fft::Complex* row(std::size_t iy) { return reinterpret_cast<fft::Complex*>(&spectra_[2 * width_ * iy]); }

  void correlate_columns() {
    constexpr std::size_t bundle = 8;
    parallel_for(width_, 8 * bundle, [&](std::size_t begin, std::size_t end) {
      std::vector<fft::Complexes> columns(bundle, fft::Complexes(size_y_));
      std::vector<fft::Complexes> lags(bundle);
      fft::Complexes spectrum;
      fft::Reals powers(size_y_);
      for (std::size_t first = begin; first < end; first += bundle) {
        const std::size_t count = std::min(bundle, end - first);
        for (std::size_t iy = 0; iy < grid_.ny; ++iy) {
          const fft::Complex* const later = row(std::min(iy + 8, grid_.ny - 1)) + first;
          for (const std::size_t k : {std::size_t{0}, count / 2, count - 1}) hwy::Prefetch(later + k);
          for (std::size_t k = 0; k < count; ++k) columns[k][iy] = row(iy)[first + k];
        }
        for (std::size_t k = 0; k < count; ++k) {
          fft::forward(columns[k], spectrum);
          std::ranges::transform(spectrum, powers.begin(), power);
          fft::forward(powers, lags[k]);  // of real values, the conjugate of the inverse transform
        }
        for (std::size_t iy = 0; iy < lags_.ny; ++iy) {
          for (std::size_t k = 0; k < count; ++k) row(iy)[first + k] = std::conj(lags[k][iy]);
        }
      }
    });
  }

  Grid grid_;
  Grid lags_;
  std::size_t size_x_;
  std::size_t size_y_;
  std::size_t width_;
  Buffer spectra_;
};

}  // namespace

Surface autocorrelation(const Surface& surface) {
  const Grid& grid = surface.grid();
  require_spacing(grid, "The autocorrelation");
  Surface result(lag_grid(grid), large_vector(lag_grid(grid).size(), unmeasured));
  const double some_height = first_measured(surface.heights());
  const kernels::Extent heights = extent_of(surface.heights(), some_height);
  if (heights.count == 0 || is_flat(heights)) return result;
  const double mean = some_height + heights.sum / heights.count;
  const std::size_t zero_lag = result.grid().nx - 1 - grid.nx / 2;
  const bool complete = heights.count == static_cast<double>(grid.size());

  LagSums lag_sums(grid);
  if (!complete) {
    lag_sums.compute(
        surface, [](double z) { return std::isnan(z) ? 0.0 : 1.0; },
        [&](std::size_t iy, const std::vector<double>& pairs) {
          std::ranges::transform(pairs, result.row(iy).begin(),
                                 [](double count) { return count > 0.5 ? count : unmeasured; });
        });
  }
  std::vector<double> pairs_in_row(result.grid().nx);
  for (std::size_t i = 0; i < pairs_in_row.size(); ++i) {
    pairs_in_row[i] = static_cast<double>(grid.nx - (i < zero_lag ? zero_lag - i : i - zero_lag));
  }
  lag_sums.compute(
      surface, [mean](double z) { return (std::isnan(z) ? mean : z) - mean; },
      [&](std::size_t iy, const std::vector<double>& sums) {
        const std::span<double> row = result.row(iy);
        const auto rows = static_cast<double>(grid.ny - iy);
        for (std::size_t i = 0; i < sums.size(); ++i) row[i] = sums[i] / (complete ? rows * pairs_in_row[i] : row[i]);
      });
  const double scale = 1 / result(zero_lag);
  for (double& value : result.heights()) value *= scale;
  return result;
}

Surface full_autocorrelation(const Surface& half) {
  Grid grid = half.grid();
  const std::size_t reach_y = grid.ny - 1;
  grid.ny += reach_y;
  grid.y0_um = -static_cast<double>(reach_y) * grid.dy_um;
  Surface full(grid);
  for (std::size_t iy = 0; iy <= reach_y; ++iy) {
    std::ranges::reverse_copy(half.row(iy), full.row(reach_y - iy).begin());
    std::ranges::copy(half.row(iy), full.row(reach_y + iy).begin());
  }
  return full;
}

}  // namespace asperity
