#pragma once

#include <cstddef>
#include <vector>

#include "asperity/surface.hpp"

namespace asperity::registration {

/// A peak of the spectrum.
struct Wave {
  double wavelength_um = 0;
  double direction_rad = 0;  ///< across the crests, in [-π/2, π/2]
  double share = 0;          ///< of the variance
};

/// The power of a levelled map or profile by direction and wavelength.
class WaveSpectrum {
 public:
  /// A round window lets the edges of the map favour no direction, at the cost of its corners.
  explicit WaveSpectrum(const Surface& level, bool round_window = false);

  /// Frequencies are in cycles per µm. The power is 0 beyond those that the grid resolves.
  double power(double frequency_x, double frequency_y) const;

  /// The highest peaks with a wavelength between the bounds, the highest first.
  std::vector<Wave> peaks(double shortest_um, double longest_um, std::size_t most) const;

  /// How many times a peak exceeds the median of the longer and shorter waves in its direction.
  double prominence(const Wave& wave) const;
  /// Of a sine with the peak's share of the variance.
  double amplitude_um(const Wave& wave) const;

 private:
  double bin(std::ptrdiff_t kx, std::ptrdiff_t ky) const;
  Wave wave_at(std::ptrdiff_t kx, std::ptrdiff_t ky) const;

  std::ptrdiff_t nx_ = 0;
  std::ptrdiff_t ny_ = 1;
  double sigma_um_ = 0;
  double step_x_ = 0;
  double step_y_ = 0;
  std::vector<double> power_;  // ny rows of nx / 2 + 1, as shares of the whole plane's sum
};

/// Where the parabola through three equally spaced values peaks, in steps from the middle one.
double peak_offset(double before, double at, double after);

}  // namespace asperity::registration
