#include "filters/sections.hpp"

#include <algorithm>

#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity {

Surface parallel_sections(const Surface& map, double angle_deg, bool interpolate) {
  const Grid& grid = map.grid();
  if (grid.is_profile()) return map;
  const double cosine = std::cos(radians(angle_deg));
  const double sine = std::sin(radians(angle_deg));
  const double on_x = std::abs(cosine);
  const double on_y = std::abs(sine);
  // One step crosses one row or column, so that no point is taken twice.
  const double step = 1 / std::max(on_x / grid.dx_um, on_y / grid.dy_um);
  const double gap = 1 / std::max(on_y / grid.dx_um, on_x / grid.dy_um);

  // Of the rectangles that fit, the one that favours length: a profile must hold several cut-offs.
  // The slack of a fraction of a spacing lets a direction that is almost an axis keep all rows and columns.
  const double width = width_um(grid) + 0.6 * grid.dx_um;
  const double height = height_um(grid) + 0.6 * grid.dy_um;
  Grid best{1, 1, step, gap};
  for (std::size_t nx = 2; real(nx - 1) * step * on_x <= width && real(nx - 1) * step * on_y <= height; ++nx) {
    const double length = real(nx - 1) * step;
    const double across = std::min((width - length * on_x) / (on_y + 1e-12), (height - length * on_y) / (on_x + 1e-12));
    const std::size_t ny = static_cast<std::size_t>(across / gap) + 1;
    if (squared(real(nx)) * real(ny) > squared(real(best.nx)) * real(best.ny)) best = {nx, ny, step, gap};
  }

  Surface sections(best);
  const Point centre = middle(grid);
  for (std::size_t iy = 0; iy < best.ny; ++iy) {
    const double v = best.y_um(iy) - height_um(best) / 2;
    for (std::size_t ix = 0; ix < best.nx; ++ix) {
      const double u = best.x_um(ix) - width_um(best) / 2;
      const double x = std::clamp(centre.x_um + cosine * u - sine * v, grid.x0_um, grid.x_um(grid.nx - 1));
      const double y = std::clamp(centre.y_um + sine * u + cosine * v, grid.y0_um, grid.y_um(grid.ny - 1));
      // Rounding a little off the half keeps a line that runs between two rows from hopping between them.
      const double nearest = map(index_within((x - grid.x0_um) / grid.dx_um + 0.499, grid.nx),
                                 index_within((y - grid.y0_um) / grid.dy_um + 0.499, grid.ny));
      const double smooth = interpolate && !std::isnan(nearest) ? interpolate_cubic(map, x, y) : unmeasured;
      sections(ix, iy) = std::isnan(smooth) ? nearest : smooth;
    }
  }
  return sections;
}

}  // namespace asperity
