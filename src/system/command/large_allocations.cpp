// The command puts every map on huge pages. On a virtual machine the first touch of 4 KiB pages can take longer than
// all the arithmetic. A library must leave operator new alone, so it gives that hint for its own buffers only.

#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

#include <malloc.h>

#include <cstdlib>
#include <new>

#include "system/memory.hpp"

#ifdef __GLIBC__
// By default the heap is handed back after every trace, and its pages fault again for the next.
[[maybe_unused]] static const int keeps_the_heap =
    mallopt(M_MMAP_THRESHOLD, 4 << 20) + mallopt(M_TRIM_THRESHOLD, 16 << 20) + mallopt(M_TOP_PAD, 1 << 20);
#endif

void* operator new(std::size_t bytes) {
  using asperity::huge_page_bytes;
  const std::size_t whole_pages = (bytes + huge_page_bytes - 1) / huge_page_bytes * huge_page_bytes;
  const bool large = bytes >= huge_page_bytes && whole_pages >= bytes;
  void* const memory = large ? std::aligned_alloc(huge_page_bytes, whole_pages) : std::malloc(bytes > 0 ? bytes : 1);
  if (memory == nullptr) throw std::bad_alloc();
  if (large) asperity::prefer_huge_pages(memory, whole_pages);
  return memory;
}

void operator delete(void* memory) noexcept { std::free(memory); }

void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

#endif
