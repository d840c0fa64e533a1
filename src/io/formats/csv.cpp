// Our CSV: a heading row, a row per point, and the notes as comments at the end.
#include <fmt/format.h>

#include <cmath>
#include <iterator>

#include "io/formats.hpp"
#include "io/notes.hpp"

namespace asperity::io {

EncodedScan write_csv(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  const bool calibrated = grid.has_spacing();
  // 15 digits keep 0.1 × 3 from showing as 0.30000000000000004.
  const auto position = [&](double length_um, std::size_t index) {
    return fmt::format("{:.15g},", calibrated ? length_um : static_cast<double>(index));
  };
  std::vector<std::string> xs;
  for (std::size_t ix = 0; ix < grid.nx; ++ix) xs.push_back(position(grid.x_um(ix), ix));

  std::string text = calibrated ? "x_um," : "x [px],";
  if (!grid.is_profile()) text += calibrated ? "y_um," : "y [px],";
  text += "z_um\n";
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    const std::string y = grid.is_profile() ? "" : position(grid.y_um(iy), iy);
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      const double z = scan.surface(ix, iy);
      text.append(xs[ix]).append(y).append(std::isnan(z) ? "NaN" : fmt::format("{}", z)) += '\n';
    }
  }
  if (has_notes(scan)) text += written_notes(scan, "# ");
  return {std::move(text)};
}

}  // namespace asperity::io
