#include "core/statistics.hpp"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace asperity {

void sort_descending(std::span<double> values) {
  constexpr std::size_t worth_vectors = 32;
  if (values.size() < worth_vectors || !hwy::Sorter::HaveFloat64()) {
    std::ranges::sort(values, std::greater{});
    return;
  }
  thread_local const hwy::Sorter sorter;
  sorter(values.data(), values.size(), hwy::SortDescending());
  // Highway 1.0.3 can leave values out of order that lie within 2⁻⁵² of one that occurs very often.
  if (!std::ranges::is_sorted(values, std::greater{})) std::ranges::sort(values, std::greater{});
}

double ranked(std::span<double> values, std::size_t rank) {
  std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(rank));
  return values[rank];
}

double median(std::span<double> values) {
  const std::size_t half = values.size() / 2;
  const double upper = ranked(values, half);
  return values.size() % 2 == 1 ? upper : (upper + std::ranges::max(values.first(half))) / 2;
}

void Statistics::add(double value) {
  min = n == 0 ? value : std::min(min, value);
  max = n == 0 ? value : std::max(max, value);
  const double step = value - mean;
  mean += step / static_cast<double>(++n);
  squares += step * (value - mean);
}

std::optional<double> Statistics::std() const {
  if (n < 2) return std::nullopt;
  return std::sqrt(squares / static_cast<double>(n - 1));
}

Statistics statistics_of(std::span<const double> values) {
  Statistics statistics;
  for (const double value : values) {
    if (!std::isnan(value)) statistics.add(value);
  }
  return statistics;
}

}  // namespace asperity
