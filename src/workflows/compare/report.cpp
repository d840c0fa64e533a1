#include <fmt/format.h>

#include <algorithm>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/process/values.hpp"
#include "report/surface_figures.hpp"
#include "workflows/compare/tables.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity::comparing {
namespace {

using namespace report;
using Blocks = std::vector<Block>;

constexpr BySide<const char*> labels{"Measured", "Simulated", "Difference", "With model"};
constexpr BySide<Colour> colours{Colour::blue, Colour::orange, Colour::green, Colour::purple};
constexpr std::size_t most_listed_passes = 40;

std::vector<NamedSurface> named(const BySide<Surface>& surfaces, std::initializer_list<Side> sides) {
  std::vector<NamedSurface> list;
  for (const Side side : sides) {
    if (!surfaces[side].heights().empty()) list.push_back({labels[side], surfaces[side], colours[side]});
  }
  return list;
}

// An arrow along the feed, so that the reader can judge the yaw.
std::vector<Series> feed_arrow(const ColourMap& map, double yaw_deg) {
  const Grid& grid = map.values.grid();
  const double length = 0.3 * std::min(grid.x_um(grid.nx) - grid.x0_um, grid.y_um(grid.ny) - grid.y0_um);
  Series arrow{.label = "Feed direction", .colour = Colour::red};
  const double tip_x = grid.x_um(grid.nx / 2) + length / 2 * std::cos(radians(yaw_deg));
  const double tip_y = grid.y_um(grid.ny / 2) + length / 2 * std::sin(radians(yaw_deg));
  for (const auto& [share, aside_deg] : {std::pair{1.0, 0.0}, {0.0, 0.0}, {0.2, 25.0}, {0.0, 0.0}, {0.2, -25.0}}) {
    arrow.x.push_back(tip_x - share * length * std::cos(radians(yaw_deg + aside_deg)));
    arrow.y.push_back(tip_y - share * length * std::sin(radians(yaw_deg + aside_deg)));
  }
  return {arrow};
}

void add_maps(Blocks& blocks, const Result& result) {
  const Comparison& comparison = result.comparison;
  const Range heights = height_range({&comparison.measured, &comparison.kinematic});
  const Range differences = height_range({&comparison.residual});
  blocks.emplace_back(height_map("Measured", comparison.measured, heights));
  ColourMap simulated = height_map("Simulated and aligned", comparison.kinematic, heights);
  simulated.series = feed_arrow(simulated, comparison.alignment.yaw_deg);
  blocks.emplace_back(std::move(simulated));
  blocks.emplace_back(height_map("Difference", comparison.residual, differences, true));
  if (result.recurring_rms_um)
    blocks.emplace_back(height_map("Stochastic remainder", comparison.stochastic, differences, true));
}

Chart spectrum_chart(std::string title, const BySide<PowerSpectrum>& spectra) {
  Chart chart{std::move(title), {"Frequency (1/mm)", {}, true}, {"Power density (µm³)", {}, true}};
  const std::vector<double>& densities = spectra[measured].density_um3;
  // The simulation has next to no power between its harmonics, which would take up the whole axis.
  const double floor =
      densities.empty() ? 0 : std::max(std::ranges::min(densities) / 100, std::ranges::max(densities) / 1e9);
  for (const Side side : {measured, kinematic, residual, combined}) {
    Series series{labels[side], spectra[side].frequency_per_um, spectra[side].density_um3, colours[side]};
    for (double& frequency : series.x) frequency *= um_per_mm;
    for (double& density : series.y) density = std::max(density, floor);
    if (!series.x.empty()) chart.series.push_back(std::move(series));
  }
  return chart;
}

void add_map_figures(Blocks& blocks, const Result& result) {
  add_maps(blocks, result);
  const std::vector<Direction>& directions = result.assessment.directions;
  for (const Direction& direction : directions) {
    if (direction.lines == 0) continue;
    Chart both = profile_chart("Profiles: " + direction.name, named(direction.example, {measured, kinematic}));
    Chart difference = profile_chart("Difference profile: " + direction.name, named(direction.example, {residual}));
    both.wide = difference.wide = false;
    blocks.emplace_back(std::move(both));
    blocks.emplace_back(std::move(difference));
  }
  for (const Direction& direction : std::span(directions).first(2)) {
    if (direction.lines > 0) blocks.emplace_back(spectrum_chart("Spectra: " + direction.name, direction.spectra));
  }
}

void add_profile_figures(Blocks& blocks, const Comparison& comparison) {
  const BySide<Surface> profiles{comparison.measured, comparison.kinematic, comparison.residual};
  blocks.emplace_back(profile_chart("Profiles", named(profiles, {measured, kinematic})));
  blocks.emplace_back(profile_chart("Difference profile", named(profiles, {residual})));
  BySide<PowerSpectrum> spectra;
  for (const Side side : {measured, kinematic, residual}) spectra[side] = power_spectrum(profiles[side]);
  blocks.emplace_back(spectrum_chart("Spectra", spectra));
}

Chart pitch_chart(const Identified& identified) {
  Series pitch{.label = "Identified"};
  for (std::size_t j = 1; j < identified.passes.size(); ++j) {
    pitch.x.push_back((identified.passes[j].position_um + identified.passes[j - 1].position_um) / 2);
    pitch.y.push_back(identified.passes[j].position_um - identified.passes[j - 1].position_um);
  }
  const double nominal = identified.stepover_um.nominal.value_or(identified.feed_um.nominal.value_or(0));
  Series line{"Nominal", {pitch.x.front(), pitch.x.back()}, {nominal, nominal}, Colour::grey, Mark::dashed};
  return {"Drift of the pitch", {"From the middle groove (µm)"}, {"Pitch (µm)"}, {std::move(pitch), std::move(line)}};
}

void add_recurring(Blocks& blocks, const Comparison& comparison) {
  const auto add = [&](const char* title, const char* x_label, const Surface& shape) {
    const double noticeable_um = 0.05 * comparison.alignment.residual_rms_um.value_or(0);
    if (shape.heights().empty() || height_statistics(shape.heights()).std_um <= noticeable_um) return;
    if (!shape.grid().is_profile()) {
      blocks.emplace_back(
          ColourMap{title, {x_label}, {"From the middle of a pass (µm)"}, "Height (µm)", shape, {}, true});
      return;
    }
    Series series{.y = {shape.heights().begin(), shape.heights().end()}, .colour = colours[residual]};
    for (std::size_t i = 0; i < shape.grid().nx; ++i) series.x.push_back(shape.grid().x_um(i));
    blocks.emplace_back(Chart{title, {x_label}, {"Height (µm)"}, {std::move(series)}});
  };
  add("Recurring in every groove", "From the middle of a groove (µm)", comparison.recurring.pass_shape);
  add("Recurring in every revolution", "From the first flute's mark (µm)", comparison.recurring.tooth_shape);
  if (comparison.identified.drift_degree > 0 && comparison.identified.passes.size() > 2) {
    blocks.emplace_back(pitch_chart(comparison.identified));
  }
}

void add_passes(Blocks& blocks, const Comparison& comparison) {
  const std::vector<IdentifiedPass>& passes = comparison.identified.passes;
  if (comparison.pass_offsets.heights().empty()) return;
  if (passes.size() > most_listed_passes) {
    blocks.emplace_back(
        Paragraph{fmt::format("The offsets and phases of the {} passes are in results.json.", passes.size())});
    return;
  }
  Table table{"Passes", {{"Position", "µm"}, {"Offset", "µm", 3}, {"±", "µm", 2}, {"Phase", "°"}, {"±", "°", 2}}};
  for (const IdentifiedPass& pass : passes) {
    table.rows.push_back({pass.position_um, pass.offset_um.value, pass.offset_um.uncertainty, pass.phase_deg.value,
                          pass.phase_deg.uncertainty});
  }
  blocks.emplace_back(std::move(table));
}

Facts against(const Results& results) {
  Facts facts = results.against;
  if (!results.process) return facts;
  for (const auto& item : describe(*results.process)) {
    if (item.first.starts_with("tool.") || item.first.starts_with("cut.")) facts.items.push_back(item);
  }
  return facts;
}

}  // namespace

Section section_of(const Result& result) {
  const Comparison& comparison = result.comparison;
  const Assessment& assessment = result.assessment;
  const bool is_profile = comparison.measured.grid().is_profile();
  Section section{result.file};
  Blocks& blocks = section.blocks;
  blocks.emplace_back(
      Paragraph{comparison.alignment.diagnosis, comparison.alignment.converged ? Tone::good : Tone::bad});
  for (const std::string& warning : result.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});
  if (assessment.evaluation.passed()) blocks.emplace_back(limit_table(assessment.evaluation));
  if (!comparison.alignment.converged) {
    blocks.push_back(is_profile ? Block(profile_chart("Measured", {{labels[measured], comparison.measured}}))
                                : Block(height_map("Measured", comparison.measured)));
    return section;
  }
  blocks.emplace_back(alignment_facts(result));
  blocks.emplace_back(identified_table(comparison));
  is_profile ? add_profile_figures(blocks, comparison) : add_map_figures(blocks, result);
  blocks.emplace_back(
      abbott_chart("Abbott-Firestone curves", named(assessment.filtered, {measured, kinematic, residual, combined})));
  add_recurring(blocks, comparison);
  blocks.emplace_back(deviation_table("Parameters", assessment.sets, false));
  for (const Direction& direction : assessment.directions) {
    if (is_profile) break;
    if (direction.lines == 0) {
      blocks.emplace_back(
          Paragraph{fmt::format("No profiles ({}): {}", direction.name, direction.reason), Tone::warning});
    } else {
      blocks.emplace_back(deviation_table(fmt::format("Means of {} profiles: {}", direction.lines, direction.name),
                                          direction.sets, false));
    }
  }
  add_passes(blocks, comparison);
  blocks.emplace_back(settings_facts(assessment.evaluation));
  return section;
}

Document report_of(const Results& results) {
  Document document{"Measured against simulated"};
  const bool is_folder = results.scans.size() > 1;
  Table overview = overview_table(results);
  Table left_out{"Not compared, or not matching", {{"File"}, {"Reason"}}};
  for (std::size_t i = 0; i < results.scans.size(); ++i) {
    const Result& result = results.scans[i];
    if (result.status != ScanStatus::ok) left_out.rows.push_back({result.file, result.error});
    if (!result.was_compared) continue;
    document.sections.push_back(result.section);
    if (is_folder) overview.rows[i][0].link = document.sections.back().id = fmt::format("scan-{}", i + 1);
  }
  if (!is_folder && !document.sections.empty()) {
    document.sections.back().blocks.emplace_back(against(results));
    return document;
  }
  const std::size_t matching = results.scans.size() - left_out.rows.size();
  Section summary{"Summary",
                  {Paragraph{fmt::format("Files: {}. Matching the simulation: {}.", results.scans.size(), matching)},
                   std::move(overview)}};
  if (!left_out.rows.empty()) summary.blocks.emplace_back(std::move(left_out));
  summary.blocks.emplace_back(against(results));
  document.sections.insert(document.sections.begin(), std::move(summary));
  return document;
}

}  // namespace asperity::comparing
