// Gwyddion's own GWY, a tree of named components, and its export of a matrix as text.
#include <fmt/format.h>

#include <charconv>
#include <map>

#include "core/text.hpp"
#include "io/bytes.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

struct Component {
  char type = 0;
  Bytes content{{}};  ///< of an array without its count, of an object without its name and size
};
using Object = std::map<std::string_view, Component>;

Bytes take_object(Bytes& data) {
  data.take_until_nul();
  return Bytes(data.take(data.take<std::uint32_t>()));
}

Object components_of(Bytes data, std::uint64_t levels_left);

/// Objects within are walked too, so that damage and deep nesting anywhere are noticed.
Bytes take_value(Bytes& data, char type, std::uint64_t levels_left) {
  if (type == 's') return Bytes(data.take_until_nul());
  if (type == 'o') {
    const Bytes object = take_object(data);
    components_of(object, levels_left - 1);
    return object;
  }
  if (type == 'S' || type == 'O') {
    for (auto left = data.take<std::uint32_t>(); left > 0; --left)
      take_value(data, type == 'S' ? 's' : 'o', levels_left);
    return Bytes({});
  }
  const std::size_t kind = std::string_view("bciqdCIQD").find(type);
  if (kind == std::string_view::npos) damaged("it has a component of an unknown type");
  constexpr std::array<std::size_t, 9> sizes{1, 1, 4, 8, 8, 1, 4, 8, 8};
  return Bytes(data.take(type >= 'a' ? 1 : data.take<std::uint32_t>(), sizes.at(kind)));
}

Object components_of(Bytes data, std::uint64_t levels_left) {
  if (levels_left == 0) too_deep();
  Object object;
  while (data.size() > 0) {
    const std::string_view name = data.take_until_nul();
    const auto type = data.take<char>();
    object[name] = {type, take_value(data, type, levels_left)};
  }
  return object;
}

class GwyFile {
 public:
  explicit GwyFile(const Source& source) : options_(source.options) {
    Bytes file(source.bytes);
    if (file.take(4) == "GWYO") throw Refusal("is in the format of Gwyddion 1; open it in Gwyddion and save it again");
    top_ = components_of(take_object(file), options_.limits.max_nesting);
  }

  Scan read() const {
    const std::vector<std::string> channels = height_channels();
    if (channels.empty()) throw Refusal("has no channel in a unit of length; export the topography instead");
    const std::string& channel = channels.front();
    const Object field = object(top_, channel + "/data");
    Grid grid = checked_grid(value(field, "xres", 'i').at<std::int32_t>(0),
                             value(field, "yres", 'i').at<std::int32_t>(0), options_.limits);
    const double lateral_um = lateral_unit_um(unit(field, "si_unit_xy"), options_);
    const auto length_um = [&](std::string_view name) {
      return field.contains(name) ? value(field, name, 'd').at<double>(0) * lateral_um : 0;
    };
    grid = {grid.nx,
            grid.ny,
            length_um("xreal") / static_cast<double>(grid.nx),
            length_um("yreal") / static_cast<double>(grid.ny),
            length_um("xoff"),
            length_um("yoff")};
    Scan scan{.surface = Surface(grid, values_of(field, grid))};
    scale(scan.surface.heights(), height_unit_um(unit(field, "si_unit_z"), options_));
    if (top_.contains(channel + "/mask")) apply_mask(scan, values_of(object(top_, channel + "/mask"), grid));
    flip_rows(scan);
    note(scan, "Channel", value(top_, channel + "/data/title", 's').view());
    for (const auto& [key, item] : object(top_, channel + "/meta")) {
      if (item.type == 's') note(scan, key, item.content.view());
    }
    if (channels.size() > 1) {
      scan.warnings.push_back(
          fmt::format("The file has {} channels of heights, of which the first was read.", channels.size()));
    }
    return scan;
  }

 private:
  /// Empty if absent or of another type.
  static Bytes value(const Object& parent, std::string_view name, char type) {
    const auto found = parent.find(name);
    return found != parent.end() && found->second.type == type ? found->second.content : Bytes({});
  }
  Object object(const Object& parent, std::string_view name) const {
    return components_of(value(parent, name, 'o'), options_.limits.max_nesting);
  }
  std::string_view unit(const Object& field, std::string_view name) const {
    return value(object(field, name), "unitstr", 's').view();
  }

  /// Such as "/0", in the order of their numbers. Those without a unit count only if no other is a length.
  std::vector<std::string> height_channels() const {
    std::map<unsigned, std::string> lengths;
    std::map<unsigned, std::string> without_unit;
    for (const auto& [key, item] : top_) {
      unsigned number = 0;
      if (!key.starts_with('/') || item.type != 'o') continue;
      std::from_chars(key.data() + 1, key.data() + key.size(), number);
      const std::string channel = fmt::format("/{}", number);
      if (key != channel + "/data") continue;
      const std::string_view stated = unit(object(top_, key), "si_unit_z");
      if (stated.empty()) without_unit[number] = channel;
      if (stated_unit_um(stated)) lengths[number] = channel;
    }
    std::vector<std::string> channels;
    for (const auto& entry : lengths.empty() ? without_unit : lengths) channels.push_back(entry.second);
    return channels;
  }

  static std::vector<double> values_of(const Object& field, const Grid& grid) {
    const Bytes data = value(field, "data", 'D');
    if (data.size() != grid.size() * sizeof(double)) truncated();
    return numbers_of(data, NumberType::f64, 0, grid.size());
  }

  static void apply_mask(Scan& scan, const std::vector<double>& mask) {
    std::size_t masked = 0;
    for (std::size_t i = 0; i < mask.size(); ++i) {
      if (!(mask[i] > 0)) continue;
      scan.surface.heights()[i] = unmeasured;
      ++masked;
    }
    if (masked > 0)
      scan.warnings.push_back(fmt::format("The {} points under the file's mask were taken as unmeasured.", masked));
  }

  const ReadOptions& options_;
  Object top_;
};

/// The keys may be in any language, so the lines are told by their values: width, height, and then a unit.
struct TextHeader {
  std::vector<std::pair<std::string_view, std::string_view>> items;
  std::vector<double> lengths_um;
  std::string_view rest;

  explicit TextHeader(std::string_view text) : rest(text) {
    while (rest.starts_with("# ") && items.size() < 5) {
      const std::string_view line = take_line(rest);
      const std::size_t colon = std::min(line.find(':'), line.size() - 1);
      items.emplace_back(line.substr(1, colon - 1), line.substr(colon + 1, line.find_last_not_of(";,\t") - colon));
      if (const auto length_um = stated_length_um(items.back().second); length_um && items.size() > 1)
        lengths_um.push_back(*length_um);
    }
  }
};

}  // namespace

Scan read_gwy(Source& source) { return GwyFile(source).read(); }

bool is_gwy_text(const Source& source) {
  const TextHeader header(source.head);
  if (header.items.size() != 4 || header.lengths_um.size() != 2 || stated_length_um(header.items[3].second))
    return false;
  // Lines such as "# dx: 0.5 um" have the same shape, but give the spacing and not the extent.
  constexpr std::string_view widths = "|width|breite|largeur|larghezza|anchura|ancho|largura|šířka|Šířka|Ширина|幅|";
  return widths.find("|" + lower_case(trimmed(header.items[1].first)) + "|") != std::string_view::npos;
}

Scan read_gwy_text(Source& source) {
  const TextHeader header(source.head);
  std::string text = source.take_text();
  // Blanked, so that no line of the header passes for headings and the line numbers stay.
  const auto header_size = static_cast<std::ptrdiff_t>(std::min(source.head.size() - header.rest.size(), text.size()));
  std::replace_if(
      text.begin(), text.begin() + header_size, [](char letter) { return letter != '\n'; }, ' ');
  Table table =
      parse_table(std::move(text), utf8(source.path), {.limits = source.options.limits, .never_grouped = true});
  const Grid steps{.dx_um = header.lengths_um[0] / static_cast<double>(table.columns.size()),
                   .dy_um = header.lengths_um[1] / static_cast<double>(table.rows())};
  Scan scan = matrix_from(std::move(table), steps, source.options);
  scale(scan.surface.heights(), height_unit_um(header.items[3].second, source.options));
  note(scan, "Channel", header.items[0].second);
  return scan;
}

}  // namespace asperity::io
