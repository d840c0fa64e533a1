#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "asperity/io.hpp"

// What batches and commands need beyond asperity/io.hpp.
namespace asperity::io {

/// As read_file, but throws NotAScan for a film or a document without loading all of it.
std::string read_scan_bytes(const std::filesystem::path& path);

/// read_scan for a file that is in memory. `path` serves for messages, for its ending and to find companion files.
Scan decode_scan(std::string bytes, const std::filesystem::path& path, const ReadOptions& options = {});

struct EncodedScan {
  std::string bytes;
  std::vector<std::string> warnings;
};

/// The content that write_scan would write to `path`, for those who write several files together.
EncodedScan encode_scan(const Scan& scan, const std::filesystem::path& path);

/// Throws UsageError unless the ending names a format that can be written: call it before long work.
void check_scan_ending(const std::filesystem::path& path);

/// About how many points the file holds, on the high side, from its size and first bytes. 0 if it cannot be read.
std::uint64_t estimate_points(const std::filesystem::path& path);

}  // namespace asperity::io
