#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "optimize/outcome.hpp"

namespace asperity::optimize {

/// Feed moves of one tool with no rapid between them.
struct Run {
  std::vector<std::size_t> moves;
  bool bore = false;  ///< the material is outside
};

/// The runs on the request's lines, or else the one pass that leaves the turned surface. `bore` is what the user has
/// said of its side. Throws Error, with the candidates, where pass or side is in doubt.
std::vector<Run> finishing_contour(const nc::Program& program, const Request& request, std::optional<bool> bore,
                                   std::vector<std::string>& warnings);

}  // namespace asperity::optimize
