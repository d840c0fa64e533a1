// The engine against a time-stepped dexel sweep on Denkena's patch, its growth with the number of points, and the time
// of a posture map.
#include "asperity/simulate.hpp"

#include <fmt/format.h>

#include <atomic>
#include <cmath>
#include <cstdlib>
#include <new>

#include "bench/timing.hpp"
#include "core/parallel.hpp"
#include "core/units.hpp"
#include "machining/forces/posture_map.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

namespace {
std::atomic<std::size_t> bytes_held;
std::atomic<std::size_t> most_bytes_held;
constexpr std::size_t size_field = alignof(std::max_align_t);
}  // namespace

// Counts the heap in use, which unlike the resident size can be reset between runs.
[[gnu::noinline]] void* operator new(std::size_t size) {
  auto* block = static_cast<std::size_t*>(std::malloc(size + size_field));
  if (!block) throw std::bad_alloc();
  *block = size;
  if (const std::size_t held = bytes_held += size; held > most_bytes_held) most_bytes_held = held;
  return reinterpret_cast<char*>(block) + size_field;
}
[[gnu::noinline]] void operator delete(void* memory) noexcept {
  if (!memory) return;
  auto* block = reinterpret_cast<std::size_t*>(static_cast<char*>(memory) - size_field);
  bytes_held -= *block;
  std::free(block);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept { operator delete(memory); }

namespace asperity::bench {
namespace {

/// The usual method, for a ball with straight flutes on a plane. Every step of time moves the edges' polylines, and
/// the triangles between two steps lower the dexels under them. Only the part of an edge that can be in the stock takes
/// part, triangles above the stock or beside the patch are skipped, and sines come from tables.
class DexelSweep {
 public:
  DexelSweep(const Process& process, double chord_error_um) : process_(process), depth_(*process.cut.depth_um) {
    const double radius = process.tool.diameter_um / 2;
    const double lead = radians(process.cut.lead_deg);
    const double engaged = std::acos(1 - depth_ / radius);
    reach_ = radius * std::sin(engaged);
    // A chord errs by R·a²/8 along the edge, and where the surface is finished by R·(b·sin lead)²/8 across it.
    const double along = std::sqrt(4 * chord_error_um / radius);
    const double widest = std::sin(lead) + process.cut.stepover_um / 2 / radius;
    steps_ = 2 * static_cast<std::size_t>(std::ceil(pi * widest / along));
    const double first = std::max(lead - engaged, 0.0);
    vertices_ = static_cast<std::size_t>((lead + engaged - first) / along) + 2;
    for (std::size_t step = 0; step <= steps_; ++step) {
      const double turn = -2 * pi * static_cast<double>(step) / static_cast<double>(steps_);
      for (std::size_t vertex = 0; vertex < vertices_; ++vertex) {
        const double angle = first + along * static_cast<double>(vertex);
        const double out = radius * std::sin(angle) * std::cos(turn);
        const double up = -radius * std::cos(angle);
        edge_.push_back({out * std::cos(lead) + up * std::sin(lead), radius * std::sin(angle) * std::sin(turn),
                         radius - out * std::sin(lead) + up * std::cos(lead)});
      }
    }
  }

  /// Each thread takes every n-th pass and has dexels of its own.
  Surface run(const Grid& grid) const {
    const std::size_t threads = thread_count();
    std::vector<Surface> results(threads, Surface(grid, depth_));
    const double stepover = process_.cut.stepover_um;
    parallel_for(threads, 1, [&](std::size_t thread, std::size_t /*end*/) {
      for (auto pass = static_cast<long>(std::ceil((grid.y0_um - reach_) / stepover)) + static_cast<long>(thread);
           static_cast<double>(pass) * stepover < grid.y_um(grid.ny) + reach_; pass += static_cast<long>(threads)) {
        sweep_pass(static_cast<double>(pass) * stepover, results[thread]);
      }
    });
    for (const Surface& result : results) {
      for (std::size_t index = 0; index < grid.size(); ++index) {
        results[0].heights()[index] = std::min(results[0].heights()[index], result.heights()[index]);
      }
    }
    return results[0];
  }

 private:
  void sweep_pass(double y_um, Surface& dexels) const {
    const Grid& grid = dexels.grid();
    const double feed = process_.cut.feed_um;
    const double advance = feed * process_.tool.flutes / static_cast<double>(steps_);
    const double first_tooth = std::floor((grid.x0_um - reach_) / feed) - process_.tool.flutes;
    for (int tooth = 0; (first_tooth + tooth) * feed < grid.x_um(grid.nx) + reach_; ++tooth) {
      for (std::size_t step = 0; step < steps_; ++step) {
        const auto in_grid = [&](std::size_t later, std::size_t vertex) {
          const Point& point = edge_[(step + later) * vertices_ + vertex];
          const double x = (first_tooth + tooth) * feed + advance * static_cast<double>(step + later) + point.x_um;
          return Point{(x - grid.x0_um) * (1 / grid.dx_um), (y_um + point.y_um - grid.y0_um) * (1 / grid.dy_um),
                       point.z_um};
        };
        Point a = in_grid(0, 0);
        Point b = in_grid(1, 0);
        for (std::size_t vertex = 1; vertex < vertices_ && std::min(a.z_um, b.z_um) < depth_; ++vertex) {
          const Point c = in_grid(0, vertex);
          const Point d = in_grid(1, vertex);
          lower(a, b, d, dexels);
          lower(a, d, c, dexels);
          a = c;
          b = d;
        }
      }
    }
  }

  /// x and y count in points.
  static void lower(const Point& a, const Point& b, const Point& c, Surface& dexels) {
    const double right = std::min(std::max({a.x_um, b.x_um, c.x_um}), static_cast<double>(dexels.grid().nx - 1));
    const double top = std::min(std::max({a.y_um, b.y_um, c.y_um}), static_cast<double>(dexels.grid().ny - 1));
    const double left = std::max(std::min({a.x_um, b.x_um, c.x_um}), 0.0);
    const double bottom = std::max(std::min({a.y_um, b.y_um, c.y_um}), 0.0);
    if (left > right || bottom > top) return;
    const Point u{b.x_um - a.x_um, b.y_um - a.y_um, b.z_um - a.z_um};
    const Point v{c.x_um - a.x_um, c.y_um - a.y_um, c.z_um - a.z_um};
    const double scale = 1 / (u.x_um * v.y_um - u.y_um * v.x_um);
    for (auto iy = static_cast<long>(bottom + 0.999999); iy <= static_cast<long>(top); ++iy) {
      for (auto ix = static_cast<long>(left + 0.999999); ix <= static_cast<long>(right); ++ix) {
        const double x = static_cast<double>(ix) - a.x_um;
        const double y = static_cast<double>(iy) - a.y_um;
        const double s = (x * v.y_um - y * v.x_um) * scale;
        const double t = (y * u.x_um - x * u.y_um) * scale;
        double& dexel = dexels(static_cast<std::size_t>(ix), static_cast<std::size_t>(iy));
        if (std::min({s, t, 1 - s - t}) >= -1e-9) dexel = std::min(dexel, a.z_um + s * u.z_um + t * v.z_um);
      }
    }
  }

  const Process& process_;
  double depth_;
  double reach_ = 0;
  std::size_t steps_ = 0;
  std::size_t vertices_ = 0;
  std::vector<Point> edge_;  ///< by step and vertex, from the point of contact
};

struct Cost {
  double seconds;
  double megabytes;
};

Cost cost_of(const Process& process, int repeats) {
  const std::size_t before = bytes_held;
  most_bytes_held = before;
  const double seconds = best_seconds(repeats, [&] { simulate(process); });
  return {seconds, static_cast<double>(most_bytes_held - before) / 1e6};
}

void compare_with_dexels(const Process& process, double engine_seconds) {
  const Surface exact = simulate(process).surface;
  const DexelSweep sweep(process, 0.0115);
  Surface swept;
  const double seconds = best_seconds(2, [&] { swept = sweep.run(exact.grid()); });
  fmt::print("dexel sweep                {:7.3f} s, off by up to {:.1f} nm: the engine is {:.1f} times as fast\n",
             seconds, 1000 * test::largest_difference(exact, swept), seconds / engine_seconds);
}

void run() {
  const auto denkena = [](const ProcessOverrides& overrides) {
    return read_process(test::source_path("samples/processes/denkena.toml"), overrides);
  };
  fmt::print("{} threads\n", thread_count());
  const Cost base = cost_of(denkena({}), 7);
  fmt::print("1024 × 1024                {:7.3f} s, {:.1f} MB\n", base.seconds, base.megabytes);
  compare_with_dexels(denkena({}), base.seconds);
  for (const auto& [name, size] : {std::pair{"denser", "[2.93, 2.93]"}, std::pair{"larger", "[9.265, 9.265]"}}) {
    const Cost cost = cost_of(denkena({{"points", "[3238, 3238]"}, {"size_mm", size}}), 3);
    fmt::print("10 × the points, {}    {:7.3f} s, {:.1f} MB: {:.1f} × the time, {:.1f} × the memory\n", name,
               cost.seconds, cost.megabytes, cost.seconds / base.seconds, cost.megabytes / base.megabytes);
  }
  fmt::print("with helix and runout      {:7.3f} s\n",
             cost_of(denkena({{"helix_deg", "30"}, {"runout_um", "5"}}), 2).seconds);
  fmt::print("at lead 0                  {:7.3f} s\n", cost_of(denkena({{"lead_deg", "0"}}), 1).seconds);
  for (const char* name : {"gdula", "quinsat"}) {
    const Process process =
        read_process(test::source_path(fmt::format("samples/processes/{}.toml", name)), {{"points", "[1024, 1024]"}});
    fmt::print("{:26} {:7.3f} s\n", name, cost_of(process, 1).seconds);
  }
  const Process layegh = read_process(test::source_path("samples/processes/layegh.toml"));
  fmt::print("posture map, 61 × 61       {:7.3f} s\n", best_seconds(2, [&] { machining::posture_map(layegh); }));
}

}  // namespace
}  // namespace asperity::bench

int main() { asperity::bench::run(); }
