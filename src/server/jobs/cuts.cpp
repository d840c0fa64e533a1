#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "asperity/calibrate.hpp"
#include "asperity/compare_scans.hpp"
#include "asperity/simulation_report.hpp"
#include "server/jobs/work.hpp"

namespace asperity::server {
namespace {

/// An NC program may call other files, which could lie anywhere.
bool is_in_form(const ProcessKeyInfo& key) { return key.table != "program"; }

/// A text that is not plainly a number or a list of numbers becomes a string, so that it can bring no further keys.
std::string toml_value(const ProcessKeyInfo& key, const std::string& text, Folder& folder) {
  using Kind = ProcessKeyInfo::Kind;
  if (key.kind == Kind::file) return Json(folder.file(text).generic_string()).dump();
  if (key.kind == Kind::choice || key.kind == Kind::text) return Json(text).dump();
  std::string plain = text;
  if (key.kind != Kind::numbers) std::ranges::replace(plain, ',', '.');
  if (plain.starts_with('.')) plain.insert(0, "0");
  if (plain.ends_with('.')) plain += '0';
  const Json value = Json::parse(plain, nullptr, false);
  const bool is_list = value.is_array() && std::all_of(value.begin(), value.end(), std::mem_fn(&Json::is_number));
  return value.is_number() || value.is_boolean() || is_list ? value.dump() : Json(text).dump();
}

/// The form as a process file, which is what the library reads and what the user may save.
std::string process_toml(Request& request) {
  const Json& cut = request.args.at("cut");
  std::string toml = "version = 1\n";
  std::string table;
  std::size_t known = 0;
  for (const ProcessKeyInfo& key : list_process_keys()) {
    const auto given = cut.find(key.table + '.' + key.name);
    if (given == cut.end() || !is_in_form(key)) continue;
    if (std::exchange(table, key.table) != key.table) toml += fmt::format("\n[{}]\n", table);
    toml += fmt::format("{} = {}\n", key.name, toml_value(key, given->get<std::string>(), request.folder));
    ++known;
  }
  if (known != cut.size()) throw Error("The cut has a key that the workbench does not offer.");
  return toml;
}

Process process_in(const std::string& toml) { return parse_process(toml, {}, "."); }

/// Masks, crops and repairs are meant for scans, and must not reach a simulated surface.
Settings filters_and_limits(Settings settings) {
  constexpr std::array kept{"lambda_s", "lambda_c", "filter", "standard", "conventions", "limit"};
  std::erase_if(settings, [&](const auto& setting) { return std::ranges::count(kept, setting.first) == 0; });
  return settings;
}

/// A prediction is wanted as Ra. It gets the cut-off that most drawings mean, unless its patch is too small for that.
SimulationResult predict_as_roughness(SimulationJob job) {
  constexpr double usual_cutoff_um = 800;
  job.evaluation.lambda_c_um = usual_cutoff_um;
  SimulationResult result = predict(job);
  if (!result.evaluation().roughness.heights().empty()) return result;
  job.evaluation.lambda_c_um.reset();
  return predict(job);
}

Json findings_json(const Comparison& comparison) {
  Json json = Json::array();
  const auto add = [&](const std::string& name, const char* unit, const Estimate& estimate) {
    if (!estimate.value) return;
    json.push_back({{"name", name},
                    {"unit", unit},
                    {"value", *estimate.value},
                    {"uncertainty", number_or_null(estimate.uncertainty)},
                    {"nominal", number_or_null(estimate.nominal)}});
  };
  const Identified& found = comparison.identified;
  add("Feed", "µm", found.feed_um);
  add("Stepover", "µm", found.stepover_um);
  add("Runout", "µm", found.runout_um);
  add("Depth of marks", "× ideal", found.depth_ratio);
  add("Wear", "µm", found.wear_um);
  add("Difference, RMS", "µm", {comparison.alignment.residual_rms_um});
  add("Feed direction", "°", {comparison.alignment.yaw_deg});
  for (const Vibration& wave : comparison.vibration) {
    add(fmt::format("Vibration at {:.4g} µm", wave.wavelength_um), "µm", {wave.amplitude_um});
  }
  return json;
}

Json budget_json(const std::optional<VarianceBudget>& budget) {
  Json json = Json::array();
  if (!budget) return json;
  for (const auto& [name, percent] :
       {std::pair("Waviness", budget->waviness), std::pair("Marks", budget->marks), std::pair("Edge", budget->edge),
        std::pair("Passes", budget->passes), std::pair("Vibration", budget->vibration),
        std::pair("Defects", budget->defects), std::pair("Stochastic", budget->stochastic)}) {
    json.push_back(Json::array({name, percent}));
  }
  return json;
}

DataTable runs_in(Request& request) {
  DataTable table{request.args.at("headings").get<std::vector<std::string>>(), {}, "The table of runs"};
  for (const std::string& heading : table.headings) {
    if (heading.find("program") != std::string::npos) throw Error("The workbench does not calibrate on NC programs.");
  }
  for (const Json& row : request.args.at("rows")) {
    std::vector<DataTable::Cell>& cells = table.rows.emplace_back();
    cells.reserve(row.size());
    for (const Json& cell : row) cells.emplace_back(request.folder.harmless(cell.get<std::string>()));
  }
  return table;
}

}  // namespace

Json process_keys_json() {
  Json json = Json::array();
  for (const ProcessKeyInfo& key : list_process_keys()) {
    if (!is_in_form(key)) continue;
    const bool is_switch = key.kind == ProcessKeyInfo::Kind::boolean;
    json.push_back({{"name", key.table + '.' + key.name},
                    {"help", key.meaning},
                    {"choices", is_switch ? std::vector<std::string>{"true", "false"} : key.choices},
                    {"milling", key.in_milling},
                    {"turning", key.in_turning}});
  }
  return json;
}

Work process_job(Request& request) {
  const std::string toml = process_toml(request);
  process_in(toml);
  return {Json(toml)};
}

Work simulate_job(Request& request) {
  const Json& args = request.args;
  const std::string toml = process_toml(request);
  SimulationJob job;
  job.process = process_in(toml);
  Settings settings;
  if (args.contains("model")) {
    job.model = parse_stochastic_model(args.at("model").get<std::string>());
    if (args.contains("force")) job.force_n = args.at("force").get<double>();
    for (const auto& item : args.at("at").items()) job.at[item.key()] = item.value().get<double>();
    settings = filters_and_limits(request.recipe().settings);
  }
  settings["parameters"] = {"height"};
  job.evaluation = simulation_evaluation(settings, job.model);
  const bool lacks_cutoff = job.model && !settings.contains("lambda_c") && job.evaluation.lambda_c_um == 0.0;
  SimulationResult result = lacks_cutoff ? predict_as_roughness(job) : predict(job);

  const Evaluation& ideal = result.kinematic_evaluation;
  const Evaluation& real = result.evaluation();
  const auto direction = [](const char* name, const Parameters& kinematic, const Parameters& values) {
    return Json{{"name", name}, {"kinematic", values_json(kinematic)}, {"values", values_json(values)}};
  };
  Work work{result_json(real)};
  work.numbers.update({{"toml", toml},
                       {"cutoff", real.settings.lambda_c_um.value_or(0)},
                       {"warnings", result.warnings},
                       {"feedCusp", number_or_null(result.kinematic.ideal.feed_cusp_um)},
                       {"stepoverCusp", number_or_null(result.kinematic.ideal.stepover_cusp_um)},
                       {"directions",
                        {direction("along the feed", ideal.along_x.mean, real.along_x.mean),
                         direction("across", ideal.along_y.mean, real.along_y.mean),
                         direction("", ideal.parameters, real.parameters)}}});
  if (result.prediction) work.add_stage("Predicted", std::move(result.prediction->surface));
  work.add_stage("Kinematic", std::move(result.kinematic.surface));
  return work;
}

Work compare_job(Request& request) {
  const std::string file = request.file();
  const Settings settings = request.recipe().settings_for(file);
  ReadOptions reading = scan_options(settings).read;
  reading.crop.reset();  // the comparison does that
  ScanComparison result = compare_scan(read_scan(file, reading), process_in(process_toml(request)), settings, {}, file);
  Comparison& comparison = result.comparison;
  const bool matches = comparison.alignment.converged;
  Work work{{{"matches", matches},
             {"diagnosis", comparison.alignment.diagnosis},
             {"findings", matches ? findings_json(comparison) : Json::array()},
             {"budget", budget_json(comparison.budget)},
             {"warnings", comparison.warnings},
             {"stages", Json::object()}}};
  work.add_stage("Measured", std::move(comparison.measured));
  work.add_stage("Simulated", std::move(comparison.kinematic));
  work.add_stage("Difference", std::move(comparison.residual));
  work.report = [report = result.report] { return report; };
  return work;
}

Work calibrate_job(Request& request) {
  CalibrationOptions options;
  options.runs = runs_in(request);
  options.process_text = process_toml(request);
  options.recipe = request.recipe();
  options.progress = request.progress;
  const Calibration result = calibrate(options);

  constexpr std::array sources{"process", "force", "given"};
  Json predictors = Json::array();
  for (const Predictor& one : result.model ? result.model->predictors() : std::vector<Predictor>()) {
    predictors.push_back({{"name", one.name},
                          {"min", one.min},
                          {"max", one.max},
                          {"source", sources.at(static_cast<std::size_t>(one.source))}});
  }
  Json validation = Json::array();
  for (const ValidatedParameter& one : result.validation) {
    const Json errors{number_or_null(one.kinematic_pct), number_or_null(one.power_law_pct),
                      number_or_null(one.model_pct)};
    validation.push_back({{"symbol", one.symbol}, {"direction", one.direction}, {"errors", errors}});
  }
  Work work{{{"model", result.model ? result.model->text() : ""},
             {"predictors", predictors},
             {"validation", validation},
             {"failures", result.failures},
             {"warnings", result.warnings}}};
  work.report = [report = result.report] { return report; };
  return work;
}

}  // namespace asperity::server
