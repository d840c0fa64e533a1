#include "workflows/shared/evaluation_report.hpp"

#include <fmt/format.h>

#include <algorithm>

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

std::string filter_text(const EvaluationOptions& settings, bool profile) {
  if (settings.filter == FilterType::spline) return fmt::format("spline, ISO 16610-22, tension {}", settings.tension);
  if (settings.filter == FilterType::robust) return fmt::format("robust Gaussian, ISO 16610-{}", profile ? 31 : 71);
  const std::string name = settings.filter == FilterType::gaussian
                               ? fmt::format("Gaussian, ISO 16610-{}", profile ? 21 : 61)
                               : "double Gaussian, ISO 13565-1";
  return fmt::format("{}, {} ends, truncation {}", name,
                     end_treatment_name(settings.ends.value_or(EndTreatment::linear)), settings.truncation);
}

Items preparation_items(const Evaluation& evaluation) {
  const EvaluationOptions& settings = evaluation.settings;
  Items items;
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
  items.emplace_back(profile ? "λs" : "S-filter", length_with_reason(settings.lambda_s_um, evaluation.lambda_s_reason));
  items.emplace_back(profile ? "λc" : "L-filter", length_with_reason(settings.lambda_c_um, evaluation.lambda_c_reason));
  if (!evaluation.prefiltered && settings.lambda_c_um > 0) items.emplace_back("Filter", filter_text(settings, profile));
  items.emplace_back("Trim", length_with_reason(settings.trim_um, evaluation.trim_reason));
  if (profile) {
    const Parameters& parameters = evaluation.parameters;
    const std::string length =
        parameters.section_length_um > 0 ? " × " + format_length(parameters.section_length_um) : "";
    items.emplace_back("Sections", std::to_string(parameters.sections) + length);
  }
  return items;
}

Chart abbott_with_core(const Surface& surface) {
  const Core core = MaterialRatioCurve(surface.heights()).core();
  return abbott_chart("Abbott-Firestone curve", surface,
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
    const std::size_t row =
        place(stems, lettered ? parameter.symbol.substr(1) : "mrk" + parameter.symbol.substr(2));  // Mr1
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

}  // namespace

Cell verdict_cell(std::optional<bool> passed) {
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
  const char* const profile_standard = options.standard == ProfileStandard::iso4287 ? "ISO 4287" : "ISO 21920-2";
  facts.items.emplace(facts.items.begin(), "Standard", grid.is_profile() ? profile_standard : "ISO 25178-2");
  if (grid.has_spacing()) {
    const std::string width = format_length(static_cast<double>(grid.nx) * grid.dx_um);
    facts.items.emplace_back(
        "Evaluated",
        grid.is_profile() ? width : width + " × " + format_length(static_cast<double>(grid.ny) * grid.dy_um));
  }
  facts.items.emplace_back("Points measured", format_number(evaluation.measured_pct) + " %");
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
  Table table{.title = "Limits", .columns = {{"Limit"}, {"Value", "", 5}, {"Verdict"}, {"Note"}}};
  for (const LimitCheck& check : evaluation.checks) {
    const Cell verdict = verdict_cell(check.passed);
    table.rows.push_back({shown_limit(check.limit), check.value, verdict, check.note});
  }
  return table;
}

std::vector<Block> evaluation_figures(const Evaluation& evaluation) {
  const bool filtered = !evaluation.roughness.heights().empty();
  std::vector<Block> figures;
  if (!evaluation.surface().grid().is_profile()) {
    figures.emplace_back(height_map(filtered ? "S-L surface" : "S-F surface", evaluation.surface()));
    figures.emplace_back(abbott_with_core(evaluation.surface()));
    figures.emplace_back(middle_section(evaluation));
    return figures;
  }
  if (!evaluation.prefiltered)
    figures.emplace_back(with_mean_line("Primary profile", evaluation.primary, evaluation.roughness));
  if (filtered) figures.emplace_back(with_mean_line("Roughness profile", {}, evaluation.roughness));
  figures.emplace_back(abbott_with_core(evaluation.surface()));
  return figures;
}

std::vector<Block> evaluation_blocks(const Evaluation& evaluation) {
  std::vector<Block> blocks{settings_facts(evaluation)};
  for (const std::string& warning : evaluation.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});

  std::ranges::move(evaluation_figures(evaluation), std::back_inserter(blocks));

  if (!evaluation.checks.empty()) blocks.emplace_back(limit_table(evaluation));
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
