// The text export of KLA-Tencor's stylus profilers: keys and values, then numbered rows, all between tabs.
#include <algorithm>

#include "core/text.hpp"
#include "io/formats.hpp"
#include "io/formats/rows.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

bool is_tencor(const Source& source) {
  const auto has = [&](std::string_view text) { return source.head.find(text) != npos; };
  return has("\nX-Resolution\t") && (has("RawLevel") || has("\nNumber of Traces\t"));
}

Scan read_tencor(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  Scan scan;
  Fields fields;
  std::vector<std::string_view> headings;
  while (headings.empty()) {
    if (text.empty()) truncated();
    const auto cells = split(take_line(text), '\t');
    if (cells.size() < 2) continue;
    if (cells[0] == "Trace" || std::ranges::count(cells, "RawLevel") > 0) {
      headings = cells;
    } else {
      fields.add(cells[0], cells[1]);
      note(scan, cells[0], cells[1]);
    }
  }
  const bool is_map = headings[0] == "Trace";
  Grid grid = checked_grid(fields.number(fields.text("Points").empty() ? "Number of Points" : "Points"),
                           is_map ? fields.number("Number of Traces") : 1, source.options.limits);
  grid.dx_um = fields.number("X-Resolution");
  grid.dy_um = is_map ? fields.number_or("Y-Resolution", 0) : 0;
  if (!is_map && headings[0] != "Raw") unread_variant("a KLA-Tencor export whose first column is not the raw trace");

  // A map has a row for each trace. A trace has one for each point, with its levelled and filtered twins beside it.
  const std::size_t width = is_map ? grid.nx : headings.size();
  std::vector<double> heights;
  while (heights.size() < grid.size()) {
    if (text.empty()) truncated();
    const std::string_view record = take_record(text);
    if (trimmed(record).empty()) continue;
    CellCursor cells(record, {.separator = '\t'});
    required_number(cells.next(), "row number");
    take_heights(cells, width, text.empty(), heights);
    if (!is_map) heights.resize(heights.size() - (width - 1));
  }
  if (cell_number(split(take_line(text), '\t')[0])) damaged("it holds more heights than it states");
  if (!source.options.z_unit_um) {
    throw Refusal("is a KLA-Tencor export, which does not state the unit of its heights; give `z_unit`, usually Å");
  }
  scale(heights, *source.options.z_unit_um);
  scan.surface = Surface(grid, std::move(heights));
  note_instrument(scan, "KLA-Tencor", Probe::stylus);
  return scan;
}

}  // namespace asperity::io
