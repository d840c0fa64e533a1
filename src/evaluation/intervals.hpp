#pragma once

#include <vector>

#include "asperity/evaluate.hpp"

// The 95 % sampling intervals, mean ± t·s/√n, of those `parameters` that are means and have a value.
namespace asperity {

/// From the sections that `options` lay out.
std::vector<Interval> profile_intervals(const Surface& profile, Texture texture, const ParameterOptions& options,
                                        const Parameters& parameters);

/// Of Sa and Sq, from 4 × 4 blocks. Blocks along a lay repeat each other, so 8 strips along it serve if that is wider.
std::vector<Interval> areal_intervals(const Surface& map, const Parameters& parameters);

/// Adds the uncertainty of the z calibration in quadrature to the intervals of heights and slopes.
void add_calibration(std::vector<Interval>& intervals, const Parameters& parameters, double calibration_pct);

}  // namespace asperity
