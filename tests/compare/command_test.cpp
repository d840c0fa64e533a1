#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "asperity/io.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;
using Json = nlohmann::json;

namespace {

std::string sample(const std::string& name) { return source_path("samples/compare/" + name).string(); }

Json compared(std::vector<std::string> arguments, int exit_code = 0) {
  arguments.insert(arguments.begin(), {"compare", "--json"});
  const Outcome outcome = run_asperity(arguments);
  INFO(outcome.err << outcome.out.substr(0, 1500));
  REQUIRE(outcome.exit_code == exit_code);
  return Json::parse(outcome.out).at("results");
}

void check_promised_keys(const Json& result) {
  for (const char* path :
       {"/file", "/status", "/error", "/warnings", "/alignment/yaw_deg", "/alignment/shift_um", "/alignment/converged",
        "/alignment/unconstrained", "/alignment/residual_rms_um", "/identified/feed_um", "/identified/stepover_um",
        "/identified/depth_ratio", "/identified/wear_um", "/vibration", "/excluded_pct", "/budget_pct"}) {
    CAPTURE(path);
    CHECK(result.contains(Json::json_pointer(path)));
  }
  for (const char* set : {"measured", "kinematic", "residual"}) {
    CHECK(result.contains(set));
    CHECK(result.at("directions").at("feed").contains(set));
    CHECK(result.at("directions").at("stepover").contains(set));
  }
}

double number(const Json& json, const char* path) { return json.at(Json::json_pointer(path)).get<double>(); }

std::string turning_file(const TempFolder& folder, double feed_um) {
  return folder.write("turning.toml",
                      fmt::format("[tool]\ntype = \"insert\"\ncorner_radius_mm = 0.191\n[cut]\nfeed_per_rev_mm = {}\n",
                                  feed_um / 1000));
}

}  // namespace

TEST_CASE("the milled sample gives what its script put in, and a report") {
  const TempFolder folder;
  const Json result = compared({sample("synthetic_milled.gsf"), "--process", sample("milling.toml"), "--section", "45",
                                "--lambda-c", "none", "--out", folder / "out"})[0];
  check_promised_keys(result);
  CHECK(number(result, "/alignment/yaw_deg") == Approx(23).margin(0.05));
  CHECK(number(result, "/identified/feed_um") == Approx(121.5).epsilon(0.002));
  CHECK(number(result, "/identified/stepover_um") == Approx(503).epsilon(0.002));
  CHECK(number(result, "/identified/flute_error_um/1") == Approx(-0.6).margin(0.03));
  CHECK(number(result, "/stochastic_rms_um") == Approx(0.12).epsilon(0.05));
  CHECK(number(result, "/residual/Sq") == Approx(number(result, "/alignment/residual_rms_um")).epsilon(0.01));
  CHECK(number(result, "/deviation_pct/kinematic/Sa") ==
        Approx(100 * (number(result, "/kinematic/Sa") / number(result, "/measured/Sa") - 1)));
  // A row of parabolas of depth d has an Ra of 0.2566 d.
  CHECK(number(result, "/directions/stepover/kinematic/Pa") == Approx(0.2566 * 6.33).epsilon(0.06));
  CHECK(number(result, "/directions/feed/kinematic/Pa") < 0.4);
  CHECK(number(result, "/sections/0/angle_deg") == 45);

  const Surface difference = read_scan(folder / "out/surfaces/synthetic_milled-difference.x3p").surface;
  CHECK(height_statistics(difference.heights()).std_um == Approx(number(result, "/residual/Sq")).epsilon(0.01));
  CHECK(read_scan(folder / "out/surfaces/synthetic_milled-aligned.x3p").surface.grid().nx == 260);
  CHECK_THAT(read_text(folder / "out/surfaces/synthetic_milled-section-45.csv"), Contains("difference"));
  CHECK_THAT(read_text(folder / "out/report.html"),
             Contains("Difference profile: stepover") && Contains("Spectra: feed") && Contains("Abbott"));
}

TEST_CASE("a profile has the same keys, and its own direction filled") {
  const Json result =
      compared({sample("synthetic_turned.csv"), "--process", sample("turning.toml"), "--lambda-c", "0.8mm"})[0];
  check_promised_keys(result);
  CHECK(number(result, "/identified/feed_um") == Approx(151.6).margin(0.3));
  CHECK(number(result, "/alignment/residual_rms_um") == Approx(0.15).epsilon(0.06));
  CHECK(number(result, "/kinematic/Ra") == Approx(151.6 * 151.6 / (18 * std::sqrt(3) * 800)).epsilon(0.02));
  CHECK(result["directions"]["feed"]["measured"] == result["measured"]);
  CHECK(result["directions"]["stepover"].at("measured").is_null());
  CHECK(result["identified"].at("stepover_um").is_null());
}

TEST_CASE("a folder gets a row per file, whatever is wrong with some") {
  const TempFolder folder;
  const std::string trace = read_text(sample("synthetic_turned.csv"));
  folder.write("scans/a/part.csv", trace);
  folder.write("scans/b/part.csv", trace);
  folder.write("scans/broken.gsf", read_text(sample("synthetic_milled.gsf")).substr(0, 500));
  write_scan(folder / "scans/noise.x3p", {white_noise({.nx = 3000, .dx_um = 1}, 1, 1)});
  const std::string process = folder.write("scans/turning.toml", read_text(sample("turning.toml")));
  const Json results = compared({folder / "scans", "--process", process, "--out", folder / "out"}, 3);
  std::map<std::string, int> statuses;
  for (const Json& result : results) {
    check_promised_keys(result);
    ++statuses[result["status"]];
    CHECK(result["alignment"]["converged"] == (result["status"] == "ok"));
    CHECK(result.at("error").is_null() == (result["status"] == "ok"));
  }
  CHECK(statuses == std::map<std::string, int>{{"ok", 2}, {"failed", 2}, {"skipped", 1}});
  CHECK(std::ranges::count(read_text(folder / "out/results.csv"), '\n') == 6);
  CHECK(std::filesystem::exists(folder / "out/surfaces/part-2-difference.x3p"));
  CHECK_THAT(read_text(folder / "out/report.html"), Contains("Summary") && Contains("does not match"));
}

TEST_CASE("point clouds are accepted on either side") {
  const TempFolder folder;
  const auto height = [](double x, double y) {
    return std::sin(x / 17 + std::sin(y / 40)) + std::cos(y / 13 + x * x / 9000) + std::sin(x * y / 2500);
  };
  const auto cloud = [&](const char* name, double side, double yaw_deg) {
    Random random(static_cast<std::uint64_t>(side));
    std::string text = "x [um],y [um],z [um]\n";
    for (int i = 0; i < 12000; ++i) {
      const double x = random.uniform(-side, side);
      const double y = random.uniform(-side, side);
      const double yaw = radians(yaw_deg);
      text += fmt::format("{:.3f},{:.3f},{:.4f}\n", x, y,
                          height(x * std::cos(yaw) + y * std::sin(yaw), y * std::cos(yaw) - x * std::sin(yaw)));
    }
    return folder.write(name, text);
  };
  const Json result = compared({cloud("scan.csv", 120, 115), "--simulated", cloud("model.csv", 170, 0)})[0];
  check_promised_keys(result);
  CHECK(number(result, "/alignment/yaw_deg") == Approx(115).margin(0.1));
  CHECK(number(result, "/alignment/shift_um/0") == Approx(0).margin(0.3));
  CHECK(number(result, "/alignment/explained_pct") > 99);
}

TEST_CASE("a model adds the combined sets, whose variance is that of both parts") {
  const TempFolder folder;
  const std::string model = folder.write("model.json", R"({"schema": 1, "kind": "stochastic",
    "heights": {"areal": {"Sk_um": 2.56, "Spk_um": 0.96, "Svk_um": 0.96, "Smr1_pct": 10, "Smr2_pct": 90}},
    "correlation": {"feed": {"length_um": 8}, "stepover": {"length_um": 8}}})");
  const Json result = compared(
      {sample("synthetic_turned.csv"), "--process", sample("turning.toml"), "--model", model, "--lambda-c", "none"})[0];
  // Those are the Abbott parameters of normal heights with an RMS of 1.
  CHECK(number(result, "/combined/Pq") == Approx(std::hypot(number(result, "/kinematic/Pq"), 1)).epsilon(0.06));
  CHECK(result["directions"]["feed"]["combined"] == result["combined"]);
  CHECK(result["directions"]["stepover"].contains("combined"));
}

TEST_CASE("limits, wrong usage and the terminal's text") {
  const TempFolder folder;
  const std::string scan = sample("synthetic_turned.csv");
  const std::string process = sample("turning.toml");
  CHECK(compared({scan, "--process", process, "--lambda-c", "0.8mm", "--limit", "Ra<=0.5um"}, 1)[0]["verdict"] ==
        "fail");
  CHECK(run_asperity({"compare", scan, "--json"}).exit_code == 2);
  CHECK(run_asperity({"compare", scan, "--json", "--process", process, "--simulated", scan}).exit_code == 2);
  CHECK(run_asperity({"compare", scan, "--json", "--simulated", scan, "--model", "m.json"}).exit_code == 2);
  CHECK_THAT(run_asperity({"compare", scan, "--json", "--process", process, "--reference", "1,2"}).err,
             Contains("--reference"));
  CHECK_THAT(run_asperity({"compare", scan, "--process", process, "--tables-only", "--out", folder / "out"}).out,
             Contains("matches") && Contains("Variance explained") && Contains("Ideal marks"));
}

TEST_CASE("the real diamond-turned windows give their pitch and lose half their Pq", "[shared]") {
  if (skip_without_shared()) return;
  const auto [cusp, window, programmed, pitch] =
      GENERATE(table<std::string, std::string, double, double>({{"1.0", "169um,411um", 39.6, 40.5},
                                                                {"1.0", "661um,904um", 39.6, 40.5},
                                                                {"0.3", "107um,365um", 23.2, 23.5},
                                                                {"0.3", "598um,856um", 23.2, 23.5}}));
  const TempFolder folder;
  const std::string scan = shared_path("machining/scans/diamond_turned_r191um_cusp" + cusp + "um_wli.csv").string();
  INFO(scan + " " + window);
  const Json result = compared({scan, "--process", turning_file(folder, programmed), "--xy-unit", "um", "--z-unit",
                                "um", "--crop", window, "--lambda-s", "none", "--lambda-c", "none"})[0];
  CHECK(number(result, "/identified/feed_um") == Approx(pitch).epsilon(0.04));
  CHECK(number(result, "/alignment/residual_rms_um") < number(result, "/measured/Pq") / 2);
}

TEST_CASE("a real map of another process does not match Denkena's", "[shared]") {
  if (skip_without_shared()) return;
  const Json result = compared(
      {shared_path("machining/scans/circular_marks_225um_map.opd").string(), "--process", sample("milling.toml")},
      3)[0];
  CHECK(result["alignment"]["converged"] == false);
  CHECK_THAT(result["error"].get<std::string>(), Contains("does not match"));
}
