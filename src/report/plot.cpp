#include "report/plot.hpp"

#include <algorithm>
#include <cmath>

#include "report/cairo_canvas.hpp"
#include "report/colour_map.hpp"
#include "report/document.hpp"
#include "report/svg_canvas.hpp"

namespace asperity::report {
namespace {

constexpr double line_height = 17;
constexpr double tick_length = 4;
constexpr double room_below_axis = 42;
constexpr double room_for_colour_bar = 96;
constexpr double x_tick_distance = 64;
constexpr double y_tick_distance = 34;
constexpr double to_baseline = 4;  // from the middle of a line of text
constexpr Pen frame_pen{faint_ink};

/// Okabe and Ito's palette.
Rgb rgb(Colour colour) {
  constexpr std::array<Rgb, 8> colours{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x8c96a0, ink};
  return colours[static_cast<std::size_t>(colour)];
}

void draw_marks(Canvas& canvas, std::span<const Position> points, const Series& series) {
  const Rgb colour = rgb(series.colour);
  constexpr std::size_t crowded = 700;
  if (series.mark == Mark::area) return canvas.fill(points, colour, 0.3);
  if (series.mark != Mark::points)
    canvas.line(points, {colour, points.size() > crowded ? 1 : 1.6, series.mark == Mark::dashed});
  if (series.mark == Mark::points || series.mark == Mark::line_and_points) canvas.dots(points, colour);
}

void draw_series(Canvas& canvas, const PlotArea& area, std::span<const Series> all) {
  canvas.begin_group("data", area.box);
  for (const Series& series : all) {
    std::vector<Position> points;
    std::vector<Position> error_bars;
    for (std::size_t i = 0; i < std::min(series.x.size(), series.y.size()); ++i) {
      points.push_back(area.at(series.x[i], series.y[i]));
      if (i >= series.y_error.size()) continue;
      const Position high = area.at(series.x[i], series.y[i] + series.y_error[i]);
      const Position low = area.at(series.x[i], series.y[i] - series.y_error[i]);
      error_bars.insert(error_bars.end(), {{high.x - 3, high.y},
                                           {high.x + 3, high.y},
                                           high,
                                           low,
                                           {low.x - 3, low.y},
                                           {low.x + 3, low.y},
                                           {unmeasured, unmeasured}});
    }
    if (!error_bars.empty()) canvas.line(error_bars, {rgb(series.colour)});
    draw_marks(canvas, points, series);
  }
  canvas.end_group();
}

/// Draws title and legend, and returns the y at which the plot may start.
double draw_heading(Canvas& canvas, double width, const std::string& title, std::span<const Series> all) {
  const Font title_font{.size = 13, .bold = true};
  double baseline = 0;
  for (const std::string& line : wrapped(canvas, title, title_font, width - 8)) {
    canvas.text({4, baseline += line_height}, line, title_font);
  }
  constexpr double key_width = 20;
  double left = width;
  for (const Series& series : all) {
    if (series.label.empty()) continue;
    const double entry_width = key_width + 5 + canvas.text_width(series.label, {});
    if (left + entry_width > width) {
      left = 4;
      baseline += line_height;
    }
    const double middle = baseline - to_baseline;
    const std::vector<Position> key = series.mark == Mark::area ? Box{left, middle - 5, key_width, 10}.outline()
                                      : series.mark == Mark::points
                                          ? std::vector<Position>{{left + key_width / 2, middle}}
                                          : std::vector<Position>{{left, middle}, {left + key_width, middle}};
    draw_marks(canvas, key, series);
    canvas.text({left + key_width + 5, baseline}, series.label, {});
    left += entry_width + 14;
  }
  return baseline + 12;
}

double widest_label(Canvas& canvas, const std::vector<Tick>& ticks) {
  double widest = 0;
  for (const Tick& tick : ticks) widest = std::max(widest, canvas.text_width(tick.label, {}));
  return widest;
}

/// What is left of a figure below its heading and beside its y axis.
Box room_for_plot(Canvas& canvas, const Box& size, double top, const Scale& y, double right_margin) {
  const double height = std::max(size.height - top - room_below_axis, 40.0);
  const double left = std::clamp(widest_label(canvas, y.ticks(height / y_tick_distance)) + 32, 66.0, size.width / 3);
  return {left, top, size.width - left - right_margin, height};
}

void draw_axes(Canvas& canvas, const PlotArea& area, const Axis& x_axis, const Axis& y_axis, bool grid) {
  const Box& box = area.box;
  const Pen pen = grid ? Pen{rule_colour} : frame_pen;
  std::vector<Position> marks;

  const double x_distance =
      std::max(x_tick_distance, widest_label(canvas, area.x.ticks(box.width / x_tick_distance)) + 12);
  const std::vector<Tick> x_ticks =
      area.x.ticks(box.width / (x_axis.categories.empty() ? x_distance : x_tick_distance));
  canvas.begin_group("x-ticks", {});
  for (const Tick& tick : x_ticks) {
    const double x = box.left + area.x.share(tick.value) * box.width;
    marks.insert(marks.end(), {{x, grid ? box.top : box.bottom()}, {x, box.bottom() + tick_length}, {unmeasured, 0}});
    std::string label = tick.label;
    if (!x_axis.categories.empty()) {
      const auto lines = wrapped(canvas, label, {}, box.width / static_cast<double>(x_ticks.size()) - 10);
      label = lines.front() + (lines.size() > 1 ? "…" : "");
    }
    canvas.text({x, box.bottom() + line_height}, label, {.align = Align::centre});
  }
  canvas.line(marks, pen);
  canvas.end_group();

  marks.clear();
  const std::vector<Tick> y_ticks = area.y.ticks(box.height / y_tick_distance);
  for (const Tick& tick : y_ticks) {
    const double y = box.bottom() - area.y.share(tick.value) * box.height;
    marks.insert(marks.end(), {{box.left - tick_length, y}, {grid ? box.right() : box.left, y}, {unmeasured, 0}});
    canvas.text({box.left - 7, y + to_baseline}, tick.label, {.align = Align::right});
  }
  canvas.line(marks, pen);
  canvas.line(box.outline(), frame_pen);
  canvas.text({box.left + box.width / 2, box.bottom() + 2 * line_height}, x_axis.label, {.align = Align::centre});
  canvas.text({std::max(box.left - widest_label(canvas, y_ticks) - 16, 13.0), box.top + box.height / 2}, y_axis.label,
              {.align = Align::centre, .upright = true});
}

/// An arrow at an end says that some values lie beyond it.
void draw_colour_bar(Canvas& canvas, const Box& bar, const ColourMap& map, const Scale& scale, const Extent& values) {
  const Image colours = colour_bar(map.diverging);
  canvas.image(bar, colours);
  const auto arrow = [&](double base, double tip, std::uint8_t index) {
    canvas.fill(std::array<Position, 3>{{{bar.left, base}, {bar.left + bar.width / 2, tip}, {bar.right(), base}}},
                colours.palette[index], 1);
  };
  if (values.high > scale.range().high) arrow(bar.top, bar.top - 8, colours.pixels.front());
  if (values.low < scale.range().low) arrow(bar.bottom(), bar.bottom() + 8, colours.pixels.back());
  canvas.line(bar.outline(), frame_pen);
  const std::vector<Tick> ticks = scale.ticks(bar.height / y_tick_distance);
  for (const Tick& tick : ticks) {
    const double y = bar.bottom() - scale.share(tick.value) * bar.height;
    canvas.line(std::array<Position, 2>{{{bar.right(), y}, {bar.right() + tick_length, y}}}, frame_pen);
    canvas.text({bar.right() + 7, y + to_baseline}, tick.label, {});
  }
  canvas.text({std::min(bar.right() + widest_label(canvas, ticks) + 24, half_width - 4), bar.top + bar.height / 2},
              map.value_label, {.align = Align::centre, .upright = true});
}

Extent cell_extent(double first, double spacing, std::size_t count) {
  return {first - spacing / 2, first + (static_cast<double>(count) - 0.5) * spacing};
}

}  // namespace

Box figure_size(const Chart& chart) {
  const bool is_one_bar = chart.y.categories.size() == 1;
  return chart.wide ? Box{0, 0, full_width, is_one_bar ? 150.0 : 250.0} : Box{0, 0, half_width, 340};
}

Box figure_size(const ColourMap& /*map*/) { return figure_size(Chart{}); }

PlotArea draw(Canvas& canvas, const Chart& chart, const Box& size) {
  Extent x_values;
  Extent y_values;
  bool has_points = false;
  for (const Series& series : chart.series) {
    has_points |= series.mark == Mark::points || series.mark == Mark::line_and_points;
    for (const double x : series.x) x_values.include(x, chart.x.logarithmic);
    for (std::size_t i = 0; i < series.y.size(); ++i) {
      const double error = i < series.y_error.size() ? series.y_error[i] : 0;
      for (const double y : {series.y[i], series.y[i] - error, series.y[i] + error})
        y_values.include(y, chart.y.logarithmic);
    }
  }
  const double top = draw_heading(canvas, size.width, chart.title, chart.series);
  const Scale y(chart.y, y_values, 0.06);
  PlotArea area{room_for_plot(canvas, size, top, y, 20), Scale(chart.x, x_values, has_points ? 0.05 : 0), y};
  draw_axes(canvas, area, chart.x, chart.y, true);
  draw_series(canvas, area, chart.series);
  for (const Label& label : chart.labels) {
    const Font font{.colour = rgb(label.colour)};
    const Position at = area.at(label.x, label.y);
    const double width = canvas.text_width(label.text, font) + 4;
    const Position start = label.below_left ? Position{at.x - width, at.y + 15} : Position{at.x + 4, at.y - 5};
    const Box& box = area.box;
    canvas.text({std::max(std::min(start.x, box.right() - width), box.left + 4),
                 std::clamp(start.y, box.top + 13, box.bottom() - 3)},
                label.text, font);
  }
  return area;
}

PlotArea draw(Canvas& canvas, const ColourMap& map, const Box& size) {
  const Grid& grid = map.values.grid();
  std::vector<Series> overlay;
  for (const Contour& contour : map.contours) overlay.push_back(contour_line(map.values, contour));
  overlay.insert(overlay.end(), map.series.begin(), map.series.end());

  const Extent x_cells = cell_extent(grid.x0_um, grid.dx_um, grid.nx);
  const Extent y_cells = cell_extent(grid.y0_um, grid.dy_um, grid.ny);
  const Scale y(map.y, y_cells, 0);
  const Box room =
      room_for_plot(canvas, size, draw_heading(canvas, size.width, map.title, overlay), y, room_for_colour_bar);
  PlotArea area{room, Scale(map.x, x_cells, 0), y};
  if (map.true_aspect) {
    const double aspect = (area.x.range().high - area.x.range().low) / (y.range().high - y.range().low);
    area.box.width = std::max(std::min(room.width, room.height * aspect), 1.0);
    area.box.height = std::max(std::min(room.height, room.width / aspect), 1.0);
  }

  Extent values;
  for (const double value : map.values.heights()) values.include(value);
  const double reach = std::max(-values.low, values.high);
  const Scale colours({.range = map.range}, map.diverging ? Extent{-reach, reach} : values, 0);
  const Position top_left = area.at(x_cells.low, y_cells.high);
  const Position bottom_right = area.at(x_cells.high, y_cells.low);
  if (grid.size() > 0 && bottom_right.x > top_left.x && bottom_right.y > top_left.y) {
    canvas.begin_group("map", area.box);
    canvas.image(
        {top_left.x, top_left.y, bottom_right.x - top_left.x, bottom_right.y - top_left.y},
        map.shaded ? shaded(map.values, colours.range()) : coloured(map.values, colours.range(), map.diverging));
    canvas.end_group();
  }
  draw_series(canvas, area, overlay);
  draw_axes(canvas, area, map.x, map.y, false);
  const Box bar{area.box.right() + 14, room.top, 13, std::max(area.box.height, std::min(room.height, 140.0))};
  draw_colour_bar(canvas, bar, map, colours, values);
  if (std::ranges::any_of(map.values.heights(), [](double value) { return std::isnan(value); })) {
    const double baseline = bar.bottom() + 2 * line_height;
    canvas.fill(Box{bar.left, baseline - 10, bar.width, 11}.outline(), unmeasured_colour, 1);
    canvas.text({bar.right() + 5, baseline}, "no data", {.size = 11, .colour = faint_ink});
  }
  return area;
}

std::string to_svg(const Figure& figure) {
  return std::visit(
      [](const auto& content) {
        SvgCanvas canvas;
        draw(canvas, content, figure_size(content));
        return canvas.element(figure_size(content), content.title) + '\n';
      },
      figure);
}

std::string to_png(const Figure& figure) {
  constexpr double pixels_per_unit = 2.5;  // 300 dpi at the width of a journal's column or page
  return std::visit(
      [](const auto& content) {
        return paint_png(figure_size(content), pixels_per_unit,
                         [&](Canvas& canvas) { draw(canvas, content, figure_size(content)); });
      },
      figure);
}

}  // namespace asperity::report
