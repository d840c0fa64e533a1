#pragma once

#include <vector>

#include "machining/cutting/engine.hpp"
#include "machining/cutting/kinematics.hpp"

namespace asperity::machining {

/// The tool's axis in the frame of feed, stepover and normal.
Vector tool_axis(double lead_deg, double tilt_deg);

bool runs_backwards(const Cutting& cut, int pass);

PassState state_of(const Process& process, const Variation& variation, int pass);

struct Raster {
  std::vector<Pass> passes;
  int first_pass = 0;  ///< the number of passes[0]
};

/// The parallel passes that can reach a window. The tool touches the part along y = n · stepover, advances along that
/// curve by the feed, and keeps lead and tilt against the local normal.
Raster raster_over(const Process& process, const Region& window, const Variation& variation);

}  // namespace asperity::machining
