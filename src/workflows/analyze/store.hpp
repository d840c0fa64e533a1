#pragma once

#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "workflows/analyze/packing.hpp"

namespace asperity::batch {

/// Holds each file's result from the moment it is ready: in the output folder's cache, so that memory stays flat and a
/// later run can use it, or in memory where there is no such folder or no room in it. Safe for several threads.
class Store {
 public:
  explicit Store(const std::optional<std::filesystem::path>& out);

  std::optional<Entry> load(const std::string& key) const;
  void save(const std::string& key, Entry entry);

  std::vector<std::string> keys_on_disk() const;
  /// Deletes the entries of other files and other settings.
  void keep_only(std::vector<std::string> keys) const;

 private:
  bool write(const std::string& key, const std::string& bytes) const;

  std::optional<std::filesystem::path> folder_;
  std::string draft_ending_;
  mutable std::mutex mutex_;
  std::map<std::string, Entry> in_memory_;
};

/// Names the result of one file under these settings and this very program.
std::string entry_key(const std::string& file, const std::string& settings);

}  // namespace asperity::batch
