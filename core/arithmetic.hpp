#pragma once

#include <cmath>
#include <cstddef>

namespace asperity {

constexpr double real(std::size_t count) { return static_cast<double>(count); }
constexpr double squared(double value) { return value * value; }
/// The whole part of `position`, kept within [0, count).
inline std::size_t index_within(double position, std::size_t count) {
  return position > 0 ? static_cast<std::size_t>(position < real(count - 1) ? position : real(count - 1)) : 0;
}
/// In [0, 1].
inline double fraction(double value) { return value - std::floor(value); }

}  // namespace asperity
