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

double within(const Entry& entry, double least, double most) {
  if (entry.number() < least || entry.number() > most)
    entry.fail(fmt::format("must lie between {} and {}", least, most));
  return entry.number();
}

double length_in(const Entry& entry) { return within(entry, 1e-6, 1e9); }

std::vector<Factor> read_predictors(const Entry& root, bool takes_any) {
  const std::vector<Entry> entries = root.items_of("predictors");
  std::vector<Factor> predictors = read_factors(entries);
  for (std::size_t index = 0; index < predictors.size(); ++index) {
    const std::string& name = predictors[index].name;
    if (takes_any || name == force_predictor || is_process_key(name)) continue;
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
  const std::vector<double> middle = middle_of(predictors);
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
    const double lag = length_in(difference["lag_um"]);
    if (!laws.lags_um.empty() && lag <= laws.lags_um.back()) difference["lag_um"].fail("must exceed the one before");
    laws.lags_um.push_back(lag);
    laws.rms_differences_um.push_back(read_equation(difference["rms_um"], predictors));
  }
  if (laws.lags_um.empty()) entry["differences"].fail("needs at least one lag");
  return laws;
}

std::optional<Pattern> read_pattern(const std::optional<Entry>& entry, std::span<const Factor> predictors) {
  if (!entry) return std::nullopt;
  entry->allow_only({"size_um", "shape", "growth"});
  Pattern pattern{read_equation((*entry)["size_um"], predictors)};
  for (const Entry& row : (*entry)["shape"].items()) {
    pattern.shape.push_back(row.is_number() ? std::vector{row.number()} : row.numbers());
    if (pattern.shape.back().empty()) row.fail("needs at least one number");
  }
  if (pattern.shape.empty()) (*entry)["shape"].fail("needs at least one number");
  if (const auto growth = entry->find("growth")) {
    growth->allow_only({"least_depth_um", "most_depth_um", "exponent"});
    pattern.growth = {(*growth)["least_depth_um"].positive_number(), (*growth)["most_depth_um"].number(),
                      within((*growth)["exponent"], 0, 1)};
    if (pattern.growth->most_depth_um < pattern.growth->least_depth_um)
      growth->fail("has its least depth above its most");
  }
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

void read_marks(const Entry& entry, Definition& model) {
  entry.allow_only({"depth_ratio", "flank_wear_um", "edge"});
  if (const auto ratio = entry.find("depth_ratio")) {
    if (ratio->is_number()) within(*ratio, 0, 100);
    model.depth_ratio = read_equation(*ratio, model.predictors);
  }
  if (const auto wear = entry.find("flank_wear_um")) model.edge.flank_wear_um = within(*wear, 0, 1e4);
  const std::optional<Entry> edge = entry.find("edge");
  if (!edge) return;
  edge->allow_only({"first_arc_um", "spacing_um", "deviation_um"});
  std::vector<double> deviations = (*edge)["deviation_um"].numbers();
  if (deviations.size() < 2) (*edge)["deviation_um"].fail("needs at least two numbers");
  const Grid grid{
      .nx = deviations.size(), .dx_um = length_in((*edge)["spacing_um"]), .x0_um = (*edge)["first_arc_um"].number()};
  model.edge.deviation = Surface(grid, std::move(deviations));
}

Wave read_wave(const Entry& entry, std::span<const Factor> predictors) {
  entry.allow_only({"amplitude_um", "wavelength_um", "direction_deg", "frequency_hz"});
  if (entry["wavelength_um"].is_number()) length_in(entry["wavelength_um"]);
  Wave wave{read_equation(entry["amplitude_um"], predictors), read_equation(entry["wavelength_um"], predictors)};
  if (const auto direction = entry.find("direction_deg")) wave.direction_deg = within(*direction, -90, 90);
  if (const auto frequency = entry.find("frequency_hz")) wave.frequency_hz = frequency->positive_number();
  return wave;
}

DefectLaw read_defects(const Entry& entry, std::span<const Factor> predictors) {
  entry.allow_only({"per_mm2", "examples"});
  DefectLaw law{read_equation(entry["per_mm2"], predictors)};
  for (const Entry& spot : entry["examples"].items()) {
    spot.allow_only({"height_um", "along_um", "across_um", "flatness"});
    const std::optional<Entry> flatness = spot.find("flatness");
    law.examples.push_back({spot["height_um"].number(), length_in(spot["along_um"]), length_in(spot["across_um"]),
                            flatness ? within(*flatness, 1, 20) : 2});
  }
  if (law.examples.empty()) entry["examples"].fail("needs at least one defect");
  return law;
}

void read_parts(const Entry& root, Definition& model) {
  if (const auto marks = root.find("marks")) read_marks(*marks, model);
  for (const Entry& wave : root.items_of("vibration")) model.vibration.push_back(read_wave(wave, model.predictors));
  for (const Entry& law : root.items_of("defects")) model.defects.push_back(read_defects(law, model.predictors));
  if (const auto entry = root.find("waviness")) {
    entry->allow_only({"rms_um", "feed_length_um", "stepover_length_um"});
    model.waviness = {read_equation((*entry)["rms_um"], model.predictors),
                      {length_in((*entry)["feed_length_um"]), length_in((*entry)["stepover_length_um"])}};
  }
  if (const auto entry = root.find("scatter")) {
    entry->allow_only({"marks", "remainder"});
    model.scatter = {within((*entry)["marks"], 0, 10), within((*entry)["remainder"], 0, 10)};
  }
  if (const auto entry = root.find("readings")) {
    entry->allow_only({"parameters", "lambda_s_um", "lambda_c_um"});
    model.readings = {{},
                      within((*entry)["lambda_s_um"], 0, 1e6),
                      within((*entry)["lambda_c_um"], 0, 1e6),
                      root.find("scans").has_value()};
    for (const Entry& symbol : (*entry)["parameters"].items()) model.readings->symbols.push_back(symbol.text());
  }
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
  Json result{{"size_um", equation_json(pattern.size_um, predictors)}};
  if (const std::optional<Growth>& growth = pattern.growth) {
    result["growth"] = {{"least_depth_um", growth->least_depth_um},
                        {"most_depth_um", growth->most_depth_um},
                        {"exponent", growth->exponent}};
  }
  result["shape"] = shape;
  return result;
}

void write_parts(Json& content, const Definition& model) {
  const auto law = [&](const Equation& equation) { return equation_json(equation, model.predictors); };
  if (model.depth_ratio) content["marks"]["depth_ratio"] = law(*model.depth_ratio);
  if (model.edge.flank_wear_um > 0) content["marks"]["flank_wear_um"] = model.edge.flank_wear_um;
  if (const Surface& edge = model.edge.deviation; !edge.heights().empty()) {
    content["marks"]["edge"] = {{"first_arc_um", edge.grid().x0_um},
                                {"spacing_um", edge.grid().dx_um},
                                {"deviation_um", std::vector(edge.heights().begin(), edge.heights().end())}};
  }
  for (const Wave& wave : model.vibration) {
    Json entry{{"amplitude_um", law(wave.amplitude_um)},
               {"wavelength_um", law(wave.wavelength_um)},
               {"direction_deg", wave.direction_deg}};
    if (wave.frequency_hz) entry["frequency_hz"] = *wave.frequency_hz;
    content["vibration"].push_back(entry);
  }
  if (const std::optional<Waviness>& waviness = model.waviness) {
    content["waviness"] = {{"rms_um", law(waviness->rms_um)},
                           {"feed_length_um", waviness->length_um[0]},
                           {"stepover_length_um", waviness->length_um[1]}};
  }
  for (const DefectLaw& defects : model.defects) {
    Json entry{{"per_mm2", law(defects.per_mm2)}};
    for (const Spot& spot : defects.examples) {
      entry["examples"].push_back({{"height_um", spot.height_um},
                                   {"along_um", spot.along_um},
                                   {"across_um", spot.across_um},
                                   {"flatness", spot.flatness}});
    }
    content["defects"].push_back(entry);
  }
  if (model.scatter) content["scatter"] = {{"marks", model.scatter->marks}, {"remainder", model.scatter->remainder}};
  if (const std::optional<ReadingSource>& readings = model.readings) {
    content["readings"] = {{"parameters", readings->symbols},
                           {"lambda_s_um", readings->lambda_s_um},
                           {"lambda_c_um", readings->lambda_c_um}};
  }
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
  write_parts(content, model);
  for (const SourceScan& scan : model.scans) content["scans"].push_back(scan_json(scan, predictors));
  if (!model.stored_scans.empty()) content["scans"] = Json::parse(model.stored_scans);
  return model_document_text("stochastic", content, model.is_cautious ? 2 : 1);
}

StochasticModel model_from(Json content, const std::string& source) {
  const Json document = checked_model_document(std::move(content), source, "stochastic");
  const Entry root(document, source);
  root.allow_only({"schema", "version", "kind", "method", "description", "tool", "predictors", "heights", "correlation",
                   "recurring", "marks", "vibration", "waviness", "defects", "scatter", "readings", "scans"});
  const bool is_cautious = root["schema"].number() > 1;
  for (const char* key : {"marks", "vibration", "waviness", "defects", "scatter", "readings"}) {
    if (!is_cautious && root.find(key)) root[key].fail(R"(needs "schema": 2)");
  }
  StochasticDefinition model{.description = root.text_of("description"),
                             .tool = root.text_of("tool"),
                             .predictors = read_predictors(root, is_cautious),
                             .is_cautious = is_cautious};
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
  read_parts(root, model);
  if (root.find("scans")) model.stored_scans = document["scans"].dump();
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
