#include "machining/cutting/engine.hpp"

#include <catch2/catch.hpp>
#include <cstdlib>
#include <sstream>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/cutting/stroke.hpp"
#include "machining/process/values.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/surfaces.hpp"
#include "tests/support/sweep.hpp"

namespace asperity::machining {
namespace {

double sagitta(double radius, double chord) { return radius - std::sqrt(radius * radius - chord * chord / 4); }

double range_of(const Surface& surface) {
  const HeightStatistics heights = height_statistics(surface.heights());
  return heights.max_um - heights.min_um;
}

Process random_process(Random& random, std::size_t number) {
  Process process;
  Tool& tool = process.tool;
  tool.type = std::array{ToolType::ball, ToolType::toroidal, ToolType::ball, ToolType::flat}[number % 4];
  tool.diameter_um = random.uniform(2000, 16000);
  if (tool.type == ToolType::toroidal) tool.corner_radius_um = random.uniform(0.1, 0.45) * tool.diameter_um;
  tool.flutes = 1 + static_cast<int>(random.index(4));
  if (random.index(3) > 0) tool.helix_deg = random.uniform(-20, 50);
  if (random.index(3) > 0) {
    tool.runout_um = random.uniform(0, 15);
    tool.runout_angle_deg = random.uniform(0, 360);
    for (int flute = 0; flute < tool.flutes; ++flute) {
      tool.flute_radius_error_um.push_back(random.uniform(-3, 3));
      tool.flute_length_error_um.push_back(random.uniform(-1, 1));
    }
  }
  Cutting& cut = process.cut;
  cut.feed_um = random.uniform(0.005, 0.03) * tool.diameter_um;
  cut.stepover_um = random.uniform(0.02, 0.12) * tool.diameter_um;
  cut.depth_um = 0.03 * tool.diameter_um;
  const double most_deg = std::array{0.0, 2.0, 25.0, 25.0, 0.0}[number % 5];
  cut.lead_deg = random.uniform(-most_deg, most_deg);
  if (random.index(2) > 0) cut.tilt_deg = random.uniform(-1, 1) * (number % 5 == 4 ? 10 : most_deg);
  if (random.index(2) > 0) cut.strategy = Strategy::zigzag;
  cut.mirror_lead = random.index(2) > 0;
  if (random.index(2) > 0) cut.spindle_direction = SpindleDirection::anticlockwise;
  Part& part = process.part;
  part.shape = std::array{PartShape::plane, PartShape::plane, PartShape::cylinder, PartShape::sphere,
                          PartShape::paraboloid}[random.index(5)];
  part.radius_um = part.twist_um = random.uniform(3, 12) * tool.diameter_um;
  // A cutter that gouges does so from passes arbitrarily far away, so the result would depend on where they end.
  part.concave = random.index(2) > 0 && (tool.type == ToolType::ball || std::abs(cut.lead_deg) > 12);
  if (part.shape == PartShape::paraboloid && tool.type != ToolType::ball) part.twist_um *= 10;
  part.axis_deg = random.index(2) > 0 ? 90 : 0;
  if (random.index(3) == 0) process.patch.heights = Heights::absolute;
  return process;
}

}  // namespace

TEST_CASE("Denkena's cut leaves the cusps of a sphere") {
  Process process = test::ball_milling();
  const Grid centre_line{.nx = 961, .dx_um = 0.5, .x0_um = -240};
  const Surface marks = kinematic_surface(process, centre_line);
  CHECK(range_of(marks) == Approx(sagitta(5000, 120)).margin(1e-4));
  CHECK(range_of(marks) == Approx(0.360).margin(5e-4));

  const Surface map = kinematic_surface(process, {.nx = 240, .ny = 501, .dx_um = 0.5, .dy_um = 1});
  double mean_cusp = 0;
  for (std::size_t ix = 0; ix < 240; ++ix) mean_cusp += range_of(column_profile(map, ix)) / 240;
  CHECK(mean_cusp == Approx(6.25).margin(0.05));

  process.tool.flute_radius_error_um = {0, -3};
  const Surface single = kinematic_surface(process, centre_line);
  CHECK(range_of(single) == Approx(1.440).margin(5e-4));
  for (std::size_t ix = 0; ix < 481; ++ix) {
    REQUIRE(single(ix) == Approx(sagitta(5000, 2 * std::remainder(centre_line.x_um(ix), 240))).margin(1e-4));
  }
}

TEST_CASE("the engine agrees with a time-stepped sweep") {
  // ASPERITY_SWEEP_CASES="0 1000" runs another part of the same series.
  const char* wanted = std::getenv("ASPERITY_SWEEP_CASES");
  std::size_t first = 0;
  std::size_t end = 60;
  if (wanted) std::istringstream(wanted) >> first >> end;
  double worst = 0;
  std::vector<std::size_t> numbers{359};  // a helical rim gouges a saddle
  for (std::size_t number = first; number < end; ++number) numbers.push_back(number);
  for (const std::size_t number : numbers) {
    Random random(7, number);
    const Process process = random_process(random, number);
    Variation variation;
    for (int pass = -300; pass <= 300; ++pass)
      variation.passes[pass] = {random.uniform(0, 7), random.uniform(-0.5, 0.5)};

    // One cluster lies on a pass's centre line, where the tip goes, and is dense enough to share tiles.
    const double stepover = process.cut.stepover_um;
    const Point corner{random.uniform(-2000, 2000), stepover * std::round(random.uniform(-2, 2))};
    std::vector<Point> points;
    for (int index = 0; index < 120; ++index) {
      const double width = index % 2 == 0 ? stepover : process.cut.feed_um / 4;
      points.push_back(
          {corner.x_um + random.uniform(0, 2 * process.cut.feed_um), corner.y_um + random.uniform(-0.5, 0.5) * width});
    }
    const std::vector<Cut> cuts = cuts_at(process, points, variation);
    const std::vector<double> swept =
        test::swept_heights(process, points,
                            {1e-4, [&](int pass) { return variation.passes.at(pass).phase_rad; },
                             [&](int pass) { return variation.passes.at(pass).offset_um; }});
    std::size_t at = 0;
    const auto error = [&](std::size_t index) { return std::abs(cuts[index].height_um - swept[index]); };
    for (std::size_t index = 0; index < points.size(); ++index) at = error(index) <= error(at) ? at : index;
    std::string settings;
    for (const auto& [key, value] : describe(process)) settings.append(key).append(" = ").append(value).append("; ");
    CAPTURE(number, settings, points[at].x_um, points[at].y_um, swept[at], cuts[at].height_um, cuts[at].pass);
    CHECK(error(at) < 0.010);
    worst = std::max(worst, error(at));
  }
  if (wanted) WARN("largest difference in µm: " << worst);
}

TEST_CASE("a slot with walls agrees with the sweep") {
  Process process = test::ball_milling();
  process.tool.type = GENERATE(ToolType::ball, ToolType::flat);
  process.tool.helix_deg = 30;
  process.cut = {.feed_um = 400, .stepover_um = 10000, .depth_um = 3000};
  std::vector<Point> points;
  points.reserve(150);
  Random random(3);
  // A line within the feed marks of an upright wall is cut half-way up, which no height can describe.
  const double wall = process.tool.type == ToolType::flat ? 4995 : 5000;
  for (int index = 0; index < 150; ++index)
    points.push_back({random.uniform(0, 400), wall - random.uniform(0, index % 2 == 0 ? 500 : 5)});
  const std::vector<Cut> cuts = cuts_at(process, points);
  const std::vector<double> swept = test::swept_heights(process, points, {1e-4});
  for (std::size_t index = 0; index < points.size(); ++index)
    REQUIRE(cuts[index].height_um == Approx(swept[index]).margin(0.01));
}

TEST_CASE("grids, loose points, windows and threads give one surface") {
  for (std::size_t number = 0; number < 10; ++number) {
    Random random(11, number);
    Process process = random_process(random, number);
    process.cut.pass_phase = PassPhase::random;
    const Grid grid{.nx = 90, .ny = 70, .dx_um = 3.1, .dy_um = 4.3, .x0_um = -100, .y0_um = -130};
    const Surface whole = kinematic_surface(process, grid);
    CAPTURE(number);

    Surface serial;
    with_threads(1, [&] { serial = kinematic_surface(process, grid); });
    CHECK(test::largest_difference(whole, serial) == 0);
    const Surface part = window(whole, 31, 17, 23, 29);
    CHECK(test::largest_difference(part, kinematic_surface(process, part.grid())) < 2e-3);
    for (int trial = 0; trial < 5; ++trial) {
      const std::size_t ix = random.index(grid.nx);
      const std::size_t iy = random.index(grid.ny);
      const Point point{grid.x_um(ix), grid.y_um(iy)};
      CHECK(cuts_at(process, {&point, 1})[0].height_um == Approx(whole(ix, iy)).epsilon(0).margin(2e-3));
    }
  }
}

TEST_CASE("a cut names its pass and flute, and follows the pass's phase and offset") {
  const Process process = test::ball_milling();
  // With lead an edge finishes as it points along +x: the first flute at x = 0, the second one feed on.
  const std::vector<Point> points{{120, 1000}, {0, -500}, {60, 500}};
  const std::vector<Cut> cuts = cuts_at(process, points, {.passes = {{1, {pi / 2, -0.25}}}});
  CHECK(cuts[0].pass == 2);
  CHECK(cuts[1].pass == -1);
  CHECK(cuts[0].flute == 1);
  CHECK(cuts[1].flute == 0);
  CHECK(cuts[0].height_um == Approx(0).margin(1e-4));
  CHECK(cuts[2].height_um == Approx(-0.25).margin(1e-4));
}

TEST_CASE("poses at any heading, height and step cut like straight passes") {
  Process process = test::ball_milling();
  process.cut.lead_deg = GENERATE(0.0, 15.0);
  const Grid grid{.nx = 60, .ny = 50, .dx_um = 5, .dy_um = 11};
  const Surface expected = kinematic_surface(process, grid);

  // Turned by 90° about z, which the spindle's angle makes up for, and cut into uneven steps.
  const auto turned = [](const Vector& a) { return Vector{-a.y, a.x, a.z}; };
  const Vector shift{70000, -20000, -35000};
  std::vector<Pass> passes;
  Random random(5);
  for (const Pass& straight : raster_over(process, {0, 300, 0, 550}, {}).passes) {
    Pass& pass = passes.emplace_back();
    for (double share = 0; share < 1;) {
      pass.push_back({std::lerp(straight.front().spindle_rad, straight.back().spindle_rad, share) - pi / 2,
                      turned(mix(straight.front().tip, straight.back().tip, share)) + shift, turned(straight[0].axis)});
      share += 0.004 * std::pow(random.uniform(), 3);
    }
  }
  const Grid far{.nx = 50, .ny = 60, .dx_um = 11, .dy_um = 5, .x0_um = shift.x - 49 * 11, .y0_um = shift.y};
  const Engine engine(process.tool, SpindleDirection::clockwise, passes);
  const Surface cut = engine.cut(Surface(far));
  const Surface shallow = engine.cut(Surface(far, shift.z + 2));
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      REQUIRE(cut(49 - iy, ix) - shift.z == Approx(expected(ix, iy)).margin(1e-3));
      REQUIRE(shallow(49 - iy, ix) - shift.z == Approx(std::min(expected(ix, iy), 2.0)).margin(1e-3));
    }
  }
}

TEST_CASE("the search skips nothing on a path with corners, plunges and a swinging axis") {
  for (std::size_t number = 0; number < 12; ++number) {
    Random random(31, number);
    const Tool tool = random_process(random, number).tool;
    const double radius = tool.diameter_um / 2;
    Pass pass;
    Pose pose;
    for (int step = 0; step < 40; ++step) {
      const double turn = 6 * std::pow(random.uniform(0.1, 1), 2);
      const double pace = random.uniform(0, 0.02) * radius * turn;
      const auto jitter = [&](double z) {
        return Vector{random.uniform(-1, 1), random.uniform(-1, 1), z * random.uniform(-1, 1)};
      };
      pose = {pose.spindle_rad + turn, pose.tip + pace * jitter(0.2), unit(pose.axis + 0.01 * turn * jitter(0))};
      pass.push_back(pose);
    }
    std::vector<Line> lines;
    for (int index = 0; index < 30; ++index) {
      const double width = (index % 2 == 0 ? 0.02 : 1.1) * radius;
      lines.push_back({{random.uniform(-width, width), random.uniform(-width, width), 0}, {0, 0, 1}, radius / 2});
    }
    const std::vector<Cut> cuts = Engine(tool, SpindleDirection::clockwise, {pass}).cut(lines);

    // Every flute against every line, in every short stretch.
    const Cutter cutter(tool);
    const Track track(pass);
    std::vector<Trial> trials;
    trials.reserve(lines.size());
    for (const Line& line : lines) trials.push_back({&line, line.stock_um});
    const Stretch whole = track.whole();
    for (double begin = whole.begin_rad; begin < whole.end_rad; begin += 0.1) {
      const Stretch stretch = track.part(whole, begin, std::min(begin + 0.1, whole.end_rad));
      for (const Flute& flute : cutter.flutes) {
        Stroke(cutter, flute, SpindleDirection::clockwise, track, stretch).cross(trials, radius / 5, false);
      }
    }
    for (std::size_t index = 0; index < lines.size(); ++index) {
      CAPTURE(number, index);
      REQUIRE(cuts[index].height_um == Approx(trials[index].height_um).epsilon(0).margin(5e-3));
    }
  }
}

TEST_CASE("what no edge reaches keeps its stock, and time cannot run backwards") {
  const Tool tool = test::ball_milling().tool;
  const Engine engine(tool, SpindleDirection::clockwise, {{{0, {-9000, 0, 0}}, {400, {9000, 0, 0}}}, {}});
  const std::vector<Line> lines{{{0, 5100, 0}}, {{0, 5100, 0}, {0, 0, 1}, 9000}, {{0, 3000, 0}}};
  const std::vector<Cut> cuts = engine.cut(lines);
  CHECK(std::isnan(cuts[0].height_um));
  CHECK(cuts[1].height_um == 9000);
  CHECK(cuts[1].flute == -1);
  CHECK(cuts[2].height_um == Approx(1000.3).margin(0.4));
  CHECK_THROWS_AS(Engine(tool, SpindleDirection::clockwise, {{{1, {}}, {0, {}}}}), UsageError);
}

TEST_CASE("a part given as a map cuts like its formula") {
  Process process = test::ball_milling();
  process.part = {.shape = PartShape::paraboloid, .twist_um = 30000};
  const Grid grid{.nx = 40, .ny = 30, .dx_um = 9, .dy_um = 17, .x0_um = 800, .y0_um = 1500};
  const Surface expected = kinematic_surface(process, grid);
  process.part = {.shape = PartShape::map,
                  .map = test::sampled({.nx = 12, .ny = 9, .dx_um = 300, .dy_um = 400, .x0_um = -500, .y0_um = -200},
                                       [](double x, double y) { return x * y / 30000; })};
  CHECK(test::largest_difference(kinematic_surface(process, grid), expected) < 2e-3);
}

TEST_CASE("Gdula's cutter gouges a hollow of 40 mm below a lead of 6.38 degrees") {
  Process process{.tool = {.type = ToolType::toroidal, .diameter_um = 16000, .corner_radius_um = 4000, .flutes = 2},
                  .cut = {.feed_um = 260, .stepover_um = 1500, .depth_um = 250, .lead_deg = 6.5},
                  .part = {.shape = PartShape::cylinder, .radius_um = 40000, .concave = true}};
  const SimulationOptions line{.grid = Grid{.nx = 60, .dx_um = 10}};
  const Simulation clear = simulate(process, line);
  CHECK(clear.ideal.minimum_lead_deg.value() == Approx(6.38).margin(0.005));
  CHECK(clear.ideal.effective_radius_um.value() == Approx(8000 - 4000 * (1 - std::sin(radians(6.5)))));
  CHECK(clear.warnings.empty());
  process.cut.lead_deg = 6.3;
  const Simulation gouged = simulate(process, line);
  CHECK(test::mentions(gouged.warnings, "at least 6.38°"));
  CHECK(test::mentions(gouged.warnings, "below the nominal surface"));
}

TEST_CASE("ideal cusps follow their closed forms, and a cutting tip is reported") {
  Process process = test::ball_milling();
  const SimulationOptions small{.grid = Grid{.nx = 4, .dx_um = 1}};
  process.cut.tilt_deg = 8;
  Simulation result = simulate(process, small);
  CHECK(result.ideal.feed_cusp_um.value() == Approx(sagitta(5000, 120)));
  CHECK(result.ideal.stepover_cusp_um.value() == Approx(sagitta(5000, 500)));
  CHECK_FALSE(result.ideal.tip_cuts);

  process.tool.type = ToolType::flat;
  process.cut.tilt_deg = 0;
  result = simulate(process, small);
  CHECK(result.ideal.feed_cusp_um.value() == Approx(120 * std::sin(radians(15)) * std::cos(radians(15))));
  CHECK(result.ideal.stepover_cusp_um.value() == Approx(std::sin(radians(15)) * sagitta(5000, 500)));

  process.cut.lead_deg = 0;
  result = simulate(process, small);
  CHECK(result.ideal.stepover_cusp_um.value() == Approx(0).margin(1e-6));
  process.tool.type = ToolType::ball;
  CHECK(test::mentions(simulate(process, small).warnings, "tip is in the cut"));
}

}  // namespace asperity::machining
