#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "asperity/surface.hpp"
#include "core/parallel.hpp"

namespace asperity {

/// Lines that are moved together between rows and columns: two cache lines of each row.
inline constexpr std::size_t lines_per_bundle = 16;

/// Copies `lines` lines of `length` values, `from_stride` apart, into `length` lines that are `to_stride` apart.
void copy_transposed(const double* from, std::size_t from_stride, std::size_t lines, std::size_t length, double* to,
                     std::size_t to_stride);

/// Changes each column of a map as a contiguous line, on all threads. `make_filter()` is called once for each block
/// of columns and returns the function that changes one, so that this can own its working memory.
template <class MakeFilter>
void filter_columns(const Grid& grid, std::span<double> heights, const MakeFilter& make_filter) {
  parallel_for(grid.nx, 8 * lines_per_bundle, [&](std::size_t begin, std::size_t end) {
    auto filter = make_filter();
    const std::size_t stride = grid.ny + 8;  // a power of two would map all columns to the same cache sets
    std::vector<double> columns(std::min(lines_per_bundle, end - begin) * stride);
    for (std::size_t ix = begin; ix < end; ix += lines_per_bundle) {
      const std::size_t width = std::min(lines_per_bundle, end - ix);
      copy_transposed(&heights[ix], grid.nx, grid.ny, width, columns.data(), stride);
      for (std::size_t k = 0; k < width; ++k) filter(std::span(&columns[k * stride], grid.ny));
      copy_transposed(columns.data(), stride, width, grid.ny, &heights[ix], grid.nx);
    }
  });
}

}  // namespace asperity
