#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/surface.hpp"
#include "report/figure.hpp"

// The figures that several reports share. Each keeps only what can be seen, so that a report on many scans stays small.
namespace asperity::report {

struct NamedSurface {
  std::string label;
  const Surface& surface;
  Colour colour = Colour::blue;
  Mark mark = Mark::line;
};

/// A colour scale for all of `surfaces` that a few spikes do not flatten.
Range height_range(const std::vector<const Surface*>& surfaces);

/// With true aspect. A `diverging` scale is centred on zero.
ColourMap height_map(std::string title, const Surface& map, std::optional<Range> range = {}, bool diverging = false);

/// Profiles overlaid. Long ones are thinned in a way that keeps their peaks and valleys.
Chart profile_chart(std::string title, const std::vector<NamedSurface>& profiles);

/// Abbott-Firestone curves overlaid.
Chart abbott_chart(std::string title, const std::vector<NamedSurface>& surfaces);

/// The core of an Abbott-Firestone curve, in the heights of the surface that it is drawn for.
struct CoreConstruction {
  double top_um = 0;     ///< the equivalent line at 0 %
  double bottom_um = 0;  ///< and at 100 %
  double peak_um = 0;    ///< Rpk
  double valley_um = 0;  ///< Rvk
  double mr1_pct = 0;
  double mr2_pct = 100;
};

/// One curve with the equivalent line and the two triangles of ISO 13565-2 drawn in, under the R or S symbols.
Chart abbott_chart(std::string title, const Surface& surface, const CoreConstruction& core);

}  // namespace asperity::report
