// Digital Metrology's OmniSurf3D, in µm.
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/formats.hpp"

namespace asperity::io {

Scan read_os3d(Source& source) {
  Bytes file(source.bytes);
  file.take(18);  // the signature and two version numbers
  const std::string_view name = file.take(file.take<std::uint32_t>());
  const std::string_view date = file.take(file.take<std::uint32_t>());
  const Grid size = checked_grid(file.at<std::int32_t>(0), file.at<std::int32_t>(4), source.options.limits);
  const Grid grid{size.nx, size.ny, file.at<double>(8), file.at<double>(16), file.at<double>(24), file.at<double>(32)};
  const auto height = [](float z) { return z < -3e38F ? unmeasured : z; };
  Scan scan{.surface = Surface(grid, file.numbers<float>(40, grid.size(), height))};
  note(scan, "Name", name);
  note_date(scan, date);
  return scan;
}

}  // namespace asperity::io
