// Alicona AL3D: text tags of fixed width, and heights in metres.
#include <cmath>

#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

Scan read_al3d(Source& source) {
  const Bytes file(source.bytes);
  Bytes header = file;
  header.take(17);
  Fields tags;
  const auto take_tag = [&] {
    const Bytes tag(header.take(52));
    tags.add(tag.text(0, 20), tag.text(20, 30));
  };
  take_tag();
  take_tag();
  for (std::size_t taken = 0, count = static_cast<std::size_t>(std::clamp(tags.number("TagCount"), 0.0, 1e9));
       taken < count; ++taken)
    take_tag();

  Grid grid = checked_grid(tags.number("Cols"), tags.number("Rows"), source.options.limits);
  grid.dx_um = tags.number_or("PixelSizeXMeter", 0) * um_per_m;
  grid.dy_um = tags.number_or("PixelSizeYMeter", 0) * um_per_m;
  const auto start = static_cast<std::uint64_t>(std::clamp(tags.number_or("DepthImageOffset", 0), 0.0, 1e18));
  if (start == 0) throw Refusal("holds pictures but no heights; export it again with its depth image");

  // Rows are padded to 8 bytes, except by some other programs, whose heights then fill their space exactly.
  auto end = static_cast<double>(file.size());
  for (const char* other : {"TextureImageOffset", "IconOffset"}) {
    const double offset = parse_number(tags.text(other)).value_or(0);
    if (offset > static_cast<double>(start)) end = std::min(end, offset);
  }
  const bool packed = end == static_cast<double>(start + grid.size() * sizeof(float));
  const std::size_t stride = packed ? grid.nx : (grid.nx + 1) / 2 * 2;
  const Bytes data(file.slice(start, stride * (grid.ny - 1) + grid.nx, sizeof(float)));
  const double marker = parse_number(tags.text("InvalidPixelValue")).value_or(unmeasured);
  Scan scan{.surface = Surface(grid)};
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      const double z = data.at<float>((iy * stride + ix) * sizeof(float));
      scan.surface(ix, iy) = std::abs(z - marker) <= 0x1p-23 * std::abs(marker) ? unmeasured : z * um_per_m;
    }
  }
  if (packed && grid.nx % 2 == 1 && grid.ny > 1) {
    scan.warnings.emplace_back("The rows lack their usual padding; if the map looks sheared, the file is truncated.");
  }
  note_instrument(scan, "Alicona", Probe::optical);
  note(scan, "Software", tags.text("CreatingApplication"));
  return scan;
}

}  // namespace asperity::io
