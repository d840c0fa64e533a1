#include "tests/support/gap_patterns.hpp"

#include <algorithm>
#include <utility>

#include "tests/support/surfaces.hpp"

namespace asperity::test {

Surface with_gaps(Surface surface, Gaps gaps) {
  const Grid grid = surface.grid();
  if (gaps == Gaps::scattered) return with_holes(std::move(surface), 0.05, 7);
  if (gaps == Gaps::large_hole) {
    for (std::size_t iy = grid.ny / 5; iy <= 2 * grid.ny / 5; ++iy) {
      std::ranges::fill(surface.row(iy).subspan(grid.nx / 2, grid.nx / 5), unmeasured);
    }
  } else if (gaps == Gaps::empty_row) {
    std::ranges::fill(grid.is_profile() ? surface.heights().subspan(grid.nx / 3, 1) : surface.row(grid.ny / 3),
                      unmeasured);
  }
  return surface;
}

Surface scaled(const Surface& surface, double factor) {
  const Grid& grid = surface.grid();
  Surface result(
      {grid.nx, grid.ny, factor * grid.dx_um, factor * grid.dy_um, factor * grid.x0_um, factor * grid.y0_um});
  std::ranges::transform(surface.heights(), result.heights().begin(), [&](double z) { return factor * z; });
  return result;
}

}  // namespace asperity::test
