#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>

#include "core/random.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/program.hpp"
#include "optimize/outcome.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

using namespace asperity;
using Catch::Contains;
using nlohmann::json;

namespace {

struct Optimized {
  test::Outcome outcome;
  std::string text;
  json result() const { return json::parse(outcome.out); }
};

const std::string matras = test::source_path("samples/models/ti6al4v-turning.json").string();

Optimized optimized(const std::string& program, std::vector<std::string> flags = {},
                    const std::string& name = "in.nc") {
  const test::TempFolder folder;
  const std::string input = folder.write(name, program);
  if (std::ranges::count(flags, "--model") == 0) flags.insert(flags.end(), {"--model", matras, "--limit", "Rz<=3.2um"});
  flags.insert(flags.begin(), {"optimize", "feed", input, "--limit", "Ra<=0.63um", "--feed-range", "0.03,0.14", "-o",
                               folder / "out.nc", "--json"});
  Optimized run{test::run_asperity(flags)};
  CHECK(test::read_text(input) == program);
  CHECK(std::filesystem::exists(folder / "out.nc") == (run.outcome.exit_code < 2));
  if (run.outcome.exit_code < 2) run.text = test::read_text(folder / "out.nc");
  return run;
}

const std::string head = "O1\nG21 G99 G97 S1000 T0101\nG0 X40. Z0.\n";

/// A cone of 10 mm length with the surface angle δ.
std::string cone(double delta_deg) {
  return head + "G1 X" + optimize::nc_number(40 + 20 * std::tan(radians(delta_deg)), 4) + " Z-10. F0.085\n";
}

/// Each point of the new feed moves lies on an old one, and the lengths agree: by brute force, and in no set order.
double distance_between(const nc::Program& before, const nc::Program& after) {
  const auto cuts = [](const nc::Program& program) {
    std::vector<nc::Path> paths;
    for (std::size_t i = 1; i < program.moves.size(); ++i) {
      if (program.moves[i].motion == nc::Motion::feed) paths.push_back(program.path(i));
    }
    return paths;
  };
  const auto distance = [](const nc::Path& path, const Vector& point) {
    if (norm(point - path.position(0.5)) > path.length_mm()) return 1.0;
    double best = 0.5;
    for (int level = 1; level < 20; ++level) {
      const double step = std::ldexp(1.0, -level);
      for (const double share : {std::max(best - step, 0.0), std::min(best + step, 1.0)}) {
        if (norm(point - path.position(share)) < norm(point - path.position(best))) best = share;
      }
    }
    return norm(point - path.position(best));
  };
  const std::vector<nc::Path> old_paths = cuts(before);
  double length = 0;
  for (const nc::Path& path : old_paths) length += path.length_mm();
  double worst = 0;
  for (const nc::Path& path : cuts(after)) {
    length -= path.length_mm();
    for (const double share : {0.4, 1.0}) {
      double nearest = 1;
      for (const nc::Path& old : old_paths) nearest = std::min(nearest, distance(old, path.position(share)));
      worst = std::max(worst, nearest);
    }
  }
  CHECK(std::abs(length) < 0.01);
  return worst;
}

/// Checks all that must hold for any optimised program, given the lines of its contour.
void check_rewriting(const std::string& program, const std::string& name, std::size_t first, std::size_t last,
                     double digit_mm) {
  const Optimized run = optimized(program, {}, name);
  INFO(run.outcome.err);
  REQUIRE(run.outcome.exit_code < 2);
  CHECK(run.result()["first_line"] == first);
  CHECK(run.result()["last_line"] == last);
  const nc::Program before = nc::parse_program(program, name);
  const nc::Program after = nc::parse_program(run.text, name);
  REQUIRE(after.refusals.empty());
  CHECK(distance_between(before, after) <= digit_mm);
  CHECK(run.text.starts_with(program.substr(0, before.source.line_start(first))));
  CHECK(run.text.ends_with(program.substr(before.source.line_start(last + 1))));
  // A block is cut only where its feed changes.
  const json changes = run.result()["changes"];
  for (const json& change : changes) {
    for (std::size_t i = 1; i < change["after"].size(); ++i)
      CHECK_THAT(change["after"][i].get<std::string>(), Contains("F"));
  }
}

std::string sample(const std::string& name) { return test::read_text(test::source_path("samples/programs/" + name)); }

}  // namespace

TEST_CASE("The Matras model gives the paper's feeds") {
  // Rz binds: (3.2 - 2.195 + 0.0859·δ - 0.00655·δ²) / 11.191, rounded down.
  const Optimized level = optimized(cone(0));
  CHECK(level.outcome.exit_code == 0);
  CHECK(level.result()["pieces"].size() == 20);
  CHECK(level.result()["pieces"][7]["feed_mm"].get<double>() == Approx(0.0898));
  CHECK(level.result()["machining_time_before_s"].get<double>() == Approx(600 / 85.0));
  CHECK(level.result()["machining_time_after_s"].get<double>() == Approx(600 / 89.8));
  CHECK(optimized(cone(6.5)).result()["pieces"][0]["feed_mm"].get<double>() == Approx(0.1149));
  CHECK(optimized(cone(-6.5), {"--bore"}).result()["pieces"][0]["feed_mm"].get<double>() == Approx(0.1149));

  const Optimized unreachable = optimized(cone(-8));
  CHECK(unreachable.outcome.exit_code == 1);
  REQUIRE(unreachable.result()["problems"].size() == 1);
  CHECK(unreachable.result()["problems"][0]["line"] == 4);
  CHECK(unreachable.result()["problems"][0]["status"] == "unreachable");
  CHECK_THAT(unreachable.text, Contains("F0.03\n"));

  const Optimized steep = optimized(cone(30));
  CHECK(steep.outcome.exit_code == 1);
  CHECK(steep.result()["problems"][0]["status"] == "outside_model");
  CHECK(steep.result()["pieces"][0]["feed_mm"].get<double>() == Approx(0.085));
  CHECK(steep.result()["pieces"][0]["predicted"].at("Ra").is_null());
}

TEST_CASE("F is written in the program's own unit and mode") {
  CHECK_THAT(optimized(head + "G98 G1 Z-1. F100.").text, Contains("F89.8\n"));
  CHECK_THAT(optimized("O1\nG20 G99\nG0 X1. Z0.\nG1 Z-.1 F.002").text, Contains("F0.00353\n"));
  // 100 m/min at a diameter of 40 mm is 795.8 rpm.
  CHECK_THAT(optimized(head + "G98 G96 S100\nG1 Z-1. F50.").text, Contains("F71.46\n"));
}

TEST_CASE("Only the splits and the F words differ") {
  const std::string start = "%\r\nO1 (Ma\xDF)\r\nG21 G99;\r\nG0 X40. Z0.;\r\n";
  const std::string end = "G0 X50.;\r\nG1 X30.;\r\n%";
  CHECK(optimized(start + "N5 G1 Z-1.2 (fein) M8 F.2;\r\n(note)\r\nW-.6;\r\nZ-2.6 M9;\r\n" + end).text ==
        start + "N5 G1 Z-1.2 (fein) M8 F0.0898;\r\n(note)\r\nW-.6 F0.0898;\r\nZ-2.6 F0.0898 M9;\r\nF0.2;\r\n" + end);

  const auto widened = [](const std::string& narrow) {
    std::string wide = "\xFF\xFE";
    for (const char c : narrow) wide += {c, '\0'};
    return wide;
  };
  CHECK(optimized(widened(cone(3))).text == widened(optimized(cone(3)).text));
}

TEST_CASE("The sample programs keep their contours") {
  check_rewriting(sample("shaft_fanuc.nc"), "in.nc", 18, 22, 0.001);
  check_rewriting(sample("shaft_inch.nc"), "in.nc", 14, 17, 0.00254);
  check_rewriting(sample("ball_linuxcnc.ngc"), "in.ngc", 11, 12, 0.001);
}

TEST_CASE("The pawn keeps its contour", "[shared]") {
  if (test::skip_without_shared()) return;
  check_rewriting(test::read_text(test::shared_path("machining/nc/lathe_linuxcnc_pawn.ngc")), "in.ngc", 130, 147,
                  0.001);
}

TEST_CASE("Random contours keep their course in every notation") {
  const auto seed = GENERATE(range(0U, 12U));
  CAPTURE(seed);
  Random random(seed);
  const bool inch = seed % 2 == 1;
  const bool incremental = seed % 3 == 1;
  const bool by_radius = seed % 4 >= 2;
  const auto number = [&](double mm) { return optimize::nc_number(inch ? mm / 25.4 : mm, inch ? 4 : 3); };
  std::string program =
      std::string("O1\n") + (inch ? "G20" : "G21") + "G99\nG0X" + number(80) + "Z0.\nF" + number(0.1) + "\n";
  Vector at{40, 0, 0};
  for (int block = 0; block < 5; ++block) {
    const bool arc = block % 2 == 1;
    const bool clockwise = random.uniform() < 0.5;
    const double radius = random.uniform(1, 5);
    const double from = random.uniform(0, 2 * pi);
    const double to = from + (clockwise ? -1 : 1) * random.uniform(0.6, 2.5);
    const Vector centre = -radius * Vector{std::sin(from), 0, std::cos(from)};
    const Vector step = centre + radius * Vector{std::sin(to), 0, std::cos(to)};
    at = at + step;
    program += arc ? (clockwise ? "G2" : "G3") : "G1";
    program +=
        incremental ? "U" + number(2 * step.x) + "W" + number(step.z) : "X" + number(2 * at.x) + "Z" + number(at.z);
    if (arc) program += by_radius ? "R" + number(radius) : "I" + number(centre.x) + "K" + number(centre.z);
    program += "\n";
  }
  const test::TempFolder folder;
  const std::string model = folder.write(
      "m.json", R"({"schema": 1, "kind": "empirical", "factors": [{"name": "f", "unit": "mm", "role": "feed"},
    {"name": "d", "role": "surface_angle"}], "responses": {"Ra": {"unit": "µm", "terms": {"f": 8, "d": 0.002}}}})");
  const Optimized run = optimized(program, {"--lines", "1,99", "--outside", "--model", model});
  INFO(run.outcome.err);
  REQUIRE(run.outcome.exit_code < 2);
  const nc::Program before = nc::parse_program(program, "p");
  const nc::Program after = nc::parse_program(run.text, "p");
  CHECK(distance_between(before, after) <= (inch ? 0.00254 : 0.001));
  CHECK(norm(after.moves.back().end.position - before.moves.back().end.position) < 1e-9);
  CHECK(after.arcs.size() >= 4);
}

TEST_CASE("What cannot be rewritten with certainty is refused") {
  const auto [program, reason] = GENERATE(table<std::string, std::string>({
      {head + "G51 X0.\nG1 Z-5. F0.1", "line 4: G51"},
      {head + "G1 Z-5. F0.1\nG2 X44. Z-7.", "line 5: the arc has no centre"},
      {head + "G1 Z-5. F0.1\nG0 X50.\nT0202\nM98 P7", "not understood may finish"},
      {head + "M98 P2 L2\nM30\nO2\nG1 W-5. F0.1\nM99", "more than once"},
      {head + "G71 U1. R1.\nG71 P1 Q2 F0.2\nN1 G0 X30.\nN2 G1 Z-9.", "this cycle cuts the surface last"},
      {head + "G1 Z-5. F0.1\n/Z-8.", "line 5: the block can be switched off"},
      {head + "/G0 Z2.\nG2 X42. Z-5. R30. F0.1", "block delete on"},
      {head + "G93 G1 Z-5. F10.", "G93"},
      {head + "G1 Z-5. F100.", "not credible"},
      {"O1\nG21 G98\nG0 X40. Z0.\nG1 Z-5. F100.", "no spindle speed"},
      {"O1\nG99\nG0 X2. Z0.\nG1 Z-.5 F.004", "--units"},
      {"G21 G95\nG0 X40. Z0.\nG2 X44. Z-3. R9. F0.1", "--x-mode"},
      {"G21\nG0 X0 Y1 Z0\nG1 X5 F100", "lathe"},
      {head, "no feed moves"},
  }));
  CAPTURE(program);
  const Optimized run = optimized(program);
  CHECK(run.outcome.exit_code == 3);
  CHECK_THAT(run.outcome.err, Contains(reason));
}

TEST_CASE("--lines chooses the contour, and lets a later cycle stand") {
  const std::string rest = "G0 X50.\nG76 X38. Z-4. F1.\n";
  const Optimized run = optimized(head + "G1 Z-.5 F0.1\nZ-1.\n" + rest, {"--lines", "4,4"});
  CHECK(run.text == head + "G1 Z-.5 F0.0898\nF0.1\nZ-1.\n" + rest);
  CHECK_THAT(run.result()["warnings"].dump(), Contains("line 7: G76"));
}

TEST_CASE("No input is overwritten, by whatever name") {
  const test::TempFolder folder;
  const std::string input = folder.write("in.nc", cone(0));
  std::filesystem::create_hard_link(input, folder / "link.nc");
  for (const std::string& output : {input, folder / "link.nc", folder / "new/../in.nc"}) {
    CHECK(
        test::run_asperity({"optimize", "feed", input, "--model", matras, "--limit", "Ra<=1um", "-o", output, "--json"})
            .exit_code == 2);
  }
  CHECK(test::read_text(input) == cone(0));
}

TEST_CASE("--at is read as `fit` reads it") {
  const test::TempFolder folder;
  const std::string model = folder.write("m.json", R"({"schema": 1, "kind": "empirical", "factors": [
    {"name": "f", "unit": "mm", "role": "feed"}, {"name": "ap"}, {"name": "wear"}],
    "responses": {"Ra": {"unit": "µm", "terms": {"f": 5, "ap": 0.2, "wear": 0.1}}}})");
  const std::string text = GENERATE("ap=0,5;wear=0,25", "ap=0.5,wear=0.25");
  CHECK(optimized(cone(0), {"--model", model, "--at", text}).result()["pieces"][0]["feed_mm"].get<double>() ==
        Approx(0.101).margin(1.1e-4));
}

TEST_CASE("The shape of the process's part does not count as roughness") {
  const test::TempFolder folder;
  const std::string model = folder.write("m.json", R"({"schema": 1, "kind": "stochastic",
    "heights": {"areal": {"Sk_um": 0.001, "Spk_um": 0.0003, "Svk_um": 0.0003, "Smr1_pct": 10, "Smr2_pct": 90}},
    "correlation": {"feed": {"length_um": 10}, "stepover": {"length_um": 10}}})");
  const std::string process =
      folder.write("p.toml",
                   "[tool]\ntype = 'insert'\ncorner_radius_mm = 0.4\n[cut]\nfeed_per_rev_mm = 0.1\n"
                   "[part]\nshape = 'sphere'\nradius_mm = 8\n[patch]\nheights = 'absolute'\n");
  // Ra is f² / (18·√3·r), with the curvatures of nose and part added.
  const double ideal_mm = std::sqrt(0.63e-3 * 18 * std::sqrt(3.0) / (1 / 0.4 + 1 / 8.0));
  const Optimized run = optimized(head + "G1 Z-.4 F0.1", {"--model", model, "--process", process});
  CHECK(run.result()["pieces"][0]["feed_mm"].get<double>() == Approx(ideal_mm).epsilon(0.02));
}

TEST_CASE("A model's other factors come from the program or from --at") {
  const test::TempFolder folder;
  const std::string model = folder.write("m.json", R"({"schema": 1, "kind": "empirical", "factors": [
    {"name": "f", "unit": "µm", "role": "feed"}, {"name": "v", "role": "cutting_speed"}, {"name": "ap"}],
    "responses": {"Ra": {"unit": "nm", "terms": {"f": 5, "v": 1, "ap": 100}}}})");
  CHECK_THAT(optimized(cone(0), {"--model", model}).outcome.err, Contains("--at ap="));
  const double feed_um = (630 - 40 * pi - 50) / 5;
  CHECK(optimized(cone(0), {"--model", model, "--at", "ap=0,5"}).result()["pieces"][0]["feed_mm"].get<double>() ==
        Approx(std::floor(10 * feed_um) / 1e4));
  CHECK(optimized(cone(0), {"--model", matras, "--limit", "Rq<=1um"}).outcome.exit_code == 2);
}
