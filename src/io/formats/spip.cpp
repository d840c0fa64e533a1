// SPIP's text export, which Gwyddion and Attocube's program write too: comments of keys and values, then the rows.
#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "io/formats.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

/// A second block of zeros and ones marks the void points. Their stated number tells which of the two does.
void remove_void_points(std::string_view rest, double stated, Scan& scan) {
  while (trimmed(rest).starts_with('#')) take_line(rest);
  const auto heights = scan.surface.heights();
  if (trimmed(rest).empty()) {
    if (stated > 0) {
      scan.warnings.push_back(fmt::format("The file states {} void points, but does not say which they are.", stated));
    }
    return;
  }
  if (!(stated > 0)) damaged("it holds more heights than it states");
  const std::vector<double> flags = take_numbers(rest, heights.size());
  const auto marks = [&](double flag) { return static_cast<double>(std::ranges::count(flags, flag)) == stated; };
  if (marks(0) == marks(1)) unread_variant("a SPIP export with an unknown list of void points");
  const double mark = marks(0) ? 0 : 1;
  for (std::size_t i = 0; i < heights.size(); ++i) heights[i] = flags[i] == mark ? unmeasured : heights[i];
}

}  // namespace

bool is_spip_text(const Source& source) {
  const std::string_view head = source.head;
  return head.starts_with('#') && head.find("x-pixels") != npos && head.find("# Start of Data") != npos;
}

Scan read_spip_text(Source& source) {
  const ReadOptions& options = source.options;
  const std::string content = source.take_text();
  std::string_view text = content;
  Scan scan;
  Fields fields;
  for (std::string_view line; line.find("# Start of Data") == npos && !text.empty();) {
    line = take_line(text);
    const std::string_view item = line.substr(std::min(line.find_first_not_of("# "), line.size()));
    const std::size_t end = item.find_first_of("=:");
    if (end == npos) continue;
    fields.add(item.substr(0, end), item.substr(end + 1));
    note(scan, item.substr(0, end), item.substr(end + 1));
  }
  Grid grid = checked_grid(fields.number("x-pixels"), fields.number_or("y-pixels", 1), options.limits);
  const auto length_um = [&](const std::string& axis) {
    if (const auto with_unit = stated_length_um(fields.text(axis + "-length"))) return *with_unit;
    const std::string_view unit = fields.text(axis + "-unit");
    return fields.number_or(axis + "-length", 0) * lateral_unit_um(unit.empty() ? "nm" : unit, options);
  };
  grid.dx_um = length_um("x") / static_cast<double>(grid.nx);
  grid.dy_um = length_um("y") / static_cast<double>(grid.ny);
  scan.surface = Surface(grid, take_numbers(text, grid.size()));
  remove_void_points(text, fields.number_or("voidpixels", 0), scan);
  remove_markers(scan.surface.heights(), 1, options, scan.warnings);

  const bool in_counts = fields.text("z-unit").empty() && !fields.text("Bit2nm").empty();
  const double step = fields.number_or("Bit2nm", 1);
  scale(scan.surface.heights(),
        (in_counts ? step : 1) * height_unit_um(in_counts ? "nm" : fields.text("z-unit"), options));
  if (!in_counts && step != 1) {
    scan.warnings.push_back(fmt::format("The file names its unit, so its Bit2nm of {} was not applied.", step));
  }
  flip_rows(scan);
  return scan;
}

}  // namespace asperity::io
