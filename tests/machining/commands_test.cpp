#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include "asperity/io.hpp"
#include "core/surface_ops.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using Catch::Contains;
using Json = nlohmann::json;
using test::run_asperity;

std::string sample(const std::string& name) {
  return test::source_path("samples/processes/" + name + ".toml").string();
}

Json json_of(std::vector<std::string> arguments) {
  arguments.emplace_back("--json");
  const test::Outcome outcome = run_asperity(arguments);
  INFO(outcome.err);
  REQUIRE(outcome.exit_code == 0);
  return Json::parse(outcome.out);
}

double number(const Json& value) { return value.get<double>(); }

}  // namespace

TEST_CASE("simulate reports the parameters of turning, and holds them against a limit") {
  const test::TempFolder folder;
  const Json result = json_of({"simulate", sample("turning"), "-o", folder / "turned.x3p"});
  CHECK(number(result["parameters"]["Pa"]) == Approx(1.6088).margin(1e-4));
  CHECK(number(result["parameters"]["Pt"]) == Approx(6.2746).margin(5e-5));
  CHECK(height_statistics(read_scan(folder / "turned.x3p").surface.heights()).max_um == Approx(6.2746).margin(5e-5));
  CHECK(run_asperity({"simulate", sample("turning"), "--limit", "Ra<=1.5um", "--json"}).exit_code == 1);
  CHECK(run_asperity({"simulate", sample("turning"), "--limit", "Ra<=1.7um", "--json"}).exit_code == 0);
  const Json curved = json_of({"simulate", sample("matras"), "--set", "heights=absolute"});
  CHECK(number(curved["parameters"]["Pt"]) == Approx(85.0 * 85 / 8 * (1 / 1588.0 + 1 / 14000.0)).epsilon(0.02));
}

TEST_CASE("simulate writes a surface and a report that follow the seed") {
  const test::TempFolder folder;
  const auto run = [&](const std::string& name, const std::string& seed) {
    const Json result = json_of({"simulate", sample("denkena"), "--set", "points=[120,90]", "--set",
                                 "pass_phase=random", "--seed", seed, "--out", folder / name});
    CHECK(number(result["feed_cusp_um"]) == Approx(0.36).margin(1e-3));
    CHECK(number(result["effective_radius_um"]) == Approx(1294.1).margin(0.1));
    return read_scan(folder / (name + "/surface.x3p")).surface;
  };
  const Surface first = run("a", "5");
  CHECK(test::largest_difference(first, run("b", "5")) == 0);
  CHECK(test::largest_difference(first, run("c", "6")) > 0.1);
  CHECK_THAT(test::read_text(folder / "a/report.html"), Contains("Section along the feed"));
}

TEST_CASE("simulate adds a model at the force given, recorded or computed") {
  const test::TempFolder folder;
  const std::string model = folder.write("model.json", R"json({
    "schema": 1, "kind": "stochastic", "predictors": [{"name": "force_n", "min": 50, "max": 300}],
    "heights": {"areal": {"Sk_um": {"terms": {"1": -1.5, "ln(force_n)": 0.5}},
                          "Spk_um": 0.3, "Svk_um": 0.5, "Smr1_pct": 8, "Smr2_pct": 86}},
    "correlation": {"feed": {"length_um": 40}, "stepover": {"length_um": 12}}})json");
  const auto run = [&](std::vector<std::string> more) {
    more.insert(more.begin(),
                {"simulate", sample("denkena"), "--set", "size_mm=1", "--set", "points=[128,96]", "--model", model});
    return json_of(more);
  };
  const Json given = run({"--force", "200"});
  CHECK(number(given["model"]["remainder"]["Sk_um"]) == Approx(0.5 * std::log(200) - 1.5));
  CHECK(number(given["combined"]["Sq"]) > number(given["kinematic"]["Sq"]));
  const std::string record =
      folder.write("f.csv", "Time [s],Fx [N],Fy [N],Fz [N]\n0,1,1,1\n0.1,30,-40,120\n0.2,5,5,5\n");
  CHECK(number(run({"--force-file", record})["model"]["predictors"]["force_n"]) == Approx(130));
  CHECK(run({})["model"]["predictors"]["force_n"] == json_of({"forces", sample("denkena")})["max_resultant_n"]);
}

TEST_CASE("simulate refuses before it works, and overwrites no input") {
  const test::TempFolder folder;
  const std::string text = test::read_text(sample("turning"));
  const std::string process = folder.write("process.csv", text);
  CHECK(run_asperity({"simulate", process, "-o", process, "--json"}).exit_code == 2);
  CHECK(test::read_text(process) == text);
  CHECK(run_asperity({"simulate", process, "-o", folder / "out.jpg", "--json"}).exit_code == 2);
  CHECK(run_asperity({"simulate", process, "--force", "100", "--json"}).exit_code == 2);
  CHECK(run_asperity({"simulate", folder / "absent.toml", "--json"}).exit_code == 3);
  CHECK(run_asperity({"forces", process, "--json"}).exit_code == 3);
  CHECK(run_asperity({"forces", sample("matras"), "--posture-map", "--json"}).exit_code == 2);
}

TEST_CASE("forces gives means, a waveform and a posture map") {
  const Json slot = json_of({"forces", sample("slot")});
  CHECK(number(slot["mean_n"][1]) == Approx(6 * (985 * 0.075 / 4 + 13.8 / 3.14159)).epsilon(1e-3));
  CHECK(json_of({"forces", sample("turning"), "--set", "depth_mm=1", "--set", "name=aluminium"})["mean_torque_nm"]
            .is_null());

  const test::TempFolder folder;
  const Json map = json_of(
      {"forces", sample("layegh"), "--posture-map", "--posture-points", "9", "--out", folder / "out"})["posture_map"];
  CHECK(map["postures"].size() == 81);
  CHECK(number(map["recommended"]["max_deflection_um"]) < number(map["given"]["max_deflection_um"]));
  CHECK_THAT(test::read_text(folder / "out/report.html"), Contains("Largest deflection of the free end"));
  CHECK_THAT(test::read_text(folder / "out/waveform.csv"), Contains("Fx [N]"));
}

TEST_CASE("the DynoWare records give their coefficients", "[shared]") {
  if (test::skip_without_shared()) return;
  std::vector<std::string> arguments{"forces", sample("slot")};
  for (const std::string feed : {"0.025", "0.075", "0.125"}) {
    arguments.insert(arguments.end(),
                     {"--identify", test::shared_path("machining/forces/dynoware_slot_fz" + feed + ".csv").string(),
                      "--feed", feed + "mm"});
  }
  const Json result = json_of(arguments);
  CHECK(number(result["coefficients"]["ktc_n_mm2"]) == Approx(984.8).epsilon(0.002));
  CHECK(number(result["coefficients"]["krc_n_mm2"]) == Approx(257.9).epsilon(0.002));
  CHECK(number(result["coefficients"]["kac_n_mm2"]) == Approx(145.5).epsilon(0.002));
  CHECK(number(result["coefficients"]["kte_n_mm"]) == Approx(13.80).epsilon(0.005));
  CHECK(result["identification"]["axes"] == "y,x,z");
  CHECK(number(result["identification"]["records"][2]["max_resultant_n"]) == Approx(919.7).margin(0.05));
}

}  // namespace asperity
