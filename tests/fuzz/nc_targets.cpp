// needs: src/machining/nc/source.cpp src/machining/nc/block.cpp src/machining/nc/survey.cpp
// needs: src/machining/nc/gcode.cpp src/machining/nc/gcode_arc.cpp src/machining/nc/gcode_table.cpp
// needs: src/machining/nc/apt.cpp src/machining/nc/apt_record.cpp src/machining/nc/readers.cpp
// needs: src/machining/nc/program.cpp src/machining/nc/machine.cpp src/machining/nc/machine_file.cpp
// needs: src/machining/nc/feed_plan.cpp src/machining/nc/axis_limits.cpp src/machining/nc/speed_profile.cpp
#include <cmath>
#include <stdexcept>

#include "machining/nc/feed_plan.hpp"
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
  const nc::Program program = nc::parse_program(input, "fuzz");
  if (program.source.edited({}) != input) throw std::logic_error("An unedited program came back changed.");
  program.require_read();
  static const nc::Machine machine = nc::parse_machine(machine_text(), "fuzz");
  // Huge arcs and turns take many nodes, and would use up the time.
  const nc::Totals programmed = nc::FeedPlan(program, {}).totals();
  const bool small = programmed.feed_length_mm + programmed.rapid_length_mm < 1e4;
  const double seconds = small ? nc::FeedPlan(program, machine).totals().seconds() : programmed.seconds();
  if (!std::isfinite(seconds) || seconds < 0) throw std::logic_error("A program takes no finite time.");
}

std::vector<Target> targets() {
  return {
      {"gcode",
       read_and_plan,
       {"%\nO1 (A)\nG21 G18 G99 T0101\nG50 S900\nG96 S80 M3\nG0 X20. Z1.\nG1 W-4. F.1\nG3 X22. Z-5. R4.\n/G4 P5\nG32 "
        "Z-9. F1.\nG28 U0\nM30\n%",
        "G20 G17 G90 G0 X0 Y0 Z1\nG2 X1 I.5 P2 F9 ; c\nG43.4 G93 G1 X2 B10 C-20 F7\nG91 G19 G3 Y1 J.5 F3\nG55 G53 Z0\n",
        "N1 G71 DIAMON LIMS=900\nT=\"A\"\nG0 X=2 Z0\nG2 Z-2 CR=4 F.2\nMSG(\"a\")\nMCALL\n"}},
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
