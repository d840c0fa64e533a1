#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "io/files.hpp"
#include "io/json_file.hpp"
#include "machining/process/values.hpp"
#include "models/model_json.hpp"
#include "models/stochastic/model.hpp"

namespace asperity::models {
namespace {

using Definition = StochasticDefinition;

std::vector<Factor> read_predictors(const Entry& root) {
  const std::vector<Entry> entries = root.items_of("predictors");
  std::vector<Factor> predictors = read_factors(entries);
  for (std::size_t index = 0; index < predictors.size(); ++index) {
    const std::string& name = predictors[index].name;
    if (name == force_predictor || is_process_key(name)) continue;
    entries[index]["name"].fail(
        fmt::format("is \"{}\" but must be {} or a key of the process file", name, force_predictor));
  }
  return predictors;
}

AbbottLaws read_abbott(const Entry& entry, std::span<const Factor> predictors, bool areal) {
  const auto key = [areal](std::size_t index) { return std::string(abbott_key(index, areal)); };
  entry.allow_only({key(0), key(1), key(2), key(3), key(4)});
  AbbottLaws laws;
  bool constant = true;
  for (std::size_t index = 0; index < laws.size(); ++index) {
    laws[index] = read_equation(entry[key(index)], predictors);
    constant = constant && laws[index].terms == std::vector<Term>(1);
  }
  // Laws are checked where the model claims to hold. A fitted one may still need holding back at the range's ends.
  std::vector<double> middle;
  for (const Factor& factor : predictors) middle.push_back((factor.min + factor.max) / 2);
  const AbbottValues values{laws[0].value(middle), laws[1].value(middle), laws[2].value(middle), laws[3].value(middle),
                            laws[4].value(middle)};
  const auto listed = values.listed();
  const bool known = std::all_of(listed.begin(), listed.end(), [](double value) { return std::isfinite(value); });
  const bool written = constant || (predictors.size() == 1 && !laws[0].uncertainty);
  if (const std::string reason = why_impossible(values); known && written && !reason.empty()) {
    entry.fail(fmt::format("is no possible Abbott curve{}: {}", constant ? "" : " in the middle of its range", reason));
  }
  return laws;
}

CorrelationLaws read_correlation(const Entry& entry, std::span<const Factor> predictors) {
  CorrelationLaws laws;
  if (!entry.find("differences")) {
    entry.allow_only({"length_um", "shape", "differences"});
    if (entry["length_um"].is_number()) entry["length_um"].positive_number();
    laws.length_um = read_equation(entry["length_um"], predictors);
    if (const auto shape = entry.find("shape"))
      laws.gaussian = shape->one_of({"exponential", "gaussian"}) == "gaussian";
    return laws;
  }
  if (entry.keys().size() > 1) entry.fail("takes either differences, or a length_um with its shape");
  for (const Entry& difference : entry["differences"].items()) {
    difference.allow_only({"lag_um", "rms_um"});
    const double lag = difference["lag_um"].number();
    if (lag < 1e-6 || lag > 1e9) difference["lag_um"].fail("must lie between 1e-6 and 1e9");
    if (!laws.lags_um.empty() && lag <= laws.lags_um.back()) difference["lag_um"].fail("must exceed the one before");
    laws.lags_um.push_back(lag);
    laws.rms_differences_um.push_back(read_equation(difference["rms_um"], predictors));
  }
  if (laws.lags_um.empty()) entry["differences"].fail("needs at least one lag");
  return laws;
}

std::optional<Pattern> read_pattern(const std::optional<Entry>& entry, std::span<const Factor> predictors) {
  if (!entry) return std::nullopt;
  entry->allow_only({"size_um", "shape"});
  Pattern pattern{read_equation((*entry)["size_um"], predictors)};
  for (const Entry& row : (*entry)["shape"].items()) {
    pattern.shape.push_back(row.is_number() ? std::vector{row.number()} : row.numbers());
    if (pattern.shape.back().empty()) row.fail("needs at least one number");
  }
  if (pattern.shape.empty()) (*entry)["shape"].fail("needs at least one number");
  return pattern;
}

void read_heights(const Entry& entry, Definition& model) {
  entry.allow_only({"areal", "feed", "stepover"});
  if (const auto areal = entry.find("areal")) model.areal = read_abbott(*areal, model.predictors, true);
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const auto laws = entry.find(std::string(direction_names[direction]));
    if (laws) model.directional[direction] = read_abbott(*laws, model.predictors, false);
  }
  if (model.areal.has_value() == (model.directional[0] || model.directional[1])) {
    entry.fail(R"(needs either "areal", or one or both of "feed" and "stepover")");
  }
}

void read_correlations(const Entry& entry, Definition& model) {
  entry.allow_only({"feed", "stepover", "obliquity"});
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const auto laws = entry.find(std::string(direction_names[direction]));
    if (laws) model.correlation[direction] = read_correlation(*laws, model.predictors);
  }
  if (!model.correlation[0] && !model.correlation[1]) entry.fail(R"(needs "feed", "stepover" or both)");
  if (const auto obliquity = entry.find("obliquity")) {
    model.obliquity = obliquity->number();
    if (std::abs(model.obliquity) >= 1) obliquity->fail("must lie between -1 and 1");
  }
}

void read_recurring(const Entry& entry, Definition& model) {
  entry.allow_only({"pass", "tooth", "flute_error_um", "pass_phase"});
  model.pass_pattern = read_pattern(entry.find("pass"), model.predictors);
  model.tooth_pattern = read_pattern(entry.find("tooth"), model.predictors);
  if (const auto errors = entry.find("flute_error_um")) model.flute_error_um = errors->numbers();
  if (const auto phase = entry.find("pass_phase"))
    model.random_pass_phase = phase->one_of({"locked", "random"}) == "random";
}

Json abbott_json(const AbbottLaws& laws, std::span<const Factor> predictors, bool areal) {
  Json result;
  for (std::size_t index = 0; index < laws.size(); ++index) {
    result[std::string(abbott_key(index, areal))] = equation_json(laws[index], predictors);
  }
  return result;
}

Json correlation_json(const CorrelationLaws& laws, std::span<const Factor> predictors) {
  if (laws.length_um) {
    return {{"length_um", equation_json(*laws.length_um, predictors)},
            {"shape", laws.gaussian ? "gaussian" : "exponential"}};
  }
  Json result;
  for (std::size_t index = 0; index < laws.lags_um.size(); ++index) {
    result["differences"].push_back(
        {{"lag_um", laws.lags_um[index]}, {"rms_um", equation_json(laws.rms_differences_um[index], predictors)}});
  }
  return result;
}

Json pattern_json(const Pattern& pattern, std::span<const Factor> predictors) {
  Json shape = Json::array();
  for (const std::vector<double>& row : pattern.shape) shape.push_back(row.size() == 1 ? Json(row[0]) : Json(row));
  return {{"size_um", equation_json(pattern.size_um, predictors)}, {"shape", shape}};
}

Json scan_json(const SourceScan& scan, std::span<const Factor> predictors) {
  Json result{{"file", scan.file}, {"sha256", scan.sha256}, {"condition", scan.condition + 1}};
  for (std::size_t index = 0; index < predictors.size(); ++index)
    result[predictors[index].name] = scan.predictors[index];
  result["filters"] = scan.filters;
  return result;
}

std::string model_text(const Definition& model) {
  const std::vector<Factor>& predictors = model.predictors;
  Json content{{"method", method_name(model.method)}, {"description", model.description}};
  if (!model.tool.empty()) content["tool"] = model.tool;
  content["predictors"] = factors_json(predictors);
  if (model.areal) content["heights"]["areal"] = abbott_json(*model.areal, predictors, true);
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const std::string name(direction_names[direction]);
    if (const auto& laws = model.directional[direction])
      content["heights"][name] = abbott_json(*laws, predictors, false);
    if (const auto& laws = model.correlation[direction])
      content["correlation"][name] = correlation_json(*laws, predictors);
  }
  if (model.method == Method::correlated) content["correlation"]["obliquity"] = model.obliquity;
  if (model.pass_pattern) content["recurring"]["pass"] = pattern_json(*model.pass_pattern, predictors);
  if (model.tooth_pattern) content["recurring"]["tooth"] = pattern_json(*model.tooth_pattern, predictors);
  if (!model.flute_error_um.empty()) content["recurring"]["flute_error_um"] = model.flute_error_um;
  if (model.random_pass_phase) content["recurring"]["pass_phase"] = "random";
  for (const SourceScan& scan : model.scans) content["scans"].push_back(scan_json(scan, predictors));
  return model_document_text("stochastic", content);
}

StochasticModel model_from(Json content, const std::string& source) {
  const Json document = checked_model_document(std::move(content), source, "stochastic");
  const Entry root(document, source);
  root.allow_only({"schema", "version", "kind", "method", "description", "tool", "predictors", "heights", "correlation",
                   "recurring", "scans"});
  StochasticDefinition model{
      .description = root.text_of("description"), .tool = root.text_of("tool"), .predictors = read_predictors(root)};
  if (const auto method = root.find("method"); method && method->one_of({"correlated", "denkena"}) == "denkena") {
    model.method = Method::denkena;
  }
  read_heights(root["heights"], model);
  if (model.method == Method::correlated) {
    read_correlations(root["correlation"], model);
  } else if (const auto correlation = root.find("correlation")) {
    correlation->fail("has no effect with the method denkena; remove one of the two");
  }
  if (const auto recurring = root.find("recurring")) read_recurring(*recurring, model);
  return model.to_model();
}

}  // namespace
}  // namespace asperity::models

namespace asperity {

std::string StochasticModel::text() const { return models::model_text(*definition_); }

StochasticModel read_stochastic_model(const std::filesystem::path& file) {
  return models::model_from(io::read_json(file), io::utf8(file));
}

StochasticModel parse_stochastic_model(std::string text, const std::string& source) {
  return models::model_from(io::parse_json(std::move(text), source), source);
}

void write_stochastic_model(const std::filesystem::path& file, const StochasticModel& model) {
  io::write_file(file, model.text());
}

}  // namespace asperity
