#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace asperity::report {

/// 0xRRGGBB.
using Rgb = std::uint32_t;

inline constexpr Rgb ink = 0x1c2530;
inline constexpr Rgb faint_ink = 0x5b6673;
inline constexpr Rgb rule_colour = 0xdde2e8;

/// In CSS pixels, with y pointing down.
struct Position {
  double x = 0;
  double y = 0;
};

struct Box {
  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;

  double right() const { return left + width; }
  double bottom() const { return top + height; }
  std::vector<Position> outline() const {
    return {{left, top}, {right(), top}, {right(), bottom()}, {left, bottom()}, {left, top}};
  }
};

struct Pen {
  Rgb colour = ink;
  double width = 1;
  bool dashed = false;
};

enum class Align { left, centre, right };

struct Font {
  double size = 12;
  Rgb colour = ink;
  Align align = Align::left;
  bool bold = false;
  bool upright = false;  ///< turned to read from bottom to top
};

/// Rows from the top, each pixel an index into the palette.
struct Image {
  std::size_t width = 0;
  std::size_t height = 0;
  std::array<Rgb, 256> palette{};
  std::vector<std::uint8_t> pixels;
};

/// What the one drawing code needs from SVG, PNG and PDF.
class Canvas {
 public:
  virtual ~Canvas() = default;

  /// A position that is not finite lifts the pen.
  virtual void line(std::span<const Position> points, const Pen& pen) = 0;
  virtual void fill(std::span<const Position> polygon, Rgb colour, double opacity) = 0;
  virtual void dots(std::span<const Position> centres, Rgb colour) = 0;
  /// `at` lies on the baseline.
  virtual void text(Position at, std::string_view words, const Font& font) = 0;
  virtual double text_width(std::string_view words, const Font& font) = 0;
  virtual void image(const Box& box, const Image& picture) = 0;
  /// `name` is how the report's script finds the group.
  virtual void begin_group(std::string_view name, std::optional<Box> clip) = 0;
  virtual void end_group() = 0;
};

inline constexpr double dot_radius = 3;
inline constexpr std::array<double, 2> dash_pattern{6, 4};

/// Broken at blanks, and within words that are too long, into lines that fit `width`. There is at least one.
std::vector<std::string> wrapped(Canvas& canvas, std::string_view words, const Font& font, double width);

}  // namespace asperity::report
