// Reads a text map of 4 million points, as a matrix and as x, y and z, beside numpy.loadtxt.
#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "asperity/io.hpp"
#include "bench/timing.hpp"
#include "core/parallel.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/shell.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::bench {
namespace {

constexpr int repeats = 3;

// Prints its best time, without the start of Python, and the sum of the heights.
constexpr std::string_view numpy_script = R"(
import numpy, sys, timeit
tables = []
seconds = timeit.repeat(lambda: tables.append(numpy.loadtxt(sys.argv[1], delimiter=',')), number=1, repeat=int(sys.argv[2]))
print(min(seconds), (tables[0][:, 2] if tables[0].shape[1] == 3 else tables[0]).sum())
)";

std::string text_of(const Surface& map, bool as_matrix) {
  const Grid& grid = map.grid();
  std::string text;
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (!as_matrix) text += fmt::format("{:.2f},{:.2f},", grid.x_um(ix), grid.y_um(iy));
      text += fmt::format("{:.6f}{}", map(ix, iy), as_matrix && ix + 1 < grid.nx ? ',' : '\n');
    }
  }
  return text;
}

/// Returns whether both read the same heights.
bool compare(const Surface& map, bool as_matrix) {
  const test::TempFolder folder;
  const std::string path = folder.write("map.csv", text_of(map, as_matrix));
  const ReadOptions options{.xy_unit_um = 1, .z_unit_um = 1, .dx_um = map.grid().dx_um, .dy_um = map.grid().dy_um};
  Scan scan;
  const auto seconds_on = [&](std::size_t threads) {
    return best_seconds(repeats, [&] { with_threads(threads, [&] { scan = read_scan(path, options); }); });
  };
  const double serial = seconds_on(1);
  const double threaded = seconds_on(0);
  const std::string answer =
      test::output_of(fmt::format("/usr/bin/python3 {} {} {}", folder.write("peer.py", numpy_script), path, repeats));
  const double peer = std::stod(answer);
  fmt::print(
      "{:<7} numpy.loadtxt {:.3f} s, {} threads {:.3f} s ({:.1f} times faster), 1 thread {:.3f} s ({:.1f} times)\n",
      as_matrix ? "matrix" : "x y z", peer, thread_count(), threaded, peer / threaded, serial, peer / serial);
  const auto heights = scan.surface.heights();
  const double sum = std::accumulate(heights.begin(), heights.end(), 0.0);
  return scan.surface.grid().nx == map.grid().nx && std::abs(sum - std::stod(answer.substr(answer.find(' ')))) < 1e-6;
}

}  // namespace
}  // namespace asperity::bench

int main() {
  using namespace asperity;
  const Surface map = test::white_noise({.nx = 2000, .ny = 2000, .dx_um = 0.5, .dy_um = 0.75}, 2, 1);
  if (bench::compare(map, true) && bench::compare(map, false)) return 0;
  fmt::print("The heights differ from those that NumPy read.\n");
  return 1;
}
