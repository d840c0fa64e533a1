#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "asperity/process.hpp"
#include "machining/cutting/engine.hpp"
#include "machining/nc/program_run.hpp"

namespace asperity::nc {

/// The parts of a program that come near a window, in the window's coordinates and in µm.
struct WindowPasses {
  std::vector<machining::Pass> passes;
  // Where the tool comes nearest to the middle of the window:
  std::size_t central_move = 0;
  double central_radius_um = 0;  ///< from a lathe's axis
  /// Per tooth or revolution, while the tool touches within the window.
  double least_feed_um = 0;
  double most_feed_um = 0;
};

/// Throws Error, naming the line, if nothing reaches the window or if what does is not known well enough.
WindowPasses window_passes(const ProgramRun& run, const Process& process, const ProgramSettings& settings,
                           const Region& window, std::uint64_t seed);

}  // namespace asperity::nc
