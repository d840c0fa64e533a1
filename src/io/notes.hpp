#pragma once

#include <string>
#include <string_view>

#include "asperity/io.hpp"

// What a format has no field for travels in its comment, as lines of "key = value" in UTF-8:
// the metadata, the instrument's settings and results, the share of filled points, the rotation and the exact grid.
namespace asperity::io {

/// `prefix` starts each line. Characters that would end a comment or a cell are written as %XX.
std::string written_notes(const Scan& scan, std::string_view prefix = "");

/// Whether there is more to note than the grid.
bool has_notes(const Scan& scan);

/// Restores what written_notes wrote, given the lines without their prefix. Returns false for any other comment.
bool read_notes(Scan& scan, std::string_view comment);

/// read_notes, or else the comment as an item of metadata.
void read_comment(Scan& scan, std::string_view comment);

/// An item of the metadata; empty if absent.
std::string metadata_value(const Scan& scan, std::string_view key);

}  // namespace asperity::io
