#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "core/parallel.hpp"
#include "core/vector_kernels.hpp"

namespace asperity {

/// The block size for simple passes over all points: far more work than handing it to a thread.
inline constexpr std::size_t points_per_block = std::size_t{1} << 16U;

/// The block size for passes over lines of `length` points.
inline std::size_t lines_per_block(std::size_t length) { return 1 + points_per_block / (length + 1); }

/// Or 0. Summing about one of the heights keeps the digits of a small relief on a large offset.
inline double first_measured(std::span<const double> z) {
  const auto found = std::ranges::find_if_not(z, [](double height) { return std::isnan(height); });
  return found == z.end() ? 0 : *found;
}

/// kernels::extent on all threads.
inline kernels::Extent extent_of(std::span<const double> z, double reference = 0) {
  if (z.size() <= points_per_block) return kernels::extent(z, reference);
  return parallel_sum(z.size(), points_per_block, kernels::Extent{}, [&](std::size_t begin, std::size_t end) {
    return kernels::extent(z.subspan(begin, end - begin), reference);
  });
}

/// Differences in height up to this, a ten-thousandth of an atom, are what rounding leaves of a removed form or
/// mean line, not texture.
inline constexpr double least_relief_um = 1e-8;

/// That, or the last digits of the heights if they are more.
inline double rounding_noise_um(const kernels::Extent& heights) {
  return std::max(least_relief_um, 1e-14 * std::max(std::abs(heights.min), std::abs(heights.max)));
}

inline bool is_flat(const kernels::Extent& heights) { return heights.max - heights.min <= rounding_noise_um(heights); }

}  // namespace asperity
