#pragma once

#include <functional>
#include <iosfwd>
#include <string>

#include "report/canvas.hpp"

namespace asperity::report {

/// A canvas on paper or pixels.
class PagedCanvas : public Canvas {
 public:
  /// As large as fits, in the upper right corner of `box`. Throws Error if it is no PNG.
  virtual void png(const Box& box, std::string_view bytes) = 0;
  /// Calls `draw` with the origin moved.
  virtual void moved(Position origin, const std::function<void()>& draw) = 0;
  virtual void finish_page() = 0;
};

using Painter = std::function<void(PagedCanvas&)>;

std::string paint_png(const Box& size, double pixels_per_unit, const Painter& paint);

/// Whether all was written shows in the state of the stream.
void paint_pdf(std::ostream& stream, const Box& page, double points_per_unit, std::string_view title,
               const Painter& paint);

}  // namespace asperity::report
