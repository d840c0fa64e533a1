#pragma once

#include <cstddef>
#include <vector>

#include "asperity/surface.hpp"

// Small stand-ins for a scan, on which its checks stay quick.
namespace asperity {

/// The means of equal blocks, at most `most` along each axis. Unlike single points they cannot alias a fine texture.
Surface block_means(const Surface& surface, std::size_t most);

/// A profile itself, or a few evenly spread rows of a map and then as many columns.
struct SampleLines {
  std::vector<Surface> lines;
  char axis = 'x';
};
std::vector<SampleLines> sample_lines(const Surface& surface);

}  // namespace asperity
