// NanoFocus NMS.
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"

namespace asperity::io {

Scan read_nms(Source& source) {
  const Bytes file(source.bytes);
  constexpr double um_per_nm = 1e-3;
  Grid grid = checked_grid(file.at<std::uint32_t>(1368), file.at<std::uint32_t>(1372), source.options.limits);
  grid.dx_um = file.at<double>(1376) * um_per_nm;
  grid.dy_um = file.at<double>(1384) * um_per_nm;
  Scan scan{.surface = Surface(grid, numbers_of(file, NumberType::u16, 3468, grid.size()))};
  handle_zero_counts(scan.surface.heights(), source.options, scan.warnings);
  const auto lowest_um = file.at<double>(16);
  scale(scan.surface.heights(), (file.at<double>(24) - lowest_um) / 65535, lowest_um);
  flip_rows(scan);
  note_instrument(scan, "NanoFocus", Probe::optical);
  note(scan, "Date", file.text(1076, 16));
  return scan;
}

}  // namespace asperity::io
