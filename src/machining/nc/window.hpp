#pragma once

#include <string>
#include <vector>

#include "asperity/simulate.hpp"
#include "machining/nc/program_run.hpp"

// The surface that a program leaves within a window on its part.
namespace asperity::nc {

/// Of an end mill.
Cutter cutter_of(const Tool& tool);

struct WindowCut {
  ProgramRun run;
  Surface surface;
  std::size_t passes = 0;
  std::size_t central_move = 0;
  double least_feed_um = 0;  ///< per tooth or revolution; 0 if no tool touches within the window
  double most_feed_um = 0;
  std::vector<std::string> warnings;
};

/// For a process with a program. Only the moves that come near the patch are cut.
/// Throws Error, naming the line, for what cannot be simulated.
WindowCut cut_window(const Process& process, const SimulationOptions& options);

}  // namespace asperity::nc
