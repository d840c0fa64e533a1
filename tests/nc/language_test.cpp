#include <fmt/format.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <string>

#include "core/units.hpp"
#include "machining/nc/feed_plan.hpp"

// What LinuxCNC knows too is compared with its interpreter in tests/rs274. The paths here are worked out by hand.
using namespace asperity;
using namespace asperity::nc;
using Catch::Contains;

namespace {

const std::string haas_mill = "O1\nG21 G0 X0. Y0. Z10. F600.\n";
const std::string fanuc_lathe = "O1\nG21 G99 G97 S1000 T0101\nG0 X40. Z2. F0.1\n";

Program understood(const std::string& text, const ReadOptions& options = {}) {
  Program program = parse_program(text, "p.nc", options);
  INFO(listed(program.refusals));
  REQUIRE(program.refusals.empty());
  return program;
}

/// The ends of the moves of one kind, as "x,y,z", or as "diameter,z" on a lathe.
std::string ends(const std::string& text, Motion motion = Motion::feed, const ReadOptions& options = {}) {
  const Program program = understood(text, options);
  const auto shown = [](double mm) { return std::round(mm * 1000) / 1000 + 0.0; };
  std::string all;
  for (const Move& move : program.moves) {
    const auto [x, y, z] = move.end.position;
    if (move.motion != motion) continue;
    all += program.dialect.lathe ? fmt::format(" {:g},{:g}", shown(2 * x), shown(z))
                                 : fmt::format(" {:g},{:g},{:g}", shown(x), shown(y), shown(z));
  }
  return all.empty() ? all : all.substr(1);
}

double cut_length(const std::string& text, const ReadOptions& options = {}) {
  return FeedPlan(understood(text, options), {}).totals().feed_length_mm;
}

}  // namespace

TEST_CASE("Fanuc's variables, loops and calls") {
  CHECK(ends(haas_mill + "#1=1\nWHILE[#1LE3]DO1\nG1X[#1*2]Y-#1\n#1=#1+1\nEND1") == "2,-1,10 4,-2,10 6,-3,10");
  CHECK(ends(haas_mill + "N1 #100=#1+2\n#1=#100\nIF [#1 LT 5] GOTO 1\nIF [#2 EQ #0] THEN #2=7\nG1 X#1 Y#2 Z#3") ==
        "6,7,10");
  CHECK(ends(haas_mill + "G1 X[FIX[-2.5]] Y[FUP[-2.5]] Z[ATAN[-1]/[1]]\nX[6 AND 3] Y#[#0] Z[#5003-15]") ==
        "-2,-3,315 2,-3,300");
  CHECK(ends(haas_mill + "#1=9\nG65 P2 A1. X2.\nG1 Y#1\nM30\nO2\nG1 X[#1+#24]\nM99") == "3,0,10 3,9,10");
  CHECK(ends(haas_mill + "M98 P20002\nM97 P7 L2\nM30\nN7 G1 Y1.\nM99\nO2\nG91 G1 X1.\nM99") ==
        "1,0,10 2,0,10 2,1,10 2,2,10");
  CHECK(ends(haas_mill + "M98 P2\nG1 X5.\nN9 G1 Y1.\nM30\nO2\nM99 P9") == "0,1,10");
  CHECK(ends(haas_mill + "N1 G1 X1.\nM99") == "1,0,10");
  CHECK(ends(haas_mill + "N1 G1 X1.\nGOTO 1") == "1,0,10");
}

TEST_CASE("Loops and calls are bounded") {
  const auto refusal = [](const std::string& text) {
    return listed(parse_program(haas_mill + text, "p", {.max_blocks = 500}).refusals);
  };
  CHECK_THAT(refusal("WHILE [1 EQ 1] DO1\nEND1"), Contains("max_blocks"));
  CHECK_THAT(refusal("N1 M97 P1"), Contains("64 deep"));
  CHECK_THAT(refusal("G1 X" + std::string(99, '[')), Contains("64 deep"));
  CHECK_THAT(refusal("G83 Z-9. R1. Q0.00001"), Contains("too many"));
  CHECK_THAT(refusal("WHILE [#1 LT #500] DO1\nG1 X1.\nEND1"), Contains("#500") && !Contains("max_blocks"));
}

TEST_CASE("What follows a block that is not understood is in doubt as long as that may act") {
  const auto share = [](const std::string& text) { return parse_program(haas_mill + text, "p").understood_pct(); };
  CHECK(share("G2 X5.\nG1 X6.\nX7.") == Approx(75));
  CHECK(share("G999\nG1 X6. Y0. Z0.\nT2 M6\nX7.") == Approx(50));
  CHECK(share("G51.1 X0.\nT2 M6\nG1 X6.\nG50.1\nX7. Y0. Z0.") == Approx(50));
  CHECK_THAT(listed(understood(haas_mill + "M88 P2\nG187 P3 E0.1\nG1 X1.").warnings), Contains("line 3: M88"));
}

TEST_CASE("Shifts, rotations and polar coordinates on Fanuc mills") {
  CHECK(ends(haas_mill + "G68 X10. Y0. R90.\nG1 X15. Y0.\nG69\nG1 X1.") == "10,5,10 1,5,10");
  CHECK(ends(haas_mill + "G91 G10 L2 P1 X5.\nG90 G1 X1.\nG52 Y2.\nY1.") == "6,0,10 6,3,10");
  CHECK(ends(haas_mill + "G16 G1 X10. Y90.\nG91 Y90.") == "0,10,10 -10,0,10");
  CHECK(ends(fanuc_lathe + "G50 W3.\nG1 Z0.") == "40,-3");
}

TEST_CASE("Haas's patterns, pockets and shrinking pecks") {
  CHECK(ends(haas_mill + "G81 Z-1. R1. L0\nG70 I5. J90. L2") == "0,5,-1 0,-5,-1");
  CHECK(ends(haas_mill + "G83 Z-9. R0. I4. J2. K1.5") == "0,0,-4 0,0,-6 0,0,-7.5 0,0,-9");
  CHECK(cut_length(haas_mill + "G13 I5. D1 Z9.", {.compensation_mm = 2}) == Approx(1 + 3 * 3 * pi));
}

TEST_CASE("Fanuc ends the move that switches compensation on square to the next") {
  CHECK(ends(haas_mill + "G10 L12 P1 R2.\nG41 D1 G1 X10. Y10.\nX20.\nY20.\nG40 X0.") ==
        "10,12,10 18,12,10 18,20,10 0,20,10");
  CHECK_THAT(listed(parse_program(haas_mill + "G41 G1 X9.\nX20.\nG3 Y2. R1.", "p", {.compensation_mm = 2}).refusals),
             Contains("line 5: with G41 or G42 the tool does not fit"));
}

TEST_CASE("A lathe's simple cycles") {
  CHECK(ends(fanuc_lathe + "G90 X36. Z-10.\nX34. R-1.") == "36,-10 40,-10 34,-10 40,-10");
  CHECK(ends(fanuc_lathe + "G90 X36. Z-10. R-1.", Motion::rapid) == "34,2 40,2");
  CHECK(ends(fanuc_lathe + "G94 X10. Z0.\nW-3.") == "10,0 10,2 10,-1 10,2");
  CHECK(ends(fanuc_lathe + "G92 X38. Z-9. F1.5\nX37.6", Motion::thread) == "38,-9 37.6,-9");
  CHECK(ends(fanuc_lathe + "G75 R0.5\nG75 X34. Z-1. P2000 Q2000") == "36,2 34,2 36,0 34,0 36,-1 34,-1");
  CHECK(ends(fanuc_lathe + "G0 X0.\nG74 Z-3. K3.") == "0,-1 0,-3");
  CHECK(ends(fanuc_lathe + "G0 X0.\nG83 Z-4. R-1. Q3000") == "0,-2 0,-4");
  // Depths of 0.5·√n, an allowance of 0.1, and two last passes.
  CHECK(ends(fanuc_lathe + "G76 P020060 Q50 R0.1\nG76 X30. Z-9. P900 Q500 F1.5", Motion::thread) ==
        "30.8,-9 30.386,-9 30.2,-9 30,-9 30,-9");
  CHECK(ends(fanuc_lathe + "G76 X30. Z-9. K0.7 D0.5 F1.5", Motion::thread) == "30.4,-9 30,-9");
}

TEST_CASE("G70 to G73 run on the blocks that P and Q name") {
  const std::string contour = "N1 G0 X28.\nG1 Z-10. F0.05\nN2 X40. Z-16.\n";
  const std::string rough = fanuc_lathe + "G71 U2. R0.5\nG71 P1 Q2 U1. W0.2 F0.3\n" + contour;
  CHECK(ends(rough) == "36,-13.3 32,-11.3 29,-9.8 41,-15.8");
  CHECK(ends(fanuc_lathe + "G71 P1 Q2 U1. W0.2 D2000\n" + contour) == ends(rough));
  const Program finished = understood(rough + "G1 X50.\nG70 P1 Q2");
  for (const Move& move : finished.moves) {
    if (move.motion == Motion::feed) CHECK(move.feed == (finished.mode(move).call_line == 0 ? 0.3 : 0.05));
  }
  CHECK(finished.moves.back().end.position == Vector{25, 0, 2});
  CHECK(ends(fanuc_lathe + "G73 U2. W1. R2\nG73 P1 Q2 U1.\n" + contour) == "33,-9 45,-15 29,-10 41,-16");
  CHECK(ends(fanuc_lathe + "G72 W3. R0.5\nG72 P1 Q2\nN1 G0 Z-6.\nG1 X30.\nN2 X14. Z2.") == "20,-1 26,-4 30,-6 14,2");
  // A bore, and a contour with a pocket.
  CHECK(ends(fanuc_lathe + "G71 U2. R0.5\nG71 P1 Q2\nN1 G0 X46.\nG1 Z-5.\nN2 X40.") == "44,-5 46,-5 40,-5");
  CHECK(ends(fanuc_lathe + "G71 U2. R0.5\nG71 P1 Q2\nN1 G0 X38. Z0.\nG1 X34. Z-2.\nN2 X38. Z-4.") ==
        "36,-1 36,-3 34,-2 38,-4");
}

TEST_CASE("Corner words and angles") {
  CHECK(ends(fanuc_lathe + "G1 Z-10. C1.\nX50. ,R2.\nW-5.") == "40,-9 42,-10 46,-10 50,-12 50,-15");
  CHECK(cut_length(fanuc_lathe + "G1 Z-10. R2.\nX50.") == Approx(10 + pi + 3));
  CHECK(ends(fanuc_lathe + "G1 Z-1. A135.\nX48. ,A150.") == "46,-1 48,-2.732");
  CHECK_THAT(listed(parse_program(fanuc_lathe + "G1 Z-10. R9.\nX50.", "p").refusals), Contains("does not fit"));
}

TEST_CASE("Other meanings of I and K are named by the refusal, and read by their setting") {
  // A quarter circle about the radius 21.2 at Z0.4.
  const auto [name, words] = GENERATE(table<std::string, std::string>({{"reversed", "I-1.2 K1.6"},
                                                                       {"absolute", "I21.2 K0.4"},
                                                                       {"diameter", "I2.4 K-1.6"},
                                                                       {"absolute-diameter", "I42.4 K0.4"},
                                                                       {"unsigned", "I1.2 K1.6"}}));
  const std::string text = fanuc_lathe + "G3 X45.6 Z1.6 " + words;
  CHECK_THAT(listed(parse_program(text, "p").refusals), Contains("`arc_centres` " + name));
  CHECK(cut_length(text, {.arc_centres = name}) == Approx(pi));
}

TEST_CASE("Arcs that all go the long way round on a lathe are read swapped") {
  const std::string text = fanuc_lathe + "G2 U2. W-1. K-1.\nU2. W-1. K-1.\nU2. W-1. K-1.";
  CHECK(cut_length(text) == Approx(1.5 * pi));
  CHECK(cut_length(text, {.arc_sense = "normal"}) == Approx(4.5 * pi));
}

TEST_CASE("A helix may state its lead") {
  CHECK(cut_length(haas_mill + "G3 Z4. I5. K2.") == Approx(std::hypot(30 * pi, 6)));
  CHECK(cut_length(haas_mill + "G3 Z4. I5. K0.955") == Approx(std::hypot(10 * pi, 6)));
}

TEST_CASE("Sinumerik's variables, frames and drilling cycles") {
  const std::string start = "DEF REAL _A=2\nG710 G0 X0 Y0 Z10 F600\n";
  CHECK(ends(start + "R1=_A*(1+2) R2=R1/2\nG1 X=R1 Y=IC(R2)") == "6,3,10");
  CHECK(ends(start + "TRANS X5\nAROT Z90\nG1 X1 Y0\nTRANS\nX0") == "5,1,10 0,1,10");
  CHECK(ends(start + "MCALL CYCLE81(10,0,2,,4)\nX1\nY2\nMCALL\nX9\nCYCLE82(10,0,2,-3,,1)") == "1,0,-4 1,2,-4 9,2,-3");
  CHECK_THAT(listed(parse_program(start + "POCKET3(1,2)", "p").refusals), Contains("POCKET3 is a Siemens cycle"));
}

TEST_CASE("A dwell without a decimal point is read by its size, with a warning") {
  const Program program = understood(fanuc_lathe + "G4 X500\nG4 U2");
  CHECK(FeedPlan(program, {}).totals().dwell_s == Approx(2.5));
  CHECK_THAT(listed(program.warnings), Contains("X500 has no decimal point and is read in milliseconds"));
}
