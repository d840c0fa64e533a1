// Hommel and Jenoptik HFM: x, height and a validity flag, under a row of units.
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"

namespace asperity::io {

Scan read_hfm(Source& source) {
  const ReadOptions& options = source.options;
  Table table = parse_table(source.take_text(), utf8(source.path),
                            {.known_heading = "valid", .limits = options.limits, .never_grouped = true});
  if (table.columns.size() > 3) unread_variant("an HFM file with more than three columns");
  if (table.columns.size() < 3 || !table.number(table.rows() - 1, 2)) truncated();
  const double x_unit_um = lateral_unit_um(table.columns[0].unit, options);
  const double z_unit_um = height_unit_um(table.columns[1].unit, options);
  std::vector<std::string> warnings = table.warnings;
  check_position_cells(table, std::array{std::size_t{0}}, 1);
  check_height_cells(table, 1, 1, warnings);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (table.value(row, 2) == 0) table.values[3 * row + 1] = unmeasured;
  }
  const std::span<const double> values(table.values);
  Scan scan = profile_from({values, 3, x_unit_um}, {values.subspan(1), 3, z_unit_um}, options.limits);
  scan.warnings.insert(scan.warnings.end(), warnings.begin(), warnings.end());
  note_instrument(scan, "Hommel", Probe::stylus);
  return scan;
}

}  // namespace asperity::io
