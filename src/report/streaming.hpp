#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <ostream>
#include <string>
#include <vector>

#include "core/parallel.hpp"

namespace asperity::report {

/// Writes `count` texts in their order. They are made on all threads, a few at a time, until the stream fails.
inline void write_in_order(std::ostream& stream, std::size_t count,
                           const std::function<std::string(std::size_t)>& text_of) {
  const std::size_t round = 4 * thread_count();
  for (std::size_t first = 0; first < count && stream; first += round) {
    std::vector<std::string> texts(std::min(round, count - first));
    parallel_for(texts.size(), 1, [&](std::size_t i, std::size_t /*end*/) { texts[i] = text_of(first + i); });
    for (const std::string& text : texts) stream << text;
  }
}

}  // namespace asperity::report
