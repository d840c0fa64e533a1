// The profiles of metrology institutes and their reference programs: NIST XML, NPL, PTB and SigmaSurf text.
#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

/// A text that holds just `count` heights.
Scan listed_profile(std::string_view text, double count, double dx_um, const ReadLimits& limits) {
  Grid grid = checked_grid(count, 1, limits);
  grid.dx_um = dx_um;
  Scan scan{.surface = Surface(grid, take_numbers(text, grid.nx))};
  if (!trimmed(text).empty()) damaged("it holds more heights than it states");
  return scan;
}

void note_nist_results(pugi::xml_node list, Scan& scan) {
  for (const pugi::xml_node item : list) {
    std::string name = item.name();
    if (name.size() < 2 || name.size() > 3) continue;
    if (name.back() <= 'Z') name = name[0] + lower_case(name.substr(1));
    const bool is_length = !is_listed(name.substr(1), "|sk|ku|Dq|");
    note_result(scan, name, fmt::format("{} {}", item.child_value(), is_length ? text_at(list, "UNITS") : ""));
  }
}

void read_nist_analysis(pugi::xml_node filter, Scan& scan) {
  const auto cut_off_um = [&](const char* name) {
    const auto length_um = stated_length_um(fmt::format("{} {}", text_at(filter, name), text_at(filter, "UNITS")));
    return length_um > 0.0 ? length_um : std::nullopt;
  };
  scan.stated.lambda_s_um = cut_off_um("SHORT_CUTOFF");
  scan.stated.lambda_c_um = cut_off_um("LONG_CUTOFF");
  scan.stated.filter = filter_named(text_at(filter, "FILTER_TYPE"));
  for (const std::string profile : {"SHORT_CUTOFF_PROFILE", "ROUGHNESS", "WAVINESS"})
    note_nist_results(filter.child(profile.c_str()).child((profile + "_SURFACE_PARAMETERS").c_str()), scan);
}

std::size_t decimals_of(std::string_view number) { return number.size() - std::min(number.find('.'), number.size()); }

}  // namespace

Scan read_nist_xml(Source& source) {
  const auto document = parse_xml(source.bytes, source.options.limits);
  const pugi::xml_node root = document.document_element();
  const pugi::xml_node data = root.child("DATAFILE");
  if (text_at(data, "DATA_TYPE") == "3D") unread_variant("a map in NIST's XML");
  const double unit_um = height_unit_um(text_at(data, "UNITS"), source.options);
  const double dx_um =
      required_number(text_at(data, "SPACING"), "spacing") * lateral_unit_um(text_at(data, "UNITS"), source.options);
  Scan scan =
      listed_profile(text_at(data, "DATA_POINT_VALUES"),
                     required_number(text_at(data, "NUMPOINTS"), "number of points"), dx_um, source.options.limits);
  scale(scan.surface.heights(), unit_um);
  if (unit_um != 1 && dx_um != 0) {
    scan.warnings.push_back(fmt::format("The spacing was taken to be in the unit of the heights, which makes it {}.",
                                        format_length(dx_um)));
  }
  note(scan, "Name", text_at(root, "PART/PART_NAME"));
  note(scan, "Comment", text_at(root, "PART/PART_DESCRIPTION"));
  read_nist_analysis(root.first_element_by_path("ANALYSIS/FILTER"), scan);
  return scan;
}

/// Nothing marks the spacing on the first line, except that it has other decimals than all the heights.
bool is_npl_text(const Source& source) {
  constexpr std::size_t fewest = 16;  // so that the heights do not agree by chance
  constexpr double widest_um = 50;    // beyond any profiler's spacing, and below the usual markers
  const ReadOptions& options = source.options;
  if (options.layout != TextLayout::automatic || !options.columns.empty()) return false;
  std::string_view text = std::string_view(source.head).substr(0, source.head.rfind('\n'));
  const std::string_view first = take_line(text);
  const double spacing_um = parse_number(first).value_or(0);
  if (!(spacing_um > 0 && spacing_um <= widest_um) || first.find(',') != npos) return false;
  const std::size_t decimals = decimals_of(trimmed(text.substr(0, text.find('\n'))));
  if (decimals_of(first) == 0 || decimals == 0 || decimals == decimals_of(first)) return false;
  std::size_t heights = 0;
  for (; !text.empty(); ++heights) {
    const std::string_view line = take_line(text);
    if (!parse_number(line) || decimals_of(line) != decimals) return false;
  }
  return heights >= fewest;
}

Scan read_npl_text(Source& source) {
  const ReadOptions& options = source.options;
  const std::string content = source.take_text();
  std::string_view text = content;
  const double spacing_um = required_number(take_line(text), "spacing");
  const std::size_t count = words_of(text).size();
  if (count != static_cast<std::size_t>(std::ranges::count(trimmed(text), '\n')) + 1)
    throw Refusal("starts like NPL's list of heights, but has other lines too; give `layout`");
  Scan scan = listed_profile(text, static_cast<double>(count), options.dx_um.value_or(spacing_um), options.limits);
  remove_markers(scan.surface.heights(), 1, options, scan.warnings);
  scale(scan.surface.heights(), options.z_unit_um.value_or(1));
  if (!options.z_unit_um || options.dx_um != spacing_um) {
    scan.warnings.push_back(worded(fmt::format(
        "The file was read as NPL's list, whose first number, {}, is the spacing and whose unit is µm; `spacing` and "
        "`z_unit` override that, and with `layout` z the number is a height.",
        spacing_um)));
  }
  return scan;
}

bool is_ptb_text(const Source& source) {
  std::string_view text = source.head;
  if (!take_line(text).starts_with("Profil")) return false;
  const std::string line = lower_case(take_line(text));
  return line.find("punkte/zeile") != npos || line.find("points/scanline") != npos;
}

Scan read_ptb_text(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  const std::string_view title = take_line(text);
  std::string sizes(take_line(text));
  std::ranges::replace_if(
      sizes, [](char letter) { return letter == '=' || letter == ':'; }, ' ');
  std::vector<double> numbers;
  for (const std::string_view word : words_of(sizes)) {
    if (const auto number = parse_number(word)) numbers.push_back(*number);
  }
  // The length comes first, but writers disagree on its unit. The points per mm and their number follow.
  if (numbers.size() != 3 || !(numbers[1] > 0)) damaged("its second line lacks a length, a resolution or a count");
  Scan scan = listed_profile(text, numbers[2], um_per_mm / numbers[1], source.options.limits);
  note(scan, "Name", title.substr(std::min(title.find(' '), title.size())));
  return scan;
}

Scan read_sigmasurf(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  Fields fields;
  for (std::string_view line; !line.starts_with("PROFILE_");) {
    if (text.empty()) truncated();
    line = take_line(text);
    const std::size_t colon = line.find(':');
    if (colon != npos) fields.add(line.substr(0, colon), line.substr(colon + 1));
    if (line.starts_with("PROFILE_") && !line.starts_with("PROFILE_UM"))
      unread_variant(fmt::format("a SigmaSurf file with '{}'", excerpt(line)));
  }
  Scan scan =
      listed_profile(text, fields.number("NUMBER_OF_POINTS"), fields.number("SPACING_UM"), source.options.limits);
  note(scan, "Name", fields.text("IDENTIFICATION"));
  note_date(scan, fields.text("DATE"));
  return scan;
}

}  // namespace asperity::io
