#include "report/colour_map.hpp"

#include <algorithm>
#include <cmath>

#include "core/statistics.hpp"

namespace asperity::report {
namespace {

constexpr std::uint8_t highest_index = 254;  // even, so that zero has an entry of its own on a diverging scale
constexpr std::uint8_t unmeasured_index = 255;

std::array<Rgb, 256> palette(bool diverging) {
  // Points on the viridis and the blue-white-red scale, both of which keep their order for colour-blind readers.
  constexpr std::array<Rgb, 9> viridis{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c,
                                       0x28ae80, 0x5ec962, 0xaddc30, 0xfde725};
  constexpr std::array<Rgb, 9> blue_red{0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7,
                                        0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b};
  const auto& anchors = diverging ? blue_red : viridis;
  std::array<Rgb, 256> colours{};
  for (std::size_t index = 0; index <= highest_index; ++index) {
    const double position = static_cast<double>(index * (anchors.size() - 1)) / highest_index;
    const std::size_t below = std::min(static_cast<std::size_t>(position), anchors.size() - 2);
    for (const unsigned shift : {0U, 8U, 16U}) {
      const double channel = std::lerp(anchors[below] >> shift & 0xFFU, anchors[below + 1] >> shift & 0xFFU,
                                       position - static_cast<double>(below));
      colours[index] |= static_cast<Rgb>(std::lround(channel)) << shift;
    }
  }
  colours[unmeasured_index] = unmeasured_colour;
  return colours;
}

}  // namespace

Image coloured(const Surface& values, const Range& range, bool diverging) {
  Image image{values.grid().nx, values.grid().ny, palette(diverging), {}};
  image.pixels.reserve(values.grid().size());
  for (std::size_t iy = image.height; iy-- > 0;) {
    for (const double value : values.row(iy)) {
      const double share = std::clamp((value - range.low) / (range.high - range.low), 0.0, 1.0);
      image.pixels.push_back(std::isnan(share) ? unmeasured_index
                                               : static_cast<std::uint8_t>(std::lround(share * highest_index)));
    }
  }
  return image;
}

Image shaded(const Surface& heights, const Range& range) {
  constexpr std::size_t shades = 7;
  constexpr std::size_t hues = highest_index / shades;
  constexpr double level_shade = 3;
  constexpr double shades_per_deviation = 1.3;  // so that a few in a hundred points take the darkest or lightest
  constexpr double light_per_shade = 0.11;
  const Grid& grid = heights.grid();
  std::vector<double> rises;
  rises.reserve(grid.size());
  for (std::size_t iy = grid.ny; iy-- > 0;) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      rises.push_back(heights(std::min(ix + 1, grid.nx - 1), iy) - heights(ix > 0 ? ix - 1 : 0, iy) +
                      heights(ix, iy > 0 ? iy - 1 : 0) - heights(ix, std::min(iy + 1, grid.ny - 1)));
    }
  }
  const Statistics slopes = statistics_of(rises);

  Image image = coloured(heights, range, false);
  for (std::size_t i = 0; i < rises.size(); ++i) {
    if (image.pixels[i] == unmeasured_index) continue;
    const double lit = shades_per_deviation * (rises[i] - slopes.mean) / slopes.std().value_or(0);
    const auto shade = static_cast<std::size_t>(
        std::lround(level_shade + (std::isfinite(lit) ? std::clamp(lit, -level_shade, level_shade) : 0)));
    image.pixels[i] =
        static_cast<std::uint8_t>((image.pixels[i] * (hues - 1) + highest_index / 2) / highest_index * shades + shade);
  }
  const std::array<Rgb, 256> plain = image.palette;
  for (std::size_t index = 0; index < hues * shades; ++index) {
    const double light = 1 + light_per_shade * (static_cast<double>(index % shades) - level_shade);
    image.palette[index] = 0;
    for (const unsigned shift : {0U, 8U, 16U}) {
      const Rgb channel = plain[index / shades * highest_index / (hues - 1)] >> shift & 0xFFU;
      image.palette[index] |= static_cast<Rgb>(std::min(255.0, channel * light)) << shift;
    }
  }
  return image;
}

Image colour_bar(bool diverging) {
  Image image{1, highest_index + 1, palette(diverging), {}};
  for (int index = highest_index; index >= 0; --index) image.pixels.push_back(static_cast<std::uint8_t>(index));
  return image;
}

Series contour_line(const Surface& values, const Contour& contour) {
  Series line{.label = contour.label, .colour = contour.colour};
  const Grid& grid = values.grid();
  for (std::size_t iy = 0; iy + 1 < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix + 1 < grid.nx; ++ix) {
      const auto corner = [&](std::size_t right, std::size_t up) {
        return Point{grid.x_um(ix + right), grid.y_um(iy + up), values(ix + right, iy + up) - contour.level};
      };
      const std::array corners{corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1)};
      if (!std::ranges::all_of(corners, [](const Point& point) { return std::isfinite(point.z_um); })) continue;
      std::size_t crossings = 0;
      for (std::size_t side = 0; side < corners.size(); ++side) {
        const Point& from = corners[side];
        const Point& to = corners[(side + 1) % corners.size()];
        if ((from.z_um < 0) == (to.z_um < 0)) continue;
        const double share = from.z_um / (from.z_um - to.z_um);
        line.x.push_back(std::lerp(from.x_um, to.x_um, share));
        line.y.push_back(std::lerp(from.y_um, to.y_um, share));
        if (++crossings % 2 != 0) continue;
        line.x.push_back(unmeasured);
        line.y.push_back(unmeasured);
      }
    }
  }
  return line;
}

}  // namespace asperity::report
