// Zygo DATX, an HDF5 file.
#include <cstring>

#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/formats/helper.hpp"
#include "io/stated.hpp"

namespace asperity::io {

Scan read_datx(Source& source) {
  const std::string content = helper::ask(source, "HDF5");
  Bytes rest(content, std::endian::native);
  helper::DatxHead head;
  std::memcpy(&head, rest.take(sizeof head).data(), sizeof head);
  const auto height = [marker = head.no_height](double z) {
    return z == marker || (marker > 0 && z > marker) ? unmeasured : z;
  };
  Scan scan{.surface = Surface(head.grid, rest.numbers<double>(0, head.grid.size(), height))};
  rest.take(head.grid.size(), sizeof(double));
  scale(scan.surface.heights(), head.fringe_um ? *head.fringe_um : height_unit_um(rest.view(), source.options));
  flip_rows(scan);
  note_instrument(scan, "Zygo", Probe::optical);
  return scan;
}

}  // namespace asperity::io
