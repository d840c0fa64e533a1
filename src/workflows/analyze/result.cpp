#include "workflows/analyze/result.hpp"

#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "core/units.hpp"
#include "evaluation/limits.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;
using report::Cell;

/// A column that shows one key of a result, or of an object within it.
struct KeyColumn {
  const char* name;
  const char* unit;
  const char* object;
  const char* key;
};

constexpr auto closing_columns = std::to_array<KeyColumn>({
    {"standard", "", "settings", "standard"},
    {"form", "", "settings", "form"},
    {"lambda_s", "µm", "settings", "lambda_s_um"},
    {"lambda_c", "µm", "settings", "lambda_c_um"},
    {"filter", "", "settings", "filter"},
    {"trim", "µm", "settings", "trim_um"},
    {"sections", "", "settings", "sections"},
    {"measured", "%", nullptr, "measured_pct"},
    {"spikes_removed", "%", "settings", "spikes_removed_pct"},
    {"gaps_filled", "%", "settings", "gaps_filled_pct"},
    {"format", "", nullptr, "format"},
    {"nx", "", nullptr, "nx"},
    {"ny", "", nullptr, "ny"},
    {"dx", "µm", nullptr, "dx_um"},
    {"dy", "µm", nullptr, "dy_um"},
    {"part", "", "protocol", "part"},
    {"operator", "", "protocol", "operator"},
    {"instrument", "", "protocol", "instrument"},
    {"date", "", "protocol", "date"},
    {"sha256", "", nullptr, "sha256"},
    {"evaluated", "%", nullptr, "evaluated_pct"},
    {"excluded", "%", nullptr, "excluded_pct"},
    {"step_height", "µm", "step", "height_um"},
});

Cell cell_of(const Json& result, const char* object, const char* key) {
  if (object != nullptr) return result.contains(object) ? cell_of(result[object], nullptr, key) : Cell();
  const auto value = result.find(key);
  if (value == result.end() || value->is_null()) return {};
  return value->is_number() ? Cell(value->get<double>()) : Cell(value->get<std::string>());
}

std::optional<double> number_at(const Json& json, const char* key) { return cell_of(json, nullptr, key).number; }
std::string text_at(const Json& json, const char* key) { return cell_of(json, nullptr, key).text; }

Fields fields_at(const Json& json, const char* key) {
  Fields fields;
  if (!json.contains(key)) return fields;
  for (const auto& field : json[key].items()) fields.emplace_back(field.key(), field.value());
  return fields;
}

Parameters parameters_in(const Json& values, const Json& reasons) {
  Parameters parameters;
  parameters.values.reserve(values.size());
  for (const auto& item : values.items()) {
    parameters.values.push_back(item.value().is_null() ? Parameter{item.key(), {}, reasons.value(item.key(), "")}
                                                       : Parameter{item.key(), item.value().get<double>()});
  }
  return parameters;
}

LineParameters lines_in(const Json& lines) {
  const Json reasons = lines.value("reasons", Json::object());
  return {lines.at("lines"), parameters_in(lines.at("mean"), reasons), parameters_in(lines.at("std"), reasons)};
}

void read_verdict(Result& result, const Json& json) {
  const std::string_view pass = verdict_name(true);
  if (!json.at("verdict").is_null()) result.passed = text_at(json, "verdict") == pass;
  bool surely_fails = false;
  for (const Json& limit : json.at("limits")) {
    LimitCheck check{parse_limit(limit.at("limit").get<std::string>()), number_at(limit, "value"),
                     text_at(limit, "verdict") == pass, text_at(limit, "note")};
    check.undecided = limit.value("undecided", !check.passed && !check.value);
    surely_fails = surely_fails || !(check.passed || check.undecided);
    if (const auto own = number_at(limit, "lambda_c_um")) result.own_lambda_c_um[check.limit.symbol] = *own;
    result.checks.push_back(std::move(check));
    result.placement.rules.push_back(parse_rule(limit.at("rule").get<std::string>()));
  }
  result.undecided = result.passed == false && !surely_fails;
}

void read_choices(Result& result, const Json& settings) {
  result.lambda_s_um = number_at(settings, "lambda_s_um");
  result.lambda_c_um = number_at(settings, "lambda_c_um");
  const auto add_reason = [&](const char* name, std::optional<double> length_um, const char* key) {
    const std::string reason = text_at(settings, key);
    if (!reason.empty()) result.choices.push_back(fmt::format("{} {}: {}", name, cutoff_text(length_um), reason));
  };
  for (const auto& [name, key] : {std::pair{"standard", "standard_reason"}, {"form", "form_reason"}}) {
    if (const std::string reason = text_at(settings, key); !reason.empty())
      result.choices.push_back(fmt::format("{} {}: {}", name, text_at(settings, name), reason));
  }
  add_reason("λc", result.lambda_c_um, "lambda_c_reason");
  if (result.lambda_c_um) add_reason("λs", result.lambda_s_um, "lambda_s_reason");
  for (const auto& [key, done] :
       {std::pair{"spikes_removed_pct", "removed as spikes"}, {"gaps_filled_pct", "filled"}}) {
    if (const auto share = number_at(settings, key))
      result.choices.push_back(fmt::format("{} % of the points {}", format_number(*share, 3), done));
  }
}

}  // namespace

Result from_json(const Json& json) {
  Result result;
  result.file = json.at("file");
  const std::string status = json.at("status");
  for (const ScanStatus known : {ScanStatus::ok, ScanStatus::skipped}) {
    if (status == status_name(known)) result.status = known;
  }
  result.error = text_at(json, "error");
  result.sha256 = text_at(json, "sha256");
  result.warnings = json.at("warnings").get<std::vector<std::string>>();
  result.outputs = json.value("outputs", result.outputs);
  result.fields = fields_at(json, "fields");
  result.placement.group = fields_at(json, "group");
  read_verdict(result, json);
  result.parameters = parameters_in(json.at("parameters"), json.value("reasons", Json::object()));
  if (json.contains("lines")) {
    result.along_x = lines_in(json["lines"].at("x"));
    result.along_y = lines_in(json["lines"].at("y"));
  }
  for (const Json& printed : json.value("instrument_results", Json::array())) {
    result.printed.push_back(
        {{printed.at("name"), number_at(printed, "value").value_or(unmeasured), printed.at("unit")},
         number_at(printed, "ours"),
         text_at(printed, "explanation")});
  }
  if (json.contains("intervals")) {
    for (const auto& interval : json["intervals"].items()) result.with_interval.push_back(interval.key());
  }
  result.measured_pct = number_at(json, "measured_pct");
  read_choices(result, json.at("settings"));
  if (const auto step_um = cell_of(json, "step", "height_um").number)
    result.choices.push_back(fmt::format("step height {} µm", format_number(*step_um)));
  for (const KeyColumn& column : closing_columns) result.details.push_back(cell_of(json, column.object, column.key));
  return result;
}

std::vector<std::string> Result::violations() const {
  std::vector<std::string> texts;
  for (const LimitCheck& check : checks) {
    if (check.passed) continue;
    std::string text = shown_limit(check.limit);
    if (check.undecided) {
      text += " cannot be judged: " + check.note;
    } else if (check.value) {
      text += ", but it is " + format_number(*check.value, 5) +
              (parameter_definition(check.limit.symbol).unit == "µm" ? " µm" : "");
    } else {
      text += ", but there is no value: " + check.note;
    }
    texts.push_back(std::move(text));
  }
  return texts;
}

std::vector<std::string> Result::printed_names() const {
  std::map<std::string, int> uses;
  std::vector<std::string> names;
  for (const Printed& one : printed) {
    const int use = ++uses[one.result.name];
    names.push_back("instrument " + one.result.name + (use == 1 ? "" : fmt::format(" ({})", use)));
  }
  return names;
}

std::map<std::string, double> Result::numbers() const {
  std::map<std::string, double> numbers;
  for (const auto& [set, suffix] : {std::pair{&parameters, ""},
                                    {&along_x.mean, " x"},
                                    {&along_x.spread, " x std"},
                                    {&along_y.mean, " y"},
                                    {&along_y.spread, " y std"}}) {
    for (const Parameter& parameter : set->values) {
      if (parameter.value) numbers[parameter.symbol + suffix] = *parameter.value;
    }
  }
  const std::vector<std::string> names = printed_names();
  for (std::size_t i = 0; i < names.size(); ++i) numbers[names[i]] = printed[i].result.value;
  return numbers;
}

std::vector<report::Column> detail_columns() {
  std::vector<report::Column> columns;
  columns.reserve(closing_columns.size());
  for (const KeyColumn& column : closing_columns) columns.push_back({column.name, column.unit, 6});
  return columns;
}

std::string cutoff_text(std::optional<double> length_um) { return length_um > 0 ? format_length(*length_um) : "none"; }

}  // namespace asperity::batch
