#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "asperity/process.hpp"
#include "asperity/surface.hpp"

namespace asperity {

struct SimulationOptions {
  std::optional<Grid> grid;  ///< in the machining frame, in place of the process's patch
  std::uint64_t seed = 1;    ///< for random pass phases
  std::uint64_t max_points = std::uint64_t{1} << 28U;
  std::uint64_t max_marks = 100'000;  ///< feed marks along the patch; the time taken grows with them
};

/// What the nominal tool would leave on a plane. A value is absent where it does not apply.
struct IdealGeometry {
  std::optional<double> feed_cusp_um;
  std::optional<double> stepover_cusp_um;
  std::optional<double> effective_radius_um;  ///< from the tool's axis to the point that touches the finished part
  std::optional<double> minimum_lead_deg;     ///< below which the cutter gouges a concave part
  bool tip_cuts = false;
};

struct Simulation {
  Surface surface;
  IdealGeometry ideal;
  std::vector<std::string> warnings;
};

/// The kinematic topography: what the moving edges leave. Pass n runs along y = n · stepover, and z = 0 is nominal.
/// Throws UsageError for an impossible process, and Error for a patch that reaches beyond the part.
Simulation simulate(const Process& process, const SimulationOptions& options = {});

}  // namespace asperity
