#include "registration/rigid/icp.hpp"

#include <algorithm>
#include <cstdint>
#include <nanoflann.hpp>
#include <utility>

#include "core/interpolation.hpp"
#include "core/normal_equations.hpp"
#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_per_block = 4096;
constexpr std::size_t points_for_scale = 500;
constexpr std::size_t points_for_approach = 1500;

// The unknowns of a step, all in µm: turns count by how far they move a typical point.
enum Unknown : std::size_t { along_x, along_y, about_z, along_z, about_y, about_x, unknowns };

// The plane of the simulated surface that a point is drawn to: its distance from it, and its unit normal.
struct Match {
  double distance_um = unmeasured;
  Point normal;
};

using Matcher = std::function<Match(const Point&)>;

Match match_with(const Tangent& plane, double height_um) {
  const double up = 1 / std::sqrt(1 + squared(plane.slope_x) + squared(plane.slope_y));
  return {(height_um - plane.z_um) * up, {-plane.slope_x * up, -plane.slope_y * up, up}};
}

Matcher projection_on(const HeightField& field) {
  return [&field](const Point& point) { return match_with(field(point.x_um, point.y_um), point.z_um); };
}

Point turned_back(const std::array<double, 9>& r, const Point& p) {
  return {r[0] * p.x_um + r[3] * p.y_um + r[6] * p.z_um, r[1] * p.x_um + r[4] * p.y_um + r[7] * p.z_um,
          r[2] * p.x_um + r[5] * p.y_um + r[8] * p.z_um};
}

// interpolate_cubic with its slopes in one go, where all 16 points around are measured.
Tangent inner_tangent(const Surface& map, double x_um, double y_um) {
  const Grid& grid = map.grid();
  const double x = (x_um - grid.x0_um) / grid.dx_um;
  const double y = grid.is_profile() ? 0 : (y_um - grid.y0_um) / grid.dy_um;
  if (!(x >= 1 && y >= 1 && x < real(grid.nx) - 2 && y < real(grid.ny) - 2)) return {};
  const auto ix = static_cast<std::size_t>(x);
  const auto iy = static_cast<std::size_t>(y);
  std::array<double, 4> heights{};
  std::array<double, 4> slopes{};
  for (std::size_t row = 0; row < 4; ++row) {
    std::tie(heights[row], slopes[row]) = catmull_rom(&map.row(iy + row - 1)[ix - 1], x - real(ix));
  }
  const auto [z, per_row] = catmull_rom(heights.data(), y - real(iy));
  return {z, catmull_rom(slopes.data(), y - real(iy)).first / grid.dx_um, per_row / grid.dy_um};
}

struct Linearised {
  NormalEquations equations{unknowns};
  double sigma_um = 0;
};

Linearised linearise(std::span<const Point> scan, const Spread& spread, const Pose& pose, const Matcher& match) {
  std::vector<double> distances;
  const std::size_t stride = scan.size() / points_for_scale * 2 + 1;
  for (std::size_t i = 0; i < scan.size(); i += stride) distances.push_back(match(pose(scan[i])).distance_um);
  const double sigma = std::max(robust_sigma(distances), 1e-7);
  const auto sum_block = [&](std::size_t begin, std::size_t end) {
    NormalEquations equations(unknowns);
    for (std::size_t i = begin; i < end; ++i) {
      const Match found = match(pose(scan[i]));
      if (std::isnan(found.distance_um)) continue;
      const double x = (scan[i].x_um - spread.centre.x_um) / spread.radius_um;
      const double y = (scan[i].y_um - spread.centre.y_um) / spread.radius_um;
      const double z = (scan[i].z_um - spread.centre.z_um) / spread.radius_um;
      Point n = turned_back(pose.rotation, found.normal);
      // Rounding must not swing a reversed profile out of the plane of the simulated one.
      if (std::abs(n.y_um) < 1e-13) n.y_um = 0;
      const std::array<NormalEquations::Term, unknowns> row{{{along_x, n.x_um},
                                                             {along_y, n.y_um},
                                                             {about_z, x * n.y_um - y * n.x_um},
                                                             {along_z, n.z_um},
                                                             {about_y, z * n.x_um - x * n.z_um},
                                                             {about_x, spread.is_line ? 0 : y * n.z_um - z * n.y_um}}};
      equations.add(row, -found.distance_um, robust_weight(found.distance_um, 4 * sigma));
    }
    return equations;
  };
  return {parallel_sum(scan.size(), points_per_block, NormalEquations(unknowns), sum_block), sigma};
}

Icp::Result iterate(std::span<const Point> scan, Pose pose, const Matcher& match, double cell_um, int most_steps) {
  if (scan.size() < unknowns) return {pose, false};
  const Spread spread(sample_points(scan, points_for_approach));
  for (int count = 0; count < most_steps; ++count) {
    Linearised fit = linearise(scan, spread, pose, match);
    // Keeps the pose from running away along a lay, where the data do not hold it.
    for (const std::size_t unknown : {along_x, along_y, about_z}) {
      fit.equations.damp(unknown, squared(fit.sigma_um / cell_um) * (1 + 1e-4 * real(scan.size())));
    }
    std::vector<double> step = fit.equations.solve();
    const double gained = fit.equations.reduction(step) / squared(fit.sigma_um);
    const double moved = std::hypot(step[along_x], step[along_y], step[about_z]);
    if (moved > 2 * cell_um) {
      for (double& value : step) value *= 2 * cell_um / moved;
    }
    const double turn = 1 / spread.radius_um;
    pose = pose.after({step[about_x] * turn, step[about_y] * turn, step[about_z] * turn}, spread.centre,
                      {step[along_x], step[along_y], step[along_z]});
    if (gained < 1 + 3e-5 * real(scan.size()) || (moved < 1e-5 * cell_um && count > 2)) return {pose, true};
  }
  return {pose, false};
}

// Equally many points for each direction of the normal, so that the few that hold a weak direction are not outvoted.
// The normals are the simulated surface's, which has no noise.
Points by_normal_space(std::span<const Point> scan, const Pose& pose, const HeightField& field) {
  constexpr std::size_t classes = 7;
  Points covered;
  std::vector<double> slopes_x;
  std::vector<double> slopes_y;
  for (const Point& point : sample_points(scan, 3 * points_for_approach)) {
    const Point moved = pose(point);
    const Tangent tangent = field(moved.x_um, moved.y_um);
    if (std::isnan(tangent.z_um)) continue;
    covered.push_back(point);
    slopes_x.push_back(tangent.slope_x);
    slopes_y.push_back(tangent.slope_y);
  }
  if (covered.size() <= points_for_approach) return covered;
  const auto classifier = [](std::vector<double>& slopes) {
    const double centre = sampled_median(slopes);
    for (double& slope : slopes) slope -= centre;
    const double width = 0.6 * robust_sigma(slopes) + 1e-12;
    return [&slopes, width](std::size_t i) { return index_within(slopes[i] / width + classes / 2.0, classes); };
  };
  const auto class_x = classifier(slopes_x);
  const auto class_y = classifier(slopes_y);
  std::vector<Points> buckets(classes * classes);
  for (std::size_t i = 0; i < covered.size(); ++i) buckets[class_x(i) * classes + class_y(i)].push_back(covered[i]);
  std::ranges::stable_sort(buckets, {}, &Points::size);
  Points chosen;
  for (std::size_t i = 0; i < buckets.size(); ++i) {
    const Points taken = sample_points(buckets[i], (points_for_approach - chosen.size()) / (buckets.size() - i));
    chosen.insert(chosen.end(), taken.begin(), taken.end());
  }
  return chosen;
}

}  // namespace

Pose Pose::planar(double yaw_rad, const Point& from, const Point& to) {
  const double cosine = std::cos(yaw_rad);
  const double sine = std::sin(yaw_rad);
  Pose pose{{cosine, sine, 0, -sine, cosine, 0, 0, 0, 1}, {}};
  const Point turned = pose(from);
  pose.translation = {to.x_um - turned.x_um, to.y_um - turned.y_um, to.z_um - turned.z_um};
  return pose;
}

Point Pose::inverse(const Point& simulated) const {
  return turned_back(rotation, {simulated.x_um - translation.x_um, simulated.y_um - translation.y_um,
                                simulated.z_um - translation.z_um});
}

Polynomial Pose::with_tilt(Polynomial bend) const {
  bend.add_plane(-translation.z_um / rotation[8], -rotation[6] / rotation[8], -rotation[7] / rotation[8]);
  return bend;
}

Pose Pose::after(const std::array<double, 3>& turn_rad, const Point& pivot, const Point& shift) const {
  Pose result{rotation, {}};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double cosine = std::cos(turn_rad[axis]);
    const double sine = std::sin(turn_rad[axis]);
    for (std::size_t row = 0; row < 9; row += 3) {
      double& first = result.rotation[row + (axis + 1) % 3];
      double& second = result.rotation[row + (axis + 2) % 3];
      std::tie(first, second) = std::pair(cosine * first + sine * second, cosine * second - sine * first);
    }
  }
  const Point goal = (*this)({pivot.x_um + shift.x_um, pivot.y_um + shift.y_um, pivot.z_um + shift.z_um});
  const Point turned = result(pivot);
  result.translation = {goal.x_um - turned.x_um, goal.y_um - turned.y_um, goal.z_um - turned.z_um};
  return result;
}

Spread::Spread(std::span<const Point> points) {
  const double share = 1 / real(points.size());
  for (const Point& point : points) {
    centre = {centre.x_um + share * point.x_um, centre.y_um + share * point.y_um, centre.z_um + share * point.z_um};
    is_line = is_line && point.y_um == points[0].y_um;
  }
  for (const Point& point : points) radius_um += squared(point.x_um - centre.x_um) + squared(point.y_um - centre.y_um);
  radius_um = std::sqrt(share * radius_um);
}

HeightField height_field(const Surface& surface) {
  return [&surface](double x_um, double y_um) -> Tangent {
    const Grid& grid = surface.grid();
    if (const Tangent inner = inner_tangent(surface, x_um, y_um); !std::isnan(inner.z_um)) return inner;
    const double z = interpolate_cubic(surface, x_um, y_um);
    if (std::isnan(z)) return {};

    const auto slope = [&](double half_x, double half_y) {
      const double rise = interpolate_linear(surface, x_um + half_x, y_um + half_y) -
                          interpolate_linear(surface, x_um - half_x, y_um - half_y);
      return std::isnan(rise) ? 0 : rise / (2 * (half_x + half_y));
    };
    return {z, slope(grid.dx_um / 2, 0), grid.is_profile() ? 0 : slope(0, grid.dy_um / 2)};
  };
}

std::vector<double> heights_above(const HeightField& field, std::span<const Point> scan, const Pose& pose) {
  std::vector<double> heights(scan.size());
  parallel_for(scan.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Point moved = pose(scan[i]);
      heights[i] = moved.z_um - field(moved.x_um, moved.y_um).z_um;
    }
  });
  return heights;
}

struct Icp::Cloud {
  using Tree = nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, 3>;

  explicit Cloud(const Surface& coarse) : points(sample_points(coarse, coarse.grid().size())), tree(3, *this) {
    const HeightField field = height_field(coarse);
    for (const Point& point : points) tangents.push_back(field(point.x_um, point.y_um));
  }

  Match closest(const Point& point, double reach_um) const {
    const std::array<double, 3> query{point.x_um, point.y_um, point.z_um};
    std::uint32_t index = 0;
    double distance = 0;
    if (points.empty() || tree.knnSearch(query.data(), 1, &index, &distance) == 0) return {};
    const double dx = point.x_um - points[index].x_um;
    const double dy = point.y_um - points[index].y_um;
    if (squared(dx) + squared(dy) > squared(reach_um)) return {};  // beyond the overlap
    Tangent plane = tangents[index];
    plane.z_um += plane.slope_x * dx + plane.slope_y * dy;
    return match_with(plane, point.z_um);
  }

  std::size_t kdtree_get_point_count() const { return points.size(); }
  double kdtree_get_pt(std::size_t index, std::size_t axis) const {
    return axis == 0 ? points[index].x_um : axis == 1 ? points[index].y_um : points[index].z_um;
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*unused*/) const {
    return false;
  }

  Points points;
  std::vector<Tangent> tangents;
  Tree tree;
};

Icp::Icp(const Surface& coarse, HeightField field)
    : cloud_(std::make_unique<Cloud>(coarse)),
      field_(std::move(field)),
      cell_um_(std::max(coarse.grid().dx_um, coarse.grid().is_profile() ? 0 : coarse.grid().dy_um)) {}

Icp::~Icp() = default;

Pose Icp::approach(std::span<const Point> scan, const Pose& start) const {
  const Points chosen = by_normal_space(scan, start, field_);
  const Matcher closest = [this](const Point& point) { return cloud_->closest(point, cell_um_); };
  const Pose near = iterate(chosen, start, closest, cell_um_, 2).pose;
  return iterate(chosen, near, projection_on(field_), cell_um_, 10).pose;
}

Icp::Result Icp::refine(std::span<const Point> scan, const Pose& start) const {
  return iterate(scan, start, projection_on(field_), cell_um_, 40);
}

std::array<std::array<double, 3>, 3> Icp::principal_motions(std::span<const Point> aligned) const {
  Linearised fit = linearise(aligned, Spread(aligned), {}, projection_on(field_));
  for (const std::size_t unknown : {along_x, along_y, about_z}) {
    fit.equations.damp(unknown, squared(fit.sigma_um / cell_um_) + 1e-10 * real(aligned.size()));
  }
  return fit.equations.principal_directions();
}

}  // namespace asperity::registration
