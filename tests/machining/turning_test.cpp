#include <catch2/catch.hpp>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/process/measured_edge.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::machining {
namespace {

double height_at(const Process& process, double x_um, double y_um = 0, const Variation& variation = {}) {
  const Point point{x_um, y_um};
  return cuts_at(process, {&point, 1}, variation)[0].height_um;
}

double arc(double radius, double x) { return radius - std::sqrt(radius * radius - x * x); }

/// The lowest of the noses that stand on a circular contour at equal arcs, along a line in the contour's plane.
double nose_envelope(double contour, double nose, double feed, double first_arc, Planar origin, Planar direction) {
  double lowest = 1e9;
  for (int turn = -15; turn <= 15; ++turn) {
    const double angle = (first_arc + turn * feed) / contour;
    const Planar centre{(contour + nose) * std::sin(angle) - origin.x,
                        (contour + nose) * std::cos(angle) - contour - origin.z};
    const double aside = centre.x * direction.z - centre.z * direction.x;
    if (std::abs(aside) < nose) {
      lowest =
          std::min(lowest, centre.x * direction.x + centre.z * direction.z - std::sqrt(nose * nose - aside * aside));
    }
  }
  return lowest;
}

/// A nose with a bump of 1 µm just ahead of its lowest point, between long flanks, with strays on both sides of it.
std::vector<Planar> outline_with_strays(double radius) {
  std::vector<Planar> points;
  for (double angle = -1; angle <= 1; angle += 0.002) {
    const double length = radius + std::exp(-std::pow((angle - 0.06) / 0.02, 2));
    points.push_back({5000 + length * std::sin(angle), -700 - length * std::cos(angle)});
  }
  for (double along = 0; along < 3 * radius; along += radius / 700) {
    for (const double side : {-1, 1}) {
      points.push_back({5000 + side * (radius * std::sin(1) + along * std::cos(1)),
                        -700 - radius * std::cos(1) + along * std::sin(1)});
    }
  }
  Random random(4);
  for (int stray = 0; stray < 40; ++stray) {
    const double length = radius * (1 + (stray % 2 == 0 ? 1 : -1) * random.uniform(0.02, 0.4));
    const double angle = -0.9 + 0.045 * stray;
    points.push_back({5000 + length * std::sin(angle), -700 - length * std::cos(angle)});
  }
  return points;
}

}  // namespace

TEST_CASE("a round nose leaves a row of arcs") {
  const Simulation result = simulate(test::turning());
  REQUIRE(result.surface.grid().is_profile());
  const HeightStatistics heights = height_statistics(result.surface.heights());
  double pa = 0;
  for (const double height : result.surface.heights())
    pa += std::abs(height - heights.mean_um) / static_cast<double>(heights.measured);
  CHECK(pa == Approx(1.6088).margin(1e-4));
  CHECK(heights.max_um - heights.min_um == Approx(6.2746).margin(5e-5));
  CHECK(result.ideal.feed_cusp_um.value() == Approx(arc(800, 100)));
  CHECK(result.warnings.empty());
  CHECK(height_at(test::turning(), -50, 0, {.passes = {{0, {pi / 2, 0.5}}}}) == Approx(0.5));
}

TEST_CASE("the minor edge cuts when the feed is large, and a taper changes its angle") {
  Process process = test::turning();
  process.tool.entering_angle_deg = 95;
  process.tool.minor_edge_angle_deg = 5;
  process.cut.feed_um = 400;
  const auto cusp = [](double edge_rad) {  // the textbook's formula for nose and minor edge
    const double f = 400.0 / 800;
    const double sine = std::sin(edge_rad);
    const double cosine = std::cos(edge_rad);
    return 800 * (1 - cosine + f * sine * cosine - sine * std::sqrt(2 * f * sine - f * f * sine * sine));
  };
  const SimulationOptions fine{.grid = Grid{.nx = 40001, .dx_um = 0.01}};
  Simulation result = simulate(process, fine);
  CHECK(height_statistics(result.surface.heights()).max_um == Approx(cusp(radians(5))).margin(2e-3));
  CHECK(result.ideal.feed_cusp_um.value() == Approx(cusp(radians(5))));
  CHECK(height_at(process, -100) - height_at(process, -150) == Approx(-50 * std::tan(radians(5))));

  process.part = {.shape = PartShape::taper, .diameter_um = 30000, .slope_deg = -3};
  result = simulate(process, fine);
  CHECK(height_statistics(result.surface.heights()).max_um == Approx(cusp(radians(2))).margin(2e-3));
  CHECK(result.ideal.feed_cusp_um.value() == Approx(cusp(radians(2))));
  process.part.slope_deg = -8;
  CHECK(test::mentions(simulate(process).warnings, "gouges"));
}

TEST_CASE("a cylinder carries a right-handed helix and a face a spiral") {
  Process process = test::turning();
  process.part = {.shape = PartShape::cylinder, .diameter_um = 4000};
  const double turns = std::asin(1500.0 / 2000) / (2 * pi);
  CHECK(height_at(process, -200 * turns + 30, 1500) == Approx(arc(800, 30)));
  process.cut.spindle_direction = SpindleDirection::anticlockwise;
  CHECK(height_at(process, 200 * turns + 30, 1500) == Approx(arc(800, 30)));
  process.patch.heights = Heights::absolute;
  CHECK(height_at(process, 200 * turns, 1500) == Approx(-arc(2000, 1500)));
  CHECK_THROWS_WITH(height_at(process, 0, 2100), Catch::Contains("leaves the part"));

  // The feed runs towards the axis, which stands at x = 1 mm.
  process = test::turning();
  process.part = {.shape = PartShape::face, .diameter_um = 2000};
  for (const double angle : {-3.0, -1.0, 0.0, 0.5, 2.5}) {
    const double radius = 600 + 200 * angle / (2 * pi) + 40;
    CHECK(height_at(process, 1000 - radius * std::cos(angle), radius * std::sin(angle)) == Approx(arc(800, 40)));
  }
}

TEST_CASE("a spherical contour agrees with the envelope of all noses") {
  const double contour = GENERATE(14000.0, -3000.0);
  Process process = test::turning();
  process.part = {.shape = PartShape::sphere,
                  .radius_um = std::abs(contour),
                  .concave = contour < 0,
                  .diameter_um = 40000,
                  .slope_deg = 12};
  for (double x = -1500; x < 1500; x += 37) {
    const double angle = std::asin(x / contour);
    const Planar foot{x, contour * (std::cos(angle) - 1)};
    const auto envelope = [&](Planar direction) { return nose_envelope(contour, 800, 200, 0, foot, direction); };
    process.patch.heights = Heights::deviation;
    REQUIRE(height_at(process, x) == Approx(envelope({std::sin(angle), std::cos(angle)})).margin(1e-6));
    process.patch.heights = Heights::absolute;
    REQUIRE(height_at(process, x) == Approx(foot.z + envelope({0, 1})).margin(1e-6));
  }
}

TEST_CASE("a turned sphere is a sphere") {
  Process process = test::turning();
  process.cut.feed_um = 1;
  process.part = {.shape = PartShape::sphere, .radius_um = 5000, .slope_deg = 25};
  process.patch.heights = Heights::absolute;
  CHECK(height_at(process, 900, -1200) == Approx(-arc(5000, 1500)).margin(1e-3));
}

TEST_CASE("a measured edge keeps its defect and loses its strays") {
  Process process = test::turning();
  process.tool.corner_radius_um = 780;
  process.tool.edge = fit_edge(outline_with_strays(800), process.tool);
  CHECK(process.tool.edge->fitted_radius_um == Approx(800).margin(0.5));
  const double offset = height_at(process, 0);
  CHECK(offset == Approx(0).margin(0.1));
  CHECK(height_at(process, -48) - offset == Approx(arc(800, 48)).margin(0.02));
  CHECK(height_at(process, 48) - offset == Approx(arc(800, 48) - 1).margin(0.02));
  for (double x = -700; x < 700; x += 0.5) REQUIRE(height_at(process, x) > -0.1);

  process.tool.corner_radius_um = 200;
  CHECK_THROWS_WITH(fit_edge(outline_with_strays(800), process.tool), Catch::Contains("no corner"));
}

TEST_CASE("a mill with a measured edge cuts like the tool that was measured") {
  Process measured = test::ball_milling();
  std::vector<Planar> points;
  for (double angle = 0; angle < 1.5; angle += 0.004)
    points.push_back({4990 * std::sin(angle), -4990 * std::cos(angle)});
  measured.tool.edge = fit_edge(points, measured.tool);
  Process smaller = test::ball_milling();
  smaller.tool.diameter_um = 9980;
  // The tip stays that of the nominal tool, so the smaller ball's centre is 10 µm further down the axis.
  const Grid grid{.nx = 50, .ny = 40, .dx_um = 5, .dy_um = 13};
  const Surface cut = kinematic_surface(measured, grid);
  const double shift = 10 * std::sin(radians(15));
  const double lift = 10 * (1 - std::cos(radians(15)));
  const Surface expected =
      kinematic_surface(smaller, {50, 40, 5, 13, shift, 0}) + Surface({50, 40, 5, 13, shift, 0}, lift);
  CHECK(test::largest_difference(cut, expected) < 2e-3);
}

TEST_CASE("the real diamond's outline gives its published radius", "[shared]") {
  if (test::skip_without_shared()) return;
  const io::Table table = io::read_table(test::shared_path("machining/scans/diamond_tool_r191um_edge_points.csv"));
  Process process{.tool = {.type = ToolType::insert, .corner_radius_um = 191}, .cut = {.feed_um = 39.6}};
  process.tool.edge = edge_in(table, process.tool, 1000);
  CHECK(process.tool.edge->fitted_radius_um == Approx(189.4).margin(1.5));
  const HeightStatistics heights = height_statistics(simulate(process).surface.heights());
  CHECK(heights.max_um - heights.min_um == Approx(1.03).margin(0.25));
  CHECK(heights.min_um == Approx(0).margin(0.5));
}

}  // namespace asperity::machining
