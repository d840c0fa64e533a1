#pragma once

#include <array>

#include "asperity/process.hpp"

namespace asperity::test {

struct BallForces {
  std::array<double, 3> mean_n{};
  double max_resultant_n = 0;
  double mean_torque_nm = 0;
};

/// The mechanistic model summed over tiny pieces of a ball's edges, each tested on its own against the top of the stock
/// and the cylinder of the previous pass. It shares no code with the library. The cut must stay on the ball.
BallForces ball_forces(const Process& process, int steps, int pieces);

}  // namespace asperity::test
