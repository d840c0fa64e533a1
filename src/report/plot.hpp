#pragma once

#include "report/canvas.hpp"
#include "report/figure.hpp"
#include "report/scale.hpp"

// The drawing code for figures, whatever the format. Each figure is drawn with its top left corner at the origin.
namespace asperity::report {

inline constexpr double full_width = 980;
inline constexpr double half_width = 480;

/// The rectangle within the axes, and how values map into it.
struct PlotArea {
  Box box;
  Scale x;
  Scale y;

  Position at(double x_value, double y_value) const {
    return {box.left + x.share(x_value) * box.width, box.bottom() - y.share(y_value) * box.height};
  }
};

Box figure_size(const Chart& chart);
Box figure_size(const ColourMap& map);

PlotArea draw(Canvas& canvas, const Chart& chart, const Box& size);
PlotArea draw(Canvas& canvas, const ColourMap& map, const Box& size);

}  // namespace asperity::report
