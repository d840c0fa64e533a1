#include "io/read_settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

using Lengths = std::vector<double>;

double unit_um(std::string_view name, std::string_view text) {
  // A length such as 0.25nm is the size of one count, for files of whole numbers.
  const auto size_um = length_unit_um(text) ? length_unit_um(text) : stated_length_um(text);
  if (!(size_um > 0.0))
    reject_setting(name, text, "a unit of length (pm, nm, um, mm, cm, m, uin, mil, in) or a step such as 0.25nm");
  return *size_um;
}

/// Empty unless every part is a length. A bare 0 needs no unit.
Lengths lengths_of(const std::vector<std::string>& parts, std::optional<double> bare_unit_um) {
  Lengths lengths;
  for (const std::string& part : parts) {
    const std::size_t unit_start = std::min(part.find_first_not_of("0123456789+-.,eE"), part.size());
    const auto value = parse_number(part.substr(0, unit_start));
    auto unit = unit_start < part.size() ? length_unit_um(part.substr(unit_start)) : bare_unit_um;
    if (!unit && unit_start == part.size() && value == 0.0) unit = 1;
    if (!value || !unit) return {};
    lengths.push_back(*value * *unit);
  }
  return lengths;
}

/// The first reading that `fits`: commas as separators, and failing that as decimal marks, as in "0,5mm,1,5mm".
Lengths length_list(std::string_view text, std::optional<double> bare_unit_um, bool (*fits)(const Lengths&)) {
  const auto parts = split(text, text.find(';') == std::string_view::npos ? ',' : ';');
  const auto is_whole = [](std::string_view part) {
    return !part.empty() && part.find_first_not_of("+-0123456789") == std::string_view::npos;
  };
  std::vector<std::string> paired;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    paired.emplace_back(parts[i]);
    if (is_whole(parts[i]) && i + 1 < parts.size() && text.find(';') == std::string_view::npos) {
      paired.back().append(",").append(parts[++i]);
    }
  }
  const std::vector<std::string> plain(parts.begin(), parts.end());
  // As in "0.5,0.8um", where the point shows that the comma separates.
  const auto last_unit_um = text.find('.') == std::string_view::npos
                                ? std::nullopt
                                : length_unit_um(text.substr(text.find_last_of("0123456789.") + 1));
  if (last_unit_um) bare_unit_um = last_unit_um;
  for (const Lengths& lengths : {lengths_of(plain, {}), lengths_of(paired, {}), lengths_of(plain, bare_unit_um),
                                 lengths_of(paired, bare_unit_um)}) {
    if (fits(lengths)) return lengths;
  }
  return {};
}

void set_spacing(ReadOptions& options, std::string_view text) {
  const Lengths steps = length_list(text, options.xy_unit_um, [](const Lengths& list) {
    return (list.size() == 1 || list.size() == 2) && list.front() > 0 && list.back() > 0;
  });
  if (steps.empty())
    reject_setting("spacing", text, "one or two lengths above 0 with their units, such as 0.5um,0.8um");
  const auto parts = split(text, ',');
  if (steps.size() == 1 && parts.size() == 2 && !parts[0].starts_with('0') && !parts[1].starts_with('0')) {
    reject_setting("spacing", text, "plainly one length or two: write 2.5um for one, or 2um,5um for x and y");
  }
  options.dx_um = steps.front();
  options.dy_um = steps.back();
}

Region region(std::string_view text) {
  const Lengths bounds = length_list(text, {}, [](const Lengths& list) {
    return (list.size() == 2 || (list.size() == 4 && list[2] < list[3])) && list[0] < list[1];
  });
  if (bounds.empty()) reject_setting("crop", text, "X0,X1 or X0,X1,Y0,Y1, rising and with units, such as 0.2mm,1.4mm");
  return bounds.size() == 2 ? Region{bounds[0], bounds[1]} : Region{bounds[0], bounds[1], bounds[2], bounds[3]};
}

template <class Choice>
Choice choice(std::string_view name, std::string_view text, std::string_view rule,
              std::initializer_list<std::pair<std::string_view, Choice>> choices) {
  for (const auto& [word, value] : choices) {
    if (lower_case(trimmed(text)) == word) return value;
  }
  reject_setting(name, text, rule);
}

}  // namespace

void set_read_option(ReadOptions& options, std::string_view name, std::string_view text) {
  if (name == "xy_unit") {
    options.xy_unit_um = unit_um(name, text);
  } else if (name == "z_unit") {
    options.z_unit_um = unit_um(name, text);
  } else if (name == "spacing") {
    set_spacing(options, text);
  } else if (name == "crop") {
    options.crop = region(text);
  } else if (name == "layout") {
    using enum TextLayout;
    options.layout = choice<TextLayout>(name, text, "z, xz, xyz, matrix or auto",
                                        {{"auto", automatic}, {"z", z}, {"xz", xz}, {"xyz", xyz}, {"matrix", matrix}});
  } else if (name == "decimal") {
    using enum DecimalMark;
    options.decimal_mark =
        choice<DecimalMark>(name, text, "point, comma or auto",
                            {{"auto", automatic}, {"point", point}, {".", point}, {"comma", comma}, {",", comma}});
  } else if (name == "columns") {
    const auto names = split(text, ',');
    if (names.size() > 3 || std::count(names.begin(), names.end(), "") > 0) {
      reject_setting(name, text, "Z, X,Z or X,Y,Z, as headings or as numbers from 1");
    }
    options.columns.assign(names.begin(), names.end());
  } else if (name == "sheet") {
    options.sheet = text;
  } else {
    throw UsageError(fmt::format("'{}' is no option for reading scans.", name));
  }
}

}  // namespace asperity::io
