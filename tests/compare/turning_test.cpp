#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/compare.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using namespace asperity::test;

namespace {

constexpr Grid trace{.nx = 8000, .dx_um = 0.5, .x0_um = 70};

Comparison matched(const Surface& scan, const Process& process, const ComparisonOptions& options = {}) {
  Comparison result = compare(scan, process, options);
  INFO(result.alignment.diagnosis);
  REQUIRE(result.alignment.converged);
  return result;
}

}  // namespace

TEST_CASE("a constant pitch is found, and no drift is invented") {
  const Surface scan = turned_scan(800, [](int n) { return 206.0 * n; }, {.grid = trace});
  const Comparison result = matched(scan, turning_process(200, 800));
  CHECK(result.identified.feed_um.value.value_or(0) == Approx(206).margin(0.05));
  CHECK(result.identified.drift_degree == 0);
  CHECK_FALSE(result.identified.stepover_um.value);
  CHECK(result.alignment.yaw_deg == Approx(0).margin(1e-9));
  CHECK(result.alignment.residual_rms_um.value_or(1) == Approx(0.15).epsilon(0.03));
  CHECK(result.alignment.rigid_residual_rms_um > 1);
  const double first_groove = trace.x_um(4000) - 0.25 - staged_middle.x_um;
  CHECK(std::remainder(result.alignment.shift_x_um - first_groove, 206) == Approx(0).margin(0.3));
}

TEST_CASE("a pitch that wanders by whole grooves is followed") {
  const auto groove = [](int n) { return 40.0 * n + 45 * std::sin(n / 18.0); };
  const Comparison result =
      matched(turned_scan(400, groove, {.grid = trace, .noise_um = 0.05}), turning_process(40, 400));
  CHECK(result.identified.drift_degree > 2);
  CHECK(result.alignment.residual_rms_um.value_or(1) == Approx(0.05).epsilon(0.05));
}

TEST_CASE("a turned map gives its feed direction across the grooves") {
  const double yaw = GENERATE(-64.0, 90.0);
  const double face_radius = GENERATE(0.0, 1500.0);
  CAPTURE(yaw, face_radius);
  const Surface scan = turned_scan(
      800, [](int n) { return 101.0 * n; }, {.yaw_deg = yaw}, face_radius);
  const Comparison result = matched(scan, turning_process(100, 800));
  const double aside = face_radius > 0 ? std::atan2(staged_middle.y_um, face_radius + staged_middle.x_um) : 0;
  CHECK(axis_error_deg(result.alignment.yaw_deg, yaw + aside * 180 / std::acos(-1)) < 0.02);
  CHECK(result.identified.feed_um.value.value_or(0) == Approx(101).margin(0.03));
  CHECK(result.alignment.residual_rms_um.value_or(1) == Approx(0.15).epsilon(0.02));
  CHECK(result.alignment.unconstrained == std::vector<std::string>{"lay"});
}

TEST_CASE("a lopsided groove tells which way the tool went") {
  Process process = turning_process(300, 400);
  process.tool.minor_edge_angle_deg = 5;
  const Surface forward = simulate(process, {.grid = trace}).surface;
  Surface backward = forward;
  std::ranges::reverse(backward.heights());
  const Surface noise = white_noise(trace, 0.1, 1);
  CHECK(matched(forward + noise, process).alignment.yaw_deg == Approx(0).margin(1e-9));
  const Alignment alignment = matched(backward + noise, process).alignment;
  CHECK(std::abs(alignment.yaw_deg) == Approx(180));
  CHECK(alignment.residual_rms_um.value_or(1) == Approx(0.1).epsilon(0.05));
}

TEST_CASE("another feed does not match, and another nose radius is a finding") {
  const Surface scan = turned_scan(800, [](int n) { return 200.0 * n; }, {.grid = trace});
  for (const double feed : {100.0, 150.0, 180.0, 240.0, 400.0}) {
    CAPTURE(feed);
    const Alignment alignment = compare(scan, turning_process(feed, 800)).alignment;
    CHECK(alignment.mismatch == Mismatch::wrong_feed);
    CHECK(alignment.observed_pitch_um.value_or(0) == Approx(200).epsilon(0.01));
  }
  const Comparison blunt = matched(scan, turning_process(200, 400));
  CHECK(blunt.identified.depth_ratio.value.value_or(0) == Approx(0.5).margin(0.01));
  CHECK_THAT(blunt.warnings.at(0), Catch::Contains("times the ideal depth"));
  const Surface upside_down = Surface(trace, 0.0) - scan;
  CHECK_THAT(compare(upside_down, turning_process(200, 800)).alignment.diagnosis, Catch::Contains("upside down"));
  CHECK_THAT(compare(upside_down, scan).alignment.diagnosis, Catch::Contains("upside down"));
}
