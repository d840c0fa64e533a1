#include "asperity/simulation_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "io/files.hpp"
#include "io/json_values.hpp"
#include "io/scan_files.hpp"
#include "machining/process/values.hpp"
#include "models/stochastic/model.hpp"
#include "report/surface_figures.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/evaluation_report.hpp"
#include "workflows/shared/process_json.hpp"
#include "workflows/shared/publish.hpp"
#include "workflows/simulate/intervals.hpp"
#include "workflows/simulate/window.hpp"

namespace asperity {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;

report::Facts geometry_facts(const SimulationResult& result) {
  const IdealGeometry& ideal = result.kinematic.ideal;
  const Grid& grid = result.surface().grid();
  report::Facts facts{"Geometry"};
  facts.items.emplace_back("Points", grid.is_profile()
                                         ? fmt::format("{} at {}", grid.nx, format_length(grid.dx_um))
                                         : fmt::format("{} × {} at {} × {}", grid.nx, grid.ny,
                                                       format_length(grid.dx_um), format_length(grid.dy_um)));
  const auto add = [&](const char* name, const std::optional<double>& length_um) {
    if (length_um) facts.items.emplace_back(name, format_length(*length_um < 1e-6 ? 0 : *length_um));
  };
  const bool is_curved = result.process.part.shape == PartShape::sphere ||
                         (!result.process.is_turning() && result.process.part.shape != PartShape::plane);
  add(is_curved ? "Ideal feed cusp, on a plane" : "Ideal feed cusp", ideal.feed_cusp_um);
  add(is_curved ? "Ideal stepover cusp, on a plane" : "Ideal stepover cusp", ideal.stepover_cusp_um);
  add("Effective radius", ideal.effective_radius_um);
  if (ideal.minimum_lead_deg) facts.items.emplace_back("Minimum lead", fmt::format("{:.2f}°", *ideal.minimum_lead_deg));
  if (result.process.tool.edge) add("Radius of the measured edge", result.process.tool.edge->fitted_radius_um);
  if (result.prediction) {
    for (const auto& [name, value] : result.prediction->predictors)
      facts.items.emplace_back("Model at " + name, format_number(value));
  }
  return facts;
}

/// The row or column through the middle of the patch.
report::Chart section_chart(const SimulationResult& result, bool along_feed) {
  const auto section = [&](const Evaluation& evaluation) {
    const Surface& map = evaluation.surface();
    return along_feed ? row_profile(map, map.grid().ny / 2) : column_profile(map, map.grid().nx / 2);
  };
  const Surface kinematic = section(result.kinematic_evaluation);
  const Surface combined = section(result.evaluation());
  std::vector<report::NamedSurface> profiles;
  if (result.prediction) profiles.push_back({"With the model", combined, report::Colour::orange});
  profiles.push_back({"Kinematic", kinematic});
  report::Chart chart =
      report::profile_chart(along_feed ? "Section along the feed (x)" : "Section across the feed (y)", profiles);
  if (!along_feed && chart.x.label.starts_with('x')) chart.x.label[0] = 'y';
  return chart;
}

Json simulation_json(const SimulationResult& result) {
  const IdealGeometry& ideal = result.kinematic.ideal;
  const Grid& grid = result.surface().grid();
  Json json{{"process", process_json(result.process)},
            {"seed", result.seed},
            {"nx", grid.nx},
            {"ny", grid.ny},
            {"dx_um", grid.dx_um},
            {"dy_um", grid.is_profile() ? Json() : Json(grid.dy_um)},
            {"x0_um", grid.x0_um},
            {"y0_um", grid.y0_um},
            {"feed_cusp_um", or_null(ideal.feed_cusp_um)},
            {"stepover_cusp_um", or_null(ideal.stepover_cusp_um)},
            {"effective_radius_um", or_null(ideal.effective_radius_um)},
            {"minimum_lead_deg", or_null(ideal.minimum_lead_deg)},
            {"tip_cuts", ideal.tip_cuts}};
  if (const std::optional<MeasuredEdge>& edge = result.process.tool.edge) {
    json["edge"] = {{"radius_um", edge->fitted_radius_um},
                    {"points_used", edge->points_used},
                    {"points_left_out", edge->points_left_out}};
  }
  if (result.window) {
    json["tip_cuts"] = nullptr;
    json["program"] = nc::window_json(*result.window);
  }
  json.update(evaluation_json(result.evaluation()));
  json["kinematic"] = parameters_json(result.kinematic_evaluation.parameters);
  if (result.prediction) {
    json["combined"] = json["parameters"];
    Json& model = json["model"] = {{"predictors", Json::object()}, {"extrapolated", result.prediction->extrapolated}};
    for (const auto& [name, value] : result.prediction->predictors) model["predictors"][name] = value;
    for (const auto& [name, value] : result.prediction->remainder) model["remainder"][name] = value;
  }
  if (result.realisations) json["realisations"] = realisations_json(*result.realisations);
  json["warnings"] = result.warnings;
  return json;
}

report::Table simulation_table(const SimulationResult& result) {
  std::vector<NamedParameters> sets{{"Kinematic", result.kinematic_evaluation.parameters}};
  if (result.combined_evaluation) sets.push_back({"With the model", result.combined_evaluation->parameters});
  return parameter_table("Parameters", sets);
}

std::string simulation_summary(const SimulationResult& result, const report::LengthUnit& unit) {
  // The prediction comes first, and then the one surface that was saved.
  std::string text = result.realisations ? to_text(in_unit(realisations_table(*result.realisations), unit)) +
                                               "\nOne of these realisations\n"
                                         : "";
  for (const auto& [name, value] : geometry_facts(result).items) text += fmt::format("{}: {}\n", name, value);
  if (result.window) {
    for (const auto& [name, value] : nc::window_facts(*result.window).items)
      text += fmt::format("{}: {}\n", name, value);
  }
  text += settings_text(result.evaluation()) + '\n' + to_text(in_unit(simulation_table(result), unit));
  if (!result.evaluation().checks.empty()) text += '\n' + to_text(in_unit(limit_table(result.evaluation()), unit));
  for (const std::string& warning : result.warnings) text += fmt::format("Warning: {}\n", warning);
  return text;
}

report::Document simulation_document(const SimulationResult& result) {
  const Process& process = result.process;
  report::Section setup{"Process"};
  for (const std::string& warning : result.warnings)
    setup.blocks.emplace_back(report::Paragraph{warning, report::Tone::warning});
  setup.blocks.emplace_back(report::Facts{"Settings", describe(process)});
  setup.blocks.emplace_back(geometry_facts(result));
  if (process.tool.edge) {
    report::Chart edge =
        report::profile_chart("Measured edge against the nominal radius", {{"", process.tool.edge->deviation}});
    setup.blocks.emplace_back(std::move(edge));
  }
  const bool is_profile = result.surface().grid().is_profile();
  if (process.patch.heights == Heights::absolute) {
    setup.blocks.push_back(is_profile
                               ? report::Block(report::profile_chart("Absolute heights", {{"", result.surface()}}))
                               : report::Block(report::height_map("Absolute heights", result.surface())));
  }

  report::Section surface{result.window ? "Heights in the window" : "Deviation from the nominal shape",
                          evaluation_figures(result.evaluation())};
  // The evaluation's own figures have a section across the lay already.
  const bool is_map = !result.evaluation().surface().grid().is_profile();
  if (result.prediction || (is_map && !process.is_turning())) surface.blocks.emplace_back(section_chart(result, true));
  if (result.prediction && is_map) surface.blocks.emplace_back(section_chart(result, false));
  if (!result.evaluation().checks.empty()) surface.blocks.emplace_back(limit_table(result.evaluation()));
  if (result.realisations) surface.blocks.emplace_back(realisations_table(*result.realisations));
  surface.blocks.emplace_back(simulation_table(result));
  surface.blocks.emplace_back(settings_facts(result.evaluation()));
  report::Document document{
      process.files.empty() ? "Simulation" : "Simulation of " + io::utf8(process.files[0].filename()),
      {std::move(setup), std::move(surface)}};
  if (result.window) document.sections.insert(document.sections.begin() + 1, nc::window_section(*result.window));
  return document;
}

}  // namespace

EvaluationOptions simulation_evaluation(Settings settings, const std::optional<StochasticModel>& model) {
  const auto readings = model ? models::StochasticDefinition::of(*model).readings : std::nullopt;
  if (readings && !settings.contains("lambda_c") && !settings.contains("limit")) {
    const auto text = [](double length_um) { return length_um > 0 ? fmt::format("{}um", length_um) : "none"; };
    settings.insert({{"lambda_s", {text(readings->lambda_s_um)}}, {"lambda_c", {text(readings->lambda_c_um)}}});
  }
  settings.insert({{"form", {"mean"}}, {"lambda_s", {"none"}}});
  if (!settings.contains("limit")) settings.insert({"lambda_c", {"none"}});
  return scan_options(settings).evaluation;
}

Scan simulated_scan(const SimulationResult& result) {
  Scan scan{result.surface()};
  scan.metadata = describe(result.process);
  scan.metadata.insert(scan.metadata.begin(),
                       {{"origin", result.prediction ? "simulated, with a stochastic model" : "simulated"},
                        {"seed", std::to_string(result.seed)}});
  return scan;
}

Report simulation_report(SimulationResult result, const SimulationOutput& files) {
  struct Content {
    SimulationResult result;
    io::EncodedScan surface;
  };
  const auto content = std::make_shared<Content>(Content{std::move(result)});
  SimulationResult& kept = content->result;
  Publication publication{.report = [&kept] { return simulation_document(kept); },
                          .tables = {{"results", simulation_table(kept)}},
                          .owner = content};
  if (kept.realisations) publication.tables.emplace_back("intervals", realisations_table(*kept.realisations));
  if (files.output) {
    content->surface = io::encode_scan(simulated_scan(kept), *files.output);
    add_warnings(kept.warnings, content->surface.warnings);
    publication.product = io::OutputFile{*files.output, content->surface.bytes};
  } else if (files.with_surface) {
    publication.files.emplace_back("surface.x3p", io::encode_scan(simulated_scan(kept), "surface.x3p").bytes);
  }
  publication.unit = length_unit(files.report_unit);
  publication.summary = simulation_summary(kept, publication.unit);
  publication.result = simulation_json(kept);
  return to_report(std::move(publication));
}

}  // namespace asperity
