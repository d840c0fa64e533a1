// Gwyddion Simple Field: a text header and 32-bit floats, top row first.
#include <fmt/format.h>

#include <cmath>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view note_key = "AsperityNote";

void describe_gsf(Scan& scan, std::string_view header) {
  constexpr std::string_view own_keys = " xres yres xreal yreal xoffset yoffset xyunits zunits ";
  std::string notes;
  while (!header.empty()) {
    const std::string_view line = take_line(header);
    const std::size_t equals = line.find('=');
    if (equals == std::string_view::npos) continue;
    const std::string_view key = trimmed(line.substr(0, equals));
    if (key.starts_with(note_key)) {
      notes.append(line.substr(equals + 1)) += '\n';
    } else if (own_keys.find(" " + lower_case(key) + " ") == std::string_view::npos) {
      note(scan, key, line.substr(equals + 1));
    }
  }
  read_notes(scan, notes);
}

}  // namespace

Scan read_gsf(Source& source) {
  const Bytes file(source.bytes);
  const std::string_view header = Bytes(file).take_until_nul();
  const Fields fields(header);
  Grid grid = checked_grid(fields.number("XRes"), fields.number("YRes"), source.options.limits);
  const double unit_um = lateral_unit_um(fields.text("XYUnits"), source.options);
  grid.dx_um = fields.number_or("XReal", 0) * unit_um / static_cast<double>(grid.nx);
  grid.dy_um = fields.number_or("YReal", 0) * unit_um / static_cast<double>(grid.ny);
  grid.x0_um = fields.number_or("XOffset", 0) * unit_um;
  grid.y0_um = fields.number_or("YOffset", 0) * unit_um;
  const std::size_t start = header.size() / 4 * 4 + 4;
  if (file.size() > start + 4 * grid.size()) damaged("it holds more heights than it states");
  Scan scan{.surface = Surface(grid, numbers_of(file, NumberType::f32, start, grid.size()))};
  scale(scan.surface.heights(), height_unit_um(fields.text("ZUnits"), source.options));
  flip_rows(scan);
  describe_gsf(scan, header);
  return scan;
}

EncodedScan write_gsf(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  EncodedScan encoded{fmt::format("Gwyddion Simple Field 1.0\nXRes = {}\nYRes = {}\nZUnits = m\n", grid.nx, grid.ny)};
  std::string& bytes = encoded.bytes;
  if (grid.has_spacing()) {
    bytes += fmt::format("XYUnits = m\nXReal = {}\nYReal = {}\nXOffset = {}\nYOffset = {}\n",
                         static_cast<double>(grid.nx) * grid.dx_um / um_per_m,
                         static_cast<double>(grid.ny) * (grid.is_profile() ? grid.dx_um : grid.dy_um) / um_per_m,
                         grid.x0_um / um_per_m, grid.y0_um / um_per_m);
  }
  const std::string notes = written_notes(scan);
  int number = 0;
  for (std::string_view rest = notes; !rest.empty();)
    bytes += fmt::format("{}{:03} = {}\n", note_key, ++number, take_line(rest));
  bytes.resize(bytes.size() / 4 * 4 + 4);
  for (std::size_t iy = grid.ny; iy-- > 0;) {
    append_numbers(bytes, scan.surface.row(iy), [](double z_um) { return static_cast<float>(z_um / um_per_m); });
  }

  const HeightStatistics heights = height_statistics(scan.surface.heights());
  if (heights.measured < grid.size()) {
    encoded.warnings.emplace_back(
        "GSF has no mark for unmeasured points; they were written as NaN, which other programs may fill in.");
  }
  const double rounding_um = 0x1p-24 * std::max(-heights.min_um, heights.max_um);
  if (heights.std_um > 0 && rounding_um > 1e-4 * heights.std_um) {
    encoded.warnings.push_back(
        fmt::format("GSF rounds these heights by up to {}, as they lie far from 0; X3P keeps them exact.",
                    format_length(rounding_um)));
  }
  return encoded;
}

}  // namespace asperity::io
