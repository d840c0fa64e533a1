#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::test {

inline double wave(double at_um, double period_um) { return std::sin(2 * pi * at_um / period_um); }

inline std::string warnings_of(const Evaluation& evaluation) { return joined(evaluation.warnings, "\n"); }

inline std::vector<Limit> limits(const std::vector<std::string>& texts) {
  std::vector<Limit> parsed;
  parsed.reserve(texts.size());
  for (const std::string& text : texts) parsed.push_back(parse_limit(text));
  return parsed;
}

/// Normal heights with an expected RMS of `rms_um`, correlated over a few points. `lay` draws them out along y.
inline Surface grained(const Grid& grid, double rms_um, std::uint64_t seed, double lay = 1) {
  constexpr double memory_x = 0.7;
  const double memory_y = std::pow(memory_x, 1 / lay);
  Surface z = white_noise(grid, rms_um, seed);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 1; ix < grid.nx; ++ix)
      z(ix, iy) = memory_x * z(ix - 1, iy) + std::sqrt(1 - memory_x * memory_x) * z(ix, iy);
  }
  for (std::size_t iy = 1; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix)
      z(ix, iy) = memory_y * z(ix, iy - 1) + std::sqrt(1 - memory_y * memory_y) * z(ix, iy);
  }
  return z;
}

/// Turning marks `height_um` high along y, each cut at a slightly different depth, with some tearing.
inline Surface turned(const Grid& grid, double height_um, double feed_um, std::uint64_t seed) {
  Random random(seed, 1);
  const double start = random.uniform();
  std::vector<double> depths(static_cast<std::size_t>(width_um(grid) / feed_um) + 4);
  for (double& depth : depths) depth = 0.05 * random.normal();
  return grained(grid, 0.05 * height_um, seed) + sampled(grid, [&](double x, double) {
           const double turns = (x - grid.x0_um) / feed_um + start;
           const auto mark = static_cast<std::size_t>(turns);
           const double u = turns - real(mark);
           return height_um * std::min(depths[mark] + 4 * u * u, depths[mark + 1] + 4 * (1 - u) * (1 - u));
         });
}

}  // namespace asperity::test
