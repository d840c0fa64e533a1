#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <string>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/nc/program_settings.hpp"
#include "machining/nc/window.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using Catch::Contains;
using std::to_string;

namespace {

const std::string ball = "[tool]\ntype = 'ball'\ndiameter_mm = 6\nflutes = 2\nhelix_deg = 30\nrunout_um = 3\n";
const std::string toroid =
    "[tool]\ntype = 'toroidal'\ndiameter_mm = 6\ncorner_radius_mm = 1\nflutes = 2\nrunout_um = 3\n";
const std::string insert = "[tool]\ntype = 'insert'\ncorner_radius_mm = 0.4\nminor_edge_angle_deg = 5\n";
const std::string patch = "[patch]\nsize_mm = [1.1, 0.9]\npoints = [83, 47]\ncentre_mm = [0.7, 0.2]\n";

Process process_of(const test::TempFolder& folder, const std::string& text) {
  return read_process(folder.write("p.toml", text));
}

Surface simulated(const std::string& text, const std::string& program = "") {
  const test::TempFolder folder;
  folder.write("p.nc", program);
  return simulate(process_of(folder, program.empty() ? text : "[program]\nfile = 'p.nc'\n" + text)).surface;
}

double span_of(const Surface& surface) {
  const HeightStatistics heights = height_statistics(surface.heights());
  return heights.max_um - heights.min_um;
}

/// The mean distance between the crests of a profile.
double mark_length_um(const Surface& profile) {
  std::vector<double> crests;
  for (std::size_t ix = 1; ix + 1 < profile.grid().nx; ++ix) {
    if (profile(ix) > profile(ix - 1) && profile(ix) >= profile(ix + 1)) crests.push_back(profile.grid().x_um(ix));
  }
  REQUIRE(crests.size() > 4);
  return (crests.back() - crests.front()) / static_cast<double>(crests.size() - 1);
}

}  // namespace

TEST_CASE("Straight passes in G-code give the surface of the equivalent process file") {
  const bool zigzag = GENERATE(false, true);
  std::string program = "G21 S5000 M3 F1200\nG0 X-5.03 Y-3.9 Z2\nG1 Z0\n";
  for (int pass = -13; pass <= 14; ++pass) {
    const std::string y = " Y" + to_string(0.3 * pass);
    program += zigzag ? "G1" + y + (pass % 2 == 0 ? "\nX6.5\n" : "\nX-5.03\n")
                      : "G0 X-5.03" + y + "\nG1 Z0\nX0.5\nX6.5\nG0 Z2\n";
  }
  const std::string cut = "[cut]\nspindle_rpm = 5000\nfeed_per_tooth_mm = 0.12\nstepover_mm = 0.3\nstrategy = ";
  const Surface expected = simulated(ball + patch + cut + (zigzag ? "'zigzag'" : "'one-way'"));
  const double difference = test::largest_difference(simulated(ball + patch, program), expected);
  CAPTURE(difference);
  CHECK(difference < 1e-4);
  CHECK(span_of(expected) > 3);
}

TEST_CASE("So do passes in APT with a leaning toroidal cutter, in a window that faces sideways") {
  // The corner's centre is 2 mm ahead of the axis, and 1 mm above the contact.
  const double lead = radians(12);
  const double x = -std::sin(lead) - 2 * std::cos(lead);
  const double z = 1 - std::cos(lead) + 2 * std::sin(lead);
  const bool sideways = GENERATE(false, true);
  const auto point = [&](double u, double v, double w, double lift) {
    return to_string(u) + ',' +
           (sideways ? to_string(w + lift) + ',' + to_string(-v) : to_string(v) + ',' + to_string(w));
  };
  std::string program = "UNITS/MM\nSPINDL/5000\nFEDRAT/1200\n";
  for (int pass = -20; pass <= 20; ++pass) {
    program += "RAPID\nGOTO/" + point(x - 8, 0.3 * pass, z, 30) + ',' + point(std::sin(lead), 0, std::cos(lead), 0) +
               "\nGOTO/" + point(x + 8, 0.3 * pass, z, 30) + '\n';
  }
  const std::string window = sideways ? "origin_mm = [0, 30, 0]\nnormal = [0, 1, 0]\n" : "";
  const Surface expected =
      simulated(toroid + patch + "[cut]\nfeed_per_tooth_mm = 0.12\nstepover_mm = 0.3\nlead_deg = 12");
  CHECK(test::largest_difference(simulated(window + toroid + patch, program), expected) < 0.01);
}

TEST_CASE("So does a lathe program, and its heights are radii") {
  const Surface expected = simulated(insert + patch + "[cut]\nfeed_per_rev_mm = 0.15\n[part]\ndiameter_mm = 20");
  const std::string program = "O1\nG21 G99 G96 S100 M3\nG0 X20. Z-3.\nG1 Z4. F0.15\n";
  CHECK(test::largest_difference(simulated("origin_mm = [10, 0, 0]\n" + insert + patch, program), expected) < 0.01);
  CHECK(height_statistics(simulated(insert + patch, program).heights()).min_um == Approx(10'000));
}

TEST_CASE("Marks follow an arc at the programmed feed") {
  const std::string program = "G21 S5000 M3\nG0 X-20 Y0 Z20\nG18 G2 X20 Z20 I20 K0 F1200\n";
  const Surface profile = simulated(
      "[tool]\ntype = 'ball'\ndiameter_mm = 6\nflutes = 2\n[patch]\nsize_mm = [1, 1]\npoints = [50, 1]\ncentre_mm = "
      "[10, 0]",
      program);
  double lowest = 1e9;
  double highest = -1e9;
  for (std::size_t ix = 0; ix < profile.grid().nx; ++ix) {
    const double above = 23'000 - std::hypot(profile.grid().x_um(ix), profile(ix) - 23'000);
    lowest = std::min(lowest, above);
    highest = std::max(highest, above);
  }
  const double mark_um = 120 * 23.0 / 20;
  CHECK(lowest == Approx(0).margin(0.02));
  CHECK(highest == Approx(mark_um * mark_um / 8 * (1 / 3000.0 - 1 / 23'000.0)).epsilon(0.15));
}

TEST_CASE("On Quinsat's paraboloid the marks shorten where the feed drops") {
  Process process = read_process(test::source_path("samples/programs/paraboloid.toml"));
  const std::array<std::size_t, 2> middle_pass{134, 254};  // its neighbours would cut the crests in two
  edit_program(process).lines = middle_pass;
  const nc::WindowCut start = nc::cut_window(process, {.grid = Grid{.nx = 1500, .dx_um = 2, .x0_um = -43'000}});
  const nc::WindowCut middle = nc::cut_window(process, {.grid = Grid{.nx = 1000, .dx_um = 0.5, .x0_um = -250}});
  const double programmed_um = 5e6 / 12'000 / 2;
  CHECK(mark_length_um(start.surface) == Approx(programmed_um).epsilon(0.01));
  CHECK(mark_length_um(middle.surface) == Approx((middle.least_feed_um + middle.most_feed_um) / 2).epsilon(0.02));
  CHECK(mark_length_um(middle.surface) < programmed_um / 8);
}

TEST_CASE("A window is refused only for what it may depend on") {
  const std::string pass = "G0 X-5 Y0 Z0\nG1 X5 F1000\nG0 Z9\n";
  const std::string first = "G21 S900 T1 M6\n" + pass;
  const auto same = [&](const std::string& keys, const std::string& program) {
    return span_of(simulated(keys + ball + patch, program)) == span_of(simulated(ball + patch, first));
  };
  CHECK(same("", first + "T2 M6\nG0 X40\nG81 Z-5 R1\nG80\nG2 X45\n"));
  CHECK(same("", "G21 S900 T2 M6\nG0 X0 Y0 Z9\nM98 P9\nT1 M6\n" + pass));
  CHECK(same("tool = 1\n", first + "T2 M6\nM98 P9\n"));
  CHECK_THROWS_WITH(same("", first + "T2 M6\nM98 P9\n"),
                    Contains("line 6: the subprogram") && Contains("name the tool"));
  CHECK_THROWS_WITH(same("", first + "G2 X-5\n"), Contains("line 5: the arc"));
  CHECK_THROWS_WITH(same("", first + "G51.1 X20\nG0 X45\nG1 X35 Z0\n"), Contains("mirroring"));
}

TEST_CASE("Under G41 and G42 the tool's edge follows the path") {
  const auto most_apart = [](const Surface& a, const Surface& b) {
    double most = 0;
    for (std::size_t i = 0; i < a.heights().size(); ++i)
      most = std::max(most, std::abs(a.heights()[i] - b.heights()[i]));
    return most;
  };
  const std::string start = "O1\nG21 S900 T1 M6\nG0 X-20. Y-9. Z0.\n";
  const Surface plain = simulated(ball + patch, start + "G0 X-9. Y0.\nG1 X9. F500.\n");
  CHECK(most_apart(plain, simulated(ball + patch, start + "G41 D1 G0 X-9. Y-3.\nG1 X9. F500.\n")) < 1e-3);
  CHECK(most_apart(plain, simulated("compensation_mm = 0.5\n" + ball + patch,
                                    start + "G42 G0 X-9. Y0.5\nG1 X9. F500.\n")) < 1e-3);

  // On a cone of 20°, the troughs of the marks lie on the programmed line only with compensation.
  const auto lowest_um = [](const std::string& code) {
    const Surface cone =
        simulated(insert + "[patch]\nsize_mm = [1, 0.1]\npoints = [2001, 2]\ncentre_mm = [-5, 0]\n",
                  "O1\nG21 G99 G97 S900 T0101\nG0 X20. Z5.\nG0 Z0. " + code + "\nG1 X27.2794 Z-10. F0.1\n");
    double lowest = 1e9;
    for (std::size_t ix = 0; ix < cone.grid().nx; ++ix)
      lowest = std::min(lowest, cone(ix, 0) - 10'000 + std::tan(radians(20)) * cone.grid().x_um(ix));
    return lowest;
  };
  CHECK(lowest_um("G42") == Approx(0).margin(0.05));
  CHECK(lowest_um("G40") == Approx(400 * (1 - 1 / std::cos(radians(20)))).margin(0.05));
}

TEST_CASE("A window that cannot be known is refused") {
  const std::string pass = "G0 X-5 Y0 Z0\nG1 X5 F1000\n";
  CHECK_THROWS_WITH(simulated(ball + patch, "G21 S900\nG51\n" + pass), Contains("line 2: G51"));
  CHECK_THROWS_WITH(simulated(ball + patch, "G21\n" + pass), Contains("spindle_rpm"));
  CHECK_NOTHROW(simulated(ball + patch + "[cut]\nspindle_rpm = 900", "G21\n" + pass));
  const std::string two_tools = "G21 S900 T1 M6\n" + pass + "T2 M6\n" + pass;
  CHECK_THROWS_WITH(simulated(ball + patch, two_tools), Contains("tool 2"));
  CHECK_NOTHROW(simulated("tool = 2\n" + ball + patch, two_tools));
  CHECK_THROWS_WITH(simulated("lines = [1, 1]\n" + ball + patch, two_tools), Contains("No feed move"));

  CHECK_THROWS_WITH(simulated(ball + patch, "G21 S900 G0 A10\n" + pass), Contains("machine"));
  CHECK_THROWS_WITH(simulated(ball + patch, "SPINDL/900\nFEDRAT/99\nFROM/-5,0,0\nCUTCOM/LEFT\nGOTO/5,0,0"),
                    Contains("line 4"));
  CHECK_THROWS_WITH(simulated(ball, pass), Contains("size_mm"));
  CHECK_THROWS_WITH(simulated("dialect = 'x'\n" + ball + patch, pass), Contains("line 3"));
  CHECK_THROWS_WITH(simulated(ball + patch + "[part]\nshape = 'plane'", pass), Contains("program"));
}

TEST_CASE("A window of the bear has the cusp of its cutter and stepover", "[shared]") {
  if (test::skip_without_shared()) return;
  Process process{.tool = {.diameter_um = 3175, .flutes = 2}};
  edit_program(process).file = test::shared_path("machining/nc/mill3_ball_raster_bear.nc");
  const nc::WindowCut cut = nc::cut_window(process, {.grid = Grid{100, 201, 4, 5, 40'000, 1001}});
  CHECK(cut.passes < 12);
  // The feed marks lie on top, so the stepover's own cusp is the least that a ridge stands above the floor.
  const double floor_um = -17'368;
  CHECK(height_statistics(cut.surface.heights()).min_um == Approx(floor_um).margin(0.01));
  CHECK(height_statistics(cut.surface.row(50)).min_um - floor_um == Approx(19.8).margin(0.05));
}
