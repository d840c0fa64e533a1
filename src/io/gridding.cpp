#include "io/gridding.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <nanoflann.hpp>
#include <vector>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/units.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t neighbours = 16;

Region box_of(std::span<const Point> points) {
  Region box{HUGE_VAL, -HUGE_VAL, HUGE_VAL, -HUGE_VAL};
  for (const Point& point : points) {
    box = {std::min(box.x_min_um, point.x_um), std::max(box.x_max_um, point.x_um), std::min(box.y_min_um, point.y_um),
           std::max(box.y_max_um, point.y_um)};
  }
  const double width = box.x_max_um - box.x_min_um;
  const double height = box.y_max_um - box.y_min_um;
  if (points.size() < 3 || !std::isnormal(width * height) || std::min(width, height) < 1e-9 * std::max(width, height)) {
    throw Error("The points span no area; export the whole scan.");
  }
  return box;
}

/// The side of the square that each point has to itself, counting only the area that the points cover.
double mean_spacing(std::span<const Point> points, const Region& box) {
  const auto count = static_cast<double>(points.size());
  double spacing = std::sqrt((box.x_max_um - box.x_min_um) * (box.y_max_um - box.y_min_um) / count);
  std::vector<std::pair<double, double>> cells(points.size());
  for (int round = 0; round < 4; ++round) {
    const double side = 4 * spacing;
    std::transform(points.begin(), points.end(), cells.begin(), [&](const Point& point) {
      return std::pair{std::floor((point.x_um - box.x_min_um) / side), std::floor((point.y_um - box.y_min_um) / side)};
    });
    std::sort(cells.begin(), cells.end());
    const auto occupied = static_cast<double>(std::unique(cells.begin(), cells.end()) - cells.begin());
    const double finer = side * std::sqrt(occupied / count);
    if (finer > 0.9 * spacing) break;
    spacing = finer;
  }
  return spacing;
}

struct PlanView {
  std::span<const Point> points;

  std::size_t kdtree_get_point_count() const { return points.size(); }
  double kdtree_get_pt(std::size_t index, std::size_t axis) const {
    return axis == 0 ? points[index].x_um : points[index].y_um;
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

/// Whether the origin lies within the points' convex hull.
bool surround_origin(std::span<const Point> offsets) {
  std::array<double, neighbours> angles{};
  const auto used = std::span(angles).first(offsets.size());
  std::transform(offsets.begin(), offsets.end(), used.begin(),
                 [](const Point& p) { return std::atan2(p.y_um, p.x_um); });
  std::sort(used.begin(), used.end());
  double widest = used.front() + 2 * pi - used.back();
  for (std::size_t i = 1; i < used.size(); ++i) widest = std::max(widest, used[i] - used[i - 1]);
  return widest <= pi;
}

/// Moving least squares, with offsets in mean spacings. A plane would flatten peaks and valleys.
double height_at_origin(std::span<const Point> offsets) {
  using Terms = Eigen::Matrix<double, 6, 1>;
  Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Zero();
  Terms right = Terms::Zero();
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const auto& [x, y, z] : offsets) {
    const Terms terms{1, x, y, x * x, x * y, y * y};
    const double weight = 1 / std::pow(x * x + y * y + 0.02, 2);  // so steep that the fit all but meets each point
    normal += weight * terms * terms.transpose();
    right += weight * (z - offsets[0].z_um) * terms;
    lowest = std::min(lowest, z);
    highest = std::max(highest, z);
  }
  normal.diagonal() += Terms{0, 1e-6, 1e-6, 1e-3, 1e-3, 1e-3};  // for points that leave a term open
  const double height = offsets[0].z_um + normal.llt().solve(right)[0];
  return std::clamp(height, lowest - (highest - lowest) / 2, highest + (highest - lowest) / 2);
}

}  // namespace

Grid grid_for(std::span<const Point> points, std::uint64_t max_points) {
  const Region box = box_of(points);
  const double spacing = mean_spacing(points, box);
  const double nx = std::floor((box.x_max_um - box.x_min_um) / spacing) + 1;
  const double ny = std::floor((box.y_max_um - box.y_min_um) / spacing) + 1;
  if (nx < 2 || ny < 2 || nx * ny > 100 * static_cast<double>(points.size())) {
    throw Error("The points cover too little of their extent; remove stray points, or export a line as a profile.");
  }
  if (nx * ny > static_cast<double>(max_points)) {
    throw Error("The grid would have more points than the limit; if that is right, raise `max_points`.");
  }
  // Centred, so that the outermost nodes lie among the points.
  return {.nx = static_cast<std::size_t>(nx),
          .ny = static_cast<std::size_t>(ny),
          .dx_um = spacing,
          .dy_um = spacing,
          .x0_um = (box.x_min_um + box.x_max_um - (nx - 1) * spacing) / 2,
          .y0_um = (box.y_min_um + box.y_max_um - (ny - 1) * spacing) / 2};
}

Surface gridded(std::span<const Point> points, const Grid& grid) {
  const double spacing = mean_spacing(points, box_of(points));
  const PlanView view{points};
  const nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, PlanView>, PlanView, 2> tree(2, view);
  Surface surface(grid);
  parallel_for(grid.size(), 4096, [&](std::size_t begin, std::size_t end) {
    std::array<std::uint32_t, neighbours> indices{};
    std::array<double, neighbours> squared_distances{};
    std::array<Point, neighbours> offsets{};
    for (std::size_t node = begin; node < end; ++node) {
      const std::array at{grid.x_um(node % grid.nx), grid.y_um(node / grid.nx)};
      const std::size_t found = tree.knnSearch(at.data(), neighbours, indices.data(), squared_distances.data());
      const double nearest = std::sqrt(squared_distances[0]) / spacing;
      if (found == 0 || nearest > 2) continue;
      for (std::size_t i = 0; i < found; ++i) {
        const Point& point = points[indices[i]];
        offsets[i] = {(point.x_um - at[0]) / spacing, (point.y_um - at[1]) / spacing, point.z_um};
      }
      const auto around = std::span<const Point>(offsets).first(found);
      if (nearest < 0.5 || surround_origin(around)) surface.heights()[node] = height_at_origin(around);
    }
  });
  return surface;
}

}  // namespace asperity::io
