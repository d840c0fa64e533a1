#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace asperity {

using Warnings = std::vector<std::string>;

/// Unless it is there already.
inline void add_warning(Warnings& warnings, const std::string& warning) {
  if (std::ranges::find(warnings, warning) == warnings.end()) warnings.push_back(warning);
}

inline void add_warnings(Warnings& warnings, const Warnings& more) {
  for (const std::string& warning : more) add_warning(warnings, warning);
}

}  // namespace asperity
