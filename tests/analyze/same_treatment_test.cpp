#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

namespace asperity {
namespace {

/// Arcs of a 0.8 mm nose, whose Ra is f² / (18 √3 r).
std::string turned_trace(double feed_um) {
  std::string text = "x [um],z [um]\n";
  for (int i = 0; i < 2400; ++i) {
    const double across = std::remainder(i + 17.3, feed_um);
    text += fmt::format("{},{:.5f}\n", i, across * across / 1600 + 0.01 * std::sin(0.37 * i * i));
  }
  return text;
}

}  // namespace

TEST_CASE("analyze, compare and calibrate treat a recipe, a limit and a faulty scan alike") {
  const std::string command = GENERATE("analyze", "compare", "calibrate");
  INFO(command);
  const test::TempFolder folder;
  const std::string process = folder.write(
      "cut.toml", "version = 1\n[tool]\ntype = \"insert\"\ncorner_radius_mm = 0.8\n[cut]\nfeed_per_rev_mm = 0.1\n");
  const std::string recipe = folder.write("recipe.toml",
                                          "version = 1\nlambda_c = \"0.8mm\"\n"
                                          "[[override]]\nfiles = \"*.csv\"\nlambda_c = \"0.25mm\"\n"
                                          "[[override]]\nfiles = \"*.x3p\"\nlambda_c = \"2.5mm\"\n");
  folder.write("a.csv", turned_trace(100));
  folder.write("b.csv", turned_trace(100.5));
  folder.write("c.csv", turned_trace(106));
  folder.write("faulty.csv", "");

  std::vector<std::string> scans{"a.csv", "b.csv", "c.csv"};
  const auto run = [&](const std::vector<std::string>& flags) {
    std::vector<std::string> arguments{command, "--recipe", recipe, "--json"};
    std::string runs = "scan,depth_mm\n";
    for (const std::string& scan : scans) {
      runs += scan + ",0.5\n";
      if (command != "calibrate") arguments.push_back(folder / scan);
    }
    if (command == "calibrate") arguments.push_back(folder.write("runs.txt", runs));
    if (command != "analyze") arguments.insert(arguments.end(), {"--process", process});
    arguments.insert(arguments.end(), flags.begin(), flags.end());
    return test::run_asperity(arguments);
  };

  // At 0.25 mm the first harmonic loses 1.3 %, so Ra is 0.396, 0.400 and 0.44 µm.
  const test::Outcome by_median = run({"--limit", "Ra<=0.42um median"});
  INFO(by_median.err);
  CHECK(by_median.exit_code == 0);
  const auto result = nlohmann::json::parse(by_median.out);
  CHECK(result.at("verdict") == "pass");
  CHECK(result.at("results").at(0).at("limits").at(0).at("value").get<double>() == Approx(0.396).epsilon(0.01));
  CHECK(result.at("results").at(2).at("limits").at(0).at("verdict") == "fail");
  CHECK_THAT(result.at("warnings").dump(), Catch::Contains("*.x3p matches no file"));
  const auto& first = result["results"][0];
  CHECK((command == "calibrate" ? first.at("filters").dump().find("λc 0.25 mm") != std::string::npos
                                : first.at("settings").at("lambda_c_um") == 250));

  CHECK(run({"--limit", "Ra<=0.42um"}).exit_code == 1);
  CHECK(run({"--spike-threshold", "0.5"}).exit_code == 2);

  scans.emplace_back("faulty.csv");
  const test::Outcome with_fault = run({"--limit", "Ra<=0.42um median"});
  CHECK(with_fault.exit_code == 3);
  const auto faulty = nlohmann::json::parse(with_fault.out);
  CHECK(faulty.at("verdict") == "fail");
  CHECK(faulty.at("results").at(2).at("status") == "ok");
  CHECK(faulty.at("results").at(3).at("status") == "failed");
  CHECK_THAT(faulty["results"][3].at("error").get<std::string>(), Catch::Contains("faulty.csv is empty"));
}

}  // namespace asperity
