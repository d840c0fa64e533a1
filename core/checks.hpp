#pragma once

#include <string>
#include <string_view>

#include "asperity/error.hpp"
#include "asperity/surface.hpp"

namespace asperity {

/// `operation` starts the message's sentence.
inline void require_spacing(const Grid& grid, std::string_view operation) {
  if (!grid.has_spacing()) {
    throw Error(std::string(operation) + " needs the point spacing, which this scan lacks; give it with `spacing`.");
  }
}

}  // namespace asperity
