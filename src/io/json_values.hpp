#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

// What is absent is null in a result, never 0 or "".
namespace asperity::io {

inline nlohmann::ordered_json or_null(std::optional<double> value) {
  return value ? nlohmann::ordered_json(*value) : nlohmann::ordered_json();
}

inline nlohmann::ordered_json or_null(const std::string& text) {
  return text.empty() ? nlohmann::ordered_json() : nlohmann::ordered_json(text);
}

}  // namespace asperity::io
