#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/forces.hpp"
#include "asperity/simulate.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/kinematics.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/sweep.hpp"

namespace asperity {
namespace {

/// The corners run on a circle of 48.4 mm.
Process face_milling() {
  return {
      .tool = {.type = ToolType::toroidal, .diameter_um = 50000, .corner_radius_um = 800, .flutes = 4, .dish_deg = 10},
      .cut = {.feed_um = 200, .stepover_um = 40000, .depth_um = 500, .spindle_tilt_um = {20, 0}},
      .patch = {.size_x_um = 1600, .points = {{3200, 1}}}};
}

Process side_milling() {
  return {.tool = {.type = ToolType::flat, .diameter_um = 20000, .flutes = 4},
          .cut = {.feed_um = 200, .stepover_um = 5000, .depth_um = 2000, .tilt_deg = 90},
          .patch = {.size_x_um = 800, .points = {{4000, 1}}}};
}

double total_height(const Process& process) {
  const HeightStatistics heights = height_statistics(simulate(process).surface.heights());
  return heights.max_um - heights.min_um;
}

double sag(double x, double radius) { return radius - std::sqrt(radius * radius - x * x); }

}  // namespace

TEST_CASE("a face mill leaves the arcs of its corners") {
  Process process = face_milling();
  const Simulation result = simulate(process);
  CHECK(result.warnings.empty());
  CHECK(*result.ideal.feed_cusp_um == Approx(sag(100, 800)).epsilon(1e-6));
  CHECK(total_height(process) == Approx(sag(100, 800)).epsilon(0.01));
  CHECK(height_statistics(result.surface.heights()).min_um == Approx(0).margin(1e-3));

  process.tool.dish_deg = 0;
  CHECK(test::mentions(simulate(process).warnings, "minor_edge_angle_deg"));

  process.tool = {.type = ToolType::flat, .diameter_um = 50000, .flutes = 4, .dish_deg = 2};
  CHECK(total_height(process) == Approx(200 * std::tan(radians(2) + 20.0 / 50000)).epsilon(0.01));
}

TEST_CASE("each insert's height and place, and back cutting, follow the closed form on the centre line") {
  Process process = face_milling();
  process.tool.dish_deg = 90;
  process.tool.flute_length_error_um = {0, -2, 1, -0.5};
  process.tool.flute_radial_offset_um = {0, 30, -20, 5};
  process.tool.flute_pitch_deg = {80, 95, 85, 100};
  const double tilt = GENERATE(0.0, 3.0, -3.0, 30.0);
  process.cut.spindle_tilt_um = {tilt, 0};
  const Surface profile = simulate(process).surface;
  const std::array lags_deg{0.0, 80.0, 175.0, 260.0};
  for (std::size_t ix = 0; ix < profile.grid().nx; ix += 7) {
    double lowest = 500;
    for (std::size_t insert = 0; insert < 4; ++insert) {
      for (const double side : {1.0, -1.0}) {
        const double circle = 24200 + process.tool.flute_radial_offset_um[insert];
        const double centre = 800 * (lags_deg[insert] / 360 + (side > 0 ? 0 : 0.5) + tilt / 48400) + side * circle;
        const double lift =
            std::abs(tilt) / 2 - side * tilt * circle / 48400 - process.tool.flute_length_error_um[insert];
        lowest = std::min(lowest, lift + sag(std::remainder(profile.grid().x_um(ix) - centre, 800), 800));
      }
    }
    REQUIRE(profile(ix) == Approx(lowest).margin(2e-3));
  }
}

TEST_CASE("the side of a cutter leaves trochoids, whichever way it lies and turns") {
  Process process = side_milling();
  process.cut.tilt_deg = GENERATE(90.0, -90.0);
  process.cut.spindle_direction = GENERATE(SpindleDirection::clockwise, SpindleDirection::anticlockwise);
  process.tool.helix_deg = GENERATE(0.0, 35.0);
  process.cut.pass_phase = PassPhase::random;
  // Martellotti: the edge moves with the feed in up milling, which flattens its path.
  const bool is_up = (process.cut.tilt_deg > 0) == (process.cut.spindle_direction == SpindleDirection::clockwise);
  const double advance = (is_up ? 1 : -1) * 800 / (2 * pi);
  CHECK(total_height(process) == Approx(200 * 200 / (8 * std::pow(10000 + advance, 2) / 10000)).epsilon(0.004));
  const Simulation result = simulate(process);
  CHECK(result.warnings.empty());
  CHECK(*result.ideal.feed_cusp_um == Approx(sag(100, 10000)));
  CHECK(*result.ideal.stepover_cusp_um == Approx(0).margin(1e-6));
}

TEST_CASE("dished, worn and lying cutters agree with the independent sweep") {
  for (std::size_t number = 0; number < 24; ++number) {
    Random random(77, number);
    const bool is_side = number % 4 == 3;
    const bool is_upright = number % 4 < 2;
    Process process{.tool = {.type = number % 3 == 0 ? ToolType::flat : ToolType::toroidal,
                             .diameter_um = random.uniform(5000, 9000),
                             .flutes = 3,
                             .helix_deg = random.uniform(0, 30)}};
    Tool& tool = process.tool;
    if (tool.type == ToolType::toroidal) tool.corner_radius_um = random.uniform(500, 1200);
    tool.dish_deg = number % 6 == 1 ? 90 : random.uniform(1, 8);
    tool.flute_length_error_um = {0, random.uniform(-2, 2), random.uniform(-2, 2)};
    tool.flute_radial_offset_um = {0, random.uniform(-5, 5), random.uniform(-5, 5)};
    tool.flute_pitch_deg = {110, 127, 123};
    tool.runout_um = random.uniform(0, 4);
    tool.flank_wear_um = number % 5 < 2 ? random.uniform(0.2, 2) : 0;
    process.cut = {.feed_um = random.uniform(80, 200),
                   .stepover_um = tool.diameter_um * (is_upright ? 0.45 : 0.1),
                   .depth_um = 40};
    if (number % 2 == 0) process.cut.strategy = Strategy::zigzag;
    if (is_upright) process.cut.spindle_tilt_um = {random.uniform(-4, 4), random.uniform(-3, 3)};
    if (!is_upright) process.cut.lead_deg = random.uniform(-12, 12);
    if (is_side) process.cut.tilt_deg = number % 8 == 3 ? 90 : -random.uniform(88, 90);
    if (number % 7 == 2) process.part = {.shape = PartShape::cylinder, .radius_um = 200000};
    validate(process);
    std::vector<Point> points;
    const double strip = std::copysign(process.cut.stepover_um, process.cut.tilt_deg);
    const double row = random.uniform(0.1, 0.8) * strip;
    while (points.size() < 40) points.push_back({random.uniform(0, 400), row + random.uniform(0, 0.05) * strip});
    const std::vector<double> expected = test::swept_heights(process, points, {.chord_error_um = 0.0005});
    const std::vector<machining::Cut> cuts = machining::cuts_at(process, points);
    for (std::size_t index = 0; index < points.size(); ++index) {
      CAPTURE(number, index);
      CHECK(cuts[index].height_um == Approx(expected[index]).epsilon(0).margin(0.01));
    }
  }
}

TEST_CASE("side milling and face milling give the closed-form mean forces") {
  const Material material{.ktc_n_mm2 = 1000};
  Process side = side_milling();
  side.material = material;
  side.cut.tilt_deg = GENERATE(90.0, -90.0);
  side.cut.spindle_rpm = 600;
  side.tool.flute_pitch_deg = {80, 95, 85, 100};
  // The power is Ktc times the rate of removal: 5 mm × 2 mm × 0.8 mm × 10 a second.
  const CuttingForces forces = cutting_forces(side);
  CHECK(*forces.mean_power_w == Approx(80).epsilon(0.002));
  // Altintas's means, over an engagement from 0 to acos(1 - ae / R), up milling where clockwise at +90°.
  const double exit = std::acos(0.8);
  const double scale = (side.cut.tilt_deg > 0 ? -1 : 1) * 4 * 5 * 0.2 * 1000 / (8 * pi);
  CHECK(forces.mean_n[0] == Approx(scale * (1 - std::cos(2 * exit))).epsilon(0.003));
  CHECK(forces.mean_n[2] == Approx(scale * (2 * exit - std::sin(2 * exit))).epsilon(0.003));

  Process face = face_milling();
  face.material = material;
  face.cut.spindle_rpm = 600;
  CHECK(*cutting_forces(face).mean_power_w == Approx(40 * 0.5 * 0.8 * 10).epsilon(0.002));
  face.cut.spindle_tilt_um = {};
  face.cut.lead_deg = -2;
  CHECK_THROWS_WITH(cutting_forces(face), Catch::Contains("drags a dished end"));
}

TEST_CASE("a feed too fine for the patch is refused at once") {
  Process process = test::ball_milling();
  process.patch = {.size_x_um = 3000, .points = {{8, 1}}};
  CHECK_THROWS_WITH(simulate(process, {.max_marks = 20}), Catch::Contains("22 marks"));
  process.cut.feed_um = 0.01;
  CHECK_THROWS_WITH(simulate(process), Catch::Contains("above the limit of 100000"));
}

}  // namespace asperity
