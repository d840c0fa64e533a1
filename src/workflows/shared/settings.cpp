#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "asperity/recipe.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "evaluation/limits.hpp"
#include "filters/names.hpp"
#include "io/read_settings.hpp"
#include "io/scan_files.hpp"
#include "params/names.hpp"
#include "workflows/shared/name_pattern.hpp"

namespace asperity {
namespace {

using Text = const std::string&;
using enum SettingDefinition::Scope;

bool is_word(Text text, std::string_view word) { return lower_case(trimmed(text)) == word; }

double number(Text name, Text text) {
  if (const auto value = parse_number(text)) return *value;
  reject_setting(name, text, "a number");
}

double percentage(Text name, Text text) {
  return number(name, text.ends_with('%') ? text.substr(0, text.size() - 1) : text);
}

double length(Text name, Text text) {
  const double length_um = is_word(text, "none") ? 0 : parse_length_um(text, setting_mark(name));
  if (length_um < 0) reject_setting(name, text, "a length above 0, or none");
  return length_um;
}

std::optional<double> length_or_auto(Text name, Text text) {
  return is_word(text, "auto") ? std::nullopt : std::optional(length(name, text));
}

bool yes_or_no(Text name, Text text) {
  if (is_word(text, "true") || is_word(text, "yes")) return true;
  if (is_word(text, "false") || is_word(text, "no")) return false;
  reject_setting(name, text, "yes or no");
}

std::uint64_t count(Text name, Text text, double most) {
  const auto value = parse_number(text);
  if (!value || *value < 1 || *value > most || *value != std::floor(*value)) {
    reject_setting(name, text, fmt::format("a whole number from 1 to {:.0f}", most));
  }
  return static_cast<std::uint64_t>(*value);
}

/// Split at commas, except within brackets as in Rmr(0,5um).
std::vector<std::string> list(Text name, Text text) {
  std::vector<std::string> items(1);
  bool bracketed = false;
  for (const char letter : text) {
    if (letter == '(' || letter == ')') bracketed = letter == '(';
    if (letter == ',' && !bracketed) {
      items.emplace_back();
    } else {
      items.back() += letter;
    }
  }
  for (std::string& item : items) item = std::string(trimmed(item));
  std::erase(items, "");
  if (items.empty()) reject_setting(name, text, "a list of names with commas between them");
  return items;
}

void set_reading(ScanOptions& options, Text name, Text text) { io::set_read_option(options.read, name, text); }

void set_max_unpacked(ScanOptions& options, Text name, Text text) {
  const double gib = number(name, text);
  if (gib <= 0 || gib > 1e6) reject_setting(name, text, "above 0 and at most 1000000 GiB");
  options.read.limits.max_unpacked_bytes = static_cast<std::uint64_t>(gib * 0x1p30);
}

void set_lambda_c(ScanOptions& options, Text name, Text text) {
  options.evaluation.lambda_c_um = length_or_auto(name, text);
  if (options.evaluation.lambda_c_um == 0.0 && !is_word(text, "none"))
    reject_setting(name, text, "a length above 0, none or auto");
}

void set_form(ScanOptions& options, Text /*name*/, Text text) {
  options.evaluation.named.form = !is_word(text, "auto");
  if (options.evaluation.named.form) options.evaluation.form = parse_form(text);
}

void set_filter(ScanOptions& options, Text /*name*/, Text text) {
  options.evaluation.named.filter = !is_word(text, "auto");
  if (options.evaluation.named.filter) options.evaluation.filter = parse_filter_type(text);
}

void set_standard(ScanOptions& options, Text /*name*/, Text text) {
  options.evaluation.named.standard = !is_word(text, "auto");
  if (options.evaluation.named.standard) options.evaluation.parameters.standard = parse_standard(text);
  if (options.evaluation.parameters.standard == ProfileStandard::asme) options.report_unit = ReportUnit::uin;
}

void set_conventions(ScanOptions& options, Text /*name*/, Text text) {
  options.evaluation.named.conventions = !is_word(text, "auto");
  if (options.evaluation.named.conventions) options.evaluation.parameters.conventions = parse_conventions(text);
}

void set_report_unit(ScanOptions& options, Text name, Text text) {
  const auto unit_um = length_unit_um(trimmed(text));
  for (const auto& [word, unit] : {std::pair{"um", ReportUnit::um}, {"nm", ReportUnit::nm}, {"uin", ReportUnit::uin}}) {
    if (unit_um != length_unit_um(word)) continue;
    options.report_unit = unit;
    return;
  }
  reject_setting(name, text, "um, nm or uin");
}

void set_remove_spikes(ScanOptions& options, Text name, Text text) {
  constexpr double usual_threshold = 6;
  double& threshold = options.evaluation.spike_threshold;
  threshold = !yes_or_no(name, text) ? 0 : threshold != 0 ? threshold : usual_threshold;
}

void set_line(ScanOptions& options, Text name, Text text) {
  const auto parts = split(text, text.find(';') == std::string::npos ? ',' : ';');
  if (parts.size() != 4)
    reject_setting(name, text,
                   "X0,Y0,X1,Y1 with units, such as 0um,20um,0.5mm,80um (semicolons beside decimal commas)");
  const auto at = [&](std::size_t i) { return parse_length_um(parts[i], "A coordinate of `line`"); };
  if (at(0) == at(2) && at(1) == at(3)) reject_setting(name, text, "two different positions");
  options.evaluation.line = {{at(0), at(1)}, {at(2), at(3)}};
}

void set_rule(ScanOptions& options, Text /*name*/, Text text) {
  const AcceptanceRule rule = parse_rule(text);
  for (Limit& limit : options.evaluation.limits) limit.rule = limit.rule.value_or(rule);
}

void set_fields(ScanOptions& options, Text name, Text text) {
  if (field_names(text).empty())
    reject_setting(name, text, "a pattern with fields in braces, such as {part}_pos{position}");
  options.fields = text;
  std::ranges::replace(options.fields, '\\', '/');
}

void set_group_by(ScanOptions& options, Text name, Text text) {
  options.group_by = list(name, text);
  const std::vector<std::string> known = field_names(options.fields);
  for (const std::string& field : options.group_by) {
    if (std::ranges::count(known, field) > 0) continue;
    reject_setting(
        name, text,
        known.empty() ? "fields of a pattern given with `fields`" : "among the fields " + joined(known, ", "));
  }
}

void set_surfaces(ScanOptions& options, Text /*name*/, Text text) {
  options.surface_format = is_word(text, "none") ? "" : lower_case(trimmed(text));
  if (!options.surface_format.empty()) io::check_scan_ending("surface." + options.surface_format);
}

enum Trait : unsigned { common = 1, repeatable = 2 };

struct SettingRow {
  std::string_view key;
  std::string_view placeholder;
  std::string_view help;
  SettingDefinition::Scope scope;
  void (*set)(ScanOptions& options, Text key, Text text);
  unsigned traits = 0;
};

// clang-format off
const auto setting_rows = std::to_array<SettingRow>({
    {"xy_unit", "U", "Unit of x and y, for files that state none", reading, set_reading, common},
    {"z_unit", "U", "Unit of the heights, or a step such as 0.25nm, for files that state none", reading, set_reading, common},
    {"spacing", "DX[,DY]", "Point spacing, such as 0.5um, for files that state none", reading, set_reading, common},
    {"crop", "X0,X1[,Y0,Y1]", "The part to keep: lengths with units, in the file's coordinates", reading, set_reading, common},
    {"layout", "z|xz|xyz|matrix", "What the numbers of a text file are, where that is open", reading, set_reading},
    {"columns", "[X,[Y,]]Z", "The columns to read, by heading or by number from 1", reading, set_reading},
    {"decimal", "point|comma", "The decimal mark of a table, where 1,234 leaves it open", table, set_reading},
    {"sheet", "NAME", "The sheet of a workbook, or the scan of a CAG or QEP file; by default the first sheet with numbers", table, set_reading},
    {"missing", "VALUE", "The number that marks unmeasured points in text and TIFF", reading,
     [](ScanOptions& o, Text n, Text t) { o.read.missing_value = number(n, t); }},
    {"max_points", "N", "Most points in a file; 268435456 by default", table,
     [](ScanOptions& o, Text n, Text t) { o.read.limits.max_points = count(n, t, 1e19); }},
    {"max_unpacked", "GIB", "Largest unpacked size of an archive; 4 by default", table, set_max_unpacked},
    {"max_nesting", "N", "Deepest nesting within a file; 64 by default", table,
     [](ScanOptions& o, Text n, Text t) { o.read.limits.max_nesting = count(n, t, 1000); }},

    {"form", "FORM", "none, mean, line, plane, poly2 to poly12, circle, sphere or cylinder; by default as curved as the scan", evaluation,
     set_form, common},
    {"lambda_s", "L|none|auto", "Short cut-off, or a map's S-filter, such as 2.5um", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.lambda_s_um = length_or_auto(n, t); }, common},
    {"lambda_c", "L|none|auto", "Long cut-off, or a map's L-filter, such as 0.8mm", evaluation,
     set_lambda_c, common},
    {"lambda_f", "L|none", "The longest wave that counts as waviness; none by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.lambda_f_um = length(n, t); }},
    {"filter", "TYPE", "For the long cut-off: gaussian, double-gaussian, robust, spline, 2rc or pc75; by default each parameter's own",
     evaluation, set_filter, common},
    {"standard", "NAME", "For profiles: iso21920, iso4287, asme or jis1994; by default the file's, else iso21920", evaluation,
     set_standard, common},
    {"conventions", "NAME", "Another program's rules: iso, mitutoyo, talyprofile or mountains; by default the file's", evaluation,
     set_conventions},
    {"report_unit", "um|nm|uin", "For the terminal, tables and reports; um by default, uin under asme", evaluation, set_report_unit},
    {"trim", "L|none|auto", "Dropped at each edge after filtering", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.trim_um = length_or_auto(n, t); }},
    {"sections", "N", "Sections from the first kept point; by default all that fit", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.sections = is_word(t, "auto") ? 0 : count(n, t, 1e6); }},
    {"section_length", "L", "The long cut-off by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.section_length_um = length_or_auto(n, t).value_or(0); }},
    {"parameters", "Ra,Rz,...|all", "Symbols, families, default or all", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.parameters = list(n, t); }, common},
    {"limit", "\"Ra<=0.8um\"", "A tolerance; repeatable", evaluation,
     [](ScanOptions& o, Text, Text t) { o.evaluation.limits.push_back(parse_limit(t)); }, common | repeatable},
    {"rule", "max|16%|median", "How the scans of a group are held against limits that name no rule", batch, set_rule},

    {"exclude", "REGION", "Leave out X0,X1[,Y0,Y1], circle:X,Y,R, polygon:X,Y;X,Y;..., above:Z or below:Z; repeatable", evaluation,
     [](ScanOptions& o, Text, Text t) { o.evaluation.exclude.push_back(parse_mask(t)); }, repeatable},
    {"keep", "REGION", "Leave out all else; repeatable", evaluation,
     [](ScanOptions& o, Text, Text t) { o.evaluation.keep.push_back(parse_mask(t)); }, repeatable},
    {"level_on", "REGION", "Fit the form here, and take it off everywhere; repeatable", evaluation,
     [](ScanOptions& o, Text, Text t) { o.evaluation.level_on.push_back(parse_mask(t)); }, repeatable},
    {"along_surface", "yes|no|auto", "Whether a steep part is measured along its surface; by default if no form is named", evaluation,
     [](ScanOptions& o, Text n, Text t) { if (!is_word(t, "auto")) o.evaluation.along_surface = yes_or_no(n, t); }},
    {"invert", "", "Turn the heights upside down, as for a replica", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.invert = yes_or_no(n, t); }},
    {"level_lines", "", "Level each row of a map by itself, for a scanner that drifts", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.level_lines = yes_or_no(n, t); }},
    {"step_height", "", "Measure a groove, ridge or step (ISO 5436-1)", batch,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.step_height = yes_or_no(n, t); }},
    {"prefiltered", "yes|no|auto", "Whether the heights are the roughness already; by default as the file says", evaluation,
     [](ScanOptions& o, Text n, Text t) { if (!is_word(t, "auto")) o.evaluation.prefiltered = yes_or_no(n, t); }},
    {"spike_threshold", "N", "Remove spikes beyond N robust standard deviations; 6 by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.spike_threshold = number(n, t); }},
    {"remove_spikes", "", "Mark spikes as unmeasured", evaluation, set_remove_spikes},
    {"fill_gaps", "", "Interpolate unmeasured points", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.fill_gaps = yes_or_no(n, t); }},
    {"tip", "RADIUS", "Evaluate what a stylus of this radius would record", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.tip_radius_um = length(n, t); }},
    {"tip_correction", "RADIUS", "Correct for the stylus that recorded the scan", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.tip_correction_um = length(n, t); }},
    {"closing", "RADIUS", "Evaluate the upper envelope (ISO 16610-41)", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.closing_radius_um = length(n, t); }},
    {"opening", "RADIUS", "Evaluate the lower envelope", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.opening_radius_um = length(n, t); }},
    {"line", "X0,Y0,X1,Y1", "Evaluate the profile along this line of a map", evaluation, set_line},
    {"along_lines", "yes|no", "Whether a map also gets profile parameters along x and y; yes by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.along_lines = yes_or_no(n, t); }},
    {"ends", "MODE", "The long Gaussian at ends and gaps: linear, constant, mirror or auto", evaluation,
     [](ScanOptions& o, Text, Text t) { if (!is_word(t, "auto")) o.evaluation.ends = parse_end_treatment(t); }},
    {"truncation", "N", "Half the width of the Gaussian kernel in cut-offs; 1 by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.truncation = number(n, t); }},
    {"tension", "N", "Of the spline filter, from 0 (default) to 1", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.tension = number(n, t); }},
    {"element_height", "LEVEL", "Least hill or dale for RSm, Rc and RPc, such as 5%Rz or 0.1um", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.element_height = parse_level(t, setting_mark(n)); }},
    {"element_width", "PCT", "Their least width in % of a section; 0 by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.element_width_pct = percentage(n, t); }},
    {"mr_depth", "LEVEL", "Depth of Rmr below its reference; 25%Rz by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.mr_depth = parse_level(t, setting_mark(n)); }},
    {"mr_reference", "PCT", "Material ratio at that reference; 5 by default, 0 for the highest point", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.mr_reference_pct = percentage(n, t); }},
    {"wolf_pruning", "LEVEL", "Least prominence of a peak or pit; 5% of Rz or Sz by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.wolf_pruning = parse_level(t, setting_mark(n)); }},
    {"correlation_threshold", "N", "For Ral, Sal and Str; 0.2 by default", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.parameters.correlation_threshold = number(n, t); }},
    {"border_rule", "RULE", "The hills and dales of a map that count: inner-summits (default), closed or all", evaluation,
     [](ScanOptions& o, Text, Text t) { o.evaluation.parameters.border_rule = parse_border_rule(t); }},
    {"z_calibration", "PCT", "The instrument's expanded uncertainty of heights, which widens the intervals", evaluation,
     [](ScanOptions& o, Text n, Text t) { o.evaluation.z_calibration_pct = percentage(n, t); }},

    {"fields", "PATTERN", "Columns from file and folder names, such as \"{part}/pos{position}\"", batch, set_fields},
    {"group_by", "FIELD,...", "Statistics, trends and verdicts per group", batch, set_group_by},
    {"part", "TEXT", "For the protocol", batch, [](ScanOptions& o, Text, Text t) { o.protocol.part = t; }},
    {"operator", "TEXT", "For the protocol; by default from the file", batch,
     [](ScanOptions& o, Text, Text t) { o.protocol.operator_name = t; }},
    {"instrument", "TEXT", "Likewise", batch, [](ScanOptions& o, Text, Text t) { o.protocol.instrument = t; }},
    {"date", "TEXT", "Of the measurement; likewise", batch, [](ScanOptions& o, Text, Text t) { o.protocol.date = t; }},
    {"lab", "TEXT", "The laboratory, for the head of a report", batch, [](ScanOptions& o, Text, Text t) { o.protocol.lab = t; }},
    {"logo", "FILE", "Its logo, as PNG", batch, [](ScanOptions& o, Text, Text t) { o.protocol.logo = t; }},
    {"spectra", "", "Add the power spectrum and the autocorrelation, as plots and data", batch,
     [](ScanOptions& o, Text n, Text t) { o.spectra = yes_or_no(n, t); }},
    {"surfaces", "ENDING", "Save the filtered surfaces, as x3p, sdf, sur, gsf, tif or csv", batch, set_surfaces},
});
// clang-format on

}  // namespace

std::span<const SettingDefinition> setting_definitions() {
  static const std::vector<SettingDefinition> definitions = [] {
    std::vector<SettingDefinition> all;
    all.reserve(setting_rows.size());
    for (const SettingRow& row : setting_rows) {
      all.push_back(
          {row.key, row.placeholder, row.help, row.scope, (row.traits & repeatable) != 0, (row.traits & common) != 0});
    }
    return all;
  }();
  return definitions;
}

ScanOptions scan_options(const Settings& settings) {
  for (const auto& [key, texts] : settings) {
    const auto row = std::ranges::find(setting_rows, key, &SettingRow::key);
    if (row == setting_rows.end()) {
      std::vector<std::string> known;
      known.reserve(setting_rows.size());
      for (const SettingRow& other : setting_rows) known.emplace_back(other.key);
      throw UsageError(fmt::format("'{}' is no setting; did you mean `{}`?", key, nearest_word(key, known)));
    }
    if (texts.size() != 1 && (row->traits & repeatable) == 0) reject_setting(key, joined(texts, "', '"), "one value");
  }
  ScanOptions options;
  for (const SettingRow& row : setting_rows) {
    const auto entry = settings.find(row.key);
    if (entry == settings.end()) continue;
    try {
      for (const std::string& text : entry->second) row.set(options, entry->first, text);
      validate(options.evaluation.parameters);
    } catch (const UsageError& error) {
      if (!error.setting().empty()) throw;
      throw UsageError(fmt::format("`{}`: {}", row.key, error.what()));
    }
  }
  validate(options.evaluation);
  return options;
}

}  // namespace asperity
