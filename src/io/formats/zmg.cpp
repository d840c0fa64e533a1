// KLA Zeta ZMG, in µm.
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"

namespace asperity::io {

Scan read_zmg(Source& source) {
  const Bytes file(source.bytes);
  Grid grid = checked_grid(file.at<std::uint32_t>(85), file.at<std::uint32_t>(89), source.options.limits);
  grid.dx_um = file.at<float>(97);
  grid.dy_um = file.at<float>(101);
  const std::uint64_t start = std::uint64_t{205} + file.at<std::uint32_t>(117);  // after a comment
  Scan scan{.surface = Surface(grid, numbers_of(file, NumberType::i16, start, grid.size()))};
  scale(scan.surface.heights(), file.at<float>(105));
  flip_rows(scan);
  note_instrument(scan, "KLA Zeta", Probe::optical);
  return scan;
}

}  // namespace asperity::io
