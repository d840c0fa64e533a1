#pragma once

#include <cstddef>
#include <vector>

#include "asperity/process.hpp"
#include "core/vector.hpp"
#include "machining/forces/materials.hpp"

// The mechanistic model: each piece of edge in the cut bears (Kc · chip thickness + Ke) · width against its motion,
// along its inward normal, and up along the edge.
namespace asperity::machining {

struct Load {
  Vector force_n;  ///< on the tool
  double torque_nm = 0;
};

struct Loads {
  std::vector<Load> steps;  ///< at the middles of equal steps of one revolution
  double mean_chip_um = 0;

  Load mean() const;
  double max_resultant_n() const;
  double max_normal_n() const;  ///< the largest size of the force along z
  double max_torque_nm() const;
};

struct Resolution {
  std::size_t steps = 3600;
  std::size_t pieces = 96;  ///< of each of bottom, corner and side
};

inline SpindleDirection reversed(SpindleDirection direction) {
  return direction == SpindleDirection::clockwise ? SpindleDirection::anticlockwise : SpindleDirection::clockwise;
}

/// For a valid process with a depth of cut. Turning has one step, and a torque of 0 without a diameter.
Loads integrate_loads(const Process& process, const Coefficients& coefficients, const Resolution& resolution = {});

}  // namespace asperity::machining
