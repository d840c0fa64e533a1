#include "tests/support/ball_forces.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace asperity::test {

BallForces ball_forces(const Process& process, int steps, int pieces) {
  constexpr double half_turn = std::numbers::pi;
  const Tool& tool = process.tool;
  const Cutting& cut = process.cut;
  const Material material = process.material.value_or(Material{});
  const double radius = tool.diameter_um / 2000;  // lengths in mm
  const double lead = cut.lead_deg * half_turn / 180;
  const double tilt = cut.tilt_deg * half_turn / 180;
  const double spin = cut.spindle_direction == SpindleDirection::clockwise ? -1 : 1;
  const double pitch = 2 * half_turn / tool.flutes;
  const double width = radius * half_turn / 2 / pieces;
  // About x by the tilt, then about y by the lead.
  const auto leaned = [cl = std::cos(lead), sl = std::sin(lead), ct = std::cos(tilt), st = std::sin(tilt)](
                          double x, double y, double z) {
    const double up = ct * z - st * y;
    return std::array{cl * x + sl * up, ct * y + st * z, cl * up - sl * x};
  };
  std::vector<std::array<double, 3>> forces(static_cast<std::size_t>(steps));
  BallForces result;
  for (int flute = 0; flute < tool.flutes; ++flute) {
    for (int piece = 0; piece < pieces; ++piece) {
      const double sine = std::sin((piece + 0.5) * width / radius);
      const double cosine = std::cos((piece + 0.5) * width / radius);
      const double lag = flute * pitch + (1 - cosine) * std::tan(tool.helix_deg * half_turn / 180);
      const auto stands_out = [&](int back) {
        return tool.runout_um / 1000 * sine * std::cos(lag - back * pitch - tool.runout_angle_deg * half_turn / 180);
      };
      for (int step = 0; step < steps; ++step) {
        const double azimuth = spin * (2 * half_turn * step / steps - lag);
        const double c = std::cos(azimuth);
        const double s = std::sin(azimuth);
        const std::array normal = leaned(sine * c, sine * s, -cosine);
        if (radius * (1 + normal[2]) > cut.depth_um.value_or(0) / 1000 || normal[0] <= 0) continue;
        if (std::hypot(radius * normal[1] + cut.stepover_um / 1000, radius * normal[2]) < radius) continue;
        double chip = 1e9;
        for (int back = 1; back <= tool.flutes; ++back) {
          chip = std::min(chip, back * cut.feed_um / 1000 * normal[0] + stands_out(0) - stands_out(back));
        }
        if (chip <= 0) continue;
        const double tangential = (material.ktc_n_mm2.value_or(0) * chip + material.kte_n_mm.value_or(0)) * width;
        const double radial = (material.krc_n_mm2.value_or(0) * chip + material.kre_n_mm.value_or(0)) * width;
        const double axial = (material.kac_n_mm2.value_or(0) * chip + material.kae_n_mm.value_or(0)) * width;
        const std::array motion = leaned(-spin * s, spin * c, 0);
        const std::array upwards = leaned(cosine * c, cosine * s, sine);
        for (std::size_t axis = 0; axis < 3; ++axis) {
          const double part = -tangential * motion[axis] - radial * normal[axis] + axial * upwards[axis];
          forces[static_cast<std::size_t>(step)][axis] += part;
          result.mean_n[axis] += part / steps;
        }
        result.mean_torque_nm += tangential * radius * sine / 1000 / steps;
      }
    }
  }
  for (const auto& [x, y, z] : forces) result.max_resultant_n = std::max(result.max_resultant_n, std::hypot(x, y, z));
  return result;
}

}  // namespace asperity::test
