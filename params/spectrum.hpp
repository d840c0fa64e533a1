#pragma once

#include <optional>

#include "asperity/parameters.hpp"
#include "asperity/surface.hpp"

// Each function removes the mean first, works with unmeasured points, and throws Error without a spacing.
namespace asperity {

/// The autocorrelation, 1 at lag 0: each lag's sum of products over its own number of measured pairs.
/// The grid's coordinates are the lags, up to half the surface's size: from 0 for a profile, and for a map from
/// -x to x and from 0 to y (the other half is its mirror image through the origin).
/// A lag without pairs is unmeasured, and so are all lags of a flat surface.
Surface autocorrelation(const Surface& surface);

/// All four quadrants from the result of autocorrelation() for a map, for plots.
Surface full_autocorrelation(const Surface& half);

/// The wavelength of the largest Fourier amplitude, refined between the bins. Absent if there are too few points.
std::optional<double> dominant_wavelength_um(const Surface& surface);

/// Of a map, summed over rings of equal frequency up to the lower of the two Nyquist frequencies.
PowerSpectrum radial_power_spectrum(const Surface& map);

}  // namespace asperity
