// Bruker Dektak: the CSV export, and OPDx, a tree of named items.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"
#include "io/notes.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

/// Takes the parameters and results that stand above the data, and returns the length of the scan.
std::optional<double> read_csv_header(const Table& table, Scan& scan) {
  std::optional<double> length_um;
  bool in_results = false;
  std::string cursors;
  for (const std::string& line : table.titles) {
    std::vector<std::string> cells = cells_of(line, {.separator = table.dialect.separator});
    std::erase(cells, "");
    in_results = in_results || line.find("Analytical Results") != std::string::npos;
    if (cells.size() < 2) continue;
    if (!in_results) {
      note(scan, cells[0], joined(std::span(cells).subspan(1), ", "));
      if (cells[0] == "Length") length_um = stated_length_um(cells[1]);
      if (cells[0] == "Measurement Range") scan.stated.measuring_range_um = stated_length_um(cells[1]);
    } else if (cells.size() >= 6 && stated_length_um(cells[1])) {
      if (cells[5].ends_with(" A")) cells[5].replace(cells[5].size() - 1, 1, "Å");
      note_result(scan, cells[0], cells[5]);
      if (cursors.empty()) cursors = fmt::format("{} and {}", excerpt(cells[1]), excerpt(cells[3]));
    }
  }
  if (!cursors.empty())
    scan.warnings.push_back(fmt::format("The instrument's own results are for the part between {}.", cursors));
  return length_um;
}

enum ItemType : std::uint8_t {
  matrix_item = 0x00,
  text_item = 0x12,
  quantity_item = 0x13,
  array_item = 0x40,
  float_matrix_item = 0x45,
  end_item = 0x7F
};

struct Item {
  std::uint8_t type;
  Bytes content;
};
using Items = std::map<std::string, Item>;  ///< by paths such as "/1D_Data/Raw/Array"

std::string_view take_name(Bytes& data) { return data.take(data.take<std::uint32_t>()); }

Bytes take_sized(Bytes& data) {
  const auto width = data.take<std::uint8_t>();
  if (width != 1 && width != 2 && width != 4) damaged("an item has no valid size");
  return Bytes(data.take(width == 1   ? data.take<std::uint8_t>()
                         : width == 2 ? data.take<std::uint16_t>()
                                      : data.take<std::uint32_t>()));
}

/// Nothing for an unknown type, whose size is unknown too.
std::optional<Bytes> take_content(Bytes& data, std::uint8_t type) {
  switch (type) {
    case 0x01:
      return Bytes(data.take(1));
    case 0x04:
    case 0x05:
      return Bytes(data.take(2));
    case 0x06:
    case 0x07:
    case 0x0C:
      return Bytes(data.take(4));
    case 0x0A:
    case 0x0B:
    case 0x0D:
      return Bytes(data.take(8));
    case 0x15:
      return Bytes(data.take(9));
    case text_item:
    case quantity_item:
    case 0x18:
    case 0x46:
    case 0x47:
    case 0x7D:
      return take_sized(data);
    case matrix_item:
      take_name(data);
      data.take(4);
      [[fallthrough]];
    case 0x0E:
    case array_item:
    case 0x42:
    case float_matrix_item:
    case 0x7C:
      take_name(data);
      return take_sized(data);
    default:
      return std::nullopt;
  }
}

/// An item of an unknown type hides the rest of its group. Returns whether there was none.
bool collect(Bytes data, const std::string& path, std::uint64_t levels_left, Items& items) {
  if (levels_left == 0) too_deep();
  bool all_known = true;
  while (data.size() > 0) {
    const std::string name = path + "/" + std::string(take_name(data).substr(0, 64));
    const auto type = data.take<std::uint8_t>();
    if (type == end_item) break;
    const auto content = take_content(data, type);
    if (!content) return false;
    if (type == 0x46 || type == 0x47 || type == 0x7D) {
      all_known = collect(*content, name, levels_left - 1, items) && all_known;
    } else if (name.size() < 256) {
      items.emplace(name, Item{type == float_matrix_item ? std::uint8_t{matrix_item} : type, *content});
    }
  }
  return all_known;
}

Bytes item(const Items& items, const std::string& path, ItemType type) {
  const auto found = items.find(path);
  if (found == items.end() || found->second.type != type)
    unread_variant(fmt::format("an OPDx file without {}", excerpt(path)));
  return found->second.content;
}

double length_um(const Items& items, const std::string& path, const ReadOptions& options) {
  Bytes quantity = item(items, path, quantity_item);
  const auto value = quantity.take<double>();
  const std::string_view unit = take_name(quantity);
  const std::string_view symbol = take_name(quantity);
  return value * height_unit_um(stated_unit_um(unit) ? unit : symbol, options);
}

Scan opdx_trace(const Items& items, const std::string& path, const ReadOptions& options) {
  Bytes array = item(items, path + "/Array", array_item);
  array.take(5);
  const std::size_t count = array.size() / sizeof(double);
  Grid grid = checked_grid(static_cast<double>(count), 1, options.limits);
  grid.dx_um = length_um(items, path + "/Extent", options) / static_cast<double>(count - 1);
  return {.surface = Surface(grid, numbers_of(array, NumberType::f64, 0, count))};
}

Scan opdx_map(const Items& items, const std::string& path, const ReadOptions& options) {
  const Bytes matrix = item(items, path + "/Matrix", matrix_item);
  Grid grid = checked_grid(matrix.at<std::uint32_t>(4), matrix.at<std::uint32_t>(0), options.limits);
  // An extent runs from the first point to the last.
  const auto steps = [](std::size_t points) { return static_cast<double>(std::max<std::size_t>(points - 1, 1)); };
  grid.dx_um = length_um(items, path + "/Dimension2Extent", options) / steps(grid.nx);
  grid.dy_um = length_um(items, path + "/Dimension1Extent", options) / steps(grid.ny);
  return {.surface = Surface(grid, numbers_of(matrix, NumberType::f32, 8, grid.size()))};
}

void describe_opdx(const Items& items, const ReadOptions& options, Scan& scan) {
  const std::string settings = "/MetaData/MeasurementSettings/";
  const auto mode = items.find(settings + "MeasMode");
  const bool has_mode = mode != items.end();
  const bool is_stylus = has_mode && probe_named(mode->second.content.view()) == Probe::stylus;
  note_instrument(scan, "Bruker", is_stylus ? Probe::stylus : has_mode ? Probe::optical : Probe::unknown);
  if (const auto range = items.find(settings + "StylusScanRange");
      range != items.end() && range->second.type == quantity_item) {
    if (const double range_um = length_um(items, range->first, options); range_um > 0)
      scan.stated.measuring_range_um = range_um;
  }
  for (const auto& [name, entry] : items) {
    const bool is_setting = entry.type == text_item && name.starts_with("/MetaData/") && name.rfind('/') == 9;
    if (is_setting) note(scan, name.substr(10), entry.content.view());
  }
  // The date is written as the computer was set to, and the stamp, in 100 ns since 1601, tells how that was.
  const auto stamp = items.find("/MetaData/TimeStamp");
  if (stamp == items.end() || stamp->second.content.size() != 9) return;
  const auto since_1601 = static_cast<std::int64_t>(stamp->second.content.at<std::uint64_t>(1) / 10'000'000);
  const Date stamped = date_of(std::chrono::sys_seconds(std::chrono::seconds(since_1601 - 11'644'473'600)));
  auto date = date_in(metadata_value(scan, "Date"), true);
  if (date && date->month != stamped.month) std::swap(date->month, date->day);
  if (date && date->month == stamped.month) note(scan, "Date", date->text().substr(0, 10));
}

}  // namespace

Scan read_dektak_csv(Source& source) {
  const ReadOptions& options = source.options;
  Table table = parse_table(source.take_text(), utf8(source.path), {.limits = options.limits, .never_grouped = true});
  if (table.columns.size() < 2 || table.columns[1].heading.empty())
    throw Refusal("is a Dektak export without a trace; copy it again, or export it with its scan data");
  const auto unit_of = [&](std::size_t column) {
    const auto words = words_of(table.columns[column].heading);
    return table.columns[column].unit.empty() && !words.empty() ? std::string(words.back())
                                                                : table.columns[column].unit;
  };
  Scan scan;
  note_instrument(scan, "Bruker", Probe::stylus);
  const auto stated_um = read_csv_header(table, scan);
  check_position_cells(table, std::array{std::size_t{0}}, 1);
  check_height_cells(table, 1, 1, scan.warnings);
  const std::span<const double> values(table.values);
  const Series x{values, table.columns.size(), lateral_unit_um(unit_of(0), options)};
  const Series z{values.subspan(1), table.columns.size(), height_unit_um(unit_of(1), options)};
  // The x column is too coarsely rounded to give the spacing, but shows whether all points are there.
  Grid grid = checked_grid(static_cast<double>(z.size()), 1, options.limits);
  grid.dx_um = stated_um.value_or(0) / static_cast<double>(grid.nx);
  grid.x0_um = x[0] * x.unit_um;
  const double end_um = x[x.size() - 1] * x.unit_um;
  if (!stated_um || !(std::abs(end_um - grid.x_um(grid.nx - 1)) <= 1.5 * grid.dx_um + 0.1)) {
    if (stated_um && grid.x0_um == 0 && end_um < *stated_um) {
      throw Refusal(fmt::format("ends at {} of its stated {}; copy it again, or save x and z without the header",
                                format_length(end_um), format_length(*stated_um)));
    }
    Scan listed = profile_from(x, z, options.limits);
    scan.surface = std::move(listed.surface);
    scan.warnings.insert(scan.warnings.end(), listed.warnings.begin(), listed.warnings.end());
    return scan;
  }
  scan.surface = Surface(grid, z.copy());
  scale(scan.surface.heights(), z.unit_um);
  return scan;
}

Scan read_opdx(Source& source) {
  Bytes file(source.bytes);
  file.take(12);
  Items items;
  const bool all_known = collect(file, "", source.options.limits.max_nesting, items);
  std::vector<std::string> channels{"/1D_Data/Raw", "/2D_Data/Height", "/2D_Data/Raw"};
  for (const auto& entry : items) {
    if (entry.first.ends_with("/DataScale")) channels.push_back(entry.first.substr(0, entry.first.rfind('/')));
  }
  for (const std::string& path : channels) {
    const bool is_trace = items.contains(path + "/Array");
    if (!is_trace && !items.contains(path + "/Matrix")) continue;
    Scan scan = is_trace ? opdx_trace(items, path, source.options) : opdx_map(items, path, source.options);
    scale(scan.surface.heights(), length_um(items, path + "/DataScale", source.options));
    describe_opdx(items, source.options, scan);
    return scan;
  }
  if (!all_known) unread_variant("an OPDx file with items of an unknown type");
  throw Refusal("is an OPDx file without heights; copy or export it again");
}

}  // namespace asperity::io
