#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <vector>

#include "core/arithmetic.hpp"
#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "filters/coarse_regression.hpp"
#include "filters/mean_line.hpp"
#include "filters/regression.hpp"

namespace asperity {
namespace {

constexpr std::size_t degree = 2;
constexpr int plain_passes = 100;  // an iteration that has not settled by then is going round in circles
constexpr int most_passes = 200;
constexpr double settled_way = 1e-3;         // of the limit
constexpr double limit_per_median = 4.4478;  // three standard deviations of a normal distribution
// Outliers keep a trace of weight, so that the fit is defined even where all points in reach are outliers.
constexpr double least_weight = 1e-9;

/// The median of |z - mean| over the `count` measured points, if it lies between `low` and `high`.
std::optional<double> median_between(std::span<const double> z, std::span<const double> mean, std::size_t count,
                                     double low, double high, std::span<double> scratch) {
  std::vector<std::size_t> kept((z.size() - 1) / points_per_block + 1);
  const std::size_t below =
      parallel_sum(z.size(), points_per_block, std::size_t{0}, [&](std::size_t begin, std::size_t end) {
        std::size_t smaller = 0;
        std::size_t next = begin;
        for (std::size_t i = begin; i < end; ++i) {
          const double size = scratch[next] = std::abs(z[i] - mean[i]);
          smaller += static_cast<std::size_t>(size < low);
          next += static_cast<std::size_t>(size >= low) & static_cast<std::size_t>(size <= high);
        }
        kept[begin / points_per_block] = next - begin;
        return smaller;
      });
  std::size_t between = kept[0];
  for (std::size_t block = 1; block < kept.size(); between += kept[block++]) {
    std::memmove(&scratch[between], &scratch[block * points_per_block], kept[block] * sizeof(double));
  }
  if (below > (count - 1) / 2 || below + between <= count / 2) return std::nullopt;
  const double upper = ranked(scratch.first(between), count / 2 - below);
  return count % 2 == 1 ? upper : (upper + std::ranges::max(scratch.first(count / 2 - below))) / 2;
}

/// Exact. A sample tells where to look, so that few values need sorting (Floyd and Rivest 1975).
double median_residual(std::span<const double> z, std::span<const double> mean, std::size_t count,
                       std::span<double> scratch) {
  const std::size_t stride = static_cast<std::size_t>(std::cbrt(real(z.size()))) | 1U;
  std::size_t sampled = 0;
  for (std::size_t i = 0; i < z.size(); i += stride) {
    if (!std::isnan(z[i])) scratch[sampled++] = std::abs(z[i] - mean[i]);
  }
  const auto margin = static_cast<std::size_t>(1.5 * std::sqrt(real(sampled)));  // three standard errors of its rank
  if (2 * margin + 1 < sampled) {
    const double high = ranked(scratch.first(sampled), sampled / 2 + margin);
    const double low = ranked(scratch.first(sampled / 2 + margin), sampled / 2 - margin);
    if (const auto found = median_between(z, mean, count, low, high, scratch)) return *found;
  }
  return median_between(z, mean, count, 0, HUGE_VAL, scratch).value_or(0);
}

/// Moves `next` into `mean` and returns the largest change.
double advance(std::span<const double> next, std::span<double> mean) {
  std::vector<double> longest((mean.size() - 1) / points_per_block + 1);
  parallel_for(mean.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    double largest = 0;
    for (std::size_t i = begin; i < end; ++i) {
      largest = std::max(largest, std::abs(next[i] - mean[i]));
      mean[i] = next[i];
    }
    longest[begin / points_per_block] = largest;
  });
  return std::ranges::max(longest);
}

void set_biweights(std::span<const double> z, std::span<const double> mean, double limit, std::span<double> weights) {
  const double per_limit = 1 / limit;
  parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const double ratio = (z[i] - mean[i]) * per_limit;
      const double root = std::max(0.0, 1 - ratio * ratio);
      weights[i] = std::max(least_weight, root * root);
    }
  });
}

/// Across a defect wider than the cut-off all points are outliers by turns, and the biweights have no fixed point.
/// Wherever the line still moves, outliers therefore regain weight. That ends at the plain regression, which stands
/// still.
void raise_floors(std::span<const double> next, std::span<const double> mean, double limit,
                  std::vector<double>& floors) {
  constexpr double first_floor = 1e-4;
  constexpr double growth = 1.5;  // reaches 1 in 23 passes
  floors.resize(mean.size());
  for (std::size_t i = 0; i < mean.size(); ++i) {
    if (std::abs(next[i] - mean[i]) > settled_way * limit) floors[i] = std::clamp(growth * floors[i], first_floor, 1.0);
  }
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
  std::vector<double> floors;
  double limit = 0;
  double change = 0;
  for (int passes = 1;; ++passes) {
    const double last_limit = limit;
    limit = std::max(least_limit, limit_per_median *
                                      median_residual(z, mean, static_cast<std::size_t>(heights.count), next.values()));
    // The median alone would miss a mean line that still moves at one deep scratch.
    const bool converged = std::abs(limit - last_limit) <= 1e-5 * limit && change <= settled_way * limit;
    if (converged || passes == most_passes)
      return {passes, converged ? 0 : change,
              real(floors.size() - static_cast<std::size_t>(std::ranges::count(floors, 0.0))) / heights.count};
    set_biweights(z, mean, limit, weights.values());
    for (std::size_t i = 0; i < floors.size(); ++i) weights[i] = std::max(weights[i], floors[i]);
    fit(weights.values(), next.values());
    if (passes >= plain_passes) raise_floors(next.values(), mean, limit, floors);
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
  const bool is_areal = filters_both_axes(grid, options);
  const GaussianKernel along_x = robust_kernel(options.cutoff_um, grid.dx_um);
  const GaussianKernel along_y = is_areal ? robust_kernel(options.cutoff_um, grid.dy_um) : GaussianKernel{};
  std::optional<CoarseRegression> coarse;
  if (CoarseRegression::suits(along_x, grid.nx) && (!is_areal || CoarseRegression::suits(along_y, grid.ny))) {
    coarse.emplace(is_areal ? grid : Grid{grid.nx}, along_x, along_y, degree);
  }
  if (is_areal) {
    return reweight(z, mean, [&](std::span<const double> weights, std::span<double> result) {
      if (!coarse || !coarse->fit(z, weights, result))
        fit_areal_regression(grid, along_x, along_y, degree, z, weights, result);
    });
  }

  std::vector<Iteration> rows(grid.ny);
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    std::optional<LineRegression> fine;
    LineRegression::Workspace work;
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<const double> row = z.subspan(iy * grid.nx, grid.nx);
      rows[iy] = reweight(row, mean.subspan(iy * grid.nx, grid.nx),
                          [&](std::span<const double> weights, std::span<double> result) {
                            if (coarse && coarse->fit(row, weights, result)) return;
                            if (!fine) fine.emplace(along_x, degree, grid.nx);
                            fine->fit(row, weights, result, work);
                          });
    }
  });
  return {std::ranges::max(rows, {}, &Iteration::passes).passes,
          std::ranges::max(rows, {}, &Iteration::unsettled_um).unsettled_um,
          std::ranges::max(rows, {}, &Iteration::eased_share).eased_share};
}

}  // namespace asperity
