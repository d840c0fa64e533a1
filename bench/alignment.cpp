// The rigid alignment of a 939 × 939 scan without a starting pose, against Open3D's point-to-plane ICP started near
// the answer. Needs Debian's python3-open3d.
#include <fmt/core.h>

#include <cmath>
#include <sstream>

#include "asperity/compare.hpp"
#include "asperity/simulate.hpp"
#include "bench/timing.hpp"
#include "core/units.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/shell.hpp"

using namespace asperity;

namespace {

// x, y and z of the measured points, as doubles.
std::string cloud_bytes(const Surface& surface) {
  const Grid& grid = surface.grid();
  std::string bytes;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    const Point point{grid.x_um(i % grid.nx), grid.y_um(i / grid.nx), surface.heights()[i]};
    if (!std::isnan(point.z_um)) bytes.append(reinterpret_cast<const char*>(&point), sizeof point);
  }
  return bytes;
}

}  // namespace

int main() {
  constexpr double spacing = 2930.0 / 939;
  const Process process = test::ball_process();
  const test::Staging staging{.grid = {939, 939, spacing, spacing, -469 * spacing, -469 * spacing},
                              .yaw_deg = 25,
                              .phase_rad = [](int /*pass*/) { return 0.0; }};
  const Surface scan = test::milled_scan(process, staging);
  const Surface simulated = simulate(process, {.grid = Grid{1024, 1024, 4, 4, -2046, -2046}}).surface;

  // The texture repeats, so the shift counts modulo one feed and one stepover.
  const auto print = [&](const char* name, double seconds, double yaw_deg, double shift_x, double shift_y) {
    const double cosine = std::cos(radians(yaw_deg));
    const double sine = std::sin(radians(yaw_deg));
    const double along = std::remainder(cosine * shift_x + sine * shift_y + test::staged_middle.x_um, 120);
    const double across = std::remainder(cosine * shift_y - sine * shift_x + test::staged_middle.y_um, 500);
    fmt::print("{:<10}{:6.2f} s   yaw off by {:.5f}°, shift by {:.3f} µm\n", name, seconds,
               std::abs(std::remainder(yaw_deg - staging.yaw_deg, 360)), std::hypot(along, across));
  };
  Alignment alignment;
  const double ours = bench::best_seconds(2, [&] { alignment = compare(scan, simulated).alignment; });
  print("Asperity", ours, alignment.yaw_deg, alignment.shift_x_um, alignment.shift_y_um);

  const test::TempFolder folder;
  std::istringstream answer(test::output_of(
      fmt::format("/usr/bin/python3 '{}' '{}' '{}' {} {} {}", test::source_path("bench/open3d_icp.py").string(),
                  folder.write("scan", cloud_bytes(scan)), folder.write("simulated", cloud_bytes(simulated)),
                  staging.yaw_deg + 0.5, test::staged_middle.x_um + 5, test::staged_middle.y_um + 5)));
  double theirs = 0;
  double yaw_deg = 0;
  double shift_x = 0;
  double shift_y = 0;
  answer >> theirs >> yaw_deg >> shift_x >> shift_y;
  print("Open3D", theirs, yaw_deg, shift_x, shift_y);
  fmt::print("{:.1f} times as fast\n", theirs / ours);
  fmt::print("with identification, from the process: {:.2f} s\n",
             bench::best_seconds(1, [&] { compare(scan, process); }));
  return alignment.converged ? 0 : 1;
}
