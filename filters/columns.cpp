#include "filters/columns.hpp"

#include <hwy/cache_control.h>

namespace asperity {

// The inner loop runs across the bundle, so each cache line of the map is used whole. The processor does not
// foresee steps of a whole row, hence the prefetch.
void copy_transposed(const double* from, std::size_t from_stride, std::size_t lines, std::size_t length, double* to,
                     std::size_t to_stride) {
  constexpr std::size_t ahead = 8;
  if (lines > length) {
    for (std::size_t line = 0; line < lines; ++line) {
      const double* const later = from + std::min(line + ahead, lines - 1) * from_stride;
      for (const std::size_t i : {std::size_t{0}, length / 2, length - 1}) hwy::Prefetch(later + i);
      for (std::size_t i = 0; i < length; ++i) to[i * to_stride + line] = from[line * from_stride + i];
    }
  } else {
    for (std::size_t i = 0; i < length; ++i) {
      const double* const later = to + std::min(i + ahead, length - 1) * to_stride;
      for (const std::size_t line : {std::size_t{0}, lines / 2, lines - 1}) hwy::Prefetch(later + line);
      for (std::size_t line = 0; line < lines; ++line) to[i * to_stride + line] = from[line * from_stride + i];
    }
  }
}

}  // namespace asperity
