#pragma once

#include <cstdint>
#include <functional>

#include "asperity/surface.hpp"

namespace asperity::test {

/// Unequal in every respect, so that a swapped axis or a forgotten origin shows.
inline constexpr Grid uneven_grid{.nx = 47, .ny = 31, .dx_um = 0.8, .dy_um = 1.3, .x0_um = 12, .y0_um = -5};

/// The heights `height(x_um, y_um)`.
Surface sampled(const Grid& grid, const std::function<double(double, double)>& height);

/// Independent normal heights.
Surface white_noise(const Grid& grid, double sigma_um, std::uint64_t seed);

/// With about `share` of the points, scattered at random, unmeasured.
Surface with_holes(Surface surface, double share, std::uint64_t seed);

/// The largest difference in height; infinite if the sizes or the unmeasured points differ.
double largest_difference(const Surface& left, const Surface& right);

}  // namespace asperity::test
