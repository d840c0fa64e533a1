#pragma once

#include <cmath>

// The numbers that decide whether a scan matches.
namespace asperity::registration {

/// How far feed or stepover may be off before the scan counts as that of another process.
inline constexpr double pitch_tolerance = 0.075;

/// A higher degree of form is taken only if it leaves at most this share of the variance.
inline constexpr double form_gain = 0.6;

inline bool is_within_tolerance(double value, double nominal) {
  return std::abs(value / nominal - 1) <= pitch_tolerance;
}

}  // namespace asperity::registration
