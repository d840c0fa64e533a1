// The rigid alignment of a 939 × 939 scan without a starting pose, against Open3D's point-to-plane ICP started near
// the answer. Needs Debian's python3-open3d.
#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "asperity/compare.hpp"
#include "asperity/simulate.hpp"
#include "bench/timing.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/shell.hpp"
#include "tests/support/surfaces.hpp"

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

constexpr double true_yaw_deg = 25;
constexpr double noise_um = 0.15;
constexpr int draws = 5;

struct Score {
  double seconds = HUGE_VAL;
  double yaw_squares = 0;
  double shift_squares = 0;

  // The texture repeats, so the shift counts modulo one feed and one stepover.
  void add(double taken, double yaw_deg, double shift_x, double shift_y) {
    const double cosine = std::cos(radians(yaw_deg));
    const double sine = std::sin(radians(yaw_deg));
    const double along = std::remainder(cosine * shift_x + sine * shift_y + test::staged_middle.x_um, 120);
    const double across = std::remainder(cosine * shift_y - sine * shift_x + test::staged_middle.y_um, 500);
    seconds = std::min(seconds, taken);
    yaw_squares += std::pow(std::remainder(yaw_deg - true_yaw_deg, 360), 2);
    shift_squares += along * along + across * across;
  }
  void print(const char* name) const {
    fmt::print("{:<10}{:6.2f} s   RMS error: yaw {:.5f}°, shift {:.3f} µm\n", name, seconds,
               std::sqrt(yaw_squares / draws), std::sqrt(shift_squares / draws));
  }
};

void add_open3d(Score& score, const std::string& scan_file, const std::string& simulated_file) {
  std::istringstream answer(test::output_of(fmt::format(
      "/usr/bin/python3 '{}' '{}' '{}' {} {} {}", test::source_path("bench/open3d_icp.py").string(), scan_file,
      simulated_file, true_yaw_deg + 0.5, test::staged_middle.x_um + 5, test::staged_middle.y_um + 5)));
  double seconds = 0;
  double yaw_deg = 0;
  double shift_x = 0;
  double shift_y = 0;
  answer >> seconds >> yaw_deg >> shift_x >> shift_y;
  score.add(seconds, yaw_deg, shift_x, shift_y);
}

}  // namespace

int main() {
  constexpr double spacing = 2930.0 / 939;
  const Process process = test::ball_process();
  const Grid grid{939, 939, spacing, spacing, -469 * spacing, -469 * spacing};
  const Surface clean = test::milled_scan(
      process, {.grid = grid, .yaw_deg = true_yaw_deg, .noise_um = 0, .phase_rad = [](int /*pass*/) { return 0.0; }});
  const Surface simulated = simulate(process, {.grid = Grid{1024, 1024, 4, 4, -2046, -2046}}).surface;
  const test::TempFolder folder;
  const std::string simulated_file = folder.write("simulated", cloud_bytes(simulated));

  Score ours;
  Score theirs;
  Surface scan;
  for (std::uint64_t seed = 1; seed <= draws; ++seed) {
    scan = clean + test::white_noise(grid, noise_um, seed + 1);
    Alignment alignment;
    const double seconds = bench::best_seconds(1, [&] { alignment = compare(scan, simulated).alignment; });
    if (!alignment.converged) return 1;
    ours.add(seconds, alignment.yaw_deg, alignment.shift_x_um, alignment.shift_y_um);
    add_open3d(theirs, folder.write("scan", cloud_bytes(scan)), simulated_file);
  }
  ours.print("Asperity");
  theirs.print("Open3D");
  fmt::print("{:.1f} times as fast\n", theirs.seconds / ours.seconds);
  // Rows of parabolas have RMS slopes of their pitch over R·√12, and those slopes are all that holds the pose.
  const double per_slope = noise_um / std::sqrt(0.95 * 939 * 939) * 5000 * std::sqrt(12);
  fmt::print("what the noise allows: yaw {:.5f}°, shift {:.3f} µm\n", degrees(per_slope / 500 / (2930 / std::sqrt(12))),
             per_slope / 120);
  fmt::print("with identification, from the process: {:.2f} s\n",
             bench::best_seconds(1, [&] { compare(scan, process); }));
}
