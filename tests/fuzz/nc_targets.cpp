// needs: src/machining/nc/source.cpp src/machining/nc/gcode
// needs: src/machining/nc/apt.cpp src/machining/nc/apt_record.cpp src/machining/nc/readers.cpp
// needs: src/machining/nc/program.cpp src/machining/nc/machine.cpp src/machining/nc/machine_file.cpp
// needs: src/machining/nc/feed_plan.cpp src/machining/nc/axis_limits.cpp src/machining/nc/speed_profile.cpp
// needs: src/optimize/strokes.cpp src/optimize/finishing_contour.cpp src/optimize/rewritable.cpp
// needs: src/optimize/lathe_rewrite.cpp src/optimize/outcome.cpp
#include <cmath>
#include <stdexcept>

#include "machining/nc/feed_plan.hpp"
#include "optimize/lathe_rewrite.hpp"
#include "optimize/rewritable.hpp"
#include "tests/fuzz/target.hpp"

namespace asperity::fuzz {
namespace {

std::string machine_text() {
  std::string text = "table = ['C']\nhead = ['B']\n";
  for (const char* axis : {"[X]", "[Y]", "[Z]"})
    text.append(axis).append("\nvelocity_m_min = 9\nacceleration_m_s2 = 2\njerk_m_s3 = 9\n");
  for (const char* axis : {"[B]", "[C]"})
    text.append(axis).append("\nvelocity_deg_s = 9\nacceleration_deg_s2 = 9\njerk_deg_s3 = 9\n");
  return text + "pivot_mm = [1, 2, 3]\nmin_deg = -200\nmax_deg = 200\n";
}

void read_and_plan(const std::string& input) {
  const nc::Program program = nc::parse_program(
      input, "fuzz",
      {.max_blocks = 3000, .compensation_mm = input.size() % 2 == 0 ? std::optional(1.5) : std::nullopt});
  if (program.source.edited({}) != input) throw std::logic_error("An unedited program came back changed.");
  if (!(program.understood_pct() >= 0 && program.understood_pct() <= 100))
    throw std::logic_error("The share understood is none.");
  if (program.moves.empty()) return;
  static const nc::Machine machine = nc::parse_machine(machine_text(), "fuzz");
  // Huge arcs and turns take many nodes, and would use up the time.
  const nc::Totals programmed = nc::FeedPlan(program, {}).totals();
  const bool small = programmed.feed_length_mm + programmed.rapid_length_mm < 1e4;
  const double seconds = small ? nc::FeedPlan(program, machine).totals().seconds() : programmed.seconds();
  if (!std::isfinite(seconds) || seconds < 0) throw std::logic_error("A program takes no finite time.");
}

/// Halves each block of the finishing contour that may be split.
void find_and_rewrite(const std::string& input) {
  const nc::ReadOptions options{.expect_lathe = true, .max_blocks = 3000};
  const nc::Program program = nc::parse_program(input, "fuzz", options);
  if (program.moves.empty() || !program.dialect.lathe) return;
  std::vector<std::string> warnings;
  const std::vector<optimize::Run> runs = optimize::finishing_contour(program, {}, std::nullopt, warnings);
  optimize::check_rewritable(program, runs, warnings);
  std::vector<optimize::Split> splits;
  for (const std::size_t move : runs[0].moves) {
    if (!splits.empty() && program.moves[splits.back().move].line == program.moves[move].line) {
      splits.back().last_move = move;
    } else {
      splits.push_back(optimize::why_whole(program, move) ? optimize::Split{move, move, {1}, {0.05}}
                                                          : optimize::Split{move, move, {0.5, 1}, {0.05, 0.06}});
    }
  }
  splits.back().ends_run = true;
  optimize::rewrite(program, options, splits);
}

std::vector<Target> targets() {
  return {
      {"gcode",
       read_and_plan,
       {"%\nO1 (A)\nG21 G18 G99 T0101\nG50 S900\nG96 S80 M3\nG0 X20. Z1.\nG1 W-4. F.1\nG3 X22. Z-5. R4.\n/G4 P5\nG32 "
        "Z-9. F1.\nG28 U0\nM30\n%",
        "G20 G17 G90 G0 X0 Y0 Z1\nG2 X1 I.5 P2 F9 ; c\nG43.4 G93 G1 X2 B10 C-20 F7\nG91 G19 G3 Y1 J.5 F3\nG55 G53 Z0\n",
        "N1 G71 DIAMON LIMS=900\nT=\"A\"\nG0 X=2 Z0\nG2 Z-2 CR=4 F.2\nMSG(\"a\")\nMCALL\n"}},
      {"macros",
       read_and_plan,
       {"O1\nG21 G90 G0 X0. Y0. Z5.\n#1=2\nWHILE [#1 LT 5] DO1\nG1 X[#1*SIN[30]] Y-#[1] F99.\n#1=#1+1\nEND1\nIF [#2 EQ "
        "#0] GOTO 5\nIF [#1 GT 1] THEN #3=ATAN[1]/[2]\nN5 G65 P2 A1. X2.\nM98 P20002\nM97 P9\nM30\nN9 M99\nO2\nG91 G1 "
        "X#24 Z#5003\nM99\n",
        "G21 G0 X0 Y0 Z0 F9\no<a> sub\nM73\no1 if [#1 GT 1]\nG1 X#1\no1 elseif [EXISTS[#<b>]]\no<a> return [2]\no1 "
        "else\nG1 @2 ^30\no1 endif\no<a> endsub\no2 repeat [2]\no<a> call [3 MOD 2]\no2 endrepeat\no3 "
        "do\n#<b>=[#<_x>**2]\no3 break\no3 while [1]\nG5 X3 Y1 I1 J0 P0 Q1\nG38.2 Z-1\nM2\n",
        "DEF REAL A=1,_B\nG71 G0 X0 Y0 Z9 F9\nR1=A*(2+1)\nTRANS X=R1\nAROT Z30\nG1 X=IC(2) RND=.5\nY=AC(4)\nMCALL "
        "CYCLE83(9,0,1,-5,,-2)\nX1\nMCALL\nCYCLE800(1,\"T\",0)\n"}},
      {"cycles",
       read_and_plan,
       {"O1\nG21 G99 T0101\nG96 S99\nG0 X42. Z1.\nG71 U2. R.5\nG71 P1 Q2 U.4 W.1 F.2\nN1 G0 G42 X20.\nG1 Z-9. "
        ",R1.\nX30. C1.\nZ-15. A170.\nG2 X38. Z-22. R9.\nN2 G1 G40 X42.\nG73 P1 Q2 I1. K1. D2\nT0202\nG70 P1 Q2\n",
        "O1\nG21 G99 T0101\nG97 S99\nG0 X42. Z1.\nG90 X40. Z-9. R-1. F.2\nX39.\nG94 X2. Z0.\nG92 X38. Z-5. F1.\nG0 "
        "X41.\nG75 R.5\nG75 X35. Z-3. P1000 Q2000\nG76 P010060 Q50 R.05\nG76 X37. Z-5. P900 Q300\nG50 W2.\nG83 Z-9. "
        "Q3000\n",
        "O1\nG21 G10 L2 P1 X0. Y0. Z0.\nG10 L12 P1 R1.\nG0 X0. Y0. Z9. F99.\nG68 X1. Y1. R30.\nG99 G83 X1. Z-5. R1. "
        "Q2. K2\nG70 I5. J0. L3\nG80 G69\nG52 X3.\nG13 I4. K6. Q1. D1 Z-1.\nG41 D1 G1 X9.\nY5.\nG2 X13. R2.\nG1 "
        "X20.\nG40 G16 X5. Y60.\nG92 X0.\n",
        "G21 G18 G8 S99 F9\no1 sub\nG0 X5 Z2\nG1 Z-5\nG3 X8 Z-8 K-3\nG1 X12\no1 endsub\nG71 Q1 X12 Z2 D.5 I2\nG70 Q1 "
        "X12 Z2 D.4 P2\nG76 P1 Z-9 I-1 J.4 K1 Q30\nG33.1 Z-20 K1\n"}},
      {"rewrite",
       find_and_rewrite,
       {"O1\nG21 G99 T0101\nG96 S99\nG0 X42. Z1. F.2\nG71 P1 Q2 U.4 D3.\nN1 G0 G42 X20.\nG1 Z-9. ,R1.\nX30.\nZ-15.\nG2 "
        "X38. Z-22. R9.\nN2 G1 G40 X42.\nT0202\nG70 P1 Q2 F.1\nT0303\nG1 X0.\n",
        "O1\nG21 G99 T0101\nG97 S99\nG0 X18. Z1.\nG90 X19. Z-9. F.2\nG0 X20.\nM98 P2\nG0 U-2.\n/Z5.\nM30\nO2\nG1 W-5. "
        "F.1\nG3 U-2. W-1. I-1.\nZ-12. M9\nM99\n"}},
      {"apt",
       read_and_plan,
       {"TOOL "
        "PATH/A\nTLDATA/MILL,8,1,9,0,0\nMSYS/0,0,0,1,0,0,0,1,0\nFEDRAT/MMPM,99\nFROM/5,0,0\nCIRCLE/"
        "0,0,0,0,0,1,5,TIMES,2\n"
        "GOTO/0,5,0\nRAPID\nGOTO/1,2,$\n3,.6,0,.8 $$ "
        "1,2,3\nCUTCOM/LEFT\nGODLTA/2\nCYCLE/DRILL,FEDTO,2,IPM,3\nGOTO/0,0,0\nDELAY/1\n"}},
      {"machine", [](const std::string& input) { nc::parse_machine(input, "fuzz"); }, {machine_text()}},
  };
}

const Registration registration(targets);

}  // namespace
}  // namespace asperity::fuzz
