// Keyence VK4, the VK6, VK7 and CAG containers around it, and the CSV export.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/text.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/rows.hpp"
#include "io/stated.hpp"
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
  note_instrument(scan, "Keyence", Probe::optical);
  note(scan, "Date",
       fmt::format("{}-{:02}-{:02} {:02}:{:02}:{:02}", word(settings + 4), word(settings + 8), word(settings + 12),
                   word(settings + 16), word(settings + 20), word(settings + 24)));
  note(scan, "Objective", fmt::format("{}×", word(settings + 96) / 10.0));
  return scan;
}

Scan vk6_from(std::string_view bytes, const ReadOptions& options) {
  Bytes file(bytes);
  file.take(3);
  file.take(file.take<std::uint32_t>());  // a thumbnail
  const ZipArchive archive(file.view(), options.limits);
  return vk4_from(archive.read("Vk4File"), options);
}

std::vector<std::string> keyence_members(const ZipArchive& archive) {
  std::vector<std::string> members;
  for (const auto& [name, start] : archive.starts(3)) {
    if (is_listed(start, "|VK3|VK4|VK6|VK7|KPK|")) members.push_back(name);
  }
  return members;
}

/// Each scan of a CAG file lies in a folder named by an id, and an index gives the name that it had as a file.
std::vector<std::string> original_names(const ZipArchive& archive, std::vector<std::string> members) {
  std::map<std::string, std::string> names;
  const std::filesystem::path index_folder = std::filesystem::path(members[0]).parent_path().parent_path();
  for (const auto& entry : archive.starts(0)) {
    if (std::filesystem::path(entry.first).parent_path() != index_folder || archive.size_of(entry.first) > 1U << 22U)
      continue;
    const std::string index = decode_text(archive.read(entry.first));
    const auto next = [&](const std::string& tag, std::size_t& at) {
      at = index.find("<" + tag + ">", at);
      if (at == npos) return std::string();
      at += tag.size() + 2;
      return index.substr(at, index.find('<', at) - at);
    };
    for (std::size_t id_at = 0, name_at = 0; id_at != npos && name_at != npos;) {
      const std::string name = next("OriginalFileName", name_at);
      const std::string id = lower_case(next("Path", id_at));
      if (!name.empty()) names[id] = name.substr(name.find_last_of("/\\") + 1);
    }
  }
  for (std::string& member : members) {
    const auto found = names.find(std::filesystem::path(member).parent_path().filename().string());
    if (found != names.end()) member = found->second;
  }
  return members;
}

std::size_t calibration_key(std::string_view text) {
  return std::min({text.find("XY Calibration"), text.find("XY-Justierung"), text.find("XYキャリブレーション")});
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
    take_heights(cursor, grid.nx, text.empty(), heights);
  }
  return heights;
}

}  // namespace

Scan read_vk4(Source& source) { return vk4_from(source.bytes, source.options); }

Scan read_vk6(Source& source) { return vk6_from(source.bytes, source.options); }

bool is_cag(const Source& source) {
  return source.archive && (ending_of(source.path) == ".cag" || !keyence_members(*source.archive).empty());
}

Scan read_cag(Source& source) {
  const std::vector<std::string> members = keyence_members(*source.archive);
  if (members.empty()) throw Refusal("is a CAG file without a scan that can be read; export the heights as CSV");
  const std::vector<std::string> names = original_names(*source.archive, members);
  const std::size_t chosen = chosen_scan(names, source.options);
  const std::string bytes = source.archive->read(members[chosen]);
  if (bytes.starts_with("VK3")) throw Refusal("holds a VK3 scan, which cannot be read; export its heights as CSV");
  Scan scan = (bytes.starts_with("VK4")  ? vk4_from
               : bytes.starts_with("VK") ? vk6_from
                                         : zon_from)(bytes, source.options);
  note(scan, "Name", names[chosen]);
  return scan;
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
  const auto either = [&](std::string_view english, std::string_view german, std::string_view japanese) {
    return fields.text(!fields.text(english).empty() ? english : !fields.text(german).empty() ? german : japanese);
  };
  const std::string content_kind = lower_case(either("Output image data", "Bilddatenausg.", "出力画像データ"));
  if (!content_kind.empty() && !content_kind.starts_with("height") && !content_kind.starts_with("höhe") &&
      !content_kind.starts_with("高さ")) {
    throw Refusal(
        fmt::format("holds '{}' data, which are not heights; export the heights instead", excerpt(content_kind)));
  }
  Grid grid = checked_grid(required_number(either("Horizontal", "Horizont.", "横"), "width"),
                           required_number(either("Vertical", "Vertikal", "縦"), "height"), source.options.limits);
  grid.dx_um = grid.dy_um =
      stated_length_um(either("XY Calibration", "XY-Justierung", "XYキャリブレーション")).value_or(0);
  scan.surface = Surface(grid, rows_of(text, dialect, grid));
  remove_markers(scan.surface.heights(), 1, source.options, scan.warnings);
  scale(scan.surface.heights(), height_unit_um(either("Unit", "Einheit", "単位"), source.options));
  flip_rows(scan);
  note_instrument(scan, "Keyence", Probe::optical);
  note(scan, "Instrument", either("Model", "Modell", "機種"));
  note_date(scan, either("Measured date", "Messdatum", "測定日時"));
  return scan;
}

}  // namespace asperity::io
