#include "evaluation/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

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
      // Most blocks have no gap, and plain sums show those that do.
      std::vector<double> sums(grid.nx);
      for (std::size_t iy = block_y * high; iy < (block_y + 1) * high; ++iy)
        std::ranges::transform(sums, surface.row(iy), sums.begin(), std::plus());
      for (std::size_t block_x = 0; block_x < means.grid().nx; ++block_x) {
        double sum = std::accumulate(&sums[block_x * wide], &sums[block_x * wide] + wide, 0.0);
        double count = real(wide * high);
        if (std::isnan(sum)) sum = count = 0;
        for (std::size_t iy = block_y * high, end_y = count > 0 ? iy : iy + high; iy < end_y; ++iy) {
          for (const double z : surface.row(iy).subspan(block_x * wide, wide)) {
            sum += std::isnan(z) ? 0 : z;
            count += std::isnan(z) ? 0 : 1;
          }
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
