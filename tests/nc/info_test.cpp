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
  CHECK(plain["actual_feed_time_s"].is_null());

  const std::string machine = source_path("samples/programs/table_ac.toml").string();
  const auto timed = nlohmann::json::parse(run_asperity({"info", good, "--machine", machine, "--json"}).out);
  CHECK(timed["actual_feed_time_s"] > 6.02);

  const Outcome bad =
      run_asperity({"info", folder.write("bad.txt", "G0 X0 Y0\nG41\nG2 X5\n"), "--dialect", "fanuc-mill"});
  CHECK(bad.exit_code == 3);
  CHECK_THAT(bad.err, Contains("bad.txt, line 2: G41") && Contains("line 3: the arc has no centre"));
  CHECK(run_asperity({"info", good, "--x-mode", "both"}).exit_code == 2);
}
