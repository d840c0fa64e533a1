#include <catch2/catch.hpp>

#include "asperity/io.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/process/values.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using Catch::Contains;

const std::string milling = R"([tool]
type = "ball"
diameter_mm = 10
flutes = 2
[cut]
cutting_speed_m_min = 40
feed_per_tooth_mm = 0.12
stepover_mm = 0.5
)";
const std::string turning = "[tool]\ntype = \"insert\"\ncorner_radius_mm = 0.8\n[cut]\nfeed_per_rev_mm = 0.2\n";

Process read_text(const std::string& text, const ProcessOverrides& overrides = {}) {
  const test::TempFolder folder;
  return read_process(folder.write("p.toml", text), overrides);
}

std::string replaced(std::string text, const std::string& old_words, const std::string& new_words) {
  return text.replace(text.find(old_words), old_words.size(), new_words);
}

}  // namespace

TEST_CASE("the frozen face mill, with its effective edge, still opens") {
  const Process process = read_process(test::source_path("tests/frozen/process_v1_face_mill.toml"));
  CHECK(process.tool.dish_deg == 12);
  CHECK(process.tool.flute_radial_offset_um == std::vector{0.0, 15.0, -8.0});
  CHECK(process.tool.flute_pitch_deg == std::vector{115.0, 120.0, 125.0});
  CHECK(process.tool.flank_wear_um == 0.4);
  CHECK(process.cut.spindle_tilt_um == std::array{3.0, -1.5});
  REQUIRE(process.tool.edge);
  CHECK(process.tool.edge->is_effective);
  const Surface& deviation = process.tool.edge->deviation;
  CHECK(deviation.grid().x_um(1) == -50);
  CHECK(deviation(1) == -0.25);
  CHECK(deviation(4) == 0);
  CHECK(process.warnings.empty());
}

TEST_CASE("a process in memory needs no text, and names no file without a folder") {
  const Process process =
      parse_process("", {{"feed_per_rev_mm", "0.2"}, {"corner_radius_mm", "0.8"}, {"type", "insert"}});
  CHECK(process.cut.feed_um == 200);
  CHECK(process.files.empty());
  CHECK(parse_process(milling, {{"lead_deg", "12"}}).cut.lead_deg == 12);
  CHECK_THROWS_WITH(parse_process(milling + "lead = 3\n"), Contains("line 9"));
  const ProcessOverrides edge{{"edge_file", "edge_v1.csv"}};
  CHECK_THROWS_WITH(parse_process(turning, edge), Contains("names a file"));
  CHECK(parse_process(turning, edge, test::source_path("tests/frozen")).tool.edge);
}

TEST_CASE("a faulty table of an edge is refused with its remedy") {
  const test::TempFolder folder;
  const auto refused = [&](const char* table, const char* words) {
    folder.write("e.csv", table);
    CHECK_THROWS_WITH(parse_process(turning, {{"edge_file", "e.csv"}}, folder.path()), Contains(words));
  };
  refused("x,z\n0,0\n1,1\n", "tool.edge_unit is missing");
  refused("arc,deviation\n0,0\n1,1\n", "states no unit");
  refused("arc_um,deviation_um\n0,0\n2,1\n1,0\n", "does not rise");
  refused("arc_um,deviation_um\n0,0\n1,\n2,0\n", "a number is missing");
  refused("arc_um,deviation_mm\n0,0\n1,-3\n", "more off the edge than its radius");
}

TEST_CASE("the list of keys explains each one") {
  const std::vector<ProcessKeyInfo> keys = list_process_keys();
  for (const ProcessKeyInfo& key : keys) {
    CAPTURE(key.name);
    CHECK_FALSE(key.meaning.empty());
  }
  const auto named = [&](const std::string& name) { return *std::ranges::find(keys, name, &ProcessKeyInfo::name); };
  CHECK(named("strategy").choices == std::vector<std::string>{"one-way", "zigzag"});
  CHECK_FALSE(named("strategy").in_turning);
  CHECK(named("kte_n_mm").unit == "N/mm");
  CHECK(named("edge_file").kind == ProcessKeyInfo::Kind::file);
}

TEST_CASE("impossible face mills and wear are refused by their key") {
  const auto refused = [](const char* key, const char* value) {
    CHECK_THROWS_WITH(read_process(test::source_path("samples/processes/face_milling.toml"), {{key, value}}),
                      Contains(key));
  };
  refused("minor_edge_angle_deg", "-1");
  refused("flute_pitch_deg", "[0, 90, 180, 270]");
  refused("flute_pitch_deg", "[90, 90, 90, 80]");
  refused("flute_radial_offset_um", "[1, 2]");
  refused("flank_wear_um", "300");
  refused("spindle_tilt_um", "5000");
  refused("lead_deg", "1");
}

TEST_CASE("the first version of the process file still opens") {
  const Process process = read_process(test::source_path("tests/frozen/process_v1.toml"));
  CHECK(process.tool.type == ToolType::toroidal);
  CHECK(process.tool.corner_radius_um == 2500);
  CHECK(process.tool.flute_radius_error_um == std::vector<double>{0, -3, 1});
  CHECK(process.cut.tilt_deg == -5);
  CHECK(process.cut.strategy == Strategy::zigzag);
  CHECK(process.cut.mirror_lead);
  CHECK(process.cut.spindle_direction == SpindleDirection::anticlockwise);
  CHECK(process.part.concave);
  CHECK(process.material.value().kte_n_mm == 20);
  CHECK(process.cantilever.value().thickness_um == 8000);
  CHECK(process_value(process, "cutting_speed_m_min").value() == Approx(pi * 0.012 * 5000));
  const Surface surface = simulate(process).surface;
  CHECK(surface.grid() == Grid{60, 40, 20, 45, 2400, -2900});
  CHECK(height_statistics(surface.heights()).measured == 2400);
}

TEST_CASE("a faulty process file is refused with its line and a remedy") {
  const auto [text, message] = GENERATE(table<std::string, std::string>({
      {milling + "stepovr_mm = 1", "stepover_mm"},
      {milling + "[patchh]", "'patch'"},
      {milling + "helix_deg = 30", "line 9: cut.helix_deg is in the wrong table; move it to [tool]"},
      {milling + "strategy = \"zig-zag\"", "line 9: cut.strategy cannot be \"zig-zag\"; write \"zigzag\""},
      {milling + "spindle_rpm = 900", "line 9: cut.spindle_rpm and cutting_speed_m_min both"},
      {milling + "lead_deg = 90", "line 9: cut.lead_deg must lie between -85 and 85"},
      {milling + "lead_deg = 9\ninclination_deg = 9", "line 10: cut.inclination_deg and rotation_deg take the place"},
      {milling + "depth_mm = nan", "line 9"},
      {milling + "depth_mm = \"deep\"", "line 9"},
      {milling + "[part]\nradius_mm = 40", "line 10: part.radius_mm does not belong"},
      {milling + "[part]\nshape = \"sphere\"", "line 9: part.radius_mm is missing"},
      {milling + "[part]\nshape = \"sphere\"\nside = \"concave\"\nradius_mm = 4",
       "line 12: part.radius_mm must exceed"},
      {milling + "[part]\nshape = \"map\"\nfile = \"none.x3p\"", "line 11"},
      {milling + "[patch]\npoints = [10.5, 3]", "line 10: patch.points must be whole"},
      {milling + "[patch]\nsize_mm = [1, -1]", "line 10: patch.size_mm must be a length above 0"},
      {milling + "[material]\nname = \"cheese\"", "Ti-6Al-4V"},
      {milling + "[cantilever]\nlength_mm = 9", "cantilever.tool_position_mm is missing"},
      {"version = 2\n" + milling, "version"},
      {"tool = 3", "line 1"},
      {"", "tool.type is missing"},
      {replaced(milling, "0.5", "11"), "line 8: cut.stepover_mm would leave stock"},
      {replaced(milling, "0.12", "-0.12"), "line 7: cut.feed_per_tooth_mm must be"},
      {replaced(milling, "0.12", "120"), "line 7: cut.feed_per_tooth_mm exceeds"},
      {replaced(milling, "flutes = 2", "flutes = 0"), "line 4: tool.flutes must"},
      {replaced(milling, "flutes = 2", "flutes = 2\nflute_radius_error_um = [1, 2, 3]"), "has 3 values"},
      {replaced(milling, "flutes = 2", "flutes = 2\ncorner_radius_mm = 4"), "contradicts the tool's type"},
      {replaced(milling, "flutes = 2", "flutes = 2\nedge_unit = \"mm\""), "tool.edge_file is missing"},
      {replaced(milling, "\"ball\"", "\"toroidal\"\ncorner_radius_mm = 6"), "at most half the diameter"},
      {replaced(turning, "per_rev", "per_tooth"), "line 5: cut.feed_per_tooth_mm has no meaning in turning"},
      {replaced(turning, "0.2", "2"), "wider than the nose"},
  }));
  CAPTURE(text);
  CHECK_THROWS_WITH(read_text(text), Contains("p.toml") && Contains(message));
}

TEST_CASE("a turning file needs three keys, and its patch may be anything") {
  CHECK(simulate(read_text(turning + "cutting_speed_m_min = 80\ndepth_mm = 1")).warnings.empty());
  for (const char* patch : {"size_mm = 4\npoints = 8000", "size_mm = [4, 1]\npoints = [8000, 1]",
                            "size_mm = [4, 0]\npoints = [8000]", "size_mm = 4"}) {
    const Grid grid = simulate(read_text(turning + "[patch]\n" + patch)).surface.grid();
    CHECK(grid.nx == 8000);
    CHECK(grid.ny == 1);
    CHECK(grid.dx_um == 0.5);
  }
  CHECK(test::mentions(simulate(read_text(turning + "[patch]\npoints = [400, 3]")).warnings, "no helix"));
  CHECK(test::mentions(simulate(read_text(turning + "[patch]\npoints = 50")).warnings, "cannot resolve"));
  CHECK(test::mentions(simulate(read_text(turning + "depth_mm = 0.002")).warnings, "not cut at all"));
  CHECK(test::mentions(simulate(read_text(turning + "lead_deg = 3")).warnings, "line 6: cut.lead_deg has no effect"));
  CHECK_THROWS_WITH(simulate(read_text(turning + "[patch]\npoints = [1e9, 1e9]")), Contains("above the limit"));
}

TEST_CASE("a patch of one column is a profile across the feed") {
  const Surface profile =
      simulate(read_text(milling + "lead_deg = 15\n[patch]\nsize_mm = 1\npoints = [1, 500]")).surface;
  REQUIRE(profile.grid().nx == 500);
  CHECK(profile.grid().dx_um == 2);
  CHECK(height_statistics(profile.heights()).max_um == Approx(6.25).margin(0.1));
}

TEST_CASE("overrides replace keys and whatever they contradict") {
  const Process process =
      read_text(milling + "inclination_deg = 20\nrotation_deg = 90", {{"feed_per_tooth_mm", "0,08"},
                                                                      {"spindle_rpm", "3000"},
                                                                      {"lead_deg", "5"},
                                                                      {"tool.flute_radius_error_um", "[0, -3]"},
                                                                      {"strategy", "zigzag"},
                                                                      {"name", "Ti-6Al-4V"}});
  CHECK(process.cut.feed_um == 80);
  CHECK_FALSE(process.cut.cutting_speed_m_min);
  CHECK(process.cut.lead_deg == 5);
  CHECK(process.cut.tilt_deg == Approx(20));
  CHECK(process.tool.flute_radius_error_um == std::vector<double>{0, -3});
  CHECK(process.cut.strategy == Strategy::zigzag);
  CHECK(process_value(process, "cut.feed_per_tooth_mm") == 0.08);
  CHECK_FALSE(process_value(process, "depth_mm"));
  CHECK(read_text(turning, {{"diameter_mm", "40"}}).part.diameter_um == 40000);
  CHECK(is_process_key("depth_mm"));
  CHECK_FALSE(is_process_key("force_n"));
  CHECK_THROWS_WITH(read_text(milling, {{"stepover", "1"}}), Contains("\"stepover_mm\""));
  CHECK_THROWS_WITH(read_text(milling, {{"feed_per_rev_mm", "1"}}), Contains("no meaning in milling"));
  CHECK_THROWS_WITH(read_text(milling, {{"stepover_mm", "-1"}}), Contains("overrides: cut.stepover_mm must"));
}

TEST_CASE("inclination and rotation follow Gdula's equations") {
  const Cutting cut = read_text(milling + "inclination_deg = 25\nrotation_deg = 40").cut;
  const double forward = std::sin(radians(25)) * std::cos(radians(40));
  const double root = std::hypot(forward, std::cos(radians(25)));
  CHECK(cut.lead_deg == Approx(degrees(std::asin(forward / root))));
  CHECK(cut.tilt_deg == Approx(degrees(std::acos(root))));
}

TEST_CASE("a process names its edge and its part relative to its own file") {
  const test::TempFolder folder;
  std::string edge = "Y;X;Note\n";
  for (double angle = 0; angle < 1.5; angle += 0.01) {
    edge += std::to_string(-5000 * std::cos(angle)) + ";" + std::to_string(5000 * std::sin(angle)) + ";ok\n";
  }
  folder.write("job/edge.csv", edge);
  const auto slope = [](double x, double y) { return 0.2 * x - 0.1 * y + 40; };
  write_scan(folder.path() / "job/part.x3p", {test::sampled({9, 7, 200, 250, 0, 0}, slope)});
  const Process process = read_process(folder.write(
      "job/p.toml", replaced(milling, "flutes = 2", "flutes = 2\nedge_file = \"edge.csv\"\nedge_unit = \"um\"") +
                        "lead_deg = 15\n[part]\nshape = \"map\"\nfile = \"part.x3p\"\n[patch]\nsize_mm = 0.6\npoints = "
                        "[40, 30]\nheights = \"absolute\""));
  CHECK(process.files.size() == 3);
  const Simulation result = simulate(process);
  CHECK(result.warnings.empty());
  CHECK(result.surface.grid().x_um(20) == Approx(800));
  const HeightStatistics left =
      height_statistics((result.surface - test::sampled(result.surface.grid(), slope)).heights());
  CHECK(left.min_um == Approx(0).margin(0.05));
  CHECK(left.max_um == Approx(6.4).margin(0.8));
}

TEST_CASE("every sample process runs without a warning") {
  for (const auto& entry : std::filesystem::directory_iterator(test::source_path("samples/processes"))) {
    CAPTURE(entry.path());
    const Process process = read_process(entry.path());
    const Simulation result = simulate(process, {.grid = Grid{400, 1, 2, 0, 0, 0}});
    CHECK(result.warnings.empty());
    CHECK(height_statistics(result.surface.heights()).min_um == Approx(0).margin(0.4 + process.tool.runout_um));
  }
}

}  // namespace asperity
