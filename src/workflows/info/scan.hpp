#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "asperity/io.hpp"

// What a scan's file holds: its grid, the range of its heights, and what the instrument wrote with them.
namespace asperity {

nlohmann::ordered_json scan_description(const std::filesystem::path& file, const Scan& scan);
/// For the terminal.
std::string scan_summary(const std::filesystem::path& file, const Scan& scan);

}  // namespace asperity
