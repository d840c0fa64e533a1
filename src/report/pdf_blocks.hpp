#pragma once

#include <functional>
#include <vector>

#include "report/canvas.hpp"
#include "report/layout.hpp"

namespace asperity::report {

/// Across A4, so that text of size 12 is printed at 8 points.
inline constexpr double print_width = 730;
inline constexpr double print_half = 358;

/// A piece of a block that no page break may cut, such as a figure or a table's row. It draws at the origin.
struct Strip {
  double height = 0;
  std::function<void()> draw;
  bool heading = false;  ///< stays with what follows, and is repeated when that runs on to a new page
};

/// The strips draw on `canvas`, and refer to the item's block.
std::vector<Strip> strips_of(Canvas& canvas, const Item& item);

Strip text_strip(Canvas& canvas, const std::string& text, const Font& font, double width);

}  // namespace asperity::report
