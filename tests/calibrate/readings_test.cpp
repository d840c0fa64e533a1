#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/calibrate.hpp"
#include "asperity/predict.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/table/table.hpp"
#include "tests/support/campaign.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

namespace asperity {
namespace {

using Catch::Contains;
using Json = nlohmann::ordered_json;

std::string insert_of(double radius_mm) {
  return fmt::format("[tool]\ntype = 'insert'\ncorner_radius_mm = {}\n[cut]\nfeed_per_rev_mm = 0.1\n", radius_mm);
}

test::Outcome run_on(const test::TempFolder& folder, const std::string& table, const std::string& process,
                     std::vector<std::string> more = {}) {
  more.insert(more.begin(), {"calibrate", folder.write("runs.csv", table), "--process",
                             folder.write("base.toml", process), "-o", folder / "model.json", "--json"});
  return test::run_asperity(more);
}

Json result_of(const test::Outcome& outcome, int exit_code = 0) {
  INFO(outcome.err);
  REQUIRE(outcome.exit_code == exit_code);
  return Json::parse(outcome.out);
}

double error_of(const Json& result, const char* prediction, const char* key = "Ra_error_pct") {
  return result["validation"][prediction][key].get<double>();
}

/// Those columns of a published table, under our headings.
Json validated(const std::string& file, const std::vector<std::pair<std::string, std::string>>& columns,
               double radius_mm, const std::string& left_out) {
  const io::Table table = io::read_table(test::shared_path("machining/experiments/turning_" + file + ".csv"));
  std::string text;
  for (std::size_t row = 0; row <= table.rows(); ++row) {
    std::vector<std::string> cells;
    cells.reserve(columns.size());
    for (const auto& [theirs, ours] : columns)
      cells.push_back(row == 0 ? ours : table.text(row - 1, table.column(theirs)));
    text += joined(cells, ",") + '\n';
  }
  return result_of(run_on(test::TempFolder(), text, insert_of(radius_mm), {"--leave-out", left_out}));
}

const std::string feed = "feed_per_rev_mm";
const std::string speed = "cutting_speed_m_min";

TEST_CASE("readings of real cuts are predicted better than by kinematics or a power law", "[shared]") {
  if (test::skip_without_shared()) return;
  const auto check = [](const Json& result, double kinematic, double power_law, double target) {
    // The first two come from closed forms and least squares, without filters.
    CHECK(error_of(result, "kinematic") == Approx(kinematic).margin(1.2));
    CHECK(error_of(result, "power_law") == Approx(power_law).margin(0.1));
    CHECK(error_of(result, "combined") < target);
  };
  std::vector<std::pair<std::string, std::string>> h13{{"f", feed}, {"vc", speed}, {"ap", "depth_mm"}, {"Ra", "Ra"}};
  check(validated("h13_factorial_forces", h13, 0.4, feed), 25.5, 19.4, 16);
  h13.insert(h13.end(), {{"Rz", "Rz"}, {"Rsk", "Rsk"}, {"F", "force_n"}});
  const Json all = validated("h13_factorial_forces", h13, 0.4, feed);
  check(all, 25.5, 19.4, 16);
  CHECK(all["predictors"].back()["name"] == "force_n");
  CHECK(error_of(all, "combined", "Rz_error_pct") < error_of(all, "power_law", "Rz_error_pct"));
  CHECK(error_of(all, "combined", "Rsk_error") < error_of(all, "kinematic", "Rsk_error"));

  const std::vector<std::pair<std::string, std::string>> titanium{
      {"f", feed}, {"Vc", speed}, {"ap", "depth_mm"}, {"Re", "corner_radius_mm"}, {"Ra", "Ra"}};
  check(validated("ti6al4v_ccd_two_radii", titanium, 0.4, feed), 29.2, 34.0, 19);
  check(validated("ti6al4v_ccd_two_radii", titanium, 0.4, "corner_radius_mm"), 29.2, 48.0, 21);
  check(validated("inconel718_ccd_ra", {{"f", feed}, {"n", speed}, {"a", "depth_mm"}, {"Rugosidade", "Ra"}}, 0.8, feed),
        56.2, 37.4, 24);
}

TEST_CASE("a model of readings makes simulate read what the gauge would") {
  const test::TempFolder folder;
  const Json result = result_of(run_on(folder, test::read_text(test::source_path("samples/campaign/readings.csv")),
                                       test::read_text(test::source_path("samples/campaign/turning.toml"))));
  CHECK(error_of(result, "combined") < error_of(result, "power_law"));
  CHECK(error_of(result, "kinematic") > 25);
  CHECK_THAT(result["warnings"].dump(), Contains("cannot determine"));
  CHECK(result["settings"]["leave_out"] == "condition");
  for (const double feed_um : {70, 170}) {
    const Json predicted =
        result_of(test::run_asperity({"simulate", folder / "base.toml", "--model", folder / "model.json", "--set",
                                      fmt::format("{}={}", feed, feed_um / 1000), "--realisations", "20", "--json"}));
    const test::GaugeReading truth = test::turned_reading(feed_um, 180, 7, 40);
    const Json& found = predicted["realisations"]["parameters"];
    CHECK(found["Ra"]["mean"].get<double>() == Approx(truth.ra_um).epsilon(0.08));
    CHECK(found["Rz"]["mean"].get<double>() == Approx(truth.rz_um).epsilon(0.1));
    CHECK(found["Ra"]["low"].get<double>() < truth.ra_um);
    CHECK(found["Ra"]["high"].get<double>() > truth.ra_um);
  }
}

/// Of marks alone, in µm.
double ideal_ra(double feed_mm, double radius_mm) {
  return 1000 * feed_mm * feed_mm / (18 * std::sqrt(3.0) * radius_mm);
}

TEST_CASE("any numeric column can be a predictor, and its levels can be left out") {
  const test::TempFolder folder;
  std::string table = "feed_per_rev_mm;Hardness [HRC];Ra [µin];machine\n";
  for (const double feed_mm : {0.1, 0.14, 0.2}) {
    for (const double hardness : {30, 40, 55})
      table += fmt::format("{};{};{};{}\n", feed_mm, hardness,
                           ideal_ra(feed_mm, 0.8) * std::sqrt(40 / hardness) / 0.0254, hardness > 35 ? "new" : "old");
  }
  CHECK_THAT(run_on(folder, table, insert_of(0.8)).err, Contains("--predictors"));
  const Json result =
      result_of(run_on(folder, table, insert_of(0.8), {"--predictors", feed + ",Hardness", "--leave-out", "machine"}));
  CHECK(result["validation"]["folds"] == 2);
  CHECK(result["results"][1]["readings"]["Ra"] == Approx(ideal_ra(0.1, 0.8)));

  const auto simulated = [&](std::vector<std::string> more) {
    more.insert(more.begin(), {"simulate", folder / "base.toml", "--model", folder / "model.json", "--set",
                               feed + "=0.17", "--json"});
    return test::run_asperity(more);
  };
  CHECK(result_of(simulated({"--at", "Hardness=50"}))["parameters"]["Ra"].get<double>() ==
        Approx(ideal_ra(0.17, 0.8) * std::sqrt(0.8)).epsilon(0.06));
  CHECK_THAT(simulated({}).err, Contains("--at Hardness=VALUE"));
  CHECK_THAT(simulated({"--at", "Hardness=50,wear=1"}).err, Contains("wear, which is no predictor"));
  CHECK(simulated({"--at", "Hardness=soft"}).exit_code == 2);
}

TEST_CASE("a ball's rubbing tip is learnt through the effective speed") {
  const test::TempFolder folder;
  std::string table = "lead_deg,stepover_mm,Ra\n";
  for (const double lead_deg : {0, 3, 8, 15, 30}) {
    const double radius_um = std::hypot(5000 * std::sin(radians(lead_deg)), 50);
    for (const double stepover_mm : {0.1, 0.15, 0.2})
      table += fmt::format("{},{},{}\n", lead_deg, stepover_mm,
                           std::hypot(ideal_ra(stepover_mm, 5), 0.2 * std::sqrt(1000 / radius_um)));
  }
  const std::string ball =
      "[tool]\ntype = 'ball'\ndiameter_mm = 10\nflutes = 2\n[cut]\nfeed_per_tooth_mm = 0.03\nstepover_mm = "
      "0.1\nspindle_rpm = 8000\n";
  const Json result = result_of(run_on(folder, table, ball, {"--leave-out", "stepover_mm"}));
  CHECK(result["results"][0]["direction"] == "stepover");
  CHECK(result["results"][12]["predictors"]["effective_speed_m_min"] == Approx(8000 * 2 * pi * 2.5e-3).epsilon(1e-3));
  CHECK(error_of(result, "combined") < 10);
}

TEST_CASE("a wrong reading is named, and a limit is held against each reading") {
  const test::TempFolder folder;
  const std::string table = "feed_per_rev_mm,Ra,Rz\n0.1,0.5,2.4\n0.15,0.95,\n0.2,1.7,7\n";
  const Json result = result_of(run_on(folder, table + "0.12,-1,3\n0.12,,\n0.12,rough,3\n", insert_of(0.8)), 3);
  CHECK(result["conditions"] == 3);
  CHECK_THAT(result["results"][3]["error"], Contains("line 5") && Contains("more than 0"));
  CHECK_THAT(result["results"][4]["error"], Contains("no reading"));
  CHECK_THAT(result["results"][5]["error"], Contains("rough"));
  CHECK(run_on(folder, table, insert_of(0.8), {"--limit", "Ra<=2um"}).exit_code == 0);
  CHECK(run_on(folder, table, insert_of(0.8), {"--limit", "Ra<=1um max"}).exit_code == 1);
  CHECK(run_on(folder, table, insert_of(0.8), {"--limit", "Rz<=9um max"}).exit_code != 0);
  CHECK(run_on(folder, table, insert_of(0.8), {"--method", "denkena"}).exit_code == 2);
  CHECK(run_on(folder, table, insert_of(0.8), {"--leave-out", "tool"}).exit_code == 2);
  CHECK_THAT(run_on(folder, "f,Ra\n0.1,1\n", insert_of(0.8)).err, Contains(feed));
  CHECK_THAT(run_on(folder, "Sa,Ra\n0.1,1\n", insert_of(0.8)).err, Contains("Sa cannot be fitted"));
}

TEST_CASE("scans in memory and readings make one model") {
  CalibrationOptions options{.process_text = insert_of(0.8)};
  DataTable table{{"scan", feed, "Ra"}};
  for (const double feed_um : {90, 120}) {
    const std::string name = fmt::format("at {}", feed_um);
    options.scans[name] = {test::turned_trace(feed_um, 180, static_cast<std::uint64_t>(feed_um))};
    table.rows.push_back({name, feed_um / 1000, NAN});
  }
  for (const double feed_um : {60, 150, 200})
    table.rows.push_back({"", feed_um / 1000, test::turned_reading(feed_um, 180, 3, 8).ra_um});
  options.runs = table;
  const Calibration calibration = calibrate(options);
  CHECK(calibration.outcome.ok == 5);
  REQUIRE(calibration.model);
  CHECK(calibration.model->predictors().at(0).max == 0.2);
  CHECK(calibration.validation.at(0).model_pct.value() < 8);
  CHECK(calibration.report.bytes(ReportFormat::html).size() > 1000);

  const SimulationResult result = predict({.process = parse_process(insert_of(0.8), {{feed, "0.17"}}),
                                           .model = parse_stochastic_model(calibration.model->text())});
  CHECK(result.evaluation().parameters.at("Ra") == Approx(test::turned_reading(170, 180, 5, 20).ra_um).epsilon(0.06));
}

}  // namespace
}  // namespace asperity
