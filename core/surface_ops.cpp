#include "core/surface_ops.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "asperity/error.hpp"
#include "core/height_sums.hpp"
#include "core/parallel.hpp"

namespace asperity {
namespace {

template <class Operation>
Surface combined(Surface left, const Surface& right, Operation operation) {
  if (left.grid().nx != right.grid().nx || left.grid().ny != right.grid().ny) {
    throw UsageError("Surfaces on different grids cannot be added or subtracted; resample one of them first.");
  }
  std::ranges::transform(left.heights(), right.heights(), left.heights().begin(), operation);
  return left;
}

}  // namespace

HeightStatistics height_statistics(std::span<const double> heights) {
  // Summing about one of the heights keeps the digits of a small relief on a large stage offset.
  const double reference = first_measured(heights);
  const kernels::Extent extent = extent_of(heights, reference);
  if (extent.count == 0) return {};
  HeightStatistics result{.min_um = extent.min, .max_um = extent.max};
  result.measured = static_cast<std::size_t>(extent.count);
  result.mean_um = reference + extent.sum / extent.count;
  const auto squares = [&](std::size_t begin, std::size_t end) {
    return kernels::powers(heights.subspan(begin, end - begin), result.mean_um).second;
  };
  result.std_um = std::sqrt(parallel_sum(heights.size(), points_per_block, 0.0, squares) / extent.count);
  return result;
}

Surface window(const Surface& surface, std::size_t ix, std::size_t iy, std::size_t nx, std::size_t ny) {
  const Grid& grid = surface.grid();
  std::vector<double> heights;
  heights.reserve(nx * ny);
  for (std::size_t row = iy; row < iy + ny; ++row) {
    const auto part = surface.row(row).subspan(ix, nx);
    heights.insert(heights.end(), part.begin(), part.end());
  }
  return {Grid{nx, ny, grid.dx_um, grid.dy_um, grid.x_um(ix), grid.y_um(iy)}, std::move(heights)};
}

Surface row_profile(const Surface& map, std::size_t iy) { return window(map, 0, iy, map.grid().nx, 1); }

Surface column_profile(const Surface& map, std::size_t ix) {
  const Grid& grid = map.grid();
  Surface profile(Grid{.nx = grid.ny, .dx_um = grid.dy_um, .x0_um = grid.y0_um});
  for (std::size_t iy = 0; iy < grid.ny; ++iy) profile(iy) = map(ix, iy);
  return profile;
}

Surface transposed(const Surface& map) {
  const Grid& grid = map.grid();
  Surface result(Grid{grid.ny, grid.nx, grid.dy_um, grid.dx_um, grid.y0_um, grid.x0_um});
  constexpr std::size_t columns_per_block = 8;  // one cache line of each source row
  parallel_for(grid.nx, columns_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = 0; iy < grid.ny; ++iy) {
      for (std::size_t ix = begin; ix < end; ++ix) result(iy, ix) = map(ix, iy);
    }
  });
  return result;
}

Surface operator+(Surface left, const Surface& right) { return combined(std::move(left), right, std::plus{}); }

Surface operator-(Surface left, const Surface& right) { return combined(std::move(left), right, std::minus{}); }

}  // namespace asperity
