#include "system/memory.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <memory>
#include <string>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace asperity {
namespace {

constexpr std::uint64_t unlimited = std::numeric_limits<std::uint64_t>::max();

/// The rest of the first line of a system file that starts with `key`.
std::string after(const std::filesystem::path& file, std::string_view key) {
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    if (line.starts_with(key)) return line.substr(key.size());
  }
  return {};
}

std::uint64_t bytes_in(const std::string& text, std::uint64_t unit = 1) {
  const std::uint64_t number = std::strtoull(text.c_str(), nullptr, 10);
  return number > 0 ? number * unit : unlimited;
}

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page_bytes, huge_page_bytes, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % huge_page_bytes, MADV_HUGEPAGE);  // only a hint, so a refusal does not matter
  }
#endif
}

std::uint64_t free_memory_bytes() {
  std::uint64_t bytes = std::min({bytes_in(after("/proc/meminfo", "MemAvailable:"), 1024),
                                  bytes_in(after("/proc/self/limits", "Max address space")),
                                  bytes_in(after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""))});
  // A job scheduler sets its limit on a group above that of the process.
  for (std::filesystem::path group = after("/proc/self/cgroup", "0::/");; group = group.parent_path()) {
    bytes = std::min(bytes, bytes_in(after("/sys/fs/cgroup" / group / "memory.max", "")));
    if (!group.has_relative_path()) break;
  }
  constexpr std::uint64_t modest_machine = std::uint64_t{4} << 30U;
  return bytes == unlimited ? modest_machine : bytes;
}

}  // namespace asperity
