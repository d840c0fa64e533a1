#pragma once

#include <vector>

#include "asperity/evaluate.hpp"

// The 95 % sampling intervals, mean ± t·s/√n, of those `parameters` that are means and have a value.
namespace asperity {

/// From the sections that `options` lay out.
std::vector<Interval> profile_intervals(const Surface& profile, Texture texture, const ParameterOptions& options,
                                        const Parameters& parameters);

/// Of Sa and Sq, from 4 × 4 blocks. Blocks along a lay repeat each other, so 8 strips along it serve there.
std::vector<Interval> areal_intervals(const Surface& map, const Parameters& parameters);

/// Of Ra, Rq and Rz or their P forms, where `options` name them, as `means` over the filtered `rows` of a map. They
/// scatter by the same share as Sa or Sq of these rows, whatever the lay.
std::vector<Interval> line_intervals(const Surface& rows, Texture texture, const ParameterOptions& options,
                                     const Parameters& means);

/// Adds the uncertainty of the z calibration in quadrature to the intervals of heights and slopes.
void add_calibration(std::vector<Interval>& intervals, const Parameters& parameters, double calibration_pct);

}  // namespace asperity
