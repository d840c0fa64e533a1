#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "asperity/parameters.hpp"

namespace asperity {

/// The sampling lengths of a profile, in points.
struct Sections {
  std::vector<std::size_t> borders;  ///< section k is [borders[k], borders[k + 1])
  double length = 0;
  std::string failure;  ///< why there are none
  std::string warning;

  std::size_t count() const { return borders.empty() ? 0 : borders.size() - 1; }
};

Sections lay_out_sections(std::size_t points, double dx_um, Texture texture, const ParameterOptions& options);

}  // namespace asperity
