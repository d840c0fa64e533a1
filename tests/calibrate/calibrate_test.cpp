#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/io.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "prediction/realisations.hpp"
#include "tests/support/campaign.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using Catch::Contains;
using Json = nlohmann::ordered_json;

const std::string insert = "[tool]\ntype = \"insert\"\ncorner_radius_mm = 0.8\n[cut]\nfeed_per_rev_mm = 0.1\n";

Json json_of(const std::vector<std::string>& arguments, int exit_code = 0) {
  const test::Outcome outcome = test::run_asperity(arguments);
  INFO(outcome.err);
  REQUIRE(outcome.exit_code == exit_code);
  return Json::parse(outcome.out);
}

Json calibrated(const test::TempFolder& folder, const std::vector<std::string>& more = {}, int exit_code = 0) {
  std::vector<std::string> arguments{"calibrate", folder / "runs.csv",   "--process", folder / "base.toml",
                                     "-o",        folder / "model.json", "--json"};
  arguments.insert(arguments.end(), more.begin(), more.end());
  return json_of(arguments, exit_code);
}

/// A turned trace from the closed form of its arcs. `lean_um` is the amplitude of a skew that every groove has.
void write_trace(const test::TempFolder& folder, const std::string& name, double feed_um, double noise_um,
                 double lean_um = 0) {
  const Grid grid{.nx = 4800, .dx_um = 1};
  const Surface grooves = test::sampled(grid, [&](double x, double /*y*/) {
    const double across = std::remainder(x - 17, feed_um);
    return 800 - std::sqrt(800 * 800 - across * across) + lean_um * std::cos(6 * pi * across / feed_um) + 1e-3 * x;
  });
  write_scan(folder / name, {grooves + test::pit_noise(grid, {noise_um, 6, 6}, static_cast<std::uint64_t>(name[0]))});
}

/// Five feeds, with noise in proportion to the feed.
void write_turning(const test::TempFolder& folder, double lean_um = 0) {
  std::string table = "scan,feed_per_rev_mm\n";
  char letter = 'a';
  for (const double feed_um : {70, 85, 100, 120, 140}) {
    const std::string name = fmt::format("{}.x3p", letter++);
    write_trace(folder, name, feed_um, feed_um / 400, lean_um);
    table += fmt::format("{},{}\n", name, feed_um / 1000);
  }
  folder.write("runs.csv", table);
  folder.write("base.toml", insert);
}

void check_targets(const Json& errors) {
  CHECK(errors["Ra_error_pct"].get<double>() < 5.5);
  CHECK(errors["Rz_error_pct"].get<double>() < 6.7);
  CHECK(errors["Rdq_error_pct"].get<double>() < 15);
}

}  // namespace

TEST_CASE("the sample campaign closes the loop from scans to a prediction") {
  const test::TempFolder folder;
  const std::string base = test::source_path("samples/campaign/base.toml").string();
  const std::string model = folder / "model.json";
  const Json result = json_of({"calibrate", test::source_path("samples/campaign/runs.csv").string(), "--process", base,
                               "-o", model, "--json", "--out", folder / "out"});
  check_targets(result["validation"]["combined"]);
  CHECK(result["validation"]["kinematic"]["Ra_error_pct"].get<double>() > 30);
  CHECK(result["predictors"][0]["name"] == "force_n");
  CHECK(result["fits"][0]["r2"].get<double>() > 0.9);
  CHECK(result["fits"][0]["terms"][1]["std_error"].get<double>() > 0);
  const std::string report = test::read_text(folder / "out/report.html");
  for (const char* words : {"heights.areal.Sk_um", "rebuilt from the fitted laws", ": predicted", "left out in turn"})
    CHECK_THAT(report, Contains(words));

  const std::string process =
      folder.write("p.toml", test::read_text(base) + "[patch]\nsize_mm = [1.6, 1]\npoints = [320, 250]\n");
  json_of({"simulate", process, "-o", folder / "plain.x3p", "--json"});
  const Json predicted = json_of({"simulate", process, "-o", folder / "rough.x3p", "--model", model, "--force", "170",
                                  "--realisations", "5", "--json"});
  const Surface remainder = read_scan(folder / "rough.x3p").surface - read_scan(folder / "plain.x3p").surface;
  CHECK(height_statistics(remainder.heights()).std_um == Approx(test::noise_at(170).rms_um).epsilon(0.06));
  const Json sa = predicted["realisations"]["parameters"]["Sa"];
  CHECK(sa["low"].get<double>() < sa["mean"].get<double>());
  CHECK(sa["mean"].get<double>() < sa["high"].get<double>());
}

TEST_CASE("turned traces are calibrated against the feed, far better than by white noise") {
  const test::TempFolder folder;
  write_turning(folder);
  const Json result = calibrated(folder, {"--realisations", "20"});
  CHECK(result["predictors"][0]["name"] == "feed_per_rev_mm");
  check_targets(result["validation"]["combined"]);
  CHECK(result["validation"]["combined"]["stepover"].at("Ra_error_pct").is_null());
  const Json middle = result["validation"]["conditions"][2];
  CHECK(middle["intervals"]["Ra"]["low"].get<double>() < middle["measured"]["Ra"].get<double>());
  CHECK(middle["intervals"]["Ra"]["high"].get<double>() > middle["measured"]["Ra"].get<double>());
  CHECK(middle["extrapolated"] == false);
  CHECK(result["validation"]["conditions"][0]["extrapolated"] == true);
  CHECK(calibrated(folder, {"--realisations", "20", "--jobs", "1"}) == result);
  CHECK(calibrated(folder, {"--method", "denkena"})["validation"]["combined"]["Rdq_error_pct"].get<double>() > 30);
}

TEST_CASE("a left-out condition contributes nothing to its own prediction") {
  const test::TempFolder folder;
  write_turning(folder);
  const std::vector<std::string> filters{"--lambda-c", "0.8mm", "--lambda-s", "2.5um"};
  const Json before = calibrated(folder, filters)["validation"]["conditions"];
  write_trace(folder, "c.x3p", 100, 0.45, 0.2);
  const Json after = calibrated(folder, filters)["validation"]["conditions"];
  CHECK(after[2]["measured"]["Rz"].get<double>() > 1.3 * before[2]["measured"]["Rz"].get<double>());
  // Only the place of the grooves, which the alignment gives, moves a little.
  CHECK(after[2]["combined"]["Rz"].get<double>() == Approx(before[2]["combined"]["Rz"].get<double>()).epsilon(0.01));
  CHECK(after[1]["combined"]["Rz"].get<double>() > 1.04 * before[1]["combined"]["Rz"].get<double>());
}

TEST_CASE("a shape that every groove has is carried into the prediction") {
  const test::TempFolder folder;
  write_turning(folder, 0.4);
  check_targets(calibrated(folder)["validation"]["combined"]);
  const Json pass = Json::parse(test::read_text(folder / "model.json"))["recurring"]["pass"];
  CHECK(pass["size_um"] == Approx(0.4 / std::sqrt(2)).epsilon(0.15));
  CHECK(pass["shape"][0] == Approx(std::sqrt(2)).epsilon(0.2));
}

TEST_CASE("a short flute that the process file does not know is found and predicted") {
  const test::TempFolder folder;
  test::write_campaign(folder.path(),
                       {.conditions = {{40, 0.3, 0.25, 0.05}, {40, 0.35, 0.25, 0.1}, {40, 0.4, 0.25, 0.15}},
                        .grid = {.nx = 300, .ny = 140, .dx_um = 10, .dy_um = 8},
                        .tool_keys = "flute_radius_error_um = [0, -3]"});
  const Json validation = calibrated(folder, {"--lambda-c", "none"})["validation"];
  CHECK(Json::parse(test::read_text(folder / "model.json"))["recurring"]["flute_error_um"][1] ==
        Approx(-3).margin(0.3));
  CHECK(validation["combined"]["feed"]["Ra_error_pct"].get<double>() < 5.5);
  CHECK(validation["kinematic"]["feed"]["Ra_error_pct"].get<double>() > 25);
}

TEST_CASE("no scan is dropped silently") {
  const test::TempFolder folder;
  write_turning(folder);
  write_scan(folder / "noise.x3p", {test::white_noise({.nx = 4800, .dx_um = 1}, 1, 1)});
  folder.write("runs.csv", test::read_text(folder / "runs.csv") + "gone.x3p,0.1\nnoise.x3p,0.1\nb.x3p,-1\n");
  const Json result = calibrated(folder, {}, 3);
  REQUIRE(result["results"].size() == 8);
  CHECK(result["conditions"] == 5);
  CHECK_THAT(result["results"][5]["error"], Contains("gone.x3p"));
  CHECK_THAT(result["results"][6]["error"], Contains("alignment failed"));
  CHECK_THAT(result["results"][7]["error"], Contains("feed_per_rev_mm"));
  CHECK_THAT(result["warnings"].dump(), Contains("3 of 8"));

  folder.write("runs.csv", "scan\ngone.x3p\n");
  const std::string model = test::read_text(folder / "model.json");
  CHECK(calibrated(folder, {}, 3)["results"][0]["status"] == "failed");
  CHECK(test::read_text(folder / "model.json") == model);
}

TEST_CASE("few conditions give what they can, and say so") {
  const test::TempFolder folder;
  write_turning(folder);
  write_trace(folder, "z.x3p", 100, 0.25);
  folder.write("runs.csv", GENERATE("scan\nc.x3p\n", "scan;force_n\nc.x3p;100,5\nz.x3p;103\n"));
  const Json one = calibrated(folder);
  CHECK(one["conditions"] == 1);
  CHECK(one.at("predictors").empty());
  CHECK(one["validation"]["combined"].at("Ra_error_pct").is_null());
  CHECK_THAT(one["validation"]["reason"], Contains("one condition"));
  json_of({"simulate", folder / "base.toml", "--model", folder / "model.json", "-o", folder / "p.x3p", "--json"});

  folder.write("runs.csv", "scan,feed_per_rev_mm,force_n,note\nc.x3p,,100,first\nz.x3p,0.1,115,\ne.x3p,0.14,180,\n");
  const Json two = calibrated(folder);
  CHECK(two["conditions"] == 2);
  CHECK(two["fits"][0]["terms"][1].at("std_error").is_null());
  CHECK_THAT(two["warnings"].dump(), Contains("Too few conditions"));
}

TEST_CASE("forces come from records or from the material") {
  const test::TempFolder folder;
  write_turning(folder);
  folder.write("forces/a.csv", "time_s,Fx,Fy,Fz\n0,1,1,1\n0.1,30,40,0\n0.2,2,2,2\n");
  folder.write("runs.csv",
               "scan,feed_per_rev_mm,force_n,force_file\na.x3p,0.07,,forces\\a.csv\nc.x3p,0.1,80,\ne.x3p,0.14,120,\nb."
               "x3p,0.085,,\n");
  const Json measured = calibrated(folder, {}, 3);
  CHECK(measured["results"][0]["predictors"]["force_n"] == Approx(50));
  CHECK_THAT(measured["results"][3]["error"], Contains("no force_n"));

  folder.write("runs.csv", "scan,force_n [kN],feed_per_rev_mm [mm],Remarks\nc.x3p,0.08,0.1,new insert\n");
  CHECK(calibrated(folder)["results"][0]["force_n"] == Approx(80));

  folder.write("runs.csv", "scan,feed_per_rev_mm\na.x3p,0.07\nc.x3p,0.1\ne.x3p,0.14\n");
  folder.write("base.toml", insert + "depth_mm = 1\n[material]\nname = \"Ti-6Al-4V\"\n");
  CHECK(calibrated(folder)["results"][1]["force_source"] == "material");
  json_of({"simulate", folder / "base.toml", "--model", folder / "model.json", "-o", folder / "p.x3p", "--json"});
}

TEST_CASE("wrong requests to calibrate are refused in plain words") {
  const test::TempFolder folder;
  write_turning(folder);
  const auto check_refused = [&](std::vector<std::string> arguments, int exit_code, const std::string& words) {
    arguments.insert(arguments.begin(),
                     {"calibrate", folder / "runs.csv", "--process", folder / "base.toml", "--json"});
    const test::Outcome outcome = test::run_asperity(arguments);
    CHECK(outcome.exit_code == exit_code);
    CHECK_THAT(outcome.err, Contains(words));
  };
  folder.write("runs.csv", "scan,feed_per_rev_mm\nc.x3p,0.1\n");
  check_refused({"--predictors", "feed_per_rev_mm"}, 3, "Too few conditions");
  check_refused({"--predictors", "force_n"}, 3, "No run has a value");
  check_refused({"--predictors", "feed_per_rev"}, 2, "feed_per_rev_mm");
  check_refused({"--method", "paper"}, 2, "denkena");
  check_refused({"-o", folder / "runs.csv"}, 2, "names the input");
  check_refused({"-o", folder / "c.x3p"}, 2, "names the input");
  folder.write("runs.csv", "scan,fed_per_rev_mm\nc.x3p,0.1\n");
  check_refused({}, 3, "did you mean feed_per_rev_mm");
}

TEST_CASE("the three diamond-turned traces run through calibrate", "[shared]") {
  if (test::skip_without_shared()) return;
  const test::TempFolder folder;
  const auto row = [](const std::string& name, const std::string& rest) {
    return test::shared_path("machining/scans/diamond_turned_r191um_" + name + "_wli.csv").string() + ";" + rest + "\n";
  };
  folder.write("runs.csv", "scan;feed_per_rev_mm;crop\n" + row("cusp1.0um", "0.0396;169um,411um") +
                               row("cusp0.3um", "0.0232;107um,365um") + row("feed10um", "0.01;14um,217um"));
  folder.write("base.toml", "[tool]\ntype = \"insert\"\ncorner_radius_mm = 0.191\n[cut]\nfeed_per_rev_mm = 0.01\n");
  const Json result =
      calibrated(folder, {"--xy-unit", "um", "--z-unit", "um", "--lambda-s", "none", "--lambda-c", "none"});
  CHECK(result["conditions"] == 3);
  CHECK(result["validation"]["conditions"][0]["measured"]["Ra"] == Approx(0.263).epsilon(0.1));
  CHECK(result["validation"]["combined"]["Ra_error_pct"].is_number());
}

TEST_CASE("directions on both sides of 0° have their mean between them") {
  const PredictionInterval spread = spread_of_directions({179, 1, 3, 177, 5}).value();
  CHECK(spread.mean == Approx(1));
  // t(0.975, 4) = 2.776, and the deviations are 0, ±2 and ±4.
  CHECK(spread.high - spread.mean == Approx(2.776 * std::sqrt(10 * 1.2)).epsilon(1e-3));
}

TEST_CASE("a prediction matches its own process, though roughness hides all but a harmonic of its feed marks") {
  const test::TempFolder folder;
  const std::string process = test::source_path("samples/campaign/base.toml").string();
  const std::string model = folder / "model.json";
  json_of({"calibrate", test::source_path("samples/campaign/runs.csv").string(), "--process", process, "-o", model,
           "--json"});
  for (const char* seed : {"1", "3"}) {
    json_of(
        {"simulate", process, "--model", model, "--force", "170", "--seed", seed, "-o", folder / "a.x3p", "--json"});
    CHECK(json_of({"compare", folder / "a.x3p", "--process", process, "--json"})["results"][0]["status"] == "ok");
  }
}

}  // namespace asperity
