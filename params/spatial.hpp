#pragma once

#include <string>

#include "asperity/surface.hpp"
#include "params/request.hpp"

// A `correlation` is the result of autocorrelation().
namespace asperity {

/// Ral.
Value correlation_length(const Surface& correlation, double threshold);

/// Rsw and Ssw, of the surface itself.
Value dominant_wavelength(const Surface& surface);

struct Spatial {
  Value shortest_um;    ///< Sal
  Value aspect_ratio;   ///< Str
  Value direction_deg;  ///< Std
  std::string warning;
};

Spatial spatial_parameters(const Surface& correlation, double threshold);

}  // namespace asperity
