#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <numbers>
#include <optional>
#include <tuple>
#include <vector>

#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"
#include "filters/coarse_regression.hpp"
#include "filters/columns.hpp"
#include "filters/mean_line.hpp"
#include "filters/regression.hpp"

namespace asperity {
namespace {

GaussianKernel gaussian_kernel(const FilterOptions& options, double spacing_um) {
  const double cutoff = options.cutoff_um / spacing_um;
  const double sigma_per_cutoff = std::sqrt(std::numbers::ln2 / 2) / pi;  // α / √(2π) of ISO 16610-21
  return {sigma_per_cutoff * cutoff, options.truncation * cutoff, options.ends == EndTreatment::mirror};
}

std::size_t regression_degree(const FilterOptions& options) { return options.ends == EndTreatment::linear ? 1 : 0; }

bool is_complete(std::span<const double> z) { return extent_of(z).count == static_cast<double>(z.size()); }

struct LineFilter {
  LineRegression exact;
  std::optional<CoarseRegression> coarse;  ///< for the many lines of a map
};

/// The traces of a batch are mostly alike, and preparing a kernel costs as much as filtering one of them.
std::shared_ptr<const LineFilter> filter_for(const FilterOptions& options, double spacing_um, std::size_t points,
                                             bool is_one_of_many = false) {
  using Key = std::tuple<double, double, EndTreatment, double, std::size_t, bool>;
  thread_local std::map<Key, std::shared_ptr<const LineFilter>> recent;
  constexpr std::size_t most_kept = 8;
  const Key key{options.cutoff_um, options.truncation, options.ends, spacing_um, points, is_one_of_many};
  if (const auto found = recent.find(key); found != recent.end()) return found->second;
  const GaussianKernel kernel = gaussian_kernel(options, spacing_um);
  auto filter = std::make_shared<LineFilter>(LineFilter{{kernel, regression_degree(options), points}});
  if (is_one_of_many && CoarseRegression::suits(kernel, points))
    filter->coarse.emplace(Grid{.nx = points}, kernel, kernel, regression_degree(options));
  if (recent.size() == most_kept) recent.clear();
  if (points + 2 * filter->exact.reach() <= points_per_block) recent[key] = filter;
  return filter;
}

/// `out` may be `z`.
void filter_rows(const Grid& grid, std::span<const double> z, const FilterOptions& options, Band band,
                 std::span<double> out) {
  const auto filter = filter_for(options, grid.dx_um, grid.nx, band == Band::high && grid.ny > 1);
  parallel_for(grid.ny, 2 * lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    LineRegression::Workspace work;
    std::vector<double> mean(band == Band::high ? grid.nx : 0);
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<const double> row = z.subspan(iy * grid.nx, grid.nx);
      const std::span<double> result = out.subspan(iy * grid.nx, grid.nx);
      if (!filter->coarse || !filter->coarse->fit(row, {}, mean))
        filter->exact.fit(row, {}, band == Band::high ? mean : result, work);
      if (band == Band::high) std::ranges::transform(row, mean, result.begin(), std::minus{});
    }
  });
}

bool suits_coarse_grid(const Grid& grid, const FilterOptions& options) {
  return CoarseRegression::suits(gaussian_kernel(options, grid.dx_um), grid.nx) &&
         CoarseRegression::suits(gaussian_kernel(options, grid.dy_um), grid.ny);
}

/// Of a map without gaps. `mean` may be `z`.
void separable_mean(const Grid& grid, std::span<const double> z, const FilterOptions& options, std::span<double> mean) {
  filter_rows(grid, z, options, Band::low, mean);
  const auto filter = filter_for(options, grid.dy_um, grid.ny);
  filter_columns(grid, mean, [&] {
    return [&, work = LineRegression::Workspace()](std::span<double> column) mutable {
      filter->exact.fit_complete(column, column, work);
    };
  });
}

}  // namespace

bool try_gaussian_in_place(const Grid& grid, std::span<double> z, const FilterOptions& options, Band band) {
  if (!filters_both_axes(grid, options)) {
    filter_rows(grid, z, options, band, z);
    return true;
  }
  if (band == Band::high || suits_coarse_grid(grid, options) || !is_complete(z)) return false;
  separable_mean(grid, z, options, z);
  return true;
}

void gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                        std::span<double> mean) {
  if (!filters_both_axes(grid, options)) return filter_rows(grid, z, options, Band::low, mean);
  const GaussianKernel along_x = gaussian_kernel(options, grid.dx_um);
  const GaussianKernel along_y = gaussian_kernel(options, grid.dy_um);
  const std::size_t degree = regression_degree(options);
  if (suits_coarse_grid(grid, options) && CoarseRegression(grid, along_x, along_y, degree).fit(z, {}, mean)) return;
  if (is_complete(z)) return separable_mean(grid, z, options, mean);
  fit_areal_regression(grid, along_x, along_y, degree, z, {}, mean);
}

void double_gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                               std::span<double> mean) {
  Buffer without_valleys(z.size());
  gaussian_mean_line(grid, z, options, without_valleys.values());
  parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) without_valleys[i] = std::max(z[i], without_valleys[i]);
  });
  gaussian_mean_line(grid, without_valleys.values(), options, mean);
}

}  // namespace asperity
