#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "asperity/process.hpp"

// A process by the keys of its file.
namespace asperity {

/// Every key as "table.key".
std::vector<std::string> process_keys();
/// Whether `key`, with or without its table, is one of them.
bool is_process_key(std::string_view key);

/// The number that a key has in the key's own unit, if any. Speed and rpm follow from each other where they can.
std::optional<double> process_value(const Process& process, std::string_view key);

/// The keys that have a value, as "table.key" with text for a report.
std::vector<std::pair<std::string, std::string>> describe(const Process& process);

}  // namespace asperity
