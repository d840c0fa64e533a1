// Zeiss and Accretech Surfcom: TX1 is the primary profile, TX2 the roughness profile, and TX3 their settings.
#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

/// The keys are in the operator's language, so values are told by their form and by a word of the key.
SurfcomUnits read_surfcom_settings(std::string_view text, Scan& scan) {
  SurfcomUnits units;
  StatedSettings& stated = scan.stated;
  while (!text.empty()) {
    const auto cells = split(take_line(text), '\t');
    if (cells.size() < 2) continue;
    const std::string_view value = cells[1];
    const auto parts = split(value, ',');
    if (parts.size() == 2 && stated_unit_um(parts[0]) && stated_unit_um(parts[1]))
      units = {stated_unit_um(parts[0]).value(), stated_unit_um(parts[1]).value()};
    const std::string key = " " + lower_case(cells[0]) + " ";
    const auto has = [&](std::initializer_list<std::string_view> words) {
      return std::ranges::any_of(words, [&](std::string_view word) { return key.find(word) != std::string::npos; });
    };
    const bool is_short = has({" ls ", " ls-", "λs"});
    const bool is_cut_off = has({"cut", "corte", "grenzwell", "coupure", "taglio", "λc", "カットオフ", "截止"});
    auto& cut_off_um = is_short ? stated.lambda_s_um : has({" lf ", "λf"}) ? stated.lambda_f_um : stated.lambda_c_um;
    if ((is_short || is_cut_off) && !cut_off_um && stated_length_um(value) > 0.0) cut_off_um = stated_length_um(value);
    if ((is_cut_off || has({"filt", "フィルタ"})) && stated.filter.empty()) stated.filter = filter_named(value);
    if (has({"standard", "ndar ", "norm", "規格", "标准"}) && stated.standard.empty()) {
      stated.standard = standard_named(value);
      if (!stated.standard.empty()) note(scan, "Standard", value);
    }
    for (const std::string_view sign : {"+/-", "±"}) {
      const auto half_um = value.starts_with(sign) ? stated_length_um(value.substr(sign.size())) : std::nullopt;
      if (half_um > 0.0 && !stated.measuring_range_um) stated.measuring_range_um = 2 * half_um.value_or(0);
    }
    if (has({" fecha ", " date ", " datum ", " data ", "日付"}) && date_in(value, true)) note_date(scan, value);
    if (has({" hora ", " time ", "zeit ", " heure ", " ora ", "時刻"}) && value.find(':') != std::string_view::npos)
      note(scan, "Time", value);
  }
  if (stated.lambda_c_um) note(scan, "Cut-off", format_length(*stated.lambda_c_um));
  if (stated.lambda_s_um) note(scan, "λs", format_length(*stated.lambda_s_um));
  return units;
}

bool is_surfcom(const Source& source) {
  const std::string ending = ending_of(source.path);
  std::string_view text = source.head;
  if (ending == ".tx3") return looks_like_text(text) && text.find('\t') != std::string_view::npos;
  const std::string_view length = take_line(text);
  const std::string_view count = take_line(text);
  if (!(parse_number(length) > 0.0) || count.empty() || count.find_first_not_of("0123456789") != std::string_view::npos)
    return false;
  if (ending == ".tx1" || ending == ".tx2") return true;
  // Under another name only the count tells it from a column of heights.
  const double stated = parse_number(count).value_or(0);
  return stated >= 10 && length.find_first_of(".,") != std::string_view::npos &&
         stated + 2 == static_cast<double>(words_of(decode_text(source.bytes)).size());
}

Scan read_surfcom(Source& source) {
  const std::string ending = ending_of(source.path);
  if (ending == ".tx3") {
    if (file_beside(source.path, ".tx1") || file_beside(source.path, ".tx2"))
      source.not_a_scan("the settings of the Surfcom trace beside it");
    throw Refusal("holds a Surfcom instrument's settings but no trace; copy the TX1 or TX2 file that belongs to it");
  }
  Scan scan;
  SurfcomUnits units = read_surfcom_settings(side_text(source.path, ".tx3", scan).value_or(""), scan);
  // Under another name it may as well be any other list that starts with a length or spacing and a count.
  const bool is_certain = ending == ".tx1" || ending == ".tx2";
  if (!is_certain) units.height_um = source.options.z_unit_um.value_or(units.height_um);
  const std::string content = source.take_text();
  std::string_view text = content;
  const double length_um = required_number(take_line(text), "length") * units.length_um;
  Grid grid = checked_grid(required_number(take_line(text), "number of points"), 1, source.options.limits);
  grid.dx_um = length_um / static_cast<double>(grid.nx - 1);
  if (!is_certain) grid.dx_um = source.options.dx_um.value_or(grid.dx_um);
  scan.surface = Surface(grid, take_numbers(text, grid.nx));
  if (!is_certain && !(source.options.z_unit_um && source.options.dx_um)) {
    scan.warnings.emplace_back(worded(
        "The file was read as a Surfcom trace, with its length in mm, a count, and heights in µm; if it is none, give "
        "`spacing` and `z_unit`."));
  }
  if (!trimmed(text).empty()) damaged("it holds more heights than it states");
  scale(scan.surface.heights(), units.height_um);
  if (ending == ".tx2") scan.filtered = {scan.stated.lambda_s_um, scan.stated.lambda_c_um};
  if (is_certain) note_instrument(scan, "Accretech", Probe::stylus);
  return scan;
}

}  // namespace asperity::io
