#pragma once

#include <cstddef>
#include <optional>
#include <span>

// Statistics of any values. Those of whole maps are in surface_ops.hpp.
namespace asperity {

/// The standard deviation of normal values over the median of their magnitudes.
inline constexpr double sigma_per_median = 1.4826;

/// Highway's vectorised quicksort, about ten times as fast as std::sort. No value may be NaN.
void sort_descending(std::span<double> values);

/// The value that `rank` others precede in rising order. Reorders the values, none of which may be NaN.
double ranked(std::span<double> values, std::size_t rank);

/// Reorders the values, of which there must be at least one.
double median(std::span<double> values);

/// Mean and spread of values that come one by one (Welford).
struct Statistics {
  std::size_t n = 0;
  double mean = 0;
  double squares = 0;
  double min = 0;
  double max = 0;

  void add(double value);
  /// Divided by n - 1.
  std::optional<double> std() const;
};

/// Passes over NaN.
Statistics statistics_of(std::span<const double> values);

}  // namespace asperity
