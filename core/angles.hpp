#pragma once

#include <cmath>

#include "core/units.hpp"

namespace asperity {

/// The direction of a line without a sense, in [0°, 180°). What is within `resolution_deg` of 180° reads 0°.
inline double axis_degrees(double angle_rad, double resolution_deg) {
  const double angle = degrees(angle_rad - pi * std::floor(angle_rad / pi));
  return angle < resolution_deg || angle > 180 - resolution_deg ? 0 : angle;
}

}  // namespace asperity
