#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

// The published tables, against fits by statsmodels and NIST's exact solutions.
namespace asperity {
namespace {

using Json = nlohmann::ordered_json;

Json expected_fits() { return Json::parse(test::read_text(test::shared_path("machining/experiments/expected.json"))); }

Json fit(const std::string& table, std::vector<std::string> arguments) {
  const std::string path = test::shared_path("machining/experiments/" + table).string();
  arguments.insert(arguments.begin(), {"fit", path, "--json"});
  const test::Outcome outcome = test::run_asperity(arguments);
  INFO(outcome.err);
  REQUIRE(outcome.exit_code == 0);
  return Json::parse(outcome.out);
}

void check_digits(const Json& actual, const Json& expected, int digits) {
  CHECK(actual.get<double>() == Approx(expected.get<double>()).epsilon(0.5 * std::pow(10, -digits)).scale(0));
}

Json row_of(const Json& rows, const std::string& key, const std::string& name) {
  for (const Json& row : rows) {
    if (row[key] == name) return row;
  }
  FAIL("no row " << name);
  return {};
}

void check_terms(const Json& actual, const Json& expected, bool coded) {
  REQUIRE(actual.size() == expected.size());
  for (const auto& item : expected.items()) {
    CAPTURE(item.key(), coded);
    const Json row = row_of(actual, "name", item.key());
    const Json& term = coded ? row["coded"] : row;
    check_digits(term["coefficient"], item.value()["coef"], 6);
    check_digits(term["std_error"], item.value()["se"], 6);
    check_digits(term["p"], item.value()["p"], 6);
  }
}

void check_regression(const std::string& table, const std::string& key, const Json& expected) {
  const bool power = key.starts_with("power_law");
  std::vector<std::string> factors;
  for (const auto& item : expected[power ? "terms" : "coding"].items()) {
    if (item.key() != "1") factors.push_back(power ? item.key().substr(3, item.key().size() - 4) : item.key());
  }
  const std::string response =
      table.find("718") != std::string::npos ? "1" : std::string(split(key, '_')[power ? 2 : 1]);
  std::vector<std::string> arguments{"--response",         response,  "--factors",
                                     joined(factors, ","), "--model", power ? "power" : "quadratic"};
  if (key.ends_with("run_means"))
    arguments.insert(arguments.end(), {"--run", table.find("h13") != std::string::npos ? "Run_ID" : "cut_id"});
  const Json actual = fit(table, arguments);
  CHECK(actual["n"] == expected["n"]);
  for (const auto& [ours, theirs] : {std::pair("r2", "r2"),
                                     {"r2_adjusted", "r2_adj"},
                                     {"r2_predicted", "r2_pred"},
                                     {"residual_std", "s"},
                                     {"press", "press"}}) {
    check_digits(actual[ours], expected[theirs], 6);
  }
  check_digits(row_of(actual["anova"], "source", "model")["f"], expected["F"], 6);
  check_terms(actual["terms"], expected[power ? "terms" : "terms_natural_units"], false);
  if (!power) check_terms(actual["terms"], expected["terms_coded"], true);
}

void check_anova(const std::string& table, const Json& expected) {
  std::vector<std::string> categorical = expected["categorical"];
  std::replace(categorical.begin(), categorical.end(), std::string("diameter"),
               std::string("5"));  // its heading is garbled
  std::vector<std::string> factors = categorical;
  for (const Json& name : expected["linear"]) factors.push_back(name);
  const Json actual = fit(table, {"--response", "Ra", "--factors", joined(factors, ","), "--categorical",
                                  joined(categorical, ",")})["anova"];
  check_digits(row_of(actual, "source", "total")["adj_ss"], expected["total_ss"], 6);
  for (const auto& item : expected["rows"].items()) {
    CAPTURE(item.key());
    const bool residual = item.key() == "Residual";
    const Json row =
        item.key() == "diameter" ? actual[0] : row_of(actual, "source", residual ? "residual" : item.key());
    CHECK(row["df"] == item.value()["df"]);
    check_digits(row["adj_ss"], item.value()["adj_ss"], 6);
    if (residual) continue;
    check_digits(row["f"], item.value()["F"], 6);
    check_digits(row["p"], item.value()["p"], 6);
  }
}

void check_ideal(const std::string& table, const Json& expected) {
  const bool h13 = table.find("h13") != std::string::npos;
  const Json actual = h13 ? fit(table, {"--response", "Ra", "--factors", "f", "--nose-radius", "0.4mm"})
                          : fit(table, {"--response", "Ra", "--factors", "f,Re"});
  REQUIRE(actual["ideal"].size() == expected.size());
  for (std::size_t index = 0; index < expected.size(); ++index) {
    CHECK(actual["ideal"][index]["ideal_um"] ==
          Approx(expected[index]["ideal_Ra"].get<double>()).margin(1e-4).epsilon(1e-4));
    CHECK(actual["ideal"][index]["measured_um"] == Approx(expected[index]["mean_Ra"].get<double>()).margin(1e-4));
  }
}

}  // namespace

TEST_CASE("every published fit holds to 6 digits", "[shared]") {
  if (test::skip_without_shared()) return;
  const Json expected = expected_fits();
  int checked = 0;
  for (const auto& table : expected.items()) {
    if (!table.key().starts_with("turning")) continue;
    for (const auto& item : table.value().items()) {
      CAPTURE(table.key(), item.key());
      ++checked;
      if (item.key() == "kinematic") {
        check_ideal(table.key(), item.value());
      } else if (item.key().starts_with("anova")) {
        check_anova(table.key(), item.value());
      } else {
        check_regression(table.key(), item.key(), item.value());
      }
    }
  }
  CHECK(checked == 16);
}

TEST_CASE("the NIST sets hold to 11 digits", "[shared]") {
  if (test::skip_without_shared()) return;
  const bool longley = GENERATE(true, false);
  const std::string table = longley ? "nist_longley.csv" : "nist_pontius.csv";
  const Json expected = expected_fits()[table];
  const Json actual = fit(table, {"--response", "y", "--factors", longley ? "x1,x2,x3,x4,x5,x6" : "x", "--model",
                                  longley ? "linear" : "quadratic"});
  REQUIRE(actual["terms"].size() == expected["coef"].size());
  for (std::size_t index = 0; index < expected["coef"].size(); ++index) {
    check_digits(actual["terms"][index]["coefficient"], expected["coef"][index], 11);
    check_digits(actual["terms"][index]["std_error"], expected["se"][index], 11);
  }
  check_digits(actual["residual_std"], expected["s"], 11);
  check_digits(actual["r2"], expected["r2"], 11);
}

TEST_CASE("the traps in real tables are pointed out", "[shared]") {
  if (test::skip_without_shared()) return;
  const auto quadratic = [](const std::string& table, const std::string& factors) {
    return fit(table, {"--response", "Ra", "--factors", factors, "--model", "quadratic"});
  };
  const Json titanium = quadratic("turning_ti6al4v_ccd_two_radii.csv", "Vc,f,ap,Re");
  CHECK(titanium["dropped"] == Json::parse(R"([{"name": "Re^2"}])"));
  CHECK_THAT(titanium["warnings"].dump(), !Catch::Contains("readings") && !Catch::Contains("than the mean"));

  const Json inconel = quadratic("turning_inconel625_factorial.csv", "speed_rpm,feed_mm_rev,doc_mm");
  CHECK(inconel["r2_predicted_means"] == Approx(-0.841).margin(1e-3));
  CHECK_THAT(inconel["warnings"].dump(), Catch::Contains("--run cut_id") && Catch::Contains("no better than the mean"));

  CHECK_THAT(quadratic("turning_h13_factorial_forces.csv", "vc,f,ap")["warnings"].dump(),
             Catch::Contains("--run Run_ID"));
  CHECK_THAT(quadratic("turning_12l14_ccd_replicated.csv", "Vc,f,d")["warnings"].dump(),
             Catch::Contains("Ra exceeds Rq") && Catch::Contains("(20.3 where") && Catch::Contains("than the mean"));
}

}  // namespace asperity
