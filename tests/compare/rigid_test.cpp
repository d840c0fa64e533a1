#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/compare.hpp"
#include "asperity/io.hpp"
#include "core/interpolation.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "filters/sections.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using namespace asperity::test;

namespace {

using Field = std::function<double(double, double)>;

// Waves of 25 to 200 µm in all directions: nothing repeats, and the height is known everywhere.
Field hills(std::uint64_t seed) {
  Random random(seed);
  std::vector<Point> waves;
  for (int i = 0; i < 40; ++i) {
    const double number = 2 * pi / (25 * std::pow(8, random.uniform()));
    const double angle = random.uniform(0, pi);
    waves.push_back({number * std::cos(angle), number * std::sin(angle), random.uniform(0, 2 * pi)});
  }
  return [waves](double x, double y) {
    double z = 0;
    for (const Point& wave : waves) z += 0.2 * std::sin(wave.x_um * x + wave.y_um * y + wave.z_um);
    return z;
  };
}

struct Placing {
  double yaw_deg = 0;
  double x_um = 0;
  double y_um = 0;

  Point simulated(double x, double y) const {
    const double cosine = std::cos(radians(yaw_deg));
    const double sine = std::sin(radians(yaw_deg));
    return {cosine * (x - x_um) + sine * (y - y_um), cosine * (y - y_um) - sine * (x - x_um)};
  }
  Surface scan(const Grid& grid, const Field& field, const Field& form) const {
    return sampled(grid,
                   [&](double x, double y) { return field(simulated(x, y).x_um, simulated(x, y).y_um) + form(x, y); });
  }
  /// How far the worst corner of the scan lies from its true place.
  double error_um(const Grid& grid, const Alignment& alignment) const {
    const Placing found{alignment.yaw_deg, alignment.shift_x_um, alignment.shift_y_um};
    double worst = 0;
    for (const double x : {grid.x0_um, grid.x_um(grid.nx - 1)}) {
      for (const double y : {grid.y0_um, grid.y_um(grid.ny - 1)}) {
        worst = std::max(worst, std::hypot(found.simulated(x, y).x_um - simulated(x, y).x_um,
                                           found.simulated(x, y).y_um - simulated(x, y).y_um));
      }
    }
    return worst;
  }
};

double tilted(double x, double y) { return 40 + 0.004 * x - 0.002 * y; }

constexpr Grid model_grid{220, 170, 3, 3.5, -300, -280};

const Surface& hills_map() {
  static const Surface map = sampled(model_grid, hills(1));
  return map;
}

const Surface& milled_map() {
  static const Surface map = milled_scan(
      ball_process(), {.grid = {260, 240, 10, 11}, .tilt_x_deg = 0, .tilt_y_deg = 0, .noise_um = 0, .hole_share = 0});
  return map;
}

Comparison matched(const Surface& scan, const Surface& simulated) {
  Comparison result = compare(scan, simulated);
  INFO(result.alignment.diagnosis);
  REQUIRE(result.alignment.converged);
  return result;
}

}  // namespace

TEST_CASE("a map is placed from any pose, through holes, spikes and another grid") {
  const Placing truth = GENERATE(Placing{17, 210, 160}, Placing{-133, 150, 190}, Placing{88, 420, 60});
  const Grid grid{150, 100, 2.6, 3.9, 10, -20};
  Surface scan = with_holes(truth.scan(grid, hills(1), tilted) + white_noise(grid, 0.1, 1), 0.1, 2);
  for (std::size_t i = 0; i < grid.size(); i += 97) scan.heights()[i] += 30;
  const Alignment alignment = matched(scan, hills_map()).alignment;
  CHECK(truth.error_um(grid, alignment) < 0.15);
  CHECK(alignment.tilt_x_deg == Approx(degrees(0.004)).margin(0.003));
  CHECK(alignment.unconstrained.empty());
  CHECK(alignment.other_poses.empty());
  CHECK((alignment.overlap_pct < 80) == (truth.yaw_deg == 88));
}

TEST_CASE("a curvature that only the scan has is removed") {
  const Placing truth{-40, 170, 150};
  const Grid grid{130, 110, 3, 3};
  const Surface scan =
      truth.scan(grid, hills(1), [](double x, double y) { return -std::pow(x - 0.3 * y - 150, 2) / 4000; });
  const Alignment alignment = matched(scan + white_noise(grid, 0.05, 1), hills_map()).alignment;
  CHECK(alignment.form == "poly2");
  CHECK(truth.error_um(grid, alignment) < 0.2);
  CHECK(alignment.residual_rms_um.value_or(1) < 0.055);
}

TEST_CASE("a single trace is placed on a map") {
  const Placing truth{-62, 190, 45};
  const Grid grid{.nx = 800, .dx_um = 0.5};
  const Alignment alignment =
      matched(truth.scan(grid, hills(1), tilted) + white_noise(grid, 0.02, 1), hills_map()).alignment;
  CHECK(truth.error_um(grid, alignment) < 0.5);
  CHECK(alignment.residual_rms_um.value_or(1) < 0.025);
}

TEST_CASE("a trace is placed on a trace, either way round") {
  const Placing truth = GENERATE(Placing{0, -310, 0}, Placing{180, 1200, 0});
  const Grid grid{.nx = 900, .dx_um = 0.7};
  const Surface simulated = sampled({.nx = 2000, .dx_um = 1}, hills(3));
  const Alignment alignment = matched(truth.scan(grid, hills(3), tilted), simulated).alignment;
  CAPTURE(alignment.yaw_deg, alignment.shift_x_um, alignment.shift_y_um, alignment.form);
  CHECK(truth.error_um(grid, alignment) < 0.05);
}

TEST_CASE("the faint marks of a milled map pick the right pass") {
  const Comparison result = matched(milled_scan(ball_process(), {.yaw_deg = 27}), milled_map());
  CHECK(result.alignment.yaw_deg == Approx(27).margin(0.02));
  CHECK(result.alignment.residual_rms_um.value_or(1) == Approx(0.15).epsilon(0.03));
  CHECK(result.alignment.overlap_pct > 95);
  CHECK(result.alignment.unconstrained.empty());
  CHECK_FALSE(result.alignment.other_poses.empty());
}

TEST_CASE("straight grooves leave the position along them open") {
  const auto groove = [](int n) { return 100.0 * n; };
  const Staging plain{
      .grid = {.nx = 1500, .dx_um = 1.5}, .tilt_x_deg = 0, .tilt_y_deg = 0, .noise_um = 0, .hole_share = 0};
  const Surface scan = turned_scan(800, groove, {.grid = {200, 160, 4, 5}, .yaw_deg = -35});
  const Alignment alignment = matched(scan, turned_scan(800, groove, plain)).alignment;
  CHECK(alignment.yaw_deg == Approx(-35).margin(0.03));
  CHECK(alignment.unconstrained == std::vector<std::string>{"stepover"});
  CHECK(alignment.other_poses.size() == 2);
}

TEST_CASE("what does not match a simulated map never converges") {
  const Grid grid{130, 110, 3, 3};
  const Placing placing{25, 170, 150};
  const auto mismatch = [](const Surface& scan, const Surface& simulated) {
    const Alignment alignment = compare(scan, simulated).alignment;
    CAPTURE(scan.grid().nx, scan.grid().ny, alignment.explained_pct.value_or(0));
    CHECK_FALSE(alignment.converged);
    return alignment.mismatch;
  };
  mismatch(placing.scan(grid, hills(2), tilted), hills_map());
  mismatch(placing.scan({.nx = 800, .dx_um = 0.5}, hills(2), tilted), hills_map());
  CHECK(mismatch(white_noise(grid, 1, 1), hills_map()) == Mismatch::no_texture);
  CHECK(mismatch(Surface(grid, 1.0), hills_map()) == Mismatch::no_texture);
  CHECK(mismatch(transposed(placing.scan(grid, hills(1), tilted)), hills_map()) == Mismatch::mirrored);
  CHECK(mismatch(milled_scan(ball_process(120, 420), {}), milled_map()) == Mismatch::wrong_stepover);
  CHECK(mismatch(transposed(milled_scan(ball_process(), {.yaw_deg = 27})), milled_map()) == Mismatch::mirrored);
}

TEST_CASE("a known pose of a real map is recovered to a tenth of a spacing", "[shared]") {
  if (skip_without_shared()) return;
  const std::string name = GENERATE("nms_nanofocus_confocal.nms", "x3p_bullet_land_in_folder.x3p", "tmd_truemap.tmd",
                                    "sur_unmeasured_points.sur");
  CAPTURE(name);
  const Surface map = read_scan(shared_path("formats/areal/" + name), {.xy_unit_um = 1000, .z_unit_um = 1000}).surface;
  const Grid& whole = map.grid();
  const double spacing = std::min(whole.dx_um, whole.dy_um);
  const Grid grid{whole.nx * 2 / 3, whole.ny * 2 / 3, whole.dx_um, whole.dy_um};
  // Turned about the middles, and then moved by an odd part of a spacing.
  Placing truth{-147.3};
  const Point turned = Placing{147.3}.simulated(whole.x_um(whole.nx / 2), whole.y_um(whole.ny / 2));
  truth.x_um = grid.x_um(grid.nx / 2) - turned.x_um + 7.4 * spacing;
  truth.y_um = grid.y_um(grid.ny / 2) - turned.y_um - 3.7 * spacing;
  const Field field = [&](double x, double y) { return interpolate_linear(map, x, y); };
  const Surface scan = truth.scan(grid, field, [](double /*x*/, double /*y*/) { return 5.0; });
  CHECK(truth.error_um(grid, matched(scan, map).alignment) < 0.1 * spacing);
}

TEST_CASE("parallel sections keep the heights of a rough map, and follow their direction") {
  const Surface noise = white_noise({200, 150, 2, 3}, 1, 1);
  CHECK(largest_difference(parallel_sections(noise, 0), noise) == 0);
  CHECK(height_statistics(parallel_sections(noise, 37).heights()).std_um == Approx(1).epsilon(0.03));

  const Surface ramp = sampled(uneven_grid, [](double x, double y) { return 2 * x + y; });
  const Surface lines = parallel_sections(ramp, 120, true);
  CHECK((lines(6, 4) - lines(5, 4)) / lines.grid().dx_um ==
        Approx(2 * std::cos(radians(120)) + std::sin(radians(120))));
  CHECK(height_statistics(lines.heights()).measured == lines.grid().size());
}
