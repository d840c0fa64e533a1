#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "asperity/io.hpp"

namespace asperity::io {

/// A JSON file in any encoding. Throws Error, with the line, if it is not valid or too deeply nested.
nlohmann::ordered_json read_json(const std::filesystem::path& path, const ReadLimits& limits = {});
nlohmann::ordered_json parse_json(std::string bytes, const std::string& source, const ReadLimits& limits = {});

/// The document's `schema`. Throws Error if it has none, or one above `newest`.
int json_schema(const nlohmann::ordered_json& document, const std::string& source, int newest);

}  // namespace asperity::io
