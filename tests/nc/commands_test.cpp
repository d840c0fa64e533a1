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
      run_asperity({"info", folder.write("bad.txt", "G0 X0 Y0\nG41\nG2 X5\n"), "--dialect", "fanuc-mill"});
  CHECK(bad.exit_code == 3);
  CHECK_THAT(bad.err, Contains("bad.txt, line 2: G41") && Contains("line 3: the arc has no centre"));
  CHECK(run_asperity({"info", good, "--x-mode", "both"}).exit_code == 2);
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
