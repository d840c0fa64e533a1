#include "workflows/analyze/store.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <random>

#include "asperity/version.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "system/this_program.hpp"
#include "workflows/shared/inputs.hpp"

namespace asperity::batch {
namespace {
namespace fs = std::filesystem;

constexpr std::size_t key_length = 32;

/// Two builds of one version may give different numbers. Where the system does not tell, the version must do.
std::string program_identity() {
  const fs::path program = program_file();
  std::error_code unknown;
  return fmt::format("{} {} {}", version(), fs::file_size(program, unknown),
                     fs::last_write_time(program, unknown).time_since_epoch().count());
}

}  // namespace

Store::Store(const std::optional<fs::path>& out) : draft_ending_(fmt::format(".{:08x}", std::random_device{}())) {
  if (!out) return;
  folder_ = *out / cache_folder;
  std::error_code falls_back_to_memory;
  fs::create_directories(*folder_, falls_back_to_memory);
}

std::optional<Entry> Store::load(const std::string& key) const {
  {
    const std::lock_guard lock(mutex_);
    if (const auto entry = in_memory_.find(key); entry != in_memory_.end()) return entry->second;
  }
  if (!folder_) return std::nullopt;
  std::error_code error;
  const fs::path path = *folder_ / key;
  const std::uintmax_t size = fs::file_size(path, error);
  if (error) return std::nullopt;
  std::string bytes(size, '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size));
  return unpack_entry(bytes);
}

// Not io::write_file, which takes turns between threads: an entry has a checksum, and losing one costs only time.
bool Store::write(const std::string& key, const std::string& bytes) const {
  const fs::path draft = *folder_ / (key + draft_ending_);
  std::ofstream stream(draft, std::ios::binary);
  stream.write(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  stream.close();
  std::error_code error;
  if (stream) fs::rename(draft, *folder_ / key, error);
  if (stream && !error) return true;
  fs::remove(draft, error);
  return false;
}

void Store::save(const std::string& key, Entry entry) {
  if (folder_ && write(key, pack(entry))) return;
  const std::lock_guard lock(mutex_);
  in_memory_[key] = std::move(entry);
}

std::vector<std::string> Store::keys_on_disk() const {
  std::vector<std::string> keys;
  std::error_code error;
  if (!folder_) return keys;
  for (const auto& file : fs::directory_iterator(*folder_, error)) keys.push_back(io::utf8(file.path().filename()));
  return keys;
}

void Store::keep_only(std::vector<std::string> keys) const {
  std::ranges::sort(keys);
  std::error_code ignored;
  for (const std::string& key : keys_on_disk()) {
    const bool ours = std::min(key.find_first_not_of("0123456789abcdef"), key.size()) == key_length;
    if (ours && !std::ranges::binary_search(keys, key)) fs::remove(*folder_ / key, ignored);
  }
}

std::string entry_key(const std::string& file, const std::string& settings) {
  static const std::string program = program_identity();
  return io::sha256(program + '\0' + file + '\0' + settings).substr(0, key_length);
}

}  // namespace asperity::batch
