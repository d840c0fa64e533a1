#pragma once

#include <cstddef>

#include "report/document.hpp"

// Figures need far fewer points than scans have.
namespace asperity::report {

inline constexpr std::size_t full_profile_points = 12000;
inline constexpr std::size_t full_map_side = 600;

/// Keeps at most about `most` points of a line: the lowest and highest of each stretch, and its gaps.
void thin(Series& line, std::size_t most);

/// Averaged over blocks to at most `side` points each way, over the same area. Blocks mostly unmeasured stay so.
Surface shrunk(const Surface& map, std::size_t side);

/// Thins a section's figures so far that a report with `sections` like it stays light in memory and in a browser.
void limit_detail(Section& section, std::size_t sections);

}  // namespace asperity::report
