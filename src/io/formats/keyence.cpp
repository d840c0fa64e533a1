// Keyence VK4, the VK6 and VK7 containers around it, and the CSV export.
#include <fmt/format.h>

#include "core/text.hpp"
#include "io/bytes.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/table/cursor.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

Scan vk4_from(std::string_view bytes, const ReadOptions& options) {
  const Bytes file(bytes);
  if (!bytes.starts_with("VK4_")) damaged("it holds no VK4 data");
  const auto word = [&](std::uint64_t at) { return file.at<std::uint32_t>(at); };
  const std::uint64_t settings = word(12);
  const std::uint64_t layer = word(36);
  if (layer == 0) throw Refusal("holds pictures but no heights; measure in a 3D mode");
  constexpr double um_per_pm = 1e-6;
  Grid grid = checked_grid(word(layer), word(layer + 4), options.limits);
  grid.dx_um = word(settings + 168) * um_per_pm;
  grid.dy_um = word(settings + 172) * um_per_pm;
  const NumberType type = word(layer + 8) == 16 ? NumberType::u16 : NumberType::u32;
  if (word(layer + 16) != grid.size() * size_of(type)) damaged("its sizes contradict each other");
  Scan scan{.surface = Surface(grid, numbers_of(file, type, layer + 796, grid.size()))};
  handle_zero_counts(scan.surface.heights(), options, scan.warnings);
  scale(scan.surface.heights(), word(settings + 176) * um_per_pm);
  flip_rows(scan);
  note(scan, "Manufacturer", "Keyence");
  note(scan, "Date",
       fmt::format("{}-{:02}-{:02} {:02}:{:02}:{:02}", word(settings + 4), word(settings + 8), word(settings + 12),
                   word(settings + 16), word(settings + 20), word(settings + 24)));
  note(scan, "Objective", fmt::format("{}×", word(settings + 96) / 10.0));
  return scan;
}

std::size_t calibration_key(std::string_view text) {
  return std::min(text.find("XY Calibration"), text.find("XY-Justierung"));
}

/// Drops a record from the front of `text`.
std::string_view take_record(std::string_view& text) {
  const std::string_view record = record_at(text, 0);
  text.remove_prefix(std::min(record.size() + 1, text.size()));
  return record;
}

/// The size is stated, so rows and columns that are wholly empty keep their place.
std::vector<double> rows_of(std::string_view text, const Dialect& dialect, const Grid& grid) {
  if (grid.size() > text.size()) truncated();
  std::vector<double> heights;
  heights.reserve(grid.size());
  while (heights.size() < grid.size()) {
    if (text.empty()) truncated();
    const std::string_view record = take_record(text);
    if (trimmed(record).empty()) continue;
    CellCursor cursor(record, dialect);
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (cursor.done()) truncated();
      double& height = heights.emplace_back();
      if (cursor.next_number('.', height) || cursor.next_number(',', height)) continue;
      const std::string_view cell = cursor.next();
      height = is_missing(cell) ? unmeasured : required_number(cell, "height");
    }
    if (!cursor.done() && !cursor.next().empty()) damaged("it holds more heights than it states");
  }
  return heights;
}

}  // namespace

Scan read_vk4(Source& source) { return vk4_from(source.bytes, source.options); }

Scan read_vk6(Source& source) {
  Bytes file(source.bytes);
  file.take(3);
  file.take(file.take<std::uint32_t>());  // a thumbnail
  const ZipArchive archive(file.view(), source.options.limits);
  return vk4_from(archive.read("Vk4File"), source.options);
}

bool is_keyence_csv(const Source& source) {
  const std::size_t key = calibration_key(source.head);
  return key != std::string::npos && (key == 0 || source.head[key - 1] == '\n' || source.head[key - 1] == '"');
}

Scan read_keyence_csv(Source& source) {
  const std::string content = source.take_text();
  const std::size_t separator = content.find_first_of(",;\t", calibration_key(content));
  if (separator == std::string::npos) truncated();
  const Dialect dialect{.separator = content[separator]};
  Scan scan;
  Fields fields;
  std::string_view text = content;
  for (bool calibrated = false; !text.empty();) {
    std::vector<std::string> cells = cells_of(take_record(text), dialect);
    const bool is_label = !cells[0].empty() && std::count(cells.begin(), cells.end(), "") + 1 == std::ssize(cells);
    // A lone word ends the header. Where a spreadsheet has padded the rows, the heights below tell it from an empty
    // value.
    if (calibrated && is_label) {
      const std::string below = cells_of(record_at(text, 0), dialect).front();
      const bool blank_below = record_at(text, 0).find_first_of("0123456789") == std::string_view::npos;
      if (cells.size() == 1 || cell_number(below) || (is_missing(below) && !blank_below)) break;
    }
    cells.resize(3);
    calibrated = calibrated || calibration_key(cells[0]) == 0;
    fields.add(cells[0], cells[1] + (cells[2].empty() ? "" : " " + cells[2]));
    note(scan, cells[0], fields.text(cells[0]));
  }
  const auto either = [&](std::string_view english, std::string_view german) {
    return fields.text(fields.text(english).empty() ? german : english);
  };
  const std::string content_kind = lower_case(either("Output image data", "Bilddatenausg."));
  if (!content_kind.empty() && content_kind != "height" && !content_kind.starts_with("höhe")) {
    throw Refusal(
        fmt::format("holds '{}' data, which are not heights; export the heights instead", excerpt(content_kind)));
  }
  Grid grid = checked_grid(required_number(either("Horizontal", "Horizont."), "width"),
                           required_number(either("Vertical", "Vertikal"), "height"), source.options.limits);
  grid.dx_um = grid.dy_um = stated_length_um(either("XY Calibration", "XY-Justierung")).value_or(0);
  scan.surface = Surface(grid, rows_of(text, dialect, grid));
  remove_markers(scan.surface.heights(), 1, source.options, scan.warnings);
  scale(scan.surface.heights(), height_unit_um(either("Unit", "Einheit"), source.options));
  flip_rows(scan);
  return scan;
}

}  // namespace asperity::io
