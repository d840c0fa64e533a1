// Zeiss and Accretech Surfcom: TX1 is the primary profile, TX2 the roughness profile, and TX3 their settings.
#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

struct Settings {
  double length_unit_um = um_per_mm;
  double height_unit_um = 1;
  InstrumentFilter filter;
};

/// The keys are in the operator's language, so values are told by their form and by a word of the key.
Settings settings_beside(std::filesystem::path path) {
  Settings settings;
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path.replace_extension(".tx3"), ignored)) path.replace_extension(".TX3");
  if (!std::filesystem::is_regular_file(path, ignored)) return settings;
  const std::string content = decode_text(read_file(path, 1 << 16));
  for (std::string_view text = content; !text.empty();) {
    const auto cells = split(take_line(text), '\t');
    if (cells.size() < 2) continue;
    const auto units = split(cells[1], ',');
    if (units.size() == 2 && stated_unit_um(units[0]) && stated_unit_um(units[1])) {
      settings.length_unit_um = stated_unit_um(units[0]).value();
      settings.height_unit_um = stated_unit_um(units[1]).value();
    }
    const std::string key = lower_case(cells[0]) + " ";
    const auto has = [&](std::string_view word) { return key.find(word) != std::string::npos; };
    const bool is_short = has(" ls ") || has("λs") || key.starts_with("ls ");
    const bool is_cut_off = has("cut") || has("corte") || has("grenzwell") || has("coupure");
    auto& cut_off_um = is_short ? settings.filter.lambda_s_um : settings.filter.lambda_c_um;
    if ((is_short || is_cut_off) && !cut_off_um && stated_length_um(cells[1]) > 0.0)
      cut_off_um = stated_length_um(cells[1]);
  }
  return settings;
}

}  // namespace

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
  if (ending == ".tx3")
    throw Refusal("holds a Surfcom instrument's settings but no trace; use the TX1 or TX2 file beside it");
  Settings settings = settings_beside(source.path);
  // Under another name it may as well be any other list that starts with a length or spacing and a count.
  const bool is_certain = ending == ".tx1" || ending == ".tx2";
  if (!is_certain) settings.height_unit_um = source.options.z_unit_um.value_or(settings.height_unit_um);
  const std::string content = source.take_text();
  std::string_view text = content;
  const double length_um = required_number(take_line(text), "length") * settings.length_unit_um;
  Grid grid = checked_grid(required_number(take_line(text), "number of points"), 1, source.options.limits);
  grid.dx_um = length_um / static_cast<double>(grid.nx - 1);
  if (!is_certain) grid.dx_um = source.options.dx_um.value_or(grid.dx_um);
  Scan scan{.surface = Surface(grid, take_numbers(text, grid.nx))};
  if (!is_certain && !(source.options.z_unit_um && source.options.dx_um)) {
    scan.warnings.emplace_back(worded(
        "The file was read as a Surfcom trace, with its length in mm, a count, and heights in µm; if it is none, give "
        "`spacing` and `z_unit`."));
  }
  if (!trimmed(text).empty()) damaged("it holds more heights than it states");
  scale(scan.surface.heights(), settings.height_unit_um);
  if (ending == ".tx2") scan.filtered = settings.filter;
  if (settings.filter.lambda_c_um) note(scan, "Cut-off", format_length(*settings.filter.lambda_c_um));
  if (settings.filter.lambda_s_um) note(scan, "λs", format_length(*settings.filter.lambda_s_um));
  return scan;
}

}  // namespace asperity::io
