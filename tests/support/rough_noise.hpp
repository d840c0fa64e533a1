#pragma once

#include <cstdint>

#include "asperity/surface.hpp"

namespace asperity::test {

/// Noise for testing the stochastic model, made in another way than the model makes it: shots, not spectra.
/// Elongated pits fall at random, and white noise stands for the instrument.
struct PitNoise {
  double rms_um = 1;      ///< of the pits together, as an expected value
  double length_um = 30;  ///< a pit is exp(−2(u/length)² − 2(v/width)²), so its autocorrelation is 1/e at these
  double width_um = 10;
  double angle_deg = 0;  ///< from the grid's x axis to the pits' length
  double skewness = -0.6;
  double instrument_um = 0;
};

Surface pit_noise(const Grid& grid, const PitNoise& noise, std::uint64_t seed);

}  // namespace asperity::test
