#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <system_error>

#include "system/disk.hpp"

namespace asperity::io {

/// Temporary files in one folder, which go when this does. Their names start with that of a locked file, so a later
/// run can tell those of a killed run from those in use, and clears them.
class Scratch {
 public:
  explicit Scratch(std::filesystem::path folder);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  /// Why no file can be made in the folder, if none can.
  std::error_code fault() const;

  /// For a file or a folder. It is short, because the name of a result may already be as long as names can be.
  std::filesystem::path new_name();

 private:
  std::filesystem::path name(std::size_t number) const;

  std::filesystem::path folder_;
  std::string stem_;
  std::optional<FileLock> lock_;
  std::size_t names_ = 0;
};

}  // namespace asperity::io
