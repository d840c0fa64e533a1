#include "report/svg_canvas.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <new>

#include "report/escape.hpp"

namespace asperity::report {
namespace {

/// Paths count in whole hundredths of a pixel: short to write, and fine enough to zoom into and read off.
constexpr double path_units = 100;

std::string path_data(std::span<const Position> points) {
  const auto units = [](double pixels) { return std::lround(std::clamp(pixels, -1e6, 1e6) * path_units); };
  std::string data;
  long x = 0;
  long y = 0;
  bool drawing = false;
  for (const Position& point : points) {
    const bool finite = std::isfinite(point.x) && std::isfinite(point.y);
    if (finite) {
      const long step_x = units(point.x) - x;
      const long step_y = units(point.y) - y;
      data += (drawing ? " " : "m") + std::to_string(step_x) + (step_y < 0 ? "" : " ") + std::to_string(step_y);
      x += step_x;
      y += step_y;
    }
    drawing = finite;
  }
  return data;
}

void append_big_endian(std::string& bytes, std::size_t value, int count) {
  for (int shift = 8 * (count - 1); shift >= 0; shift -= 8) bytes += static_cast<char>(value >> shift & 0xFFU);
}

void append_chunk(std::string& png, const std::string& type_and_data) {
  append_big_endian(png, type_and_data.size() - 4, 4);
  png += type_and_data;
  append_big_endian(png, crc32_z(0, reinterpret_cast<const Bytef*>(type_and_data.data()), type_and_data.size()), 4);
}

/// With a palette, which Cairo cannot write and which needs a third of the bytes.
std::string indexed_png(const Image& picture) {
  std::vector<Bytef> rows;
  for (std::size_t row = 0; row < picture.height; ++row) {
    rows.push_back(1);  // the filter "difference to the left neighbour"
    std::uint8_t left = 0;
    for (const std::uint8_t pixel : std::span(picture.pixels).subspan(row * picture.width, picture.width)) {
      rows.push_back(static_cast<Bytef>(pixel - left));
      left = pixel;
    }
  }
  uLongf size = compressBound(static_cast<uLong>(rows.size()));
  std::string packed(size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(packed.data()), &size, rows.data(), static_cast<uLong>(rows.size()), 3) !=
      Z_OK) {
    throw std::bad_alloc();
  }
  packed.resize(size);

  std::string header = "IHDR";
  append_big_endian(header, picture.width, 4);
  append_big_endian(header, picture.height, 4);
  header += {8, 3, 0, 0, 0};  // 8 bits, palette
  std::string palette = "PLTE";
  for (const Rgb colour : picture.palette) append_big_endian(palette, colour, 3);
  std::string png = "\x89PNG\r\n\x1a\n";
  for (const std::string& chunk : {header, palette, "IDAT" + packed, std::string("IEND")}) append_chunk(png, chunk);
  return png;
}

std::string placed(const Box& box) {
  return fmt::format(R"(x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}")", box.left, box.top, box.width,
                     box.height);
}

}  // namespace

void SvgCanvas::line(std::span<const Position> points, const Pen& pen) {
  const std::string dashes = pen.dashed ? fmt::format(R"( stroke-dasharray="{} {}")", dash_pattern[0] * path_units,
                                                      dash_pattern[1] * path_units)
                                        : "";
  body_ +=
      fmt::format(R"svg(<path transform="scale({})" fill="none" stroke="#{:06x}" stroke-width="{:.0f}"{} d="{}"/>)svg",
                  1 / path_units, pen.colour, pen.width * path_units, dashes, path_data(points));
}

void SvgCanvas::fill(std::span<const Position> polygon, Rgb colour, double opacity) {
  if (polygon.empty()) return;
  body_ += fmt::format(R"svg(<path transform="scale({})" fill="#{:06x}" fill-opacity="{}" d="{}z"/>)svg",
                       1 / path_units, colour, opacity, path_data(polygon));
}

void SvgCanvas::dots(std::span<const Position> centres, Rgb colour) {
  body_ += fmt::format(R"(<g fill="#{:06x}">)", colour);
  for (const Position& centre : centres) {
    if (!std::isfinite(centre.x + centre.y)) continue;
    body_ += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", centre.x, centre.y, dot_radius);
  }
  body_ += "</g>";
}

void SvgCanvas::text(Position at, std::string_view words, const Font& font) {
  if (words.empty() || !std::isfinite(at.x + at.y)) return;
  body_ += font.upright ? fmt::format(R"svg(<text transform="translate({:.1f} {:.1f})rotate(-90)")svg", at.x, at.y)
                        : fmt::format(R"(<text x="{:.1f}" y="{:.1f}")", at.x, at.y);
  if (font.size != Font{}.size) body_ += fmt::format(R"( font-size="{}")", font.size);
  if (font.colour != Font{}.colour) body_ += fmt::format(R"( fill="#{:06x}")", font.colour);
  if (font.align != Align::left)
    body_ += font.align == Align::centre ? R"( text-anchor="middle")" : R"( text-anchor="end")";
  if (font.bold) body_ += R"( font-weight="bold")";
  body_ += ">" + escaped(words) + "</text>";
}

double SvgCanvas::text_width(std::string_view words, const Font& font) {
  // The viewer chooses the font, so this is an estimate that holds for the wide ones.
  return static_cast<double>(character_count(words)) * font.size * (font.bold ? 0.62 : 0.57);
}

void SvgCanvas::image(const Box& box, const Image& picture) {
  const bool enlarged = static_cast<double>(picture.width) * 2 < box.width;
  body_ += fmt::format(R"(<image {} preserveAspectRatio="none"{} xlink:href="data:image/png;base64,{}"/>)", placed(box),
                       enlarged ? R"( style="image-rendering:pixelated")" : "", base64(indexed_png(picture)));
}

void SvgCanvas::begin_group(std::string_view name, std::optional<Box> clip) {
  // A nested <svg> clips without a clip path, whose id would have to be unique in a page of many figures.
  if (clip) {
    body_ += fmt::format(R"(<svg {} viewBox="{:.2f} {:.2f} {:.2f} {:.2f}">)", placed(*clip), clip->left, clip->top,
                         clip->width, clip->height);
  }
  body_ += fmt::format(R"(<g class="{}">)", name);
  closing_tags_.push_back(clip ? "</g></svg>" : "</g>");
}

void SvgCanvas::end_group() {
  body_ += closing_tags_.back();
  closing_tags_.pop_back();
}

std::string SvgCanvas::element(const Box& size, std::string_view title, std::string_view attributes) const {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{0}" )"
      R"(height="{1}" viewBox="0 0 {0} {1}" role="img" aria-label="{2}" font-family="Arial,Helvetica,sans-serif" )"
      R"(font-size="{3}" fill="#{4:06x}" stroke-linejoin="round"{5}>{6}</svg>)",
      size.width, size.height, escaped(title), Font{}.size, Font{}.colour, attributes, body_);
}

}  // namespace asperity::report
