#include "workflows/shared/evaluation_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "filters/names.hpp"
#include "params/material_ratio.hpp"
#include "params/names.hpp"
#include "report/surface_figures.hpp"
#include "workflows/shared/evaluation_json.hpp"

namespace asperity {
namespace {

using namespace report;
using Items = std::vector<std::pair<std::string, std::string>>;

std::string length_with_reason(std::optional<double> length_um, const std::string& reason) {
  return (length_um > 0 ? format_length(*length_um) : "none") + (reason.empty() ? "" : " (" + reason + ")");
}

std::string filter_text(FilterType type, const EvaluationOptions& settings, bool profile) {
  if (type == FilterType::spline) return fmt::format("spline, ISO 16610-22, tension {}", settings.tension);
  if (type == FilterType::robust) return fmt::format("robust Gaussian, ISO 16610-{}", profile ? 31 : 71);
  if (type == FilterType::two_rc) return "2RC, 75 % at λc";
  if (type == FilterType::pc75) return "phase-corrected 2RC (PC75)";
  const std::string name = type == FilterType::gaussian ? fmt::format("Gaussian, ISO 16610-{}", profile ? 21 : 61)
                                                        : "double Gaussian, ISO 13565-1";
  return fmt::format("{}, {} ends, truncation {}", name,
                     end_treatment_name(settings.ends.value_or(EndTreatment::linear)), settings.truncation);
}

Items preparation_items(const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  Items items;
  for (const auto& [name, masks] :
       {std::pair{"Kept", &settings.keep}, {"Excluded", &settings.exclude}, {"Levelled on", &settings.level_on}}) {
    for (const Mask& mask : *masks) items.emplace_back(name, format_mask(mask));
  }
  if (settings.invert) items.emplace_back("Heights", "inverted");
  if (settings.level_lines) items.emplace_back("Rows", "levelled one by one");
  if (settings.spike_threshold > 0) {
    items.emplace_back("Spikes removed",
                       fmt::format("{} % of the points, beyond {} standard deviations",
                                   format_number(evaluation.spikes_pct, 3), settings.spike_threshold));
  }
  if (settings.fill_gaps)
    items.emplace_back("Gaps filled", format_number(evaluation.filled_pct, 3) + " % of the points");
  for (const auto& [name, radius_um] : {std::pair{"Simulated tip", settings.tip_radius_um},
                                        {"Tip correction", settings.tip_correction_um},
                                        {"Closing filter", settings.closing_radius_um},
                                        {"Opening filter", settings.opening_radius_um}}) {
    if (radius_um > 0) items.emplace_back(name, "radius " + format_length(radius_um));
  }
  if (settings.line) {
    const auto& [from, to] = *settings.line;
    items.emplace_back("Line", fmt::format("from ({}, {}) to ({}, {})", format_length(from.x_um),
                                           format_length(from.y_um), format_length(to.x_um), format_length(to.y_um)));
  }
  return items;
}

Items chain_items(const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  const bool profile = evaluation.surface().grid().is_profile();
  Items items = preparation_items(evaluation);
  const std::string form = evaluation.prefiltered ? "none" : form_name(settings.form, profile);
  const std::string& fitted = evaluation.form.description;
  items.emplace_back("Form", fitted.empty() ? form : fitted.starts_with(form) ? fitted : form + " (" + fitted + ")");
  if (!evaluation.form_reason.empty()) items.back().second += "; " + evaluation.form_reason;
  items.emplace_back(profile ? "λs" : "S-filter", length_with_reason(settings.lambda_s_um, evaluation.lambda_s_reason));
  items.emplace_back(profile ? "λc" : "L-filter", length_with_reason(settings.lambda_c_um, evaluation.lambda_c_reason));
  if (!evaluation.prefiltered && settings.lambda_c_um > 0)
    items.emplace_back("Filter", filter_text(settings.filter, settings, profile));
  if (evaluation.core_filter)
    items.emplace_back("Filter for Rk", filter_text(*evaluation.core_filter, settings, profile));
  if (settings.lambda_f_um > 0) items.emplace_back("λf", format_length(settings.lambda_f_um));
  items.emplace_back("Trim", length_with_reason(settings.trim_um, evaluation.trim_reason));
  if (profile) {
    const Parameters& parameters = evaluation.parameters;
    const std::string length =
        parameters.section_length_um > 0 ? " × " + format_length(parameters.section_length_um) : "";
    items.emplace_back("Sections", std::to_string(parameters.sections) + length);
  }
  return items;
}

Chart abbott_with_core(const Evaluation& evaluation) {
  const Surface& surface = evaluation.core_filter ? evaluation.core_roughness : evaluation.surface();
  const bool secant =
      surface.grid().is_profile() && evaluation.settings.parameters.conventions == Conventions::mitutoyo;
  const Core core = MaterialRatioCurve(surface.heights()).core(secant);
  return abbott_chart(
      evaluation.core_filter ? "Abbott-Firestone curve, after the filter for Rk" : "Abbott-Firestone curve", surface,
      {core.top_um, core.bottom_um, core.reduced_peak_um, core.reduced_valley_um, 100 * core.peak_ratio,
       100 * core.valley_ratio});
}

/// A profile with its mean line where there is one.
Chart with_mean_line(std::string title, const Surface& primary, const Surface& roughness) {
  if (primary.heights().empty() || roughness.heights().empty()) {
    const Surface& profile = primary.heights().empty() ? roughness : primary;
    return profile_chart(std::move(title),
                         {{"", profile}, {"Mean line", Surface(profile.grid(), 0.0), Colour::orange}});
  }
  return profile_chart(std::move(title), {{"", primary}, {"Mean line", primary - roughness, Colour::orange}});
}

/// Across the lay, as far as the axes allow.
Chart middle_section(const Evaluation& evaluation) {
  const auto& x = evaluation.along_x.mean.values;
  const auto& y = evaluation.along_y.mean.values;
  const bool along_y = !x.empty() && y.front().value > x.front().value;
  const auto middle = [&](const Surface& map) {
    if (map.heights().empty()) return map;
    return along_y ? column_profile(map, map.grid().nx / 2) : row_profile(map, map.grid().ny / 2);
  };
  return with_mean_line(fmt::format("Profile along {} through the middle", along_y ? 'y' : 'x'),
                        middle(evaluation.primary), middle(evaluation.roughness));
}

/// R, P and W stand side by side, since they share their definitions.
Table profile_table(const Parameters& parameters) {
  Table table{.title = "Parameters", .columns = {{"Parameter"}, {"Meaning"}, {"Unit"}}};
  std::vector<Texture> textures;
  std::vector<std::string> stems;
  for (const Parameter& parameter : parameters.values) {
    const ParameterDefinition definition = parameter_definition(parameter.symbol);
    const auto place = [](auto& list, const auto& item) {
      if (std::ranges::count(list, item) == 0) list.push_back(item);
      return static_cast<std::size_t>(std::ranges::find(list, item) - list.begin());
    };
    const std::size_t column = 3 + place(textures, definition.texture);
    if (column == table.columns.size())
      table.columns.push_back({std::string(1, "PRWS"[static_cast<int>(definition.texture)])});
    const bool lettered = parameter.symbol.starts_with(table.columns[column].name);
    const bool is_mr = parameter.symbol.starts_with("Mr");  // Pmrk1 and Wmrk1 go with Mr1
    const std::size_t row =
        place(stems, is_mr ? "mrk" + parameter.symbol.substr(2) : parameter.symbol.substr(lettered ? 1 : 0));
    if (row == table.rows.size()) table.rows.push_back({"", definition.meaning, definition.unit});
    std::vector<Cell>& cells = table.rows[row];
    cells[0].text += (cells[0].text.empty() ? "" : ", ") + parameter.symbol;
    cells.resize(std::max(cells.size(), column + 1));
    cells[column] = parameter.value ? Cell(parameter.value) : Cell("–");
  }
  return table;
}

/// One line per reason, with the symbols that it applies to.
Facts missing_values(const Parameters& parameters) {
  Facts facts{"Without a value"};
  for (const Parameter& parameter : parameters.values) {
    if (parameter.value) continue;
    const auto same = std::ranges::find(facts.items, parameter.reason, &Items::value_type::second);
    if (same == facts.items.end()) {
      facts.items.emplace_back(parameter.symbol, parameter.reason);
    } else {
      same->first += ", " + parameter.symbol;
    }
  }
  return facts;
}

/// The rest is grey, or lies outside a frame.
Block whole_scan_figure(const Evaluation& evaluation) {
  const Surface& whole = evaluation.whole;
  const Grid& part = evaluation.surface().grid();
  const std::string title =
      fmt::format("Whole scan, {}; {} % of it is evaluated", evaluation.prefiltered ? "as filtered" : "levelled",
                  format_number(evaluation.evaluated_pct, 3));
  if (part.is_profile()) {
    if (evaluation.prefiltered || evaluation.roughness.heights().empty())
      return profile_chart(title, {{"Not evaluated", whole, Colour::grey}, {"Evaluated", evaluation.surface()}});
    return profile_chart(title, {{"Not evaluated", whole, Colour::grey},
                                 {"Evaluated", evaluation.primary},
                                 {"Mean line", evaluation.primary - evaluation.roughness, Colour::orange}});
  }
  ColourMap map = height_map(title, whole);
  if (!part.has_spacing()) return map;
  const Grid& drawn = map.values.grid();
  const double scale =
      real(drawn.nx) * drawn.dx_um > real(whole.grid().nx) * whole.grid().dx_um / 2 ? 1 : 1 / um_per_mm;
  const double left = scale * part.x0_um;
  const double right = scale * part.x_um(part.nx - 1);
  const double bottom = scale * part.y0_um;
  const double top = scale * part.y_um(part.ny - 1);
  map.series.push_back(
      {"Evaluated", {left, right, right, left, left}, {bottom, bottom, top, top, bottom}, Colour::red});
  return map;
}

Paragraph verdict_paragraph(const Evaluation& evaluation) {
  if (!evaluation.undecided.empty()) return {"This scan cannot be judged: " + evaluation.undecided + ".", Tone::bad};
  return evaluation.passed() == true ? Paragraph{"Pass: this scan meets its limits.", Tone::good}
                                     : Paragraph{"Fail: this scan does not meet its limits.", Tone::bad};
}

/// The few values that most readers look for, or all if they are few, with their sampling intervals.
Table main_values(const Evaluation& evaluation) {
  constexpr std::array usual{"Ra", "Rq", "Rz", "Rt", "RSm", "Sa", "Sq", "Sz"};
  constexpr std::array unfiltered{"Pa", "Pq", "Pz", "Pt"};
  Table table{.title = "Main values, with their 95 % sampling intervals",
              .columns = {{"Parameter"}, {"Unit"}, {"Value"}, {"From", "", 3}, {"To", "", 3}, {"Basis"}}};
  const std::vector<Parameter>& values = evaluation.parameters.values;
  for (const Parameter& parameter : values) {
    const bool shown = values.size() <= usual.size() || std::ranges::count(usual, parameter.symbol) > 0 ||
                       (evaluation.roughness.heights().empty() && std::ranges::count(unfiltered, parameter.symbol) > 0);
    if (!shown || !parameter.value) continue;
    std::vector<Cell>& row = table.rows.emplace_back();
    row = {parameter.symbol, parameter_definition(parameter.symbol).unit, parameter.value};
    const auto interval = std::ranges::find(evaluation.intervals, parameter.symbol, &Interval::symbol);
    if (interval == evaluation.intervals.end()) continue;
    row.insert(row.end(),
               {interval->low, interval->high,
                fmt::format("{} {}{}", interval->n, evaluation.surface().grid().is_profile() ? "sections" : "parts",
                            interval->spiky ? "; too narrow for such spiky heights" : "")});
  }
  if (const auto& step = evaluation.step; step && step->height_um) {
    table.rows.push_back({"Step height", "µm", step->height_um, Cell(), Cell(), step->note});
    if (step->std_um)
      table.rows.push_back(
          {"Its standard deviation", "µm", step->std_um, Cell(), Cell(), fmt::format("{} lines", step->lines)});
  }
  return table;
}

}  // namespace

Cell verdict_cell(std::optional<bool> passed, bool undecided) {
  if (undecided) return {"cannot be judged", Tone::bad};
  return passed ? Cell(verdict_name(*passed), *passed ? Tone::good : Tone::bad) : Cell();
}

Table parameter_table(std::string title, const std::vector<NamedParameters>& sets) {
  Table table{.title = std::move(title), .columns = {{"Parameter"}, {"Meaning"}, {"Unit"}}};
  std::vector<std::string> symbols;
  for (const NamedParameters& set : sets) {
    table.columns.push_back({set.label});
    for (const Parameter& parameter : set.parameters.values) {
      if (std::ranges::count(symbols, parameter.symbol) == 0) symbols.push_back(parameter.symbol);
    }
  }
  for (const std::string& symbol : symbols) {
    const ParameterDefinition definition = parameter_definition(symbol);
    std::vector<Cell> row{symbol, definition.meaning, definition.unit};
    for (const NamedParameters& set : sets) {
      const Parameter* const parameter = set.parameters.find(symbol);
      row.push_back(parameter != nullptr && parameter->value ? Cell(parameter->value) : Cell("–"));
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table parameter_table(const Parameters& parameters) {
  const bool areal =
      !parameters.values.empty() && parameter_definition(parameters.values[0].symbol).texture == Texture::areal;
  return areal ? parameter_table("Parameters", {{"Value", parameters}}) : profile_table(parameters);
}

Facts settings_facts(const Evaluation& evaluation) {
  const ParameterOptions& options = evaluation.settings.parameters;
  const Grid& grid = evaluation.surface().grid();
  Facts facts{"Settings", chain_items(evaluation)};
  std::string standard(grid.is_profile() ? standard_title(options.standard) : "ISO 25178-2");
  if (!evaluation.standard_reason.empty()) standard += " (" + evaluation.standard_reason + ")";
  if (options.conventions != Conventions::iso)
    standard += fmt::format(", with the conventions of {}", conventions_name(options.conventions));
  facts.items.emplace(facts.items.begin(), "Standard", standard);
  if (evaluation.waviness_sections > 0) facts.items.emplace_back("Waviness", waviness_sections_text(evaluation));
  if (grid.has_spacing()) {
    const std::string width = format_length(static_cast<double>(grid.nx) * grid.dx_um);
    facts.items.emplace_back(
        "Evaluated",
        grid.is_profile() ? width : width + " × " + format_length(static_cast<double>(grid.ny) * grid.dy_um));
  }
  facts.items.emplace_back("Points measured", format_number(evaluation.measured_pct) + " %");
  if (evaluation.excluded_pct > 0)
    facts.items.emplace_back("Points excluded", format_number(evaluation.excluded_pct) + " %");
  facts.items.emplace_back("Points evaluated", format_number(evaluation.evaluated_pct) + " %");
  if (grid.is_profile()) {
    facts.items.emplace_back("Profile elements", fmt::format("height {}, width {} % of a section",
                                                             element_height_text(options), options.element_width_pct));
    facts.items.emplace_back("Material ratio", fmt::format("{} below the height at {} %",
                                                           format_level(options.mr_depth), options.mr_reference_pct));
  }
  return facts;
}

std::string settings_text(const Evaluation& evaluation) {
  std::string text;
  for (const auto& [name, value] : chain_items(evaluation)) text += fmt::format("{}: {}\n", name, value);
  return text;
}

Table limit_table(const Evaluation& evaluation) {
  Table table{.title = "Limits", .columns = {{"Limit"}, {"Value", "", 5}, {"Unit"}, {"Verdict"}, {"Note"}}};
  for (const LimitCheck& check : evaluation.checks) {
    const Cell verdict = verdict_cell(check.passed, check.undecided);
    table.rows.push_back(
        {shown_limit(check.limit), check.value, parameter_definition(check.limit.symbol).unit, verdict, check.note});
  }
  return table;
}

std::vector<Block> evaluation_figures(const Evaluation& evaluation) {
  const bool filtered = !evaluation.roughness.heights().empty();
  std::vector<Block> figures;
  if (!evaluation.surface().grid().is_profile()) {
    figures.emplace_back(height_map(filtered ? "S-L surface" : "S-F surface", evaluation.surface()));
    figures.emplace_back(abbott_with_core(evaluation));
    figures.emplace_back(middle_section(evaluation));
    return figures;
  }
  if (!evaluation.prefiltered)
    figures.emplace_back(with_mean_line("Primary profile", evaluation.primary, evaluation.roughness));
  if (filtered) figures.emplace_back(with_mean_line("Roughness profile", {}, evaluation.roughness));
  figures.emplace_back(abbott_with_core(evaluation));
  return figures;
}

std::vector<Block> evaluation_blocks(const Evaluation& evaluation) {
  std::vector<Block> blocks;
  if (!evaluation.checks.empty()) blocks = {verdict_paragraph(evaluation), limit_table(evaluation)};
  if (Table values = main_values(evaluation); !values.rows.empty()) blocks.emplace_back(std::move(values));
  for (const std::string& warning : evaluation.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});

  std::vector<Block> figures = evaluation_figures(evaluation);
  if (!evaluation.whole.heights().empty()) {
    // It shows all that the first figure does, unless that is a filtered map.
    if (evaluation.surface().grid().is_profile() || evaluation.primary.heights().empty() ||
        evaluation.roughness.heights().empty())
      figures.erase(figures.begin());
    blocks.push_back(whole_scan_figure(evaluation));
  }
  std::ranges::move(figures, std::back_inserter(blocks));

  blocks.emplace_back(settings_facts(evaluation));
  blocks.emplace_back(parameter_table(evaluation.parameters));
  const LineParameters& x = evaluation.along_x;
  const LineParameters& y = evaluation.along_y;
  if (!x.mean.values.empty()) {
    blocks.emplace_back(
        parameter_table(fmt::format("Profiles: {} along x and {} along y", x.lines, y.lines),
                        {{"x mean", x.mean}, {"x std", x.spread}, {"y mean", y.mean}, {"y std", y.spread}}));
  }
  if (Facts missing = missing_values(evaluation.parameters); !missing.items.empty())
    blocks.emplace_back(std::move(missing));
  return blocks;
}

}  // namespace asperity
