#pragma once

#include <span>

// Highway's vectorised quicksort, about ten times as fast as std::sort. No value may be NaN.
namespace asperity {

void sort_descending(std::span<double> values);

/// Reorders the values, of which there must be at least one.
double median(std::span<double> values);

}  // namespace asperity
