#pragma once

#include <cstdint>
#include <functional>

#include "asperity/process.hpp"

// Scans with a known truth, made without the library's simulator.
namespace asperity::test {

/// A 10 mm ball with two straight flutes at a lead of 15°.
Process ball_process(double feed_um = 120, double stepover_um = 500);

Process turning_process(double feed_um, double nose_radius_um);

/// How a machined part lies under the instrument, and what the instrument adds.
struct Staging {
  Grid grid{.nx = 170, .ny = 140, .dx_um = 10, .dy_um = 11, .x0_um = 300, .y0_um = -150};
  double yaw_deg = 0;
  double tilt_x_deg = 0.2;
  double tilt_y_deg = -0.1;
  double noise_um = 0.15;
  double hole_share = 0.05;
  std::uint64_t seed = 1;
  std::function<double(int)> phase_rad;  ///< by pass; random if absent
  std::function<double(int)> offset_um;
  std::function<double(double, double)> extra_um;  ///< added to the heights, by x and y of the machining frame
};

/// The scan's middle lies at this point of the machining frame.
inline constexpr Point staged_middle{37, 61};

/// By the time-stepped sweep.
Surface milled_scan(const Process& process, const Staging& staging);

/// Circular arcs, whose n-th has its middle at `groove_um(n)` along the feed. A `face_radius_um` bends them about an
/// axis that far behind the origin.
Surface turned_scan(double nose_radius_um, const std::function<double(int)>& groove_um, const Staging& staging,
                    double face_radius_um = 0);

/// A scan of `ball_process()` with any yaw, up to 0.3° of tilt and a feed off by up to 2 %. Odd seeds have a flute up
/// to 3 µm short.
struct Trial {
  explicit Trial(std::uint64_t seed);
  Process actual;
  Staging staging;
};

/// The angle between two directions, of which each stands for its opposite too.
double axis_error_deg(double found_deg, double true_deg);

}  // namespace asperity::test
