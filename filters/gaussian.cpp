#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"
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

}  // namespace

void gaussian_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                        std::span<double> mean) {
  const std::size_t degree = options.ends == EndTreatment::linear ? 1 : 0;
  const bool areal = filters_both_axes(grid, options);
  const GaussianKernel along_x = gaussian_kernel(options, grid.dx_um);
  if (areal && extent_of(z).count < static_cast<double>(z.size())) {
    return fit_areal_regression(grid, along_x, gaussian_kernel(options, grid.dy_um), degree, z, {}, mean);
  }

  const LineRegression rows(along_x, degree, grid.nx);
  parallel_for(grid.ny, 2 * lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    LineRegression::Workspace work;
    for (std::size_t iy = begin; iy < end; ++iy) {
      rows.fit(z.subspan(iy * grid.nx, grid.nx), {}, mean.subspan(iy * grid.nx, grid.nx), work);
    }
  });
  if (!areal) return;
  const LineRegression columns(gaussian_kernel(options, grid.dy_um), degree, grid.ny);
  filter_columns(grid, mean, [&] {
    return [&, work = LineRegression::Workspace()](std::span<double> column) mutable {
      columns.fit_complete(column, column, work);
    };
  });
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
