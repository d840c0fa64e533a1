#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/compare.hpp"
#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;

namespace {

double rms(const Surface& surface) { return height_statistics(surface.heights()).std_um; }
double value(const Estimate& estimate) { return estimate.value.value_or(NAN); }
double residual(const Comparison& result) { return result.alignment.residual_rms_um.value_or(NAN); }
bool lists(const std::vector<std::string>& names, const char* name) { return std::ranges::count(names, name) > 0; }

Comparison matched(const Surface& scan, const Process& process, const ComparisonOptions& options = {}) {
  Comparison result = compare(scan, process, options);
  INFO(result.alignment.diagnosis);
  REQUIRE(result.alignment.converged);
  return result;
}

Mismatch mismatch(const Surface& scan, const Process& process) {
  const Comparison result = compare(scan, process);
  INFO(result.alignment.diagnosis);
  CHECK_FALSE(result.alignment.converged);
  CHECK_FALSE(result.identified.feed_um.value);
  CHECK(result.kinematic.heights().empty());
  return result.alignment.mismatch;
}

const Surface& plain_scan() {
  static const Surface scan = milled_scan(ball_process(), {.yaw_deg = 33});
  return scan;
}

}  // namespace

TEST_CASE("seeded scans give their yaw, feed and noise") {
  const Trial trial(GENERATE(1U, 2U));
  const Comparison result = matched(milled_scan(trial.actual, trial.staging), ball_process());
  CHECK(axis_error_deg(result.alignment.yaw_deg, trial.staging.yaw_deg) < 0.05);
  CHECK(value(result.identified.feed_um) == Approx(trial.actual.cut.feed_um).epsilon(0.002));
  CHECK(value(result.identified.stepover_um) == Approx(500).epsilon(0.002));
  CHECK(result.alignment.tilt_x_deg == Approx(trial.staging.tilt_x_deg).margin(0.003));
  CHECK(residual(result) == Approx(0.15).epsilon(0.05));
  // Neither the fit nor the recurring shapes may take noise for something else.
  CHECK(rms(result.stochastic) == Approx(0.15).epsilon(0.015));
  CHECK(largest_difference(result.measured, result.kinematic + result.recurring.surface + result.stochastic) < 1e-9);
  CHECK(result.vibration.empty());
  CHECK(result.defects.empty());
  CHECK(value(result.identified.depth_ratio) == Approx(1).margin(0.01));
}

TEST_CASE("each pass's phase and offset and the flute error are identified") {
  Process actual = ball_process(121, 505);
  actual.tool.flute_radius_error_um = {0, -0.5};
  const auto phase = [](int pass) { return 0.7 * pass * pass; };
  const auto offset = [](int pass) { return pass % 2 == 0 ? 0.2 : -0.2; };
  const Comparison result = matched(milled_scan(actual, {.phase_rad = phase, .offset_um = offset}), ball_process());
  CHECK(value(result.identified.flute_error_um.at(0)) == 0);
  CHECK(value(result.identified.flute_error_um.at(1)) == Approx(-0.5).margin(0.02));
  CHECK(value(result.identified.runout_um) == Approx(0.25 / std::sin(radians(15))).margin(0.05));

  const std::vector<IdentifiedPass>& passes = result.identified.passes;
  const auto middle = std::ranges::min_element(passes, {}, [](const auto& pass) { return std::abs(pass.position_um); });
  CHECK(value(middle[0].offset_um) - (value(middle[-1].offset_um) + value(middle[1].offset_um)) / 2 ==
        Approx(0.4).margin(0.02));
  // A spindle that is further on has left its mark earlier.
  CHECK(value(middle[0].phase_deg) == Approx(0).margin(1e-6));
  CHECK(value(middle[1].phase_deg) == Approx(-degrees(0.7)).margin(2));
  CHECK(value(middle[-1].phase_deg) == Approx(-degrees(0.7)).margin(2));
  CHECK(rms(result.pass_offsets) == Approx(0.2).margin(0.03));
}

TEST_CASE("without noise, identification removes what a rigid fit leaves") {
  Process actual = ball_process();
  actual.tool.flute_radius_error_um = {0, -3};
  const Surface scan = milled_scan(actual, {.yaw_deg = -71, .noise_um = 0});
  const Comparison result = matched(scan, ball_process());
  CHECK(residual(result) < 0.01);
  CHECK_FALSE(result.identified.flute_error_um.at(1).value);
  CHECK(result.identified.flute_error_um.at(1).at_most.value_or(0) == Approx(-1.44).margin(0.02));

  const Comparison rigid = matched(scan, ball_process(), {.rigid = true});
  CHECK(residual(rigid) > 0.35);
  CHECK(rigid.alignment.residual_rms_um == Approx(result.alignment.rigid_residual_rms_um.value_or(0)));
  CHECK(axis_error_deg(rigid.alignment.yaw_deg, -71) < 0.2);
  CHECK_FALSE(rigid.identified.feed_um.value);
}

TEST_CASE("a rigid fit is enough for a machine that did as it was told") {
  const Surface scan = milled_scan(ball_process(), {.yaw_deg = 52, .phase_rad = [](int /*pass*/) { return 1.0; }});
  const Comparison result = matched(scan, ball_process(), {.rigid = true});
  CHECK(residual(result) == Approx(0.15).epsilon(0.02));
  CHECK(axis_error_deg(result.alignment.yaw_deg, 52) < 0.02);
}

TEST_CASE("feed marks below the noise give no feed") {
  const Staging staging{.grid = {200, 170, 4, 5}, .yaw_deg = 100};
  const Comparison result = matched(milled_scan(ball_process(20, 100), staging), ball_process(20, 100));
  CHECK_FALSE(result.identified.feed_um.value);
  CHECK_THAT(result.identified.feed_um.reason, Contains("noise"));
  CHECK(lists(result.alignment.unconstrained, "feed"));
  CHECK(value(result.identified.stepover_um) == Approx(100).epsilon(0.005));
  CHECK(axis_error_deg(result.alignment.yaw_deg, 100) < 0.2);
}

TEST_CASE("correlated roughness is not taken for the marks of a single flute") {
  const Staging staging{.grid = {200, 170, 4, 5}, .noise_um = 0, .hole_share = 0};
  const Surface rough = low_pass(white_noise(staging.grid, 1.5, 4), {.cutoff_um = 45}).surface;
  CHECK_FALSE(
      matched(milled_scan(ball_process(20, 100), staging) + rough, ball_process(20, 100)).identified.feed_um.value);
  // Under twice the roughness even the grooves are in doubt, so a match is not required.
  CHECK_FALSE(compare(milled_scan(ball_process(20, 100), staging) + rough + rough, ball_process(20, 100))
                  .identified.feed_um.value);
}

TEST_CASE("other tools, strategies and grids") {
  Process process = ball_process();
  Process actual = process;
  Staging staging{.yaw_deg = -20};
  SECTION("marks longer than the stepover") {
    process = actual = ball_process(120, 100);
    actual.tool.flute_radius_error_um = {0, -3};
    staging.grid = {200, 170, 6, 7};
  }
  SECTION("zigzag") { process.cut.strategy = actual.cut.strategy = Strategy::zigzag; }
  SECTION("four helical flutes with runout, tilted") {
    process.tool = {.diameter_um = 10000, .flutes = 4, .helix_deg = 30};
    process.cut.tilt_deg = 10;
    actual = process;
    actual.tool.runout_um = 1;
    actual.tool.runout_angle_deg = 30;
  }
  SECTION("a toroidal cutter") {
    process.tool = {.type = ToolType::toroidal, .diameter_um = 10000, .corner_radius_um = 3000, .flutes = 2};
    process.cut.depth_um = 20;
    actual = process;
  }
  SECTION("a stylus map") { staging.grid = {1400, 40, 0.5, 19.4}; }
  SECTION("two stepovers") { staging.grid = {130, 110, 8, 9}; }
  const Comparison result = matched(milled_scan(actual, staging), process);
  CHECK(axis_error_deg(result.alignment.yaw_deg, -20) < 0.05);
  CHECK(value(result.identified.feed_um) == Approx(120).epsilon(0.003));
  CHECK(residual(result) == Approx(0.15).epsilon(0.03));
}

TEST_CASE("a curved part is flattened, with or without being named") {
  Process actual = ball_process();
  actual.part = {.shape = PartShape::cylinder, .radius_um = 40000, .axis_deg = 0};
  actual.patch.heights = Heights::absolute;
  static const Surface scan = milled_scan(actual, {.grid = {150, 110, 9, 11}, .yaw_deg = 40});
  const bool named = GENERATE(false, true);
  const Comparison result =
      matched(scan, ball_process(), {named ? std::optional(Form{FormShape::cylinder}) : std::nullopt});
  CHECK_THAT(result.alignment.form, Contains(named ? "cylinder" : "poly2"));
  CHECK(residual(result) == Approx(0.15).epsilon(0.03));
  CHECK(value(result.identified.stepover_um) == Approx(500).epsilon(0.002));
}

TEST_CASE("spikes do not move the fit") {
  Surface scan = plain_scan();
  Random random(5);
  for (double& z : scan.heights()) z += random.uniform() < 0.02 ? random.uniform(5, 60) : 0;
  const Comparison result = matched(scan, ball_process());
  CHECK(axis_error_deg(result.alignment.yaw_deg, 33) < 0.02);
  CHECK(value(result.identified.feed_um) == Approx(120).epsilon(0.002));
  CHECK_THAT(result.warnings.at(0), Contains("Spikes"));
}

TEST_CASE("an edge defect is recurring, and leaves the remainder") {
  const auto ridge = [](double /*x*/, double y) {
    return 0.5 * std::exp(-std::pow(std::remainder(y - 90, 500) / 15, 2));
  };
  const Comparison result = matched(milled_scan(ball_process(), {.yaw_deg = 12, .extra_um = ridge}), ball_process());
  const Surface& shape = result.recurring.pass_shape;
  const auto peak = static_cast<std::size_t>(std::ranges::max_element(shape.heights()) - shape.heights().begin());
  CHECK(shape.grid().x_um(peak) == Approx(90).margin(8));
  CHECK(shape(peak) - (shape(peak - 4) + shape(peak + 4)) / 2 == Approx(0.5).margin(0.1));
  CHECK(residual(result) > 0.17);
  CHECK(rms(result.stochastic) == Approx(0.15).epsilon(0.03));
}

TEST_CASE("a reference region gives the absolute offset") {
  // The tool left 2 µm standing, and the uncut strip lies 300 µm above the programmed surface.
  const Staging staging{.tilt_x_deg = 0.2, .tilt_y_deg = 0, .offset_um = [](int /*pass*/) { return 2.0; }};
  Surface scan = milled_scan(ball_process(), staging);
  for (std::size_t iy = 0; iy < scan.grid().ny; ++iy) {
    for (std::size_t ix = 0; ix < 30; ++ix) scan(ix, iy) = 312.5 + std::tan(radians(0.2)) * scan.grid().x_um(ix);
  }
  const Comparison result = matched(scan, ball_process(), {.reference = Region{300, 595}, .reference_height_um = 300});
  CHECK(value(result.recurring.offset_um) == Approx(2).margin(0.02));
  CHECK(std::isnan(result.residual(3, 3)));
  CHECK_THAT(matched(plain_scan(), ball_process()).recurring.offset_um.reason, Contains("reference"));
  CHECK_THROWS_WITH(compare(scan, ball_process(), {.reference = Region{-9, -5}}), Contains("no measured point"));
}

TEST_CASE("single traces across, along and obliquely") {
  Staging staging{.grid = {.nx = 5000, .dx_um = 1}, .noise_um = 0.05};
  SECTION("across") {
    staging.yaw_deg = 90;
    const Comparison result = matched(milled_scan(ball_process(120, 510), staging), ball_process());
    CHECK(value(result.identified.stepover_um) == Approx(510).epsilon(0.004));
    CHECK_FALSE(result.identified.feed_um.value);
    CHECK(lists(result.alignment.unconstrained, "yaw"));
  }
  SECTION("nearly across, with and without the angle") {
    staging.yaw_deg = 76;
    const Surface trace = milled_scan(ball_process(), staging);
    const Estimate open = matched(trace, ball_process()).identified.stepover_um;
    CHECK(value(open) == Approx(500 / std::sin(radians(76))).epsilon(0.004));
    CHECK(open.uncertainty > (value(open) - 500) / 2);
    const Estimate stated = matched(trace, ball_process(), {.trace_angle_deg = -76}).identified.stepover_um;
    CHECK(value(stated) == Approx(500).epsilon(0.002));
    CHECK(stated.uncertainty < 1);
  }
  SECTION("along") {
    const Comparison result = matched(milled_scan(ball_process(122), staging), ball_process());
    CHECK(value(result.identified.feed_um) == Approx(122).epsilon(0.002));
    CHECK_FALSE(result.identified.stepover_um.value);
    CHECK(residual(result) == Approx(0.05).epsilon(0.05));
  }
  SECTION("obliquely") {
    staging.yaw_deg = 40;
    const Comparison result = matched(milled_scan(ball_process(), staging), ball_process());
    CHECK(std::min(axis_error_deg(result.alignment.yaw_deg, 40), axis_error_deg(result.alignment.yaw_deg, -40)) < 0.3);
    CHECK_FALSE(result.identified.stepover_um.value);
  }
}

TEST_CASE("a scan of another process is named as such") {
  for (const double stepover : {250.0, 450.0, 600.0, 1000.0}) {
    CAPTURE(stepover);
    CHECK(mismatch(plain_scan(), ball_process(120, stepover)) == Mismatch::wrong_stepover);
  }
  for (const double feed : {40.0, 105.0, 200.0, 240.0}) {
    CAPTURE(feed);
    CHECK(mismatch(plain_scan(), ball_process(feed)) == Mismatch::wrong_feed);
  }
  Surface in_nanometres = plain_scan();
  for (double& z : in_nanometres.heights()) z *= 1000;
  CHECK(mismatch(in_nanometres, ball_process()) == Mismatch::wrong_depth);
  CHECK(mismatch(transposed(plain_scan()), ball_process()) == Mismatch::mirrored);
  CHECK(mismatch(Surface(plain_scan().grid(), 0.0) - plain_scan(), ball_process()) == Mismatch::mirrored);
}

TEST_CASE("noise and planes never converge") {
  const Grid grid = GENERATE((Grid{90, 80, 10, 11}), Grid{.nx = 3000, .dx_um = 1});
  const Process process = GENERATE(ball_process(120, 200), turning_process(100, 800));
  CHECK(mismatch(white_noise(grid, 0.15, 1), process) == Mismatch::no_texture);

  CHECK(mismatch(Surface(grid, 0.0), process) == Mismatch::no_texture);
  mismatch(sampled(grid, [](double x, double y) { return 3 + 0.01 * x - 0.02 * y; }), process);
}

TEST_CASE("scans that cannot be compared are refused") {
  CHECK_THROWS_WITH(compare(Surface({.nx = 50, .ny = 50}, 0.0), ball_process()), Contains("`spacing`"));
  CHECK_THROWS_WITH(compare(Surface(uneven_grid), ball_process()), Contains("0 measured points"));
  CHECK_THROWS_WITH(compare(white_noise({50, 50, 400, 400}, 1, 1), ball_process()), Contains("too far"));
}

TEST_CASE("the result does not depend on the number of threads") {
  Comparison serial;
  with_threads(1, [&] { serial = compare(plain_scan(), ball_process()); });
  CHECK(largest_difference(serial.stochastic, compare(plain_scan(), ball_process()).stochastic) == 0);
}
