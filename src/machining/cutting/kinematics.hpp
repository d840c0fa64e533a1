#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "asperity/process.hpp"
#include "machining/cutting/engine.hpp"

// The topography of a process at arbitrary places, for fitting what a machine really did. Feed, stepover, runout and
// flute errors are those of the Process, which is not validated here.
namespace asperity::machining {

struct PassState {
  /// The spindle's angle as the point of contact passes x = 0. Raising it by 2π / flutes moves the marks back by one
  /// feed, against the direction of travel.
  double phase_rad = 0;
  double offset_um = 0;  ///< lifts the tool off the part
};

struct Variation {
  /// By pass number: pass n runs along y = n · stepover, and in a zigzag the odd ones run towards -x.
  /// Turning has the single pass 0, with a groove at x = y = 0 for a phase of 0.
  std::map<int, PassState> passes;
  std::uint64_t seed = 1;  ///< for the random phases of passes that are not listed
};

/// The cut at the x and y of each point, with the heights that the patch asks for. `Cut::pass` is the pass number.
std::vector<Cut> cuts_at(const Process& process, std::span<const Point> points, const Variation& variation = {});

/// The same on a grid, on which it is faster. Only here can a cantilever displace the surface.
Surface kinematic_surface(const Process& process, const Grid& grid, const Variation& variation = {});

}  // namespace asperity::machining
