#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

using namespace asperity::test;
using Catch::Contains;

TEST_CASE("info gives a program's length and time, or its refusals") {
  const TempFolder folder;
  const std::string good = folder.write("good.NC", "G21\nG0 X0 Y0 Z5\nG1 Z0 F300\nX25\n");
  const auto plain = nlohmann::json::parse(run_asperity({"info", good, "--json"}).out);
  CHECK(plain["blocks"] == 4);
  CHECK(plain["feed_length_mm"] == 30);
  CHECK(plain["machining_time_s"].get<double>() == Approx(6));
  CHECK(plain.at("actual_feed_time_s").is_null());

  const std::string machine = source_path("samples/programs/table_ac.toml").string();
  const auto timed = nlohmann::json::parse(run_asperity({"info", good, "--machine", machine, "--json"}).out);
  CHECK(timed["actual_feed_time_s"].get<double>() > 6.02);

  const Outcome bad =
      run_asperity({"info", folder.write("bad.txt", "G0 X0 Y0\nG51\nG2 X5\n"), "--dialect", "fanuc-mill"});
  CHECK(bad.exit_code == 3);
  CHECK_THAT(bad.err, Contains("bad.txt, line 2: G51") && Contains("line 3: the arc has no centre"));
  CHECK(run_asperity({"info", good, "--x-mode", "both"}).exit_code == 2);
}

TEST_CASE("info lists the operations, and refuses only a program with none understood") {
  const TempFolder folder;
  const std::string text =
      "%\nO1\nG21 T1 M6\nG0 X0. Y0. Z0.\nG1 X9. F60.\nT2 M6\nG0 X20.\nG2 X30.\nG1 X31.\nT3 M6\nG1 X32.\nM30\n";
  const Outcome run = run_asperity({"info", folder.write("O0001", text), "--json"});
  CHECK(run.exit_code == 0);
  const auto result = nlohmann::json::parse(run.out);
  CHECK(result.at("status") == "partial");
  CHECK(result.at("understood_pct").get<double>() == Approx(500.0 / 6));
  CHECK(result.at("machining_time_s").is_null());
  CHECK(result.at("operations") == nlohmann::json::parse(R"([
    {"tool": 1, "first_line": 1, "last_line": 5, "understood": true, "reason": null},
    {"tool": 2, "first_line": 6, "last_line": 9, "understood": false, "reason": "line 8: the arc has no centre: it needs I, J, K or R"},
    {"tool": 3, "first_line": 10, "last_line": 12, "understood": true, "reason": null}])"));

  const Outcome foreign = run_asperity({"info", folder.write("a.h", "0 BEGIN PGM A MM\n1 CYCL DEF 200\n")});
  CHECK(foreign.exit_code == 3);
  CHECK_THAT(foreign.err, Contains("Heidenhain"));
  const Outcome table = run_asperity({"info", folder.write("a.txt", "x (mm),z (um)\n0,1\n1,2\n2,1\n3,2\n"), "--json"});
  CHECK(nlohmann::json::parse(table.out).at("nx") == 4);
}

TEST_CASE("simulate reports a program's time and the feed within its window") {
  const TempFolder folder;
  const Outcome run = run_asperity(
      {"simulate", source_path("samples/programs/raster.toml").string(), "--json", "--out", folder / "out"});
  REQUIRE(run.exit_code == 0);
  const auto program = nlohmann::json::parse(run.out)["program"];
  CHECK(program["programmed_feed_time_s"].get<double>() == Approx(60 * (5.0 / 1000 + (9 * 20 + 8 * 0.3) / 5000)));
  CHECK(program["actual_feed_time_s"].get<double>() > 3);
  CHECK(program["window"]["min_feed_um"].get<double>() < 10);
  CHECK(program["window"]["max_feed_um"].get<double>() == Approx(250));
  CHECK_THAT(read_text(folder / "out/report.html"), Contains("NC program"));
  CHECK(run_asperity({"forces", source_path("samples/programs/raster.toml").string(), "--json"}).exit_code != 0);
}
