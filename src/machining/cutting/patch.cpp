#include "machining/cutting/patch.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/cutting/nominal.hpp"
#include "machining/cutting/turning.hpp"

namespace asperity::machining {
namespace {

/// Whole periods, so that parameters do not depend on where the patch ends.
std::array<double, 2> default_size(const Process& process) {
  const Cutting& cut = process.cut;
  if (process.is_turning()) return {40 * cut.feed_um, 10 * cut.feed_um};
  const double turn = cut.feed_um * process.tool.flutes;
  const double turns = std::clamp(std::round(4 * cut.stepover_um / turn), 4.0, 24.0);
  // A slot is about its floor, not the ridge to an imagined neighbour, and a wall about one strip.
  if (cut.stepover_um == process.tool.diameter_um || cuts_with_side(cut)) return {turns * turn, 0.8 * cut.stepover_um};
  // A face mill's passes are far wider than its marks, which a patch of whole stepovers could not resolve.
  if (process.tool.dish_deg > 0 && cut.stepover_um > turns * turn) return {turns * turn, turns * turn};
  return {turns * turn, 2 * std::clamp(std::round(turns * turn / cut.stepover_um / 2), 1.0, 12.0) * cut.stepover_um};
}

std::array<std::size_t, 2> default_points(const Process& process, const std::array<double, 2>& size) {
  const auto points = [](double periods, double each, double fewest, double most) {
    return static_cast<std::size_t>(std::clamp(std::round(periods * each), fewest, most));
  };
  const double feeds = size[0] / process.cut.feed_um;
  if (!process.is_turning()) {
    return {points(feeds, 32, 256, 2048), points(size[1] / process.cut.stepover_um, 128, 256, 2048)};
  }
  if (process.patch.size_y_um) return {points(feeds, 64, 256, 4096), 128};
  return {points(feeds, 400, 2000, 1e6), 1};
}

std::array<double, 2> default_centre(const Process& process) {
  const Part& part = process.part;
  if (part.shape != PartShape::map) {
    const bool is_wall = !process.is_turning() && cuts_with_side(process.cut);
    return {0, is_wall ? std::copysign(process.cut.stepover_um / 2, process.cut.tilt_deg) : 0};
  }
  const Grid& map = part.map.grid();
  return {(map.x0_um + map.x_um(map.nx - 1)) / 2, (map.y0_um + map.y_um(map.ny - 1)) / 2};
}

}  // namespace

bool is_stepover_profile(const Patch& patch) { return patch.points && (*patch.points)[0] == 1; }

Grid patch_grid(const Process& process, std::size_t max_points) {
  const Patch& patch = process.patch;
  std::array<double, 2> size = default_size(process);
  if (patch.size_x_um) size = {*patch.size_x_um, *patch.size_x_um};
  if (patch.size_y_um) size[1] = *patch.size_y_um;
  const auto [nx, ny] = patch.points.value_or(default_points(process, size));
  if (static_cast<double>(nx) * static_cast<double>(ny) > static_cast<double>(max_points)) {
    throw Error(
        fmt::format("The patch has {} × {} points, above the limit of {}; lower points in [patch], or raise "
                    "`max_points`.",
                    nx, ny, max_points));
  }
  const auto centre = patch.centre_um.value_or(default_centre(process));
  const double dx = size[0] / static_cast<double>(nx);
  const double dy = size[1] / static_cast<double>(ny);
  const auto before_centre = [](std::size_t count) { return std::floor(static_cast<double>(count) / 2); };
  return {nx,
          ny,
          nx > 1 ? dx : dy,
          ny > 1 ? dy : dx,
          centre[0] - before_centre(nx) * dx,
          centre[1] - before_centre(ny) * dy};
}

Surface deviation_of(const Process& process, Surface heights, bool along_y) {
  if (process.patch.heights == Heights::deviation) return heights;
  const Grid grid = heights.grid();
  const std::optional<TurnedSurface> turned =
      process.is_turning() ? std::optional(TurnedSurface(process, {})) : std::nullopt;
  const double column_x = process.patch.centre_um.value_or(default_centre(process))[0];
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        const double x = along_y ? column_x : grid.x_um(ix);
        const double y = along_y ? grid.x_um(ix) : grid.y_um(iy);
        const std::optional<SurfacePoint> nominal = turned ? turned->nominal(x, y) : milled_point(process.part, x, y);
        heights(ix, iy) = nominal ? (heights(ix, iy) - nominal->position.z) * nominal->normal.z : unmeasured;
      }
    }
  });
  return heights;
}

}  // namespace asperity::machining
