#pragma once

#include <span>

#include "asperity/filters.hpp"

namespace asperity {

/// Writes to `mean` what the 2RC or the PC75 filter takes from each row of `z`.
void rc_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options, std::span<double> mean);

}  // namespace asperity
