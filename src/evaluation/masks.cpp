#include "evaluation/masks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/arithmetic.hpp"
#include "core/checks.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/read_settings.hpp"

namespace asperity {
namespace {

[[noreturn]] void reject_mask(std::string_view text) {
  throw UsageError(fmt::format(
      "The region '{}' must be X0,X1[,Y0,Y1] (rising), circle:X,Y,R, polygon:X,Y;X,Y;X,Y…, above:Z or below:Z, with "
      "units, such as 0.2mm,1.4mm.",
      text));
}

/// As for `crop`, a bare 0 needs no unit.
std::vector<double> mask_lengths(std::string_view list, char separator) {
  std::vector<double> lengths;
  for (const std::string_view item : split(list, separator))
    lengths.push_back(item == "0" ? 0 : parse_length_um(item, "A length"));
  return lengths;
}

Mask read_mask(std::string_view text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) {
    ReadOptions options;
    io::set_read_option(options, "crop", text);
    return {.box = options.crop.value_or(Region{})};
  }
  using enum Mask::Shape;
  const std::string shape = lower_case(trimmed(text.substr(0, colon)));
  const std::string_view list = text.substr(colon + 1);
  if (shape == "polygon") {
    Mask mask{polygon};
    for (const std::string_view corner : split(list, ';')) {
      const std::vector<double> at = mask_lengths(corner, ',');
      if (at.size() != 2) reject_mask(text);
      mask.points.push_back({at[0], at[1]});
    }
    return mask;
  }
  const bool is_height = shape == "above" || shape == "below";
  const std::vector<double> lengths =
      mask_lengths(list, is_height || list.find(';') != std::string_view::npos ? ';' : ',');
  if (is_height && lengths.size() == 1) return {.shape = shape == "above" ? above : below, .length_um = lengths[0]};
  if (shape != "circle" || lengths.size() != 3) reject_mask(text);
  return {.shape = circle, .points = {{lengths[0], lengths[1]}}, .length_um = lengths[2]};
}

}  // namespace

void validate(const Mask& mask) {
  using enum Mask::Shape;
  const Region& box = mask.box;
  if ((mask.shape == rectangle && !(box.x_min_um <= box.x_max_um && box.y_min_um <= box.y_max_um)) ||
      (mask.shape == circle && (mask.points.size() != 1 || !(mask.length_um > 0))) ||
      (mask.shape == polygon && mask.points.size() < 3) || !std::isfinite(mask.length_um)) {
    reject_mask(format_mask(mask));
  }
}

Mask parse_mask(std::string_view text) try {
  Mask mask = read_mask(text);
  validate(mask);
  return mask;
} catch (const UsageError&) {
  reject_mask(text);
}

std::string format_mask(const Mask& mask) {
  using enum Mask::Shape;
  if (mask.shape == above || mask.shape == below)
    return fmt::format("{}:{}um", mask.shape == above ? "above" : "below", mask.length_um);
  if (mask.shape == rectangle) {
    const Region& box = mask.box;
    return fmt::format("{}um,{}um", box.x_min_um, box.x_max_um) +
           (std::isinf(box.y_min_um) ? "" : fmt::format(",{}um,{}um", box.y_min_um, box.y_max_um));
  }
  std::vector<std::string> points;
  points.reserve(mask.points.size());
  for (const Point& point : mask.points) points.push_back(fmt::format("{}um,{}um", point.x_um, point.y_um));
  return mask.shape == polygon ? "polygon:" + joined(points, ";")
                               : fmt::format("circle:{},{}um", joined(points, ";"), mask.length_um);
}

Marked points_within(const Surface& surface, const Mask& mask) {
  using enum Mask::Shape;
  const Grid& grid = surface.grid();
  if (mask.shape != above && mask.shape != below) require_spacing(grid, "A region");
  if (mask.shape == polygon) return within_polygon(grid, mask.points);
  const double slack_um = 1e-6 * grid.dx_um;  // so that rounding takes no point off the border
  const auto between = [&](double low, double at, double high) {
    return at >= low - slack_um && at <= high + slack_um;
  };
  const auto holds = [&](std::size_t ix, std::size_t iy) {
    if (mask.shape == above) return surface(ix, iy) > mask.length_um;
    if (mask.shape == below) return surface(ix, iy) < mask.length_um;
    if (mask.shape == circle) {
      return squared(grid.x_um(ix) - mask.points[0].x_um) + squared(grid.y_um(iy) - mask.points[0].y_um) <=
             squared(mask.length_um + slack_um);
    }
    return between(mask.box.x_min_um, grid.x_um(ix), mask.box.x_max_um) &&
           (grid.is_profile() || between(mask.box.y_min_um, grid.y_um(iy), mask.box.y_max_um));
  };
  Marked set(grid.size());
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) set[iy * grid.nx + ix] = holds(ix, iy) ? 1 : 0;
  }
  return set;
}

}  // namespace asperity
