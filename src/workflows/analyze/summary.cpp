#include "workflows/analyze/summary.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "workflows/shared/evaluation_json.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;

/// Calls `visit(name, symbol, value, is_spread)` for each parameter.
template <class Visit>
void for_each_parameter(const Json& result, const Visit& visit) {
  for (const auto& item : result.at("parameters").items()) visit(item.key(), item.key(), item.value(), false);
  if (!result.contains("lines")) return;
  for (const std::string axis : {"x", "y"}) {
    const Json& lines = result["lines"].at(axis);
    for (const auto& item : lines.at("mean").items()) visit(item.key() + " " + axis, item.key(), item.value(), false);
    for (const auto& item : lines.at("std").items())
      visit(item.key() + " " + axis + " std", item.key(), item.value(), true);
  }
}

/// Calls `visit(name, printed)` for each result of the instrument, and numbers the names that repeat.
template <class Visit>
void for_each_printed(const Json& result, const Visit& visit) {
  if (!result.contains("instrument_results")) return;
  std::map<std::string, int> uses;
  for (const Json& printed : result["instrument_results"]) {
    const std::string name = "instrument " + printed.at("name").get<std::string>();
    const int use = ++uses[name];
    visit(use == 1 ? name : name + " (" + std::to_string(use) + ")", printed);
  }
}

void add_leading(std::set<std::string>& leading, const Json& parameters) {
  for (const auto& symbols : {std::array{"Ra", "Rq", "Rz"}, {"Sa", "Sq", "Sz"}, {"Pa", "Pq", "Pt"}}) {
    const auto first = parameters.find(symbols[0]);
    if (first == parameters.end() || first->is_null()) continue;
    leading.insert(symbols.begin(), symbols.end());
    return;
  }
  if (!parameters.empty()) leading.insert(parameters.begin().key());
}

std::string check_key(const Json& limit) {
  return limit.at("limit").get<std::string>() + " " + limit.at("rule").get<std::string>();
}

void add_checks(Group& group, const Json& limits) {
  for (const Json& limit : limits) {
    const auto [entry, is_new] = group.checks.try_emplace(check_key(limit));
    GroupCheck& check = entry->second;
    if (is_new) check = {parse_limit(limit["limit"].get<std::string>()), parse_rule(limit["rule"].get<std::string>())};
    if (limit.at("value").is_null()) {
      ++check.without_value;
    } else {
      check.values.push_back(limit["value"]);
    }
  }
}

}  // namespace

std::string Group::label() const {
  std::string text;
  for (const auto& [name, value] : fields) text.append(text.empty() ? "" : ", ").append(name).append(" ").append(value);
  return text;
}

std::optional<bool> Group::passed() const {
  if (checks.empty()) return std::nullopt;
  return std::ranges::all_of(checks, [](const auto& entry) { return entry.second.passed(); });
}

void Columns::add(const std::string& name, const std::string& unit) {
  if (places_.try_emplace(name, list_.size()).second) list_.push_back({name, unit});
}

void Summary::add(const Json& result) {
  const std::string status = result.at("status");
  const std::string file = result.at("file");
  const std::string common(file.begin(), files == 0 ? file.end() : std::ranges::mismatch(file, folder).in1);
  folder = common.substr(0, common.rfind('/', file.size() - 2) + 1);
  if (status == "failed" || result.at("verdict") == "fail") faulty.push_back(files);
  ++files;
  ++(status == "ok" ? ok : status == "failed" ? failed : skipped);
  if (status == "skipped") return;
  if (!result.at("warnings").empty()) ++with_warnings;

  Fields key;
  if (result.contains("fields")) {
    for (const auto& field : result["fields"].items()) fields.add(field.key());
  }
  if (result.contains("group")) {
    for (const auto& field : result["group"].items()) key.emplace_back(field.key(), field.value());
  }
  Group& group = groups[key];
  group.fields = key;
  ++group.scans;
  add_checks(group, result.at("limits"));
  if (status != "ok") return;

  const Json& lambda_c_um = result.at("settings").at("lambda_c_um");
  group.lambda_c_um.insert(lambda_c_um.is_null() ? 0 : lambda_c_um.get<double>());
  for_each_parameter(result, [&](const std::string& name, const std::string& symbol, const Json& value, bool spread) {
    Columns& columns = spread ? further : parameters;
    if (!columns.has(name)) columns.add(name, parameter_definition(symbol).unit);
    if (!key.empty() && !spread && !value.is_null()) group.statistics[name].add(value);
  });
  for_each_printed(result,
                   [&](const std::string& name, const Json& printed) { further.add(name, printed.at("unit")); });
  add_leading(leading, result["parameters"]);
  for (const Json& limit : result["limits"]) {
    const std::string& symbol = group.checks.at(check_key(limit)).limit.symbol;
    const bool on_lines = result.contains("lines") && result["lines"].at("x").at("mean").contains(symbol);
    if (on_lines) {
      leading.insert({symbol + " x", symbol + " y"});
    } else {
      leading.insert(symbol);
    }
  }
}

std::optional<bool> Summary::passed() const {
  std::optional<bool> all;
  for (const auto& [key, group] : groups) {
    if (const auto passed = group.passed()) all = all.value_or(true) && *passed;
  }
  return all;
}

bool Summary::grouped() const { return !groups.empty() && !groups.rbegin()->first.empty(); }

std::vector<const Group*> Summary::sorted_groups() const {
  std::vector<const Group*> sorted;
  for (const auto& [key, group] : groups) sorted.push_back(&group);
  // Numbers go by their value and before names, so that 0.12 comes before 0.2.
  const auto less = [](const auto& left, const auto& right) {
    const auto a = field_cell(left.second).number;
    const auto b = field_cell(right.second).number;
    if (a == b) return natural_less(left.second, right.second);
    return a && b ? a < b : a.has_value();
  };
  std::ranges::stable_sort(sorted, [&](const Group* left, const Group* right) {
    return std::ranges::lexicographical_compare(left->fields, right->fields, less);
  });
  return sorted;
}

std::vector<report::Column> Summary::headline() const {
  constexpr std::size_t few = 8;
  const auto on_lines = [](const report::Column& column) {
    return column.name.ends_with(" x") || column.name.ends_with(" y");
  };
  std::vector<report::Column> columns = parameters.list();
  std::erase_if(columns,
                [&](const report::Column& column) { return on_lines(column) && !leading.contains(column.name); });
  if (columns.size() > few)
    std::erase_if(columns, [&](const report::Column& column) { return !leading.contains(column.name); });
  const auto rank = [&](const report::Column& column) {
    const auto known = parameter_definitions();
    return std::ranges::find(known, column.name, &ParameterDefinition::symbol) - known.begin();
  };
  std::ranges::stable_sort(columns, {}, rank);
  return columns;
}

std::map<std::string, double> numbers_of(const Json& result) {
  std::map<std::string, double> numbers;
  for_each_parameter(result,
                     [&](const std::string& name, const std::string& /*symbol*/, const Json& value, bool /*spread*/) {
                       if (!value.is_null()) numbers[name] = value;
                     });
  for_each_printed(result, [&](const std::string& name, const Json& printed) {
    if (!printed.at("value").is_null()) numbers[name] = printed["value"];
  });
  return numbers;
}

report::Cell field_cell(const std::string& text) {
  constexpr std::size_t exact_digits = 15;
  const bool padded = text.size() > 1 && text[0] == '0' && text[1] != '.' && text[1] != ',';
  const bool plain =
      !padded && text.size() <= exact_digits && text.find_first_not_of("0123456789.,-") == std::string::npos;
  const auto number = plain ? parse_number(text) : std::nullopt;
  return number ? report::Cell(number) : report::Cell(text);
}

Json groups_json(const Summary& summary) {
  Json list = Json::array();
  for (const Group* group : summary.sorted_groups()) {
    if (group->fields.empty() && group->checks.empty()) continue;
    Json json{{"fields", Json::object()},
              {"scans", group->scans},
              {"verdict", verdict_json(group->passed())},
              {"limits", Json::array()},
              {"parameters", Json::object()}};
    for (const auto& [name, value] : group->fields) json["fields"][name] = value;
    for (const auto& [name, check] : group->checks) {
      json["limits"].push_back({{"limit", format_limit(check.limit)},
                                {"rule", rule_name(check.rule)},
                                {"values", check.values.size()},
                                {"beyond", check.beyond()},
                                {"without_value", check.without_value},
                                {"verdict", verdict_json(check.passed())}});
    }
    for (const report::Column& column : summary.parameters.list()) {
      const auto entry = group->statistics.find(column.name);
      if (entry == group->statistics.end()) continue;
      const Statistics& values = entry->second;
      json["parameters"][column.name] = {{"n", values.n},
                                         {"mean", values.mean},
                                         {"std", values.std() ? Json(*values.std()) : Json()},
                                         {"min", values.min},
                                         {"max", values.max}};
    }
    list.push_back(std::move(json));
  }
  return list;
}

}  // namespace asperity::batch
