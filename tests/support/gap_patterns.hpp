#pragma once

#include <array>

#include "asperity/surface.hpp"

namespace asperity::test {

enum class Gaps { none, scattered, large_hole, empty_row };

inline constexpr std::array all_gap_patterns{Gaps::none, Gaps::scattered, Gaps::large_hole, Gaps::empty_row};

/// 5 % of the points at random; a block off the middle, a fifth of each side; or one row, for a profile one point.
Surface with_gaps(Surface surface, Gaps gaps);

/// The same surface in another unit: all lengths times `factor`.
Surface scaled(const Surface& surface, double factor);

}  // namespace asperity::test
