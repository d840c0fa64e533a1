#include "registration/marks/residual.hpp"

#include <algorithm>

#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

/// The tables and the fit place a wall to about this share of a feed.
constexpr double wall_reach_per_feed = 1.0 / 30;
/// Twice what the mark's own slope gives within that reach each way.
constexpr double least_wall_per_depth = 4 * wall_reach_per_feed;

}  // namespace

Surface residual_of(const MarkPattern& pattern, Surface scan) {
  const Grid grid = scan.grid();
  parallel_for(grid.size(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      if (std::isnan(scan.heights()[i])) continue;
      const Point point = point_at(grid, i);
      const MarkPattern::Place place = pattern.place(point);
      const MarkPattern::Cut cut = pattern.cut(place);
      scan.heights()[i] -= cut.z_um + pattern.base_um(point, place, cut);
    }
  });
  return scan;
}

Surface beside_walls(const MarkPattern& pattern, Surface residual) {
  if (!pattern.marks->has_steps || !pattern.has_feed_marks) return residual;
  const double reach = wall_reach_per_feed * pattern.feed_um();
  const double least = least_wall_per_depth * pattern.marks->tooth_depth_um;
  for (std::size_t i = 0; i < residual.grid().size(); ++i) {
    double& z = residual.heights()[i];
    if (std::isnan(z)) continue;
    const MarkPattern::Place place = pattern.place(point_at(residual.grid(), i));
    const MarkPattern::Cut cut = pattern.cut(place, true);
    const auto rise = [&](double step) {
      const MarkPattern::Cut other =
          pattern.cut({place.u_um + step * cut.outwards.u_um, place.v_um + step * cut.outwards.v_um});
      return other.z_um + pattern.edge_um(other) - cut.z_um - pattern.edge_um(cut);
    };
    const auto [foot, top] = std::minmax({rise(-reach), 0.0, rise(reach)});
    if (top - foot > least) z -= std::clamp(z, foot, top);
  }
  return residual;
}

}  // namespace asperity::registration
