#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <string>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/nc/feed_plan.hpp"
#include "tests/support/paths.hpp"

using namespace asperity;
using namespace asperity::nc;
using Catch::Contains;

namespace {

Program read(const std::string& text, const ReadOptions& options = {}) {
  Program program = parse_program(text, "p.nc", options);
  INFO(listed(program.refusals));
  REQUIRE(program.refusals.empty());
  return program;
}

Totals totals(const Program& program) { return FeedPlan(program, {}).totals(); }
Vector end_of(const Program& program) { return program.moves.back().end.position; }
Vector middle_of_last(const Program& program) { return program.path(program.moves.size() - 1).position(0.5); }
Program shared(const std::string& name) { return read_program(test::shared_path("machining/nc/" + name)); }

const std::string mill = "G21 G0 X0 Y0 Z0 F600\n";
const std::string lathe = "O1\nG21 G99 G97 S1000 T0101\nG0 X20. Z0. F0.1\n";

}  // namespace

TEST_CASE("Arcs go the right way round in each plane") {
  const double bulge = 5;
  CHECK(norm(middle_of_last(read(mill + "G17 G2 X10 I5")) - Vector{5, bulge, 0}) < 1e-12);
  CHECK(norm(middle_of_last(read(mill + "G17 G3 X10 R5")) - Vector{5, -bulge, 0}) < 1e-12);
  CHECK(norm(middle_of_last(read(mill + "G18 G2 Z10 K5")) - Vector{bulge, 0, 5}) < 1e-12);
  CHECK(norm(middle_of_last(read(mill + "G19 G2 Y10 J5")) - Vector{0, 5, bulge}) < 1e-12);
  CHECK(totals(read(mill + "G2 X5 Y5 R5")).feed_length_mm == Approx(2.5 * pi));
  CHECK(totals(read(mill + "G2 X5 Y5 R-5")).feed_length_mm == Approx(7.5 * pi));
  CHECK(totals(read(mill + "G3 I5")).feed_length_mm == Approx(10 * pi));
  CHECK(totals(read(mill + "G3 I5 Z-4 P2")).feed_length_mm == Approx(std::hypot(20 * pi, 4)));
  CHECK(totals(read(mill + "G1 X1\nG90.1 G2 X11 I6 J0")).feed_length_mm == Approx(1 + 5 * pi));
}

TEST_CASE("Units, distance modes and diameters") {
  CHECK(norm(end_of(read(mill + "G20 G91 G1 X1 F10\nX.5 Y-2\nG21 G90 Z3")) - Vector{38.1, -50.8, 3}) < 1e-12);
  CHECK(norm(end_of(read(lathe + "G1 U4. W-3.")) - Vector{12, 0, -3}) < 1e-12);
  CHECK(end_of(read(lathe + "G28 U0 V0 W0\nG97 S500 M3 P11\nG0 X8. Z1.")).x == 4);
  CHECK(end_of(read(lathe + "G1 X30.", {.x_mode = "radius"})).x == 30);
  CHECK(end_of(read("G21 G18 G7\nG0 X20 Z0")).x == 10);
  CHECK(end_of(read("G21 G18 G8\nG0 X20 Z0")).x == 20);
  CHECK(end_of(read("G71 DIAMOF G18\nG0 X=20 Z0")).x == 20);
  CHECK(end_of(read("G0 X1 Y1 Z1", {.units = "inch"})).x == 25.4);
  CHECK_THAT(listed(read("G0 X1 Y1 Z1").warnings), Contains("no unit"));
  CHECK_THROWS_AS(read(mill, {.dialect = "okuma"}), UsageError);
}

TEST_CASE("G93 to G99 mean what the dialect says") {
  CHECK(totals(read(mill + "G1 X10")).feed_s == Approx(1));
  CHECK(totals(read(mill + "G93 G1 X10 F20")).feed_s == Approx(3));
  CHECK(totals(read(mill + "S1000 G95 G1 X10 F0.2")).feed_s == Approx(3));
  CHECK(totals(read(mill + "G99 G1 X10")).feed_s == Approx(1));
  CHECK(totals(read(lathe + "G1 Z-10.")).feed_s == Approx(6));
  CHECK(totals(read(lathe + "G98 G1 Z-10. F60.")).feed_s == Approx(10));
  CHECK(totals(read(lathe + "G32 Z-10. F2.")).feed_s == Approx(0.3));
  CHECK(totals(read(lathe + "G4 P1500\nG4 X2.")).dwell_s == Approx(3.5));
  CHECK(totals(read(mill + "G4 P1.5")).dwell_s == Approx(1.5));
  CHECK(totals(read("G21 G0 X0 Y0 Z0\nG95 G1 X1 F0.1")).unknown_because);

  // Facing at 100 m/min sweeps the area at a constant rate, until the spindle reaches its limit at r = 5 mm.
  const double fastest = 100'000 / (2 * pi * 5);
  const double minutes = pi * (10 * 10 - 5 * 5) / (0.1 * 100'000) + 5 / (0.1 * fastest);
  CHECK(totals(read(lathe + "G50 S3183.1\nG96 S100\nG1 X0.")).feed_s == Approx(60 * minutes).epsilon(1e-4));
}

TEST_CASE("What would change the cut is refused with its line") {
  const auto [head, block, reason] = GENERATE(table<std::string, std::string, std::string>({
      {mill, "G51 X0 Y0 P2", "scaling"},
      {mill, "G81 X1 Y1 Z3 R1", "below its depth"},
      {mill, "G81 X1 Y1 R1", "no depth"},
      {mill, "G1 X#5061", "does not set, such as #5061"},
      {mill, "#1 = [4 / 0]", "divides by zero"},
      {mill, "o100 sub", "not closed"},
      {mill, "M98 P100", "subprogram"},
      {mill, "GOTO 7", "no block N7"},
      {mill, "G2 X10 I5 K1", "plane"},
      {mill, "G5.2 X1", "G5.2"},
      {mill, "G2 X10 I4", "does not close"},
      {mill, "G2 X10 R4", "does not close"},
      {mill, "G2 X10 I-5", "reversed"},
      {mill, "G2 X10", "no centre"},
      {mill, "G1 X1 X2", "twice"},
      {mill, "G0 G1 X1", "two kinds"},
      {mill, "G1 X1,5", "comma"},
      {mill, "G1 X1e-3", "E is not"},
      {mill, "G1 X1 (open", "comment"},
      {mill, "G1 X1 U2", "U is not"},
      {mill, "G93 G1 X1", "own F"},
      {mill, "G95 G1 X1", "feed mode"},
      {lathe, "G71 P10 Q20 U.2 W.1", "no block N10"},
      {lathe, "G76 X18. Z-4. F1.", "height"},
      {lathe, "G1 Z-5. Y2.", "milling on a lathe"},
      {lathe, "G12.1", "polar"},
      {lathe, "G1 Z-25400", "decimal point"},
      {lathe, "G1 Z-1.;X22.;", "semicolon"},
  }));
  CAPTURE(block);
  const Program program = parse_program(head + block + "\nG0 X1. Z9.\n", "p.nc",
                                        {.dialect = head == mill ? "linuxcnc-mill" : "fanuc-lathe"});
  REQUIRE(program.refusals.size() == 1);
  CHECK(program.refusals[0].line == (head == mill ? 2U : 4U));
  CHECK_THAT(program.refusals[0].reason, Contains(reason));
  CHECK_THROWS_AS(program.require_read(), Error);
}

TEST_CASE("A position that the program does not state is not made up") {
  const Program program = read(mill + "G1 X10\nG91 G28 Z0\nG90 G0 X50\nZ2\nG1 Z0\nG55\nG0 X0 Y0 Z0\nM30\nG1 X99");
  CHECK(totals(program).feed_length_mm == 12);
  CHECK(totals(program).rapid_length_mm == 0);
  CHECK_THAT(listed(program.warnings), Contains("line 7: the work offset") && Contains("line 10: the moves"));
  CHECK(parse_program("", "p").refusals.size() == 1);
  CHECK(parse_program(mill + mill, "p", {.max_blocks = 1}).refusals.size() == 1);
}

TEST_CASE("Any encoding and line ending is read, and edited in kind") {
  const std::string ending = GENERATE("\n", "\r\n", "\r", "\n\r\r", "\r\r\n");
  const std::string text = "g21 g0 x0 y0 z0 (Ma\xDF)" + ending + "G1 X 3 F60" + ending;
  const auto widened = [](const std::string& narrow, bool big) {
    std::string wide = big ? "\xFE\xFF" : "\xFF\xFE";
    for (const char c : narrow) wide += big ? std::string{'\0', c} : std::string{c, '\0'};
    return wide;
  };
  const int form = GENERATE(0, 1, 2, 3);
  const auto saved = [&](const std::string& plain) {
    return form == 0 ? plain : (form == 1 ? "\xEF\xBB\xBF" + plain : widened(plain, form == 3));
  };
  const Program program = read(saved(text));
  CHECK(end_of(program).x == 3);
  CHECK(program.moves.back().line == 2);
  CHECK(program.source.line_ending(2) == ending);
  const std::size_t at = program.source.line_start(2) + 5;
  std::string expected = text;
  expected.replace(expected.find(" 3 "), 3, " 4.5 ");
  CHECK(program.source.edited(std::vector<Edit>{{at, at + 1, "4.5"}}) == saved(expected));
}

TEST_CASE("APT gives tool axes, arcs and feeds") {
  const std::string head = "PARTNO costs 5$\nUNITS/MM\nCUTTER/10,1.5\nFEDRAT/MMPM,600\nFROM/5,0,0\n";
  const std::string quarter = "CIRCLE/0,0,0,0,0,1,5\nGOTO/0,5,0\n";
  CHECK(totals(read(head + quarter)).feed_length_mm == Approx(2.5 * pi));
  CHECK(totals(read("TOOL PATH/A\n" + head + quarter)).feed_length_mm == Approx(7.5 * pi));
  CHECK(totals(read(head + "CIRCLE/0,0,0,0,0,1,5,TIMES,3\nGOTO/0,5,0")).feed_length_mm == Approx(22.5 * pi));

  const Program program =
      read(head + "GOTO / 15, 0, $\n 0, 0.6, 0, 0.8 $$ 1,2,3\nRAPID\ngoto/15,0,7\nFEDRAT/10,IPM\nGODLTA/-2.54");
  CHECK(norm(program.moves.back().end.orientation - Vector{0.6, 0, 0.8}) < 1e-12);
  CHECK(totals(program).feed_s == Approx(1.6));
  CHECK(totals(program).rapid_length_mm == Approx(7));
  CHECK(program.modes.back().cutter == Cutter{10, 1.5});
  CHECK(program.contacts.begin()->second == Vector{1, 2, 3});

  const std::string wrong = GENERATE("GOTO/1,2", "GOTO/1,2,3,0,0,2", "NURBS/", "INSERT/G01 X5", "TRACUT/M1",
                                     "CYCLE/TAP", "CIRCLE/1,0,0,0,0,1\nGOTO/0,5,0");
  CHECK(parse_program(head + wrong + "\nGOTO/0,0,0", "p").refusals.size() == 1);
  const std::string backwards =
      "GOTO/5,-1,0\nRAPID\nGOTO/5,-2,0\nGOTO/5,0,0\nCIRCLE/0,0,0,0,0,-1\nGOTO/0,5,0\nGOTO/-2,5,0";
  CHECK_THAT(listed(parse_program(head + backwards, "p").refusals), Contains("sense"));
}

TEST_CASE("Real programs are read", "[shared]") {
  if (test::skip_without_shared()) return;
  const auto [name, dialect, arcs] = GENERATE(table<std::string, std::string, std::size_t>({
      {"lathe_linuxcnc_pawn.ngc", "linuxcnc-lathe", 22},
      {"mill3_ball_raster_bear.nc", "linuxcnc-mill", 0},
      {"mill5_linuxcnc_impeller_xyzac.ngc", "linuxcnc-mill", 0},
      {"mill3_ball14_solidworks_cam.apt", "apt", 50},
      {"mill5_toroidal_d32r5_nx.cls", "apt", 0},
  }));
  const Program program = shared(name);
  CHECK(listed(program.refusals).empty());
  CHECK(dialect_name(program.dialect) == dialect);
  CHECK(program.arcs.size() == arcs);
  CHECK(totals(program).feed_s > 0);
  if (arcs == 50) CHECK_THAT(listed(program.warnings), Contains("line 17: CYCLE") && Contains("line 41: CUTCOM"));
}

TEST_CASE("The faults of real programs are caught", "[shared]") {
  if (test::skip_without_shared()) return;
  const Program reversed = shared("lathe_nx_daewoo_puma.ptp");
  CHECK(reversed.refusals.size() == 36);
  for (const Remark& refusal : reversed.refusals)
    CHECK_THAT(refusal.reason, Contains("`arc_centres` reversed and `x_mode` radius"));
  const Program daewoo = read_program(test::shared_path("machining/nc/lathe_nx_daewoo_puma.ptp"),
                                      {.x_mode = "radius", .arc_centres = "reversed"});
  CHECK(daewoo.refusals.empty());
  CHECK(daewoo.arcs.size() == 36);

  const Program mazak = shared("lathe_nx_mazak_inch.ptp");
  std::string blocks;
  for (const Remark& refusal : mazak.refusals) {
    CHECK_THAT(refusal.reason, Contains("no centre"));
    blocks += mazak.source.line(refusal.line).substr(0, 5);
  }
  CHECK(blocks == "N0254N0282N0316");
  CHECK(mazak.arcs.size() == 36);
  CHECK(mazak.modes.back().inch);

  CHECK(std::ranges::count_if(mazak.operations, [](const Operation& each) { return each.fault.has_value(); }) == 2);
  // The two posts are of the same part, whose first arc is a quarter circle.
  for (const Program* program : {&daewoo, &mazak}) CHECK(degrees(program->arcs[0].sweep_rad) == Approx(90).margin(0.1));

  CHECK(shared("lathe_g71_g70_inch.nc").refusals.empty());
  // This post wrote a drilling cycle's arguments to the cycle for a rectangular spigot.
  const Program siemens = shared("mill5_sinumerik840d_traori.ptp");
  REQUIRE(siemens.refusals.size() == 1);
  CHECK_THAT(siemens.refusals[0].reason, Contains("CYCLE76 is a Siemens cycle"));
}
