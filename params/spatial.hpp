#pragma once

#include <string>

#include "asperity/surface.hpp"
#include "params/request.hpp"

// Both take the result of autocorrelation().
namespace asperity {

/// Ral.
Value correlation_length(const Surface& correlation, double threshold);

struct Spatial {
  Value shortest_um;    ///< Sal
  Value aspect_ratio;   ///< Str
  Value direction_deg;  ///< Std
  std::string warning;
};

Spatial spatial_parameters(const Surface& correlation, double threshold);

}  // namespace asperity
