#include "core/statistics.hpp"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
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

double median(std::span<double> values) {
  sort_descending(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

}  // namespace asperity
