#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/filters.hpp"
#include "core/checks.hpp"
#include "core/interpolation.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

/// An end typed with fewer digits than the edge's coordinate counts as on that edge.
Point on_map(const Grid& grid, const Point& end) {
  const Point inside{std::clamp(end.x_um, grid.x0_um, grid.x_um(grid.nx - 1)),
                     std::clamp(end.y_um, grid.y0_um, grid.y_um(grid.ny - 1))};
  if (!(std::abs(inside.x_um - end.x_um) <= grid.dx_um / 2 && std::abs(inside.y_um - end.y_um) <= grid.dy_um / 2)) {
    throw Error(fmt::format(
        "The line's end at {}, {} lies outside the map, whose x runs from {} to {} and y from {} to {}.",
        format_length(end.x_um), format_length(end.y_um), format_length(grid.x0_um),
        format_length(grid.x_um(grid.nx - 1)), format_length(grid.y0_um), format_length(grid.y_um(grid.ny - 1))));
  }
  return inside;
}

}  // namespace

Surface extract_profile(const Surface& map, const Point& from, const Point& to, double spacing_um) {
  if (!(spacing_um >= 0 && std::isfinite(spacing_um))) {
    throw UsageError(fmt::format("A profile's spacing must be a positive length, not {} µm.", spacing_um));
  }
  const Grid& grid = map.grid();
  if (grid.is_profile() || grid.size() == 0) throw Error("A profile can only be taken from a map.");
  require_spacing(grid, "Taking a profile along a line");
  const Point start = on_map(grid, from);
  const Point end = on_map(grid, to);
  const double length = std::hypot(end.x_um - start.x_um, end.y_um - start.y_um);
  if (length == 0) throw UsageError("The line's two ends are the same point.");
  const double cosine = (end.x_um - start.x_um) / length;
  const double sine = (end.y_um - start.y_um) / length;
  if (spacing_um == 0) spacing_um = 1 / std::hypot(cosine / grid.dx_um, sine / grid.dy_um);
  const double steps = std::floor(length / spacing_um + 1e-6);
  if (steps < 1 || steps > 1e8) {
    throw Error(
        fmt::format("A spacing of {} does not suit a line of {}.", format_length(spacing_um), format_length(length)));
  }

  Surface profile(Grid{.nx = static_cast<std::size_t>(steps) + 1, .dx_um = spacing_um});
  for (std::size_t i = 0; i < profile.grid().nx; ++i) {
    const double distance = std::min(length, profile.grid().x_um(i));
    profile(i) = interpolate_cubic(map, start.x_um + cosine * distance, start.y_um + sine * distance);
  }
  return profile;
}

}  // namespace asperity
