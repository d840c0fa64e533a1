#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "report/document.hpp"

// Bytes for the cache. Only the build that wrote them needs to read them.
namespace asperity::batch {

/// What is kept of one file.
struct Entry {
  std::string sha256;                ///< of the file; empty if the result must not be used again
  std::string json;                  ///< its element of `results`
  std::vector<std::string> outputs;  ///< files written for it, relative to the output folder
  std::size_t page_detail = 0;       ///< the number of scans in the report for which the page was thinned
  std::string page;                  ///< its packed section of the report, if one was made
};

std::string pack(const Entry& entry);
std::string pack(const report::Section& section);

/// Absent if the bytes are damaged or of another layout.
std::optional<Entry> unpack_entry(std::string_view bytes);
std::optional<report::Section> unpack_section(std::string_view bytes);

}  // namespace asperity::batch
