#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "asperity/process.hpp"

namespace asperity::test {

inline Process ball_milling() {
  return {.tool = {.type = ToolType::ball, .diameter_um = 10000, .flutes = 2},
          .cut = {.feed_um = 120, .stepover_um = 500, .depth_um = 300, .lead_deg = 15}};
}

inline Process turning() {
  return {.tool = {.type = ToolType::insert, .corner_radius_um = 800}, .cut = {.feed_um = 200}};
}

inline bool mentions(const std::vector<std::string>& warnings, const std::string& words) {
  return std::any_of(warnings.begin(), warnings.end(),
                     [&](const std::string& warning) { return warning.find(words) != std::string::npos; });
}

}  // namespace asperity::test
