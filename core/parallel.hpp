#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "asperity/threads.hpp"

namespace asperity {

/// Calls `body(begin, end)` for consecutive blocks of `block_size` indices that cover [0, count).
/// The blocks do not depend on the number of threads. An exception from a block reaches the caller.
void parallel_for(std::size_t count, std::size_t block_size, const std::function<void(std::size_t, std::size_t)>& body);

/// Adds up `body(begin, end)` with += in block order, so that rounding does not depend on the number of threads.
template <class Sum, class Body>
Sum parallel_sum(std::size_t count, std::size_t block_size, const Sum& zero, const Body& body) {
  std::vector<Sum> parts((count + block_size - 1) / block_size, zero);
  parallel_for(count, block_size,
               [&](std::size_t begin, std::size_t end) { parts[begin / block_size] = body(begin, end); });
  Sum total = zero;
  for (const Sum& part : parts) total += part;
  return total;
}

/// The number of threads that the calling code may use.
std::size_t thread_count();

}  // namespace asperity
