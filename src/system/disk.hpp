#pragma once

#include <filesystem>
#include <system_error>

namespace asperity {

/// Waits until a file's content, or a folder's list of names, would survive a power cut.
std::error_code flush_to_disk(const std::filesystem::path& path);

/// A lock on a file, which the system gives up when the process ends, however it ends.
class FileLock {
 public:
  /// Never waits. `create` makes a new file, and fails if there is one.
  FileLock(const std::filesystem::path& path, bool create);
  ~FileLock();
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;

  /// device_or_resource_busy if another holds the lock or has removed the file, and no_lock_available on a drive
  /// without locks.
  std::error_code fault() const { return fault_; }

 private:
  int descriptor_;
  std::error_code fault_;
};

}  // namespace asperity
