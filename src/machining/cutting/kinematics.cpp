#include "machining/cutting/kinematics.hpp"

#include <algorithm>

#include "asperity/error.hpp"
#include "core/buffer.hpp"
#include "core/parallel.hpp"
#include "machining/cutting/nominal.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/cutting/turning.hpp"
#include "machining/forces/mechanics.hpp"
#include "machining/nc/program_keys.hpp"

namespace asperity::machining {
namespace {

constexpr std::size_t turned_points_at_once = 2048;

/// Its origin lies on the nominal surface.
Line line_at(const Process& process, double x_um, double y_um) {
  if (process.part.shape == PartShape::plane)
    return {{x_um, y_um, 0}, {0, 0, 1}, process.cut.depth_um.value_or(endless_stock_um)};
  const std::optional<SurfacePoint> point = milled_point(process.part, x_um, y_um);
  if (!point) throw_off_part(x_um, y_um);
  Line line{point->position};
  if (process.patch.heights == Heights::deviation) line.direction = point->normal;
  if (process.cut.depth_um) line.stock_um = *process.cut.depth_um / dot(line.direction, point->normal);
  return line;
}

double height_of(const Process& process, const Cut& cut, double x_um, double y_um) {
  const bool absolute = process.patch.heights == Heights::absolute;
  return absolute ? cut.height_um + line_at(process, x_um, y_um).origin.z : cut.height_um;
}

}  // namespace

std::vector<Cut> cuts_at(const Process& process, std::span<const Point> points, const Variation& variation) {
  nc::require_straight_passes(process);
  if (points.empty()) return {};
  Region window{points[0].x_um, points[0].x_um, points[0].y_um, points[0].y_um};
  for (const Point& point : points) {
    if (!std::isfinite(point.x_um + point.y_um)) throw UsageError("A point to simulate must be finite.");
    window = {std::min(window.x_min_um, point.x_um), std::max(window.x_max_um, point.x_um),
              std::min(window.y_min_um, point.y_um), std::max(window.y_max_um, point.y_um)};
  }
  if (process.is_turning()) {
    const TurnedSurface turned(process, variation);
    std::vector<Cut> cuts(points.size());
    parallel_for(points.size(), turned_points_at_once, [&](std::size_t begin, std::size_t end) {
      for (std::size_t index = begin; index < end; ++index) {
        cuts[index] = turned.cut(points[index].x_um, points[index].y_um);
      }
    });
    return cuts;
  }
  std::vector<Line> lines;
  lines.reserve(points.size());
  for (const Point& point : points) lines.push_back(line_at(process, point.x_um, point.y_um));
  Raster raster = raster_over(process, window, variation);
  std::vector<Cut> cuts =
      Engine(process.tool, process.cut.spindle_direction, std::move(raster.passes), seating_of(process)).cut(lines);
  for (std::size_t index = 0; index < cuts.size(); ++index) {
    cuts[index].height_um = height_of(process, cuts[index], points[index].x_um, points[index].y_um);
    if (cuts[index].flute >= 0) cuts[index].pass += raster.first_pass;
  }
  return cuts;
}

Surface kinematic_surface(const Process& process, const Grid& grid, const Variation& variation) {
  nc::require_straight_passes(process);
  Surface surface(grid, large_vector(grid.size(), unmeasured));
  if (grid.size() == 0) return surface;
  const Deflection deflection(process);
  if (process.is_turning()) {
    const TurnedSurface turned(process, variation);
    parallel_for(grid.size(), turned_points_at_once, [&](std::size_t begin, std::size_t end) {
      for (std::size_t index = begin; index < end; ++index) {
        const Cut cut = turned.cut(grid.x_um(index % grid.nx), grid.y_um(index / grid.nx));
        surface.heights()[index] = cut.height_um + deflection.at(cut, false);
      }
    });
    return surface;
  }
  const Region window{grid.x0_um, grid.x_um(grid.nx - 1), grid.y0_um, grid.y_um(grid.ny - 1)};
  Raster raster = raster_over(process, window, variation);
  const Engine engine(process.tool, process.cut.spindle_direction, std::move(raster.passes), seating_of(process));
  engine.cut(
      grid, [&](std::size_t ix, std::size_t iy) { return line_at(process, grid.x_um(ix), grid.y_um(iy)); },
      [&](std::size_t ix, std::size_t iy, const Cut& cut) {
        surface(ix, iy) = height_of(process, cut, grid.x_um(ix), grid.y_um(iy)) +
                          deflection.at(cut, runs_backwards(process.cut, cut.pass + raster.first_pass));
      });
  return surface;
}

}  // namespace asperity::machining
