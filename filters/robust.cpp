#include <algorithm>
#include <cmath>
#include <vector>

#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "filters/mean_line.hpp"
#include "filters/regression.hpp"

namespace asperity {
namespace {

constexpr std::size_t degree = 2;
constexpr int most_passes = 100;
constexpr double limit_per_median = 4.4478;  // three standard deviations of a normal distribution
// Outliers keep a trace of weight, so that the fit is defined even where all points in reach are outliers.
constexpr double least_weight = 1e-9;

double median_residual(std::span<const double> z, std::span<const double> mean, std::span<double> scratch) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < z.size(); ++i) {
    if (!std::isnan(z[i])) scratch[count++] = std::abs(z[i] - mean[i]);
  }
  return median(scratch.first(count));
}

void set_biweights(std::span<const double> z, std::span<const double> mean, double limit, std::span<double> weights) {
  parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const double ratio = (z[i] - mean[i]) / limit;
      const double root = std::max(0.0, 1 - ratio * ratio);
      weights[i] = std::max(least_weight, root * root);
    }
  });
}

/// Moves `next` into `mean` and returns the largest change.
double advance(std::span<const double> next, std::span<double> mean) {
  double largest = 0;
  for (std::size_t i = 0; i < mean.size(); ++i) {
    largest = std::max(largest, std::abs(next[i] - mean[i]));
    mean[i] = next[i];
  }
  return largest;
}

/// `fit(weights, result)` is one regression.
template <class Fit>
Iteration reweight(std::span<const double> z, std::span<double> mean, const Fit& fit) {
  const kernels::Extent heights = extent_of(z);
  if (heights.count == 0 || is_flat(heights)) {
    std::ranges::copy(z, mean.begin());
    return {1};
  }
  // Where most points fit exactly the median is rounding noise, which must not decide about the weights.
  const double least_limit = std::max(1e-6 * (heights.max - heights.min), rounding_noise_um(heights));
  Buffer weights(z.size());
  Buffer next(z.size());
  fit(std::span<const double>(), mean);
  double limit = 0;
  double change = 0;
  for (int passes = 1;; ++passes) {
    const double last_limit = limit;
    limit = std::max(least_limit, limit_per_median * median_residual(z, mean, next.values()));
    // The median alone would miss a mean line that still moves at one deep scratch.
    const bool converged = std::abs(limit - last_limit) <= 1e-5 * limit && change <= 1e-3 * limit;
    if (converged || passes == most_passes) return {passes, converged ? 0 : change};
    set_biweights(z, mean, limit, weights.values());
    fit(weights.values(), next.values());
    change = advance(next.values(), mean);
  }
}

}  // namespace

GaussianKernel robust_kernel(double cutoff_um, double spacing_um) {
  constexpr double gamma = 0.7309134280946759;  // restores 50 % at the cut-off for degree 2
  constexpr double truncation = 1.8;            // as exact as the narrower Gaussian filter is with 1
  const double cutoff = cutoff_um / spacing_um;
  return {gamma / std::sqrt(2 * pi) * cutoff, truncation * cutoff};
}

Iteration robust_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                           std::span<double> mean) {
  const GaussianKernel along_x = robust_kernel(options.cutoff_um, grid.dx_um);
  if (filters_both_axes(grid, options)) {
    const GaussianKernel along_y = robust_kernel(options.cutoff_um, grid.dy_um);
    return reweight(z, mean, [&](std::span<const double> weights, std::span<double> result) {
      fit_areal_regression(grid, along_x, along_y, degree, z, weights, result);
    });
  }

  const LineRegression regression(along_x, degree, grid.nx);
  std::vector<Iteration> rows(grid.ny);
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    LineRegression::Workspace work;
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<const double> row = z.subspan(iy * grid.nx, grid.nx);
      rows[iy] = reweight(row, mean.subspan(iy * grid.nx, grid.nx),
                          [&](std::span<const double> weights, std::span<double> result) {
                            regression.fit(row, weights, result, work);
                          });
    }
  });
  return {std::ranges::max(rows, {}, &Iteration::passes).passes,
          std::ranges::max(rows, {}, &Iteration::unsettled_um).unsettled_um};
}

}  // namespace asperity
