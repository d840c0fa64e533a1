#include <algorithm>
#include <fstream>
#include <limits>

#include "workflows/batch/batch.hpp"

namespace asperity::batch {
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

bool runs_alone(std::uint64_t points, std::uint64_t memory_bytes, std::size_t threads) {
  constexpr std::uint64_t bytes_per_point = 10 * sizeof(double);  // the file, the map and its working copies
  return points > memory_bytes / threads / bytes_per_point;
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

}  // namespace asperity::batch
