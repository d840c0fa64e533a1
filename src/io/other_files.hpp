#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>

#include "io/reader.hpp"

// Files that no format claims. A skipped file never blocks a pass, so only what is known to be no scan gives NotAScan.
namespace asperity::io {

/// Fewer numbers than this make no trace that could be judged.
inline constexpr std::size_t long_run = 48;

/// Whether that many numbers follow each other with nothing between them but punctuation or the same few words.
bool has_long_run(std::string_view text);

/// Whether the ending is that of a picture, a document or a program, which need not be loaded whole.
bool is_named_as_document(const std::filesystem::path& path);

/// The scan in a plain table. Throws NotAScan, or says why the file cannot be read.
Scan read_unrecognised(Source& source);

}  // namespace asperity::io
