#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>

#include "asperity/simulate.hpp"
#include "core/units.hpp"
#include "machining/nc/program_settings.hpp"
#include "optimize/outcome.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

using namespace asperity;
using Catch::Contains;
using nlohmann::json;

namespace {

const std::string gdula = test::source_path("samples/models/inconel718-toroidal-concave.json").string();

struct Optimized {
  test::Outcome outcome;
  std::string text;
  json result() const { return json::parse(outcome.out); }
};

Optimized optimized(const std::string& program, std::vector<std::string> flags, const std::string& name = "in.cls") {
  const test::TempFolder folder;
  if (std::ranges::count(flags, "--model") == 0) flags.insert(flags.end(), {"--model", gdula});
  flags.insert(flags.begin(), {"optimize", "lead", folder.write(name, program), "-o", folder / "out.cls", "--json"});
  Optimized run{test::run_asperity(flags)};
  CHECK(std::filesystem::exists(folder / "out.cls") == (run.outcome.exit_code < 2));
  if (run.outcome.exit_code < 2) run.text = test::read_text(folder / "out.cls");
  return run;
}

std::string sample(const std::string& name) { return test::read_text(test::source_path("samples/programs/" + name)); }

// The sample blade in closed form, by its radius of curvature.
Vector blade_feed(double radius) { return {std::cos(std::log(radius / 70)), 0, std::sin(std::log(radius / 70))}; }
Vector blade_normal(double radius) { return {-blade_feed(radius).z, 0, blade_feed(radius).x}; }
Vector blade_point(double radius) {
  const Vector feed = blade_feed(radius);
  return {radius * (feed.x + feed.z) / 2 - 35, 0, radius * (feed.z - feed.x) / 2 + 35};
}

std::string triple(const Vector& vector, int decimals) {
  return optimize::nc_number(vector.x, decimals) + ',' + optimize::nc_number(vector.y, decimals) + ',' +
         optimize::nc_number(vector.z, decimals);
}

/// The blade with the D16 R4 cutter at a fixed lead and tilt, and with contact points.
std::string blade_at(double lead_deg, double tilt_deg = 0) {
  std::string text = "UNITS/MM\nCUTTER/16,4\nSPINDL/796\nFEDRAT/414\n";
  for (int radius = 40; radius <= 120; ++radius) {
    const Vector normal = blade_normal(radius);
    const Vector axis = std::cos(radians(tilt_deg)) *
                            (std::cos(radians(lead_deg)) * normal + std::sin(radians(lead_deg)) * blade_feed(radius)) +
                        Vector{0, std::sin(radians(tilt_deg)), 0};
    const Vector tip = blade_point(radius) + 4 * (normal - axis) + 4 * unit(nc::across(normal, axis));
    text += "GOTO/" + triple(tip, 4) + ',' + triple(axis, 7) + " $$ " + triple(blade_point(radius), 4) + '\n';
  }
  return text;
}

/// The lowest and highest deviation from the blade that the simulator finds along the path, in µm.
optimize::Range simulated_deviation(const std::string& program) {
  const test::TempFolder folder;
  Process process{.tool = {.type = ToolType::toroidal, .diameter_um = 16000, .corner_radius_um = 4000, .flutes = 2}};
  const Grid grid{.nx = 3500, .dx_um = 21, .x0_um = blade_point(40).x * um_per_mm};
  edit_program(process).file = folder.write("p.cls", program);
  const Surface profile = simulate(process, {.grid = grid}).surface;
  optimize::Range deviation{1e9, -1e9};
  double radius = 40;
  for (std::size_t ix = 0; ix < grid.nx; ++ix) {
    for (int step = 0; step < 3; ++step)
      radius += (grid.x_um(ix) / um_per_mm - blade_point(radius).x) / blade_feed(radius).x;
    const double above = (profile(ix) - blade_point(radius).z * um_per_mm) * blade_feed(radius).x;
    REQUIRE(std::isfinite(above));
    deviation = {std::min(deviation[0], above), std::max(deviation[1], above)};
  }
  return deviation;
}

}  // namespace

TEST_CASE("On a concave blade the lead stays above Gdula's minimum, meets the limit and keeps the contacts") {
  const std::string name = GENERATE("blade.cls", "blade_contour.csv");
  const Optimized run = optimized(sample(name), {"--limit", "Rz<=1.5um"}, name);
  INFO(run.outcome.err);
  REQUIRE(run.outcome.exit_code == 0);
  const nc::Program after = nc::parse_program(run.text, "out");
  const std::size_t first = name == "blade.cls" ? 2 : 1;
  double previous = 0;
  for (std::size_t i = 0; i <= 80; ++i) {
    const double radius = 40 + static_cast<double>(i);
    CAPTURE(radius);
    const auto [tip, axis] = after.moves[first + i].end;
    const double lead = degrees(std::asin(dot(axis, blade_feed(radius))));
    CHECK(lead > degrees(std::asin(4 / (radius - 4))));
    const double rz = 3.165 - 0.03 * lead - 0.0385 * radius + 0.00022 * radius * radius;
    CHECK(rz < (i < 3 || i > 77 ? 1.52 : 1.502));  // the curvature is less certain at an end
    CHECK((rz > 1.425 || lead < 9.5));
    if (i > 0) CHECK(std::abs(lead - previous) < 0.52);
    previous = lead;
    const Vector contact = tip + 4 * (axis - blade_normal(radius)) - 4 * unit(nc::across(blade_normal(radius), axis));
    CHECK(norm(contact - blade_point(radius)) < 0.003);
  }
}

TEST_CASE("The simulator finds no gouge after optimising, and does find one below the minimum") {
  CHECK(simulated_deviation(blade_at(2))[0] < -50);
  const Optimized run = optimized(sample("blade.cls"), {"--limit", "Rz<=3um"});
  REQUIRE(run.outcome.exit_code == 0);
  CHECK(run.result()["points"][60]["lead_deg"].get<double>() == Approx(7));
  const auto [lowest, highest] = simulated_deviation(run.text);
  CHECK(lowest > -0.3);
  CHECK(highest < 8);  // the chords of 1 mm, and the marks of the feed
}

TEST_CASE("With contact points in the file the tilt is kept") {
  const Optimized run = optimized(blade_at(20, 5), {"--limit", "Rz<=3um"});
  REQUIRE(run.outcome.exit_code == 0);
  const nc::Program after = nc::parse_program(run.text, "out");
  CHECK(degrees(std::asin(after.moves[40].end.orientation.y)) == Approx(5).margin(0.01));
  CHECK(norm(after.contacts.at(40) - blade_point(79)) < 1e-4);
}

TEST_CASE("Nothing but the passes changes, although the tool axis is modal") {
  const Optimized run = optimized("$$ Ma\xDF\r\n" + blade_at(20) + "RAPID\r\nGOTO/50,0,40 $$ up\r\nGOTO/0,0,40\r\n",
                                  {"--limit", "Rz<=3um"});
  INFO(run.outcome.err);
  CHECK(run.text.starts_with("$$ Ma\xDF\r\nUNITS/MM\n"));
  const Vector axis = std::cos(radians(20)) * blade_normal(120) + std::sin(radians(20)) * blade_feed(120);
  CHECK(run.text.ends_with("RAPID\r\nGOTO/50,0,40," + triple(axis, 7) + " $$ up\r\nGOTO/0,0,40\r\n"));
}

TEST_CASE("Limits that no lead meets, and surfaces outside the model, are named by line") {
  const Optimized strict = optimized(sample("blade.cls"), {"--limit", "Rz<=1.1um"});
  CHECK(strict.outcome.exit_code == 1);
  CHECK(strict.result()["problems"][0]["status"] == "unreachable");
  CHECK(strict.result()["problems"][0]["line"] == 8);

  const std::string hill = "x [mm],z [mm]\n-10,-0.5\n-5,-0.125\n0,0\n5,-0.125\n10,-0.5\n";
  const Optimized convex = optimized(hill, {"--limit", "Rz<=3um"}, "hill.csv");
  CHECK(convex.outcome.exit_code == 1);
  CHECK(convex.result()["problems"][0]["line"] == 2);
  CHECK(convex.result()["problems"][0]["reason"] == "the model is for concave surfaces");
  const std::string other = test::source_path("samples/models/inconel718-toroidal-convex.json").string();
  CHECK(optimized(hill, {"--limit", "Rz<=3um", "--model", gdula, "--model", other}, "hill.csv").outcome.exit_code == 0);
}

TEST_CASE("A path that cannot be rewritten safely is refused") {
  const auto [program, name, reason] = GENERATE(table<std::string, std::string, std::string>({
      {"x [mm],z [mm]\n-2,0.343\n-1,0.084\n0,0\n1,0.084\n2,0.343\n", "in.csv", "so tight"},
      {"CUTTER/16,4\nGOTO/-10,0,1\nGOTO/0,0,0\nGOTO/10,0,1", "in.apt", "--points contact"},
      {"GOTO/0,0,0\nGOTO/1,0,0\nGOTO/2,0,0\nGOTO/2,1,0\nGOTO/2,2,0", "in.apt", "corner"},
      {"GOTO/0,0,0\nGOTO/1,0,0\nGOTO/2,0,0\nCIRCLE/2,1,0,0,0,1\nGOTO/3,1,0", "in.apt", "CIRCLE"},
      {"G0 X0 Y0 Z0\nG1 X5 A10 F100", "in.nc", "cutter-location"},
  }));
  const Optimized run = optimized(program, {"--limit", "Rz<=3um"}, name);
  CHECK(run.outcome.exit_code == 3);
  CHECK_THAT(run.outcome.err, Contains(reason));
  CHECK(optimized(sample("blade.cls"), {"--limit", "Rz<=3um", "--tool-diameter", "10mm", "--corner-radius", "1mm"})
            .outcome.exit_code == 2);
}
