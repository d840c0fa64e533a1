#pragma once

#include <algorithm>
#include <chrono>
#include <limits>

namespace asperity::bench {

/// The shortest of `repeats` runs, in seconds: the one that other processes disturbed least.
template <class Work>
double best_seconds(int repeats, const Work& work) {
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < repeats; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

}  // namespace asperity::bench
