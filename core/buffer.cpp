#include "core/buffer.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace asperity {

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE

  if (std::align(huge_page_bytes, huge_page_bytes, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % huge_page_bytes, MADV_HUGEPAGE);  // only a hint, so a refusal does not matter
  }
#endif
}

}  // namespace asperity
