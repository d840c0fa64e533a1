#pragma once

#include <cstddef>
#include <cstdint>

namespace asperity {

inline constexpr std::size_t huge_page_bytes = std::size_t{2} << 20U;

/// Asks for huge pages behind memory that has not been touched yet. Where the system grants them, the first pass
/// over a large map is several times faster.
void prefer_huge_pages(void* memory, std::size_t bytes);

/// The least of what the machine, the control group and the address space still allow.
std::uint64_t free_memory_bytes();

}  // namespace asperity
