#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "asperity/error.hpp"

namespace asperity::io {

std::filesystem::path path_from_utf8(std::string_view text);

/// With forward slashes, for messages and results.
std::string utf8(const std::filesystem::path& path);

/// The lower-case ending with its dot, such as ".x3p".
std::string ending_of(const std::filesystem::path& path);

/// Whether both name one existing file, through whatever links.
bool same_file(const std::filesystem::path& first, const std::filesystem::path& second);

/// The bytes of a regular file, or its first `max_bytes`. Throws Error.
std::string read_file(const std::filesystem::path& path,
                      std::size_t max_bytes = std::numeric_limits<std::size_t>::max());

/// No fault of the scan in hand, so a batch must stop rather than replace good results by failures.
class DiskFull : public Error {
 public:
  using Error::Error;
};

struct OutputFile {
  std::filesystem::path path;
  std::string_view content;
  std::function<void(std::ostream&)> produce;  ///< writes content that is too large to hold
};

/// Writes all files or none, creating their folders. After an Error or Ctrl-C, earlier files are as they were.
/// A symbolic link stays, and the file behind it is written.
void write_files(std::span<const OutputFile> files);

/// Whole or not at all, as write_files.
void write_file(const std::filesystem::path& path, std::string_view content);

/// Throws Error unless files can be created in `folder`, which need not exist yet. Leaves nothing behind.
void check_writable(const std::filesystem::path& folder);

}  // namespace asperity::io
