#pragma once

#include <cstdint>

#include "asperity/surface.hpp"
#include "models/stochastic/correlation.hpp"
#include "models/stochastic/rebuilt_curve.hpp"

namespace asperity::models {

/// Denkena's white noise: a height from each of as many equally likely classes as there are points, shuffled.
Surface shuffled_heights(const Grid& grid, const RebuiltCurve& curve, std::uint64_t seed);

struct Synthesis {
  Surface heights;
  /// Below 1 where the grid is too small to hold the longest scales, whose share of the heights is then missing.
  double height_factor = 1;
};

/// Heights that have both the Abbott curve and the spectrum of `correlation`, by iterated amplitude adjustment.
/// The result is periodic. A finer grid over the same area shows the same surface for the same seed.
Synthesis correlated_heights(const Grid& grid, const RebuiltCurve& curve, const Correlation& correlation,
                             std::uint64_t seed);

}  // namespace asperity::models
