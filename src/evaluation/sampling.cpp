#include "evaluation/sampling.hpp"

#include <algorithm>
#include <cmath>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"

namespace asperity {

Surface block_means(const Surface& surface, std::size_t most) {
  const Grid& grid = surface.grid();
  const std::size_t wide = (grid.nx + most - 1) / most;
  const std::size_t high = (grid.ny + most - 1) / most;
  if (wide == 1 && high == 1) return surface;
  Surface means(Grid{grid.nx / wide, grid.ny / high, grid.dx_um * real(wide), grid.dy_um * real(high),
                     grid.x0_um + grid.dx_um * real(wide - 1) / 2, grid.y0_um + grid.dy_um * real(high - 1) / 2});
  parallel_for(means.grid().ny, lines_per_block(grid.nx * high), [&](std::size_t begin, std::size_t end) {
    for (std::size_t block_y = begin; block_y < end; ++block_y) {
      std::vector<double> sums(grid.nx);
      std::vector<double> counts(grid.nx);
      for (std::size_t iy = block_y * high; iy < (block_y + 1) * high; ++iy) {
        const std::span<const double> row = surface.row(iy);
        for (std::size_t ix = 0; ix < row.size(); ++ix) {
          sums[ix] += std::isnan(row[ix]) ? 0 : row[ix];
          counts[ix] += std::isnan(row[ix]) ? 0 : 1;
        }
      }
      for (std::size_t block_x = 0; block_x < means.grid().nx; ++block_x) {
        double sum = 0;
        double count = 0;
        for (std::size_t ix = block_x * wide; ix < (block_x + 1) * wide; ++ix) {
          sum += sums[ix];
          count += counts[ix];
        }
        if (count > 0) means(block_x, block_y) = sum / count;
      }
    }
  });
  return means;
}

std::vector<SampleLines> sample_lines(const Surface& surface) {
  const Grid& grid = surface.grid();
  if (grid.is_profile()) return {{{surface}}};
  constexpr std::size_t wanted = 8;
  std::vector<SampleLines> samples{{.axis = 'x'}, {.axis = 'y'}};
  for (SampleLines& sample : samples) {
    const std::size_t all = sample.axis == 'x' ? grid.ny : grid.nx;
    const std::size_t count = std::min(wanted, all);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t index = (2 * i + 1) * all / (2 * count);
      sample.lines.push_back(sample.axis == 'x' ? row_profile(surface, index) : column_profile(surface, index));
    }
  }
  return samples;
}

}  // namespace asperity
