#include "filters/rc.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

/// A first-order high-pass by the trapezoidal rule. `t` is twice its time constant, in points.
/// It starts as if it had settled on the mean of the first time constant, which keeps the first height from ringing.
void rc_stage(std::span<double> z, double t) {
  double before = height_statistics(z.first(1 + index_within(t / 2, z.size()))).mean_um;
  double output = 0;
  for (double& height : z) {
    output = (t * (height - before) + (t - 1) * output) / (t + 1);
    before = height;
    height = output;
  }
}

}  // namespace

void rc_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options, std::span<double> mean) {
  const double t = std::numbers::sqrt3 * options.cutoff_um / (pi * grid.dx_um);
  parallel_for(grid.ny, lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<const double> row = z.subspan(iy * grid.nx, grid.nx);
      Surface line(Grid{.nx = grid.nx}, {row.begin(), row.end()});
      if (kernels::extent(row).count >= 3) {
        line = remove_form(fill_gaps(std::move(line)).surface).surface;  // a circuit has no gaps
        rc_stage(line.heights(), t);
        if (options.type == FilterType::pc75) std::ranges::reverse(line.heights());
        rc_stage(line.heights(), t);
        if (options.type == FilterType::pc75) std::ranges::reverse(line.heights());
      } else {
        line = Surface(line.grid());
      }
      for (std::size_t ix = 0; ix < grid.nx; ++ix) mean[iy * grid.nx + ix] = row[ix] - line(ix);
    }
  });
}

}  // namespace asperity
