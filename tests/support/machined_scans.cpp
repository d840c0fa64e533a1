#include "tests/support/machined_scans.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/random.hpp"
#include "tests/support/surfaces.hpp"
#include "tests/support/sweep.hpp"

namespace asperity::test {
namespace {

std::vector<Point> machining_points(const Staging& staging) {
  const Grid& grid = staging.grid;
  const double cosine = std::cos(radians(staging.yaw_deg));
  const double sine = std::sin(radians(staging.yaw_deg));
  std::vector<Point> points;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    const double x = grid.x_um(i % grid.nx) - (grid.x0_um + grid.x_um(grid.nx - 1)) / 2;
    const double y = grid.y_um(i / grid.nx) - (grid.y0_um + grid.y_um(grid.ny - 1)) / 2;
    points.push_back({staged_middle.x_um + cosine * x + sine * y, staged_middle.y_um + cosine * y - sine * x});
  }
  return points;
}

Surface staged(std::vector<double> heights, const std::vector<Point>& points, const Staging& staging) {
  const Grid& grid = staging.grid;
  Random noise(staging.seed, 1);
  for (std::size_t i = 0; i < heights.size(); ++i) {
    heights[i] += 12.5 + std::tan(radians(staging.tilt_x_deg)) * grid.x_um(i % grid.nx) +
                  std::tan(radians(staging.tilt_y_deg)) * grid.y_um(i / grid.nx) + staging.noise_um * noise.normal();
    if (staging.extra_um) heights[i] += staging.extra_um(points[i].x_um, points[i].y_um);
  }
  return with_holes({grid, std::move(heights)}, staging.hole_share, staging.seed);
}

// On a plane every revolution of every pass is the same, so all points are moved into one revolution of a lone pass.
// That leaves the sweep a thirtieth of the triangles.
std::vector<double> swept_once(Process process, const std::vector<Point>& points, const SweepOptions& options) {
  const double stepover = std::exchange(process.cut.stepover_um, 10 * process.tool.diameter_um);
  const double revolution = process.cut.feed_um * process.tool.flutes;
  const double slack = revolution * revolution / 4 + 2 * process.tool.diameter_um;  // for offsets of up to 1 µm
  std::map<int, double> phases;
  std::vector<Point> moved;  // with the pass's offset as z
  std::vector<std::size_t> owners;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double reach = std::sqrt(std::pow(std::remainder(points[i].y_um, stepover), 2) + slack);
    for (auto pass = static_cast<int>(std::ceil((points[i].y_um - reach) / stepover));
         pass * stepover < points[i].y_um + reach; ++pass) {
      if (!phases.contains(pass)) phases[pass] = options.phase_rad(pass);
      const bool back = process.cut.strategy == Strategy::zigzag && pass % 2 != 0;
      moved.push_back(
          {std::remainder(points[i].x_um + (back ? -1 : 1) * phases[pass] / (2 * pi) * revolution, revolution),
           points[i].y_um - pass * stepover + (back ? process.cut.stepover_um : 0),
           options.offset_um ? options.offset_um(pass) : 0});
      owners.push_back(i);
    }
  }
  const std::vector<double> swept = swept_heights(process, moved, {options.chord_error_um});
  std::vector<double> heights(points.size(), HUGE_VAL);
  for (std::size_t k = 0; k < moved.size(); ++k)
    heights[owners[k]] = std::min(heights[owners[k]], swept[k] + moved[k].z_um);
  return heights;
}

}  // namespace

Process ball_process(double feed_um, double stepover_um) {
  return {.tool = {.diameter_um = 10000, .flutes = 2},
          .cut = {.feed_um = feed_um, .stepover_um = stepover_um, .depth_um = 300, .lead_deg = 15}};
}

Process turning_process(double feed_um, double nose_radius_um) {
  return {.tool = {.type = ToolType::insert, .corner_radius_um = nose_radius_um}, .cut = {.feed_um = feed_um}};
}

Surface milled_scan(const Process& process, const Staging& staging) {
  const auto random_phase = [&](int pass) {
    return Random(staging.seed, static_cast<std::uint64_t>(pass + 1000)).uniform(0, 2 * pi);
  };
  Process shallow = process;
  shallow.cut.depth_um = 8 + 1.5 * std::pow(process.cut.stepover_um, 2) / (4 * process.tool.diameter_um);
  if (process.tool.type != ToolType::ball) shallow.cut.depth_um = process.cut.depth_um;
  const std::vector<Point> points = machining_points(staging);
  const bool is_flat = process.part.shape == PartShape::plane;
  const SweepOptions options{is_flat ? 0.005 : 0.03, staging.phase_rad ? staging.phase_rad : random_phase,
                             staging.offset_um};
  return staged(is_flat ? swept_once(shallow, points, options) : swept_heights(shallow, points, options), points,
                staging);
}

Surface turned_scan(double nose_radius_um, const std::function<double(int)>& groove_um, const Staging& staging,
                    double face_radius_um) {
  std::vector<double> grooves;
  for (int n = -300; n <= 300; ++n) grooves.push_back(groove_um(n));
  const std::vector<Point> points = machining_points(staging);
  std::vector<double> heights;
  for (const Point& point : points) {
    const double x =
        face_radius_um > 0 ? std::hypot(point.x_um + face_radius_um, point.y_um) - face_radius_um : point.x_um;
    const auto next = std::upper_bound(grooves.begin() + 1, grooves.end() - 1, x);
    const double distance = std::min(*next - x, x - *(next - 1));
    heights.push_back(nose_radius_um - std::sqrt(nose_radius_um * nose_radius_um - distance * distance));
  }
  return staged(std::move(heights), points, staging);
}

Trial::Trial(std::uint64_t seed) : actual(ball_process()) {
  Random random(seed, 2);
  actual.cut.feed_um *= random.uniform(0.98, 1.02);
  if (seed % 2 == 1) actual.tool.flute_radius_error_um = {0, -random.uniform(0, 3)};
  staging.seed = seed;
  staging.grid = {240, 200, 8, 9, 300, -150};
  staging.yaw_deg = random.uniform(-180, 180);
  staging.tilt_x_deg = random.uniform(-0.3, 0.3);
  staging.tilt_y_deg = random.uniform(-0.3, 0.3);
}

double axis_error_deg(double found_deg, double true_deg) { return std::abs(std::remainder(found_deg - true_deg, 180)); }

}  // namespace asperity::test
