#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "asperity/batch.hpp"
#include "server/jobs/work.hpp"

namespace asperity::server {
namespace {

constexpr std::size_t thumbnail_side = 192;
constexpr std::size_t thumbnail_profile_points = 800;

Json verdict_json(std::optional<bool> passed, bool undecided) {
  return !passed ? Json() : Json(*passed ? "pass" : undecided ? "undecided" : "fail");
}

Json outcome_json(Json verdict, Json values, const std::vector<LimitCheck>& checks,
                  const std::vector<std::string>& warnings) {
  Json json{{"error", ""},
            {"skipped", false},
            {"verdict", std::move(verdict)},
            {"values", std::move(values)},
            {"checks", Json::array()},
            {"warnings", warnings}};
  for (const LimitCheck& check : checks) {
    json["checks"].push_back({{"limit", format_limit(check.limit)},
                              {"symbol", check.limit.symbol},
                              {"unit", parameter_definition(check.limit.symbol).unit},
                              {"value", number_or_null(check.value)},
                              {"verdict", verdict_json(check.passed, check.undecided)},
                              {"note", check.note}});
  }
  return json;
}

Json failure_json(const Error& error, const std::vector<std::string>& warnings = {}) {
  Json json = outcome_json({}, Json::array(), {}, warnings);
  json["error"] = error.what();
  json["skipped"] = dynamic_cast<const NotAScan*>(&error) != nullptr;
  json["stages"] = Json::object();
  return json;
}

/// Reads again only if the file or the settings for reading have changed.
std::shared_ptr<const Scan> open_scan(const std::string& file, const Settings& settings) {
  static std::string last_key;
  static std::shared_ptr<const Scan> last;
  Recipe reading;
  for (const SettingDefinition& one : setting_definitions()) {
    const auto given = settings.find(one.key);
    if (one.scope <= SettingDefinition::Scope::reading && given != settings.end()) reading.settings.insert(*given);
  }
  const std::string key = file + stamp_of(file) + to_toml(reading);
  if (!last || key != last_key || !last->side_files.empty()) {
    last.reset();
    last = std::make_shared<const Scan>(read_scan(file, scan_options(settings).read));
    last_key = key;
  }
  return last;
}

Json facts_json(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  Json facts = Json::array();
  const auto add = [&](const std::string& name, const std::string& text) {
    facts.push_back(Json::array({name, text}));
  };
  const auto both = [&](auto x, auto y) {
    return grid.is_profile() ? fmt::format("{:.7g}", x) : fmt::format("{:.7g} × {:.7g}", x, y);
  };
  add("Format", scan.format);
  add("Points", both(static_cast<double>(grid.nx), static_cast<double>(grid.ny)));
  add("Spacing", grid.has_spacing() ? both(grid.dx_um, grid.dy_um) + " µm" : "not stated");
  for (const auto& [name, text] : scan.metadata) add(name, text);
  for (const auto& [name, value, unit] : scan.instrument_results) {
    add(name + " of the instrument", fmt::format("{:.6g} {}", value, unit));
  }
  return facts;
}

Json masks_json(const EvaluationOptions& options) {
  constexpr std::array shapes{"rectangle", "circle", "polygon", "height", "height"};
  Json json = Json::array();
  for (const auto& [key, masks] : {std::pair("exclude", &options.exclude), std::pair("keep", &options.keep),
                                   std::pair("level_on", &options.level_on)}) {
    for (const Mask& mask : *masks) {
      Json points = Json::array();
      for (const Point& point : mask.points) points.push_back({point.x_um, point.y_um});
      json.push_back({{"key", key},
                      {"shape", shapes.at(static_cast<std::size_t>(mask.shape))},
                      {"box", {mask.box.x_min_um, mask.box.x_max_um, mask.box.y_min_um, mask.box.y_max_um}},
                      {"points", points},
                      {"radius", mask.length_um}});
    }
  }
  return json;
}

Json chosen_json(const Evaluation& evaluation) {
  constexpr std::array filters{"gaussian", "double-gaussian", "robust", "spline", "2rc", "pc75"};
  constexpr std::array standards{"iso21920", "iso4287", "asme", "jis1994"};
  const EvaluationOptions& used = evaluation.settings;
  const auto choice = [](const Json& value, const std::string& reason) {
    return Json{{"value", value}, {"reason", reason}};
  };
  const std::string form_reason =
      evaluation.form.description + (evaluation.form_reason.empty() ? "" : "; " + evaluation.form_reason);
  return {
      {"lambda_s", choice(used.lambda_s_um.value_or(0), evaluation.lambda_s_reason)},
      {"lambda_c", choice(used.lambda_c_um.value_or(0), evaluation.lambda_c_reason)},
      {"trim", choice(used.trim_um.value_or(0), evaluation.trim_reason)},
      {"form", choice("", form_reason)},
      {"filter", choice(filters.at(static_cast<std::size_t>(used.filter)), "")},
      {"standard",
       choice(standards.at(static_cast<std::size_t>(used.parameters.standard)), evaluation.standard_reason)},
  };
}

}  // namespace

Json number_or_null(std::optional<double> value) { return value ? Json(*value) : Json(); }

Json values_json(const Parameters& parameters, const std::vector<Interval>& intervals) {
  Json json = Json::array();
  for (const Parameter& parameter : parameters.values) {
    const ParameterDefinition definition = parameter_definition(parameter.symbol);
    json.push_back({{"symbol", parameter.symbol},
                    {"value", number_or_null(parameter.value)},
                    {"unit", definition.unit},
                    {"meaning", definition.meaning},
                    {"reason", parameter.reason}});
    const auto interval = std::ranges::find(intervals, parameter.symbol, &Interval::symbol);
    if (interval != intervals.end()) json.back()["interval"] = {interval->low, interval->high};
  }
  return json;
}

Json result_json(const Evaluation& evaluation) {
  Json values = values_json(evaluation.parameters, evaluation.intervals);
  if (const std::optional<Step>& step = evaluation.step) {
    values.insert(values.begin(), Json{{"symbol", "Step"},
                                       {"value", number_or_null(step->height_um)},
                                       {"unit", "µm"},
                                       {"meaning", step->note},
                                       {"reason", step->note}});
  }
  return outcome_json(verdict_json(evaluation.passed(), !evaluation.undecided.empty()), std::move(values),
                      evaluation.checks, evaluation.warnings);
}

Work card_job(Request& request) {
  const std::string file = request.file();
  const ScanOptions options = scan_options(request.recipe().settings_for(file));
  Work work;
  try {
    const Evaluation evaluation = evaluate(read_scan(file, options.read), options.evaluation);
    const Surface& surface = evaluation.surface();
    work.numbers = result_json(evaluation);
    work.numbers["thumbnail"] =
        raster_json(surface, surface.grid().is_profile() ? thumbnail_profile_points : thumbnail_side, work.heights);
  } catch (const Error& error) {
    work.numbers = failure_json(error);
  }
  return work;
}

Work scan_job(Request& request) {
  const std::string file = request.file();
  const Settings settings = request.recipe().settings_for(file);
  EvaluationOptions options = scan_options(settings).evaluation;
  options.keep_surfaces = true;
  Work work;
  std::shared_ptr<const Scan> scan;
  Evaluation evaluation;
  try {
    scan = open_scan(file, settings);
    evaluation = evaluate(*scan, options);
    work.numbers = result_json(evaluation);
    work.numbers.update({{"chosen", chosen_json(evaluation)},
                         {"alongX", values_json(evaluation.along_x.mean)},
                         {"alongY", values_json(evaluation.along_y.mean)},
                         {"undecided", evaluation.undecided},
                         {"evaluatedPct", evaluation.evaluated_pct}});
  } catch (const Error& error) {
    if (!scan) return {failure_json(error)};
    work.numbers = failure_json(error, scan->warnings);  // it is still shown, so that the cause can be seen
  }
  work.numbers.update({{"hasSpacing", scan->surface.grid().has_spacing()},
                       {"facts", facts_json(*scan)},
                       {"masks", masks_json(options)}});
  // The last stage is the one that the parameters are taken from.
  const bool shows_whole = !evaluation.prefiltered && !evaluation.roughness.heights().empty();
  work.add_stage("Raw", std::shared_ptr<const Surface>(scan, &scan->surface));
  work.add_stage("Form", std::move(evaluation.removed_form));
  work.add_stage("Primary", std::move(shows_whole ? evaluation.whole : evaluation.primary));
  work.add_stage("Waviness", std::move(evaluation.waviness));
  work.add_stage("Roughness", std::move(evaluation.roughness));
  return work;
}

Work analyze_job(Request& request) {
  std::size_t outside = 0;
  BatchOptions options;
  options.recipe = request.recipe();
  options.progress = request.progress;
  options.admits = confined_to(request.folder, outside);
  const BatchResult batch = analyze({request.args.contains("id") ? request.file() : "."}, options);

  Json results = Json::array();
  for (std::size_t i = 0; i < batch.size(); ++i) {
    const ScanResult one = batch.at(i);
    Json json =
        outcome_json(verdict_json(one.passed, one.undecided), values_json(one.parameters), one.checks, one.warnings);
    if (one.status != ScanStatus::ok) json["verdict"] = nullptr;
    json.update({{"file", plain_name(one.file)}, {"error", one.error}, {"skipped", one.status == ScanStatus::skipped}});
    results.push_back(std::move(json));
  }
  std::vector<std::string> warnings = batch.warnings();
  if (outside > 0)
    warnings.emplace_back("What links take out of the folder was not examined; the command would read it.");
  const std::optional<bool> passed = batch.outcome().passed;
  Work work{{{"passed", passed ? Json(*passed) : Json()}, {"warnings", warnings}, {"results", std::move(results)}}};
  work.report = [batch] { return batch.report(); };
  return work;
}

}  // namespace asperity::server
