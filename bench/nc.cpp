// Time and memory for reading an NC program and planning its feed, at two sizes a factor of ten apart.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <new>
#include <string>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "bench/timing.hpp"
#include "machining/nc/feed_plan.hpp"
#include "tests/support/paths.hpp"

namespace {

using namespace asperity;

std::size_t bytes_held = 0;
std::size_t most_bytes_held = 0;
constexpr std::size_t size_field = alignof(std::max_align_t);

/// A zigzag over a wavy surface in blocks of 0.4 mm.
std::string raster(int blocks, bool five_axes) {
  constexpr int per_pass = 250;
  std::string text = five_axes ? "UNITS/MM\nFEDRAT/MMPM,5000\n" : "G21 G17 G90 G94 S12000 M3\nG0 X0 Y0 Z0\nG1 F5000\n";
  for (int block = 0; block < blocks; ++block) {
    const int pass = block / per_pass;
    const double x = 0.4 * (pass % 2 == 0 ? block % per_pass : per_pass - 1 - block % per_pass);
    const double y = 0.02 * (pass % 400);
    const double z = 3 * std::sin(x / 7) * std::cos(y / 3);
    const double lean = 0.3 + 0.2 * std::sin(x / 9);
    text += five_axes ? fmt::format("GOTO/{:.4f},{:.4f},{:.4f},{:.7f},0.1,{:.7f}\n", x, y, z, lean,
                                    std::sqrt(0.99 - lean * lean))
                      : fmt::format("X{:.3f} Y{:.3f} Z{:.3f}\n", x, y, z);
  }
  return text;
}

struct Cost {
  double seconds = 0;
  double megabytes = 0;
};

Cost cost_of(int blocks, bool five_axes, const nc::Machine& machine) {
  const std::string text = raster(blocks, five_axes);
  const std::size_t before = most_bytes_held = bytes_held;
  const double seconds = bench::best_seconds(3, [&] {
#ifdef __GLIBC__
    // Both sizes start on fresh pages, as a command does. Left alone, glibc reuses them for the small one only.
    malloc_trim(0);
#endif
    const nc::Program program = nc::parse_program(text, "raster");
    program.require_read();
    const nc::FeedPlan plan(program, machine);
  });
  return {seconds, static_cast<double>(most_bytes_held - before) / 1e6};
}

}  // namespace

void* operator new(std::size_t size) {
  auto* memory = static_cast<char*>(std::malloc(size + size_field));
  if (memory == nullptr) throw std::bad_alloc();
  std::memcpy(memory, &size, sizeof size);
  most_bytes_held = std::max(most_bytes_held, bytes_held += size);
  return memory + size_field;
}

[[gnu::noinline]] void operator delete(void* pointer) noexcept {
  if (pointer == nullptr) return;
  char* memory = static_cast<char*>(pointer) - size_field;
  std::size_t size = 0;
  std::memcpy(&size, memory, sizeof size);
  bytes_held -= size;
  std::free(memory);
}

void operator delete(void* pointer, std::size_t /*size*/) noexcept { operator delete(pointer); }

int main() try {
  constexpr int blocks = 100'000;
  constexpr double most_growth = 12;
  const nc::Machine machine = nc::read_machine(test::source_path("samples/programs/table_ac.toml"));
  bool linear = true;
  for (const bool five_axes : {false, true}) {
    const Cost small = cost_of(blocks, five_axes, machine);
    const Cost large = cost_of(10 * blocks, five_axes, machine);
    fmt::print("{}: {} blocks {:.3f} s, {:.1f} MB; {} blocks {:.3f} s, {:.1f} MB; ratios {:.1f} and {:.1f}\n",
               five_axes ? "5-axis APT" : "3-axis G-code", blocks, small.seconds, small.megabytes, 10 * blocks,
               large.seconds, large.megabytes, large.seconds / small.seconds, large.megabytes / small.megabytes);
    linear &= large.seconds <= most_growth * small.seconds && large.megabytes <= most_growth * small.megabytes;
  }
  return linear ? 0 : 1;
} catch (...) {
  return 2;
}
