#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "comparison/findings.hpp"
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

Chart budget_chart(const VarianceBudget& budget) {
  constexpr std::array shades{Colour::sky,    Colour::orange, Colour::red,  Colour::blue,
                              Colour::purple, Colour::black,  Colour::green};
  Chart chart{
      "Variance budget", {"Share of the variance (%)", Range{0, 100}}, {.range = Range{-0.5, 0.5}, .categories = {""}}};
  chart.wide = true;
  double from = 0;
  for (std::size_t i = 0; i < budget_entries.size(); ++i) {
    const double share = budget.*budget_entries[i].share;
    if (share < 0.05) continue;
    chart.series.push_back({fmt::format("{} {:.{}f} %", budget_entries[i].label, share, share < 9.95 ? 1 : 0),
                            {from, from + share, from + share, from},
                            {-0.5, -0.5, 0.5, 0.5},
                            shades[i],
                            Mark::area});
    from += share;
  }
  return chart;
}

// The defects as one line with gaps, and the foreign areas as another.
std::vector<Series> outlines(const std::vector<Defect>& defects, bool with_small_ones) {
  constexpr std::size_t most = 200;
  std::vector<Series> lines{{.label = "Defects", .colour = Colour::black},
                            {.label = "Left out", .colour = Colour::red}};
  for (const Defect& defect : std::span(defects).first(std::min(most, defects.size()))) {
    if (defect.outline.empty() || (!defect.is_foreign() && !with_small_ones)) continue;
    Series& line = lines[defect.is_foreign() ? 1 : 0];
    for (std::size_t i = 0; i <= defect.outline.size(); ++i) {
      line.x.push_back(defect.outline[i % defect.outline.size()].x_um);
      line.y.push_back(defect.outline[i % defect.outline.size()].y_um);
    }
    line.x.push_back(line.x.back());
    line.y.push_back(unmeasured);
  }
  std::erase_if(lines, [](const Series& line) { return line.x.empty(); });
  return lines;
}

// A figure may show its lengths in mm.
ColourMap with_lines(ColourMap map, const Grid& grid, std::vector<Series> lines) {
  const double scale =
      map.values.grid().dx_um * real(map.values.grid().nx) < grid.dx_um * real(grid.nx) / 30 ? 1 / um_per_mm : 1;
  for (Series& line : lines) {
    for (double& x : line.x) x *= scale;
    for (double& y : line.y) y *= scale;
    map.series.push_back(std::move(line));
  }
  return map;
}

bool is_found(const Surface& part) { return height_statistics(part.heights()).std_um > 0; }

void add_maps(Blocks& blocks, const Result& result) {
  const Comparison& comparison = result.comparison;
  const Grid& grid = comparison.measured.grid();
  const Range heights = height_range({&comparison.measured, &comparison.kinematic});
  blocks.emplace_back(with_lines(height_map("Measured", with_foreign_areas(comparison), heights), grid,
                                 outlines(comparison.defects, false)));
  ColourMap simulated = height_map("Simulated and aligned", comparison.kinematic, heights);
  simulated.series = feed_arrow(simulated, comparison.alignment.yaw_deg);
  blocks.emplace_back(std::move(simulated));
  blocks.emplace_back(
      with_lines(height_map("Difference", comparison.residual, {}, true), grid, outlines(comparison.defects, true)));
  if (result.recurring_rms_um) blocks.emplace_back(height_map("Stochastic remainder", comparison.stochastic, {}, true));
  if (is_found(comparison.waviness)) blocks.emplace_back(height_map("Waviness", comparison.waviness, {}, true));
  if (is_found(comparison.vibration_surface))
    blocks.emplace_back(height_map("Vibration", comparison.vibration_surface, {}, true));
}

void add_edge(Blocks& blocks, const EffectiveEdge& edge) {
  if (edge.nominal.heights().empty()) return;
  Chart chart{"Effective edge", {"Along the edge, from where it touches the part (µm)"}, {"Height (µm)"}};
  for (const auto& [label, shape, colour] :
       {std::tuple{"Nominal", &edge.nominal, colours[kinematic]}, {"As it cut", &edge.measured, colours[measured]}}) {
    Series series{label, {}, {shape->heights().begin(), shape->heights().end()}, colour};
    for (std::size_t i = 0; i < shape->grid().nx; ++i) series.x.push_back(shape->grid().x_um(i));
    chart.series.push_back(std::move(series));
  }
  blocks.emplace_back(std::move(chart));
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
  add_edge(blocks, result.comparison.identified.edge);
  add_recurring(blocks, result.comparison);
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
  std::vector<NamedSurface> both = named(profiles, {measured, kinematic});
  if (!comparison.foreign.heights().empty()) both.push_back({"Left out", comparison.foreign, Colour::red});
  blocks.emplace_back(profile_chart("Profiles", both));
  std::vector<NamedSurface> parts = named(profiles, {residual});
  if (is_found(comparison.waviness)) parts.push_back({"Waviness", comparison.waviness, Colour::sky});
  if (is_found(comparison.vibration_surface))
    parts.push_back({"Vibration", comparison.vibration_surface, Colour::purple});
  Surface defects = comparison.residual;
  for (std::size_t i = 0; i < defects.grid().nx; ++i) {
    if (comparison.defect_surface(i) == 0) defects(i) = unmeasured;
  }
  if (is_found(comparison.defect_surface)) parts.push_back({"Defects", defects, Colour::black});
  blocks.emplace_back(profile_chart("Difference profile", parts));
  add_edge(blocks, comparison.identified.edge);
  add_recurring(blocks, comparison);
  BySide<PowerSpectrum> spectra;
  for (const Side side : {measured, kinematic, residual}) spectra[side] = power_spectrum(profiles[side]);
  blocks.emplace_back(spectrum_chart("Spectra", spectra));
}

void add_passes(Blocks& blocks, const Comparison& comparison) {
  const std::vector<IdentifiedPass>& passes = comparison.identified.passes;
  if (comparison.pass_offsets.heights().empty()) return;
  if (passes.size() > most_listed_passes) {
    blocks.emplace_back(
        Paragraph{fmt::format("The offsets and phases of the {} passes are in results.json.", passes.size())});
    return;
  }
  Table table{
      "Passes",
      {{"Position", "µm"}, {"Offset", "µm", 3}, {"±", "µm", 2}, {"Aside", "µm", 3}, {"Phase", "°"}, {"±", "°", 2}}};
  for (const IdentifiedPass& pass : passes) {
    table.rows.push_back({pass.position_um, pass.offset_um.value, pass.offset_um.uncertainty, pass.aside_um.value,
                          pass.phase_deg.value, pass.phase_deg.uncertainty});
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
  blocks.emplace_back(Paragraph{headline(comparison), comparison.alignment.converged ? Tone::good : Tone::bad});
  if (comparison.budget) blocks.emplace_back(budget_chart(*comparison.budget));
  for (const std::string& warning : result.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});
  if (assessment.evaluation.passed()) blocks.emplace_back(limit_table(assessment.evaluation));
  if (!comparison.alignment.converged) {
    blocks.push_back(is_profile ? Block(profile_chart("Measured", {{labels[measured], comparison.measured}}))
                                : Block(height_map("Measured", comparison.measured)));
    return section;
  }

  is_profile ? add_profile_figures(blocks, comparison) : add_map_figures(blocks, result);
  blocks.emplace_back(
      abbott_chart("Abbott-Firestone curves", named(assessment.filtered, {measured, kinematic, residual, combined})));
  blocks.emplace_back(identified_table(comparison, false));
  if (!comparison.vibration.empty()) blocks.emplace_back(vibration_table(comparison));
  if (!comparison.defects.empty()) blocks.emplace_back(defect_table(comparison));
  blocks.emplace_back(alignment_facts(result));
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
