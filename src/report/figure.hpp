#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "asperity/surface.hpp"

namespace asperity::report {

/// A palette that stays distinct under the common kinds of colour blindness.
enum class Colour { blue, orange, green, purple, sky, red, grey, black };

/// `area` fills the polygon through the points.
enum class Mark { line, dashed, points, line_and_points, area };

struct Series {
  std::string label;  ///< for the legend; empty for none
  std::vector<double> x;
  std::vector<double> y;  ///< NaN leaves a gap
  Colour colour = Colour::blue;
  Mark mark = Mark::line;
  std::vector<double> y_error;  ///< half-lengths of error bars, if any
};

struct Range {
  double low = 0;
  double high = 1;
};

struct Axis {
  std::string label;           ///< with its unit, such as "x (mm)"
  std::optional<Range> range;  ///< from the data if absent
  bool logarithmic = false;
  std::vector<std::string> categories;  ///< names for the positions 0, 1, 2 …, in place of numbers
};

/// Text beside a point given in the axes' units.
struct Label {
  double x = 0;
  double y = 0;
  std::string text;
  Colour colour = Colour::black;
  bool below_left = false;  ///< instead of above and to the right
};

struct Chart {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;
  std::vector<Label> labels;
  bool wide = false;  ///< a whole row of the page instead of half of one
};

/// A line of equal value, such as a tolerance.
struct Contour {
  double level = 0;
  std::string label;  ///< for the legend; empty for none
  Colour colour = Colour::black;
};

/// Values on a grid, coloured. The grid's coordinates are in the axes' units, which need not be lengths.
struct ColourMap {
  std::string title;
  Axis x;
  Axis y;
  std::string value_label;
  Surface values;
  std::optional<Range> range;  ///< of the colour scale, to share one between maps; all values if absent
  bool diverging = false;      ///< white at zero, for differences
  bool true_aspect = false;
  std::vector<Contour> contours;
  std::vector<Series> series;  ///< drawn on top
  bool shaded = false;         ///< lit from the upper left, for heights
};

using Figure = std::variant<Chart, ColourMap>;

}  // namespace asperity::report
