#pragma once

#include <cstddef>
#include <functional>

namespace asperity {

/// Runs `work`, and all that it asks of the library, on at most `threads` threads; 0 means all cores.
/// Results do not depend on the number.
void with_threads(std::size_t threads, const std::function<void()>& work);

}  // namespace asperity
