#pragma once

#include "report/canvas.hpp"
#include "report/figure.hpp"

namespace asperity::report {

inline constexpr Rgb unmeasured_colour = 0x9a9a9a;

/// One pixel per point, the highest y on top. Values beyond `range` take the colours of its ends.
Image coloured(const Surface& values, const Range& range, bool diverging);

/// As coloured(), with fewer colours but each in several shades, which show the slope towards a light at the upper
/// left.
Image shaded(const Surface& heights, const Range& range);

/// A column of all colours, the highest on top.
Image colour_bar(bool diverging);

/// The pieces of a contour in the grid's coordinates, with gaps between them (marching squares).
Series contour_line(const Surface& values, const Contour& contour);

}  // namespace asperity::report
