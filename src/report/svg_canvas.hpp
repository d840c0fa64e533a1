#pragma once

#include <string>

#include "report/canvas.hpp"

namespace asperity::report {

/// Writes SVG elements. Cairo's own SVG turns text into outlines, which cannot be searched or edited, and is several
/// times as large.
class SvgCanvas final : public Canvas {
 public:
  void line(std::span<const Position> points, const Pen& pen) override;
  void fill(std::span<const Position> polygon, Rgb colour, double opacity) override;
  void dots(std::span<const Position> centres, Rgb colour) override;
  void text(Position at, std::string_view words, const Font& font) override;
  double text_width(std::string_view words, const Font& font) override;
  void image(const Box& box, const Image& picture) override;
  void begin_group(std::string_view name, std::optional<Box> clip) override;
  void end_group() override;

  /// The whole <svg> element. `attributes` are added to it as they are.
  std::string element(const Box& size, std::string_view title, std::string_view attributes = {}) const;

 private:
  std::string body_;
  std::vector<const char*> closing_tags_;
};

}  // namespace asperity::report
