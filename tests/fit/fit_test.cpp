#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/error.hpp"
#include "core/random.hpp"
#include "models/empirical/empirical_model.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

namespace asperity {
namespace {

using Catch::Contains;
using Json = nlohmann::ordered_json;

Json fit(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {"fit", "--json"});
  const test::Outcome outcome = test::run_asperity(arguments);
  INFO(outcome.err);
  REQUIRE(outcome.exit_code == 0);
  return Json::parse(outcome.out);
}

void check_refused(std::vector<std::string> arguments, int exit_code, const std::string& words) {
  arguments.insert(arguments.begin(), {"fit", "--json"});
  const test::Outcome outcome = test::run_asperity(arguments);
  CHECK(outcome.exit_code == exit_code);
  CHECK_THAT(outcome.err, Contains(words));
}

Json named(const Json& rows, const std::string& name) {
  for (const Json& row : rows) {
    if (row.value("name", "") == name || row.value("source", "") == name) return row;
  }
  return {};
}

std::string sample_model(const std::string& name) { return test::source_path("samples/models/" + name).string(); }

double matras_ra(double f, double delta) {
  return delta <= -8 ? 1.170 + 1.371 * f + 0.0715 * delta + 0.00131 * delta * delta
                     : 0.412 + 2.052 * f - 0.0210 * delta + 0.00092 * delta * delta;
}

/// Small enough to fit by hand: Sxx = 4, Sxy = 8, pure error 6 and lack of fit 3.
const std::string by_hand = "x,y\n1,1\n1,3\n2,4.5\n2,6.5\n3,5\n3,7\n";

}  // namespace

TEST_CASE("a straight line has the statistics that are worked out by hand") {
  const test::TempFolder folder;
  const std::string model = folder / "model.json";
  const Json result = fit({folder.write("t.csv", by_hand), "--response", "y", "--factors", "x", "-o", model});
  CHECK(named(result["terms"], "1")["coefficient"] == Approx(0.5));
  CHECK(named(result["terms"], "1")["coded"]["coefficient"] == Approx(4.5));
  CHECK(named(result["terms"], "x")["coefficient"] == Approx(2));
  CHECK(named(result["terms"], "x")["std_error"] == Approx(0.75));
  CHECK(result["r2"] == Approx(16.0 / 25));
  CHECK(result["r2_adjusted"] == Approx(0.55));
  CHECK(named(result["anova"], "pure error")["adj_ss"] == Approx(6));
  CHECK(named(result["anova"], "lack of fit")["f"] == Approx(1.5));

  const Json prediction = fit({model, "--at", "x=4"})["predictions"][0];
  const double half = 2.776445 * 1.5 * std::sqrt(1 + 1.0 / 6 + 1);
  CHECK(prediction["responses"]["y"]["low"] == Approx(8.5 - half));
  CHECK(prediction["responses"]["y"]["high"] == Approx(8.5 + half));
  CHECK_THAT(prediction["warnings"].dump(), Contains("extrapolation"));
  CHECK(fit({model, "--at", "x=2,5"})["predictions"][0]["responses"]["y"]["value"] == Approx(5.5));
}

TEST_CASE("numbers typed with their unit are not taken for names unasked") {
  const test::TempFolder folder;
  const std::string table =
      folder.write("t.csv", "f,y\n0.1 mm,1\n0.1 mm,3\n0.2 mm,4.5\n0.2mm,6.5\n0.3 mm,5\n0.3 mm,7\n");
  // The means are 2, 5.5 and 6, so the line rises by 4 over 0.2 mm.
  CHECK(named(fit({table, "--response", "y", "--factors", "f"})["terms"], "f")["coefficient"] == Approx(20));
  const std::string unknown = folder.write("u.csv", "f,y\n1 clicks,1\n1 clicks,3\n2 clicks,4.5\n3 clicks,5\n");
  check_refused({unknown, "--response", "y", "--factors", "f"}, 3, "move it to the heading");
  CHECK(named(fit({table, "--response", "y", "--factors", "f", "--categorical", "f"})["terms"],
              "f[0.3 mm]")["coefficient"] == Approx(4));
}

TEST_CASE("a polynomial of degree 10 stays accurate") {
  std::string table = "x,y\n";
  for (int x = 0; x <= 20; ++x) {
    long long sum = 0;
    for (int power = 10; power >= 0; --power) sum = sum * x + 1;
    table += fmt::format("{},{}\n", x, sum);
  }
  const test::TempFolder folder;
  const Json result = fit({folder.write("t.csv", table), "--response", "y", "--factors", "x", "--model", "poly10"});
  REQUIRE(result["terms"].size() == 11);
  for (const Json& term : result["terms"]) CHECK(term["coefficient"] == Approx(1).epsilon(1e-5));
}

TEST_CASE("an equation that rounding spoils in natural units is warned about") {
  std::string table = "year,y\n";
  for (int year = 1990; year <= 2020; ++year) table += fmt::format("{},{}\n", year, std::sin(year / 4.0));
  const test::TempFolder folder;
  const Json result = fit({folder.write("t.csv", table), "--response", "y", "--factors", "year", "--model", "poly10"});
  CHECK(result["r2"].get<double>() > 0.999999);
  CHECK_THAT(result["warnings"].dump(), Contains("through rounding"));
}

TEST_CASE("power, logarithmic and hand-picked models recover their coefficients") {
  std::string table = "f [mm];r;Ra [µm];b;c\n";
  for (const double f : {0.05, 0.1, 0.2, 0.3}) {
    for (const double r : {0.4, 0.8, 1.2}) {
      table +=
          fmt::format("{};{};{};{};{}\n", f, r, 32 * f * f / r, 3 + 2 * std::log(f) - std::log(r), 0.1 + 7 * f * f);
    }
  }
  std::replace(table.begin(), table.end(), '.', ',');
  const test::TempFolder folder;
  const std::string path = folder.write("t.csv", table);
  const Json power = fit({path, "--response", "Ra", "--factors", "f,r", "--model", "power", "--at", "f=0.15,r=0.5"});
  CHECK(named(power["terms"], "1")["coefficient"] == Approx(std::log(32)));
  CHECK(named(power["terms"], "ln(r)")["coefficient"] == Approx(-1));
  CHECK(power["predictions"][0]["responses"]["Ra"]["value"] == Approx(1.44));
  CHECK(power["unit"] == "µm");
  const Json logarithmic = fit({path, "--response", "b", "--factors", "f,r", "--model", "logarithmic"});
  CHECK(named(logarithmic["terms"], "ln(f)")["coefficient"] == Approx(2));
  const Json picked = fit({path, "--response", "c", "--factors", "f", "--terms", "f^2"});
  CHECK(picked["terms"].size() == 2);
  CHECK(named(picked["terms"], "1")["coefficient"] == Approx(0.1));
  CHECK(named(picked["terms"], "f^2")["coefficient"] == Approx(7));
}

TEST_CASE("Matras's two pieces come back from a given or a searched break") {
  std::string table = "f,delta,Ra\n";
  for (const double f : {0.05, 0.085, 0.12}) {
    for (const int delta : {-17, -14, -11, -8, -4, 0, 4, 8, 14, 17})
      table += fmt::format("{},{},{}\n", f, delta, matras_ra(f, delta));
  }
  const test::TempFolder folder;
  const std::string model = folder / "model.json";
  const Json result = fit({folder.write("t.csv", table), "--response", "Ra", "--factors", "f,delta", "--terms",
                           "f,delta,delta^2", "--break", GENERATE("delta=-8", "delta"), "-o", model});
  CHECK(result["breaks"][0].get<double>() >= -8);
  CHECK(result["breaks"][0].get<double>() < -4);
  const models::EmpiricalModel saved = models::read_empirical_model(model);
  for (const double delta : {-15.0, -8.0, -3.0, 6.5}) {
    CHECK(saved.response("Ra")->predict(std::vector{0.1, delta}) == Approx(matras_ra(0.1, delta)));
  }
  CHECK(saved.factors[1].min == -17);
  CHECK(models::factor_with_role(saved.factors, models::Role::surface_angle) == 1U);
}

TEST_CASE("terms without an effect are removed, but not those that a kept one contains") {
  Random random(3);
  std::string table = "a,b,c,y\n";
  for (const int a : {-1, 0, 1}) {
    for (const int b : {-1, 0, 1}) {
      for (const int c : {-1, 0, 1}) table += fmt::format("{},{},{},{}\n", a, b, c, 5 + a * b + 0.05 * random.normal());
    }
  }
  const test::TempFolder folder;
  const Json result = fit({folder.write("t.csv", table), "--response", "y", "--factors", "a,b,c", "--model",
                           "quadratic", "--remove-above", "0.001"});
  CHECK(result["terms"].size() == 4);
  for (const char* name : {"a", "b", "a*b"}) CHECK(named(result["terms"], name).is_object());
  CHECK(result["removed"].size() == 6);
}

TEST_CASE("missing values, outliers, words and terms that cannot be estimated are named") {
  std::string table = "x,twice,two,same,coolant,y\n";
  for (int x = 0; x < 24; ++x) {
    const double y = x + (x % 3 == 0 ? 2 : 0) + 0.1 * std::sin(7 * x) + (x == 10 ? 5 : 0);
    table += fmt::format("{},{},{},7,{},{}\n", x, 2 * x, x % 2, x % 3 == 0 ? "wet" : "dry",
                         x == 4 ? "" : fmt::format("{}", y));
  }
  const test::TempFolder folder;
  const Json result = fit({folder.write("t.csv", table), "--response", "y", "--factors", "x,twice,two,same,coolant",
                           "--model", "quadratic"});
  for (const char* name : {"twice", "same", "two^2", "x*twice"}) CHECK(named(result["dropped"], name).is_object());
  CHECK(named(result["terms"], "x*two").is_object());
  CHECK(named(result["terms"], "coolant[dry]")["coefficient"] == Approx(-2).margin(0.6));
  CHECK(result["outliers"] == Json{"line 12"});
  CHECK_THAT(result["warnings"].dump(), Contains("value: line 6"));
}

TEST_CASE("statistics that do not exist are null with a reason") {
  const test::TempFolder folder;
  const Json exact = fit({folder.write("t.csv", "x,y\n1,2\n3,5\n"), "--response", "y", "--factors", "x"});
  CHECK(exact["terms"][1].at("std_error").is_null());
  CHECK(exact.at("r2_predicted").is_null());
  CHECK(exact["reasons"].contains("r2_predicted"));
  const Json flat = fit({folder.write("t.csv", "x,y\n1,0.1\n3,0.1\n4,0.1\n"), "--response", "y", "--factors", "x"});
  CHECK(flat.at("r2").is_null());
}

TEST_CASE("wrong requests are refused in plain words, and the table is never overwritten") {
  const test::TempFolder folder;
  const std::string table = folder.write("t.csv", "feed,Ra\n0,1\n0.1,2\n0.2,4\n");
  check_refused({table, "--response", "Ra", "--factors", "fed"}, 3, "feed");
  check_refused({table, "--response", "Ra", "--factors", "feed", "--model", "power"}, 3, "line 2");
  check_refused({table, "--response", "Ra", "--factors", "feed", "--model", "cubic"}, 2, "quadratic");
  check_refused({table, "--response", "Ra", "--factors", "Ra"}, 2, "response");
  check_refused({table, "--response", "Ra", "--factors", "feed", "--break", "feed"}, 3, "too few levels");
  check_refused({table, "--response", "Ra", "--factors", "feed", "-o", table}, 2, "table itself");
  check_refused({"--plan", "a=1,2", "-o", table}, 3, "exists");
  check_refused({sample_model("ti6al4v-turning.json"), "--at", "f=0.1"}, 2, "delta");
  CHECK(test::read_text(table) == "feed,Ra\n0,1\n0.1,2\n0.2,4\n");
}

TEST_CASE("a full-factorial plan has every combination, and can be filled in and fitted") {
  const test::TempFolder folder;
  const std::string plan = folder / "plan.csv";
  const Json runs = fit({"--plan", "lead=7,15,23", "--plan", "rho=40:120:3", "--response", "Ra", "-o", plan})["runs"];
  REQUIRE(runs.size() == 9);
  CHECK(runs[5] == Json{{"run", 6}, {"lead", 15}, {"rho", 120}});
  CHECK_THAT(test::read_text(plan), Catch::StartsWith("run,lead,rho,Ra"));
  const Json shuffled = fit({"--plan", "a=0,5;1,5", "--plan", "b=wet,dry", "--repeats", "3", "--seed", "2"})["runs"];
  CHECK(std::count_if(shuffled.begin(), shuffled.end(),
                      [](const Json& run) { return run["a"] == 0.5 && run["b"] == "dry"; }) == 3);
}

TEST_CASE("the ideal roughness follows the feed's unit, and is left out where that is no feed per revolution") {
  const test::TempFolder folder;
  const auto ideal = [&](const std::string& unit) {
    const std::string table = folder.write("t.csv", "f [" + unit + "],Rz\n0.004,2\n0.006,4.1\n0.008,6.9\n");
    return fit({table, "--response", "Rz", "--factors", "f", "--nose-radius", "0.8mm"}).value("ideal", Json::array());
  };
  CHECK(ideal("ipr").at(0)["ideal_um"] == Approx(101.6 * 101.6 / (8 * 800)).epsilon(0.002));
  CHECK(ideal("mm/min").empty());
}

TEST_CASE("the report has its figures, with the tolerance drawn in") {
  const test::TempFolder folder;
  const test::Outcome outcome =
      test::run_asperity({"fit", test::source_path("samples/models/synthetic-turning-experiment.csv").string(),
                          "--response", "Ra,Rz", "--factors", "f,vc", "--model", "quadratic", "--nose-radius", "0.8mm",
                          "--limit", "Ra<=0.8um", "--out", folder / "out"});
  REQUIRE(outcome.exit_code == 0);
  const std::string report = test::read_text(folder / "out/report.html");
  for (const char* words :
       {"Effect of vc", "Predicted against measured", "Residuals", "Ideal kinematic roughness", "Ra&lt;=0.8"}) {
    CHECK_THAT(report, Contains(words));
  }
  CHECK(models::read_empirical_model(folder / "out/model.json").responses.size() == 2);
}

TEST_CASE("the papers' models give the papers' figures") {
  const auto value = [](const std::string& file, const std::string& response, const std::vector<double>& at) {
    return models::read_empirical_model(sample_model(file)).response(response)->predict(at);
  };
  CHECK(value("ti6al4v-turning.json", "Rz", {0.0898, 0}) == Approx(3.2).epsilon(1e-3));
  CHECK(value("ti6al4v-turning.json", "Ra", {0.03, -8}) > 0.63);
  CHECK(value("inconel718-toroidal-convex.json", "Ra", {4, 30}) == Approx(0.5).margin(0.02));
  CHECK(value("inconel718-toroidal-convex.json", "Rz", {4, 30}) == Approx(3.5).margin(0.05));
  CHECK(value("inconel718-toroidal-concave.json", "Rz", {15, 87.5}) <
        value("inconel718-toroidal-concave.json", "Rz", {15, 86}));
  CHECK(value("inconel718-toroidal-concave.json", "Rz", {15, 87.5}) <
        value("inconel718-toroidal-concave.json", "Rz", {15, 89}));
  CHECK_THAT(fit({sample_model("inconel718-toroidal-concave.json"), "--at", "alpha=9,rho=80"})["warnings"].dump(),
             Contains("misprint"));
}

TEST_CASE("a model of the first schema still opens") {
  const Json response = fit({test::source_path("tests/frozen/empirical_model_v1.json").string(), "--at",
                             "x=4"})["predictions"][0]["responses"]["y"];
  CHECK(response["value"] == Approx(8.5));
  CHECK(response["high"] == Approx(8.5 + 2.776445 * 1.5 * std::sqrt(13.0 / 6)));
}

TEST_CASE("a mistake in a hand-written model is named by its key") {
  const test::TempFolder folder;
  const auto read = [&](const std::string& head, const std::string& response) {
    return models::read_empirical_model(
        folder.write("m.json", "{" + head + R"(, "factors": [{"name": "f"}], "responses": {"Ra": )" + response + "}}"));
  };
  const std::string head = R"("schema": 1, "kind": "empirical")";
  const models::EmpiricalModel valid = read(head, R"json({"terms": {"f * f": 2, "ln(f)": 1}})json");
  CHECK(valid.responses[0].predict(std::vector{3.0}) == Approx(18 + std::log(3)));
  CHECK_THROWS_WITH(read(R"("schema": 2, "kind": "empirical")", "1"), Contains("newer"));
  CHECK_THROWS_WITH(read(R"("schema": 1, "kind": "stochastic")", "1"), Contains("asperity fit"));
  CHECK_THROWS_WITH(read(head, R"({"terms": {"g": 2}})"), Contains("responses.Ra.terms") && Contains("\"g\""));
  CHECK_THROWS_WITH(read(head, R"({"terms": {"f": "2"}})"), Contains("responses.Ra.terms.f must be a number"));
  CHECK_THROWS_WITH(read(head, R"({"terms": {"f": 2}, "logaritmic": true})"), Contains("\"logarithmic\""));
  CHECK_THROWS_WITH(read(head, R"({"break_factor": "f", "breaks": [1], "pieces": [1]})"), Contains("breaks"));
}

}  // namespace asperity
