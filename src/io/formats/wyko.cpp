// Wyko and Bruker ASCII: the blocks of an OPD file as lines of name, type, length and value, and then the heights.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/dates.hpp"
#include "io/formats.hpp"
#include "io/formats/rows.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view wyko_signature = "Wyko ASCII Data File Format";
constexpr double nm_in_um = 1e-3;

/// Where the line that opens the heights has its first separator; npos if there is no such line.
std::size_t wyko_heights_mark(std::string_view text) {
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view line = take_line(rest);
    const std::size_t end = line.find_first_of(",;\t");
    if (end == npos || !is_listed(line.substr(0, end), "|RAW_DATA|RAW DATA|Raw|OPD|SAMPLE_DATA|")) continue;
    if (line.substr(end + 1, 2) == std::string{'3', line[end]})
      return static_cast<std::size_t>(&line[end] - text.data());
  }
  return npos;
}

/// Whether the heights end here, at the name of another block such as "Intensity".
bool opens_block(std::string_view record, const Dialect& dialect) {
  CellCursor cells(record, dialect);
  const std::string_view first = cells.next();
  return !is_missing(first) && !cell_number(first) && !cells.done() && cell_number(cells.next());
}

/// The lines of the block of heights, one after another.
std::vector<double> wyko_lines(std::string_view text, const Dialect& dialect, std::size_t width) {
  std::vector<double> values;
  while (!text.empty()) {
    const std::string_view record = take_record(text);
    if (record.find_first_not_of(' ') == npos) continue;
    if (opens_block(record, dialect)) break;
    CellCursor cells(record, dialect);
    take_heights(cells, width, text.empty(), values);
  }
  if (values.empty()) truncated();
  return values;
}

/// Each line holds the heights of one x.
Surface wyko_array(std::string_view text, const Dialect& dialect, const Fields& fields, const ReadLimits& limits) {
  const std::string_view first = record_at(text, 0);
  const auto separators = static_cast<double>(std::ranges::count(first, dialect.separator));
  const double cells = separators + (first.ends_with(dialect.separator) ? 0 : 1);
  const std::size_t ny = checked_grid(fields.number_or("X Size", 1), fields.number_or("Y Size", cells), limits).ny;
  const std::vector<double> stored = wyko_lines(text, dialect, ny);
  const std::size_t nx = stored.size() / ny;
  const double stated = fields.number_or("X Size", static_cast<double>(nx));
  if (static_cast<double>(nx) < stated) truncated();
  if (static_cast<double>(nx) > stated) damaged("it holds more heights than it states");
  Grid grid = checked_grid(stated, static_cast<double>(ny), limits);
  grid.dx_um = fields.number_or("Pixel_size", 0) * um_per_mm;
  grid.dy_um = grid.dx_um * fields.number_or("Aspect", 1);
  Surface surface(grid);
  for (std::size_t i = 0; i < stored.size(); ++i) surface(i / ny, i % ny) = stored[i];
  return surface;
}

Scan wyko_triplets(std::string_view text, const Dialect& dialect, const Fields& fields, bool in_mm,
                   const ReadOptions& options) {
  const std::vector<double> values = wyko_lines(text, dialect, 3);
  if (static_cast<double>(values.size()) < 3 * fields.number_or("X Size", 0) * fields.number_or("Y Size", 0))
    truncated();
  for (std::size_t i = 0; i < values.size(); i += 3) {
    if (!std::isfinite(values[i] + values[i + 1])) damaged("a point lacks its position");
  }
  const double x_unit_um = (in_mm ? 1 : fields.number_or("Pixel_size", 0)) * um_per_mm;
  const double y_unit_um = x_unit_um * (in_mm ? 1 : fields.number_or("Aspect", 1));
  const std::span<const double> all(values);
  auto scan = lattice_from({all, 3, x_unit_um}, {all.subspan(1), 3, y_unit_um}, {all.subspan(2), 3}, options.limits);
  if (!scan) damaged("its points lie on no grid");
  return std::move(*scan);
}

/// `code` is the second number of the first line: 1 for nm, 0 for waves, and empty without that line.
double wyko_unit_um(std::string_view code, const Fields& fields, const ReadOptions& options, Scan& scan) {
  if (code == "1") return nm_in_um;
  if (code.empty() && (options.z_unit_um || fields.text("Wavelength").empty())) {
    scan.warnings.emplace_back(worded("The heights were scaled by `z_unit`, but Wyko exports are often in waves."));
    return height_unit_um("", options);
  }
  const double wavelength_nm = fields.number("Wavelength");
  if (code.empty()) {
    scan.warnings.push_back(worded(fmt::format(
        "The file lacks the line that names its unit, so waves of {} nm were assumed; otherwise give `z_unit`.",
        wavelength_nm)));
  }
  const double divisor = fields.number_or("Mult", 1);
  if (divisor == 1) return wavelength_nm * nm_in_um;
  // Other readers disagree here. Waves would hardly all be whole numbers, whereas the counts of an OPD file are.
  const bool are_counts = std::ranges::none_of(scan.surface.heights(), [](double z) { return z > std::floor(z); });
  scan.warnings.push_back(fmt::format("The heights were {}divided by the file's Mult of {}; check their range once.",
                                      are_counts ? "" : "not ", divisor));
  return wavelength_nm * nm_in_um / (are_counts ? divisor : 1);
}

}  // namespace

bool is_wyko_ascii(const Source& source) {
  const std::string_view head = source.head;
  return head.starts_with(wyko_signature) || (head.find("Wavelength") != npos && wyko_heights_mark(head) != npos);
}

Scan read_wyko_ascii(Source& source) {
  const std::string content = source.take_text();
  const std::size_t mark = wyko_heights_mark(content);
  if (mark == npos) throw Refusal("is a Wyko export without a block of heights; export it again with its raw data");
  const Dialect dialect{.separator = content[mark]};
  std::string_view header = std::string_view(content).substr(0, mark);
  std::string_view text = std::string_view(content).substr(mark);
  take_line(text);

  std::string codes;
  if (header.starts_with(wyko_signature)) codes = take_line(header).substr(wyko_signature.size());
  std::erase_if(codes, [](char letter) { return letter < '0' || letter > '9'; });
  if (!codes.empty() && (codes.size() < 2 || codes[0] > '2' || codes[1] > '1'))
    unread_variant("a Wyko export with the format codes " + codes.substr(0, 3));
  Fields fields;
  while (!header.empty()) {
    const auto cells = split(take_line(header), dialect.separator);
    if (cells.size() > 1) fields.add(cells[0], cells[cells.size() > 3 && !cells[0].ends_with(" Size") ? 3 : 1]);
  }
  Scan scan = codes.empty() || codes[0] == '0'
                  ? Scan{.surface = wyko_array(text, dialect, fields, source.options.limits)}
                  : wyko_triplets(text, dialect, fields, codes[0] == '2', source.options);
  remove_markers(scan.surface.heights(), 1, source.options, scan.warnings);
  scale(scan.surface.heights(), wyko_unit_um(codes.empty() ? "" : codes.substr(1, 1), fields, source.options, scan));
  note_instrument(scan, "Bruker", Probe::optical);
  note_date(scan, fields.text("Date"), true);
  for (const char* key : {"Time", "Title", "Note"}) note(scan, key, fields.text(key));
  return scan;
}

}  // namespace asperity::io
