// TrueMap and GelSight TMD, which stores no units.
#include <cmath>

#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"

namespace asperity::io {

Scan read_tmd(Source& source) {
  Bytes file(source.bytes);
  file.take(32);
  const std::string_view comment = file.take_until_nul();
  Grid grid = checked_grid(file.at<std::uint32_t>(0), file.at<std::uint32_t>(4), source.options.limits);
  constexpr std::size_t start = 24;
  if (file.size() < start + grid.size() * sizeof(float)) truncated();
  if (file.size() > start + grid.size() * sizeof(float)) unread_variant("a TMD file with more data than its heights");

  // GelSight, which writes no comment, documents millimetres. Readers of TrueMap's own files disagree.
  const bool is_gelsight = comment.empty();
  const auto lateral_um = is_gelsight ? um_per_mm : source.options.xy_unit_um;
  const auto height_um = is_gelsight ? um_per_mm : source.options.z_unit_um;
  if (!lateral_um || !height_um)
    throw Refusal("does not state its units; give `xy_unit` and `z_unit`, for TMD usually both mm");
  grid.dx_um = file.at<float>(8) * *lateral_um / static_cast<double>(grid.nx);
  grid.dy_um = file.at<float>(12) * *lateral_um / static_cast<double>(grid.ny);
  grid.x0_um = file.at<float>(16) * *lateral_um;
  grid.y0_um = file.at<float>(20) * *lateral_um;
  const auto convert = [&](float z) { return std::abs(z) > 1e9F ? unmeasured : z * *height_um; };
  Scan scan{.surface = Surface(grid, file.numbers<float>(start, grid.size(), convert))};
  flip_rows(scan);
  note(scan, "Comment", comment);
  if (is_gelsight)
    scan.warnings.emplace_back("TMD stores no units; this file is of GelSight's kind, so they were taken as mm.");
  return scan;
}

}  // namespace asperity::io
