#include "workflows/analyze/summary.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/distributions.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "workflows/shared/evaluation_json.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;

void add_leading(std::set<std::string>& leading, const Result& result) {
  for (const LimitCheck& check : result.checks) {
    const std::string& symbol = check.limit.symbol;
    const bool on_lines = result.along_x.mean.find(symbol) != nullptr;
    leading.insert({on_lines ? symbol + " x" : symbol, on_lines ? symbol + " y" : symbol});
  }
  const std::vector<Parameter>& values = result.parameters.values;
  for (const auto& symbols : {std::array{"Ra", "Rq", "Rz"}, {"Sa", "Sq", "Sz"}, {"Pa", "Pq", "Pt"}}) {
    const auto first = std::ranges::find(values, symbols[0], &Parameter::symbol);
    if (first == values.end() || !first->value) continue;
    leading.insert(symbols.begin(), symbols.end());
    return;
  }
  if (!values.empty()) leading.insert(values.front().symbol);
}

}  // namespace

std::string Group::label() const {
  std::string text;
  for (const auto& [name, value] : fields) text.append(text.empty() ? "" : ", ").append(name).append(" ").append(value);
  return text;
}

void Columns::add(const std::string& name, const std::string& unit) {
  if (places_.try_emplace(name, list_.size()).second) list_.push_back({name, unit});
}

void Summary::add(const Result& result) {
  const std::string& file = result.file;
  const std::string common(file.begin(), files == 0 ? file.end() : std::ranges::mismatch(file, folder).in1);
  folder = common.substr(0, common.rfind('/', file.size() - 2) + 1);
  if (result.status == ScanStatus::failed || result.passed == false) faulty.push_back(files);
  ++files;
  tally.add(result.status, result.placement, result.checks);
  if (result.status == ScanStatus::skipped) return;
  if (!result.warnings.empty()) ++with_warnings;

  for (const auto& [name, value] : result.fields) fields.add(name);
  Group& group = groups[result.placement.group];
  group.fields = result.placement.group;
  ++group.scans;
  if (result.status != ScanStatus::ok) return;

  group.lambda_c_um.insert(result.lambda_c_um.value_or(0));
  const auto take = [&](const Parameters& set, const char* suffix, Columns& columns) {
    for (const Parameter& parameter : set.values) {
      const std::string name = parameter.symbol + suffix;
      if (!columns.has(name)) columns.add(name, parameter_definition(parameter.symbol).unit);
      if (!group.fields.empty() && &columns == &parameters && parameter.value)
        group.statistics[name].add(*parameter.value);
    }
  };
  take(result.parameters, "", parameters);
  take(result.along_x.mean, " x", parameters);
  take(result.along_x.spread, " x std", further);
  take(result.along_y.mean, " y", parameters);
  take(result.along_y.spread, " y std", further);
  const std::vector<std::string> names = result.printed_names();
  for (std::size_t i = 0; i < names.size(); ++i) further.add(names[i], result.printed[i].result.unit);
  with_interval.insert(result.with_interval.begin(), result.with_interval.end());
  add_leading(leading, result);
}

std::optional<std::pair<double, double>> Summary::interval(const Group& group, const std::string& column) const {
  const auto entry = group.statistics.find(column);
  if (entry == group.statistics.end() || entry->second.n < 2 || !with_interval.contains(column)) return std::nullopt;
  const Statistics& values = entry->second;
  const double half =
      t_quantile(0.975, values.n - 1) * values.std().value_or(0) / std::sqrt(static_cast<double>(values.n));
  return std::pair{values.mean - half, values.mean + half};
}

bool Summary::is_close(const Group& group, const Limit& limit) const {
  const auto range = interval(group, limit.symbol);
  const auto holds = [&](const std::optional<Limit::Bound>& bound) {
    return bound && range->first <= bound->value && bound->value <= range->second;
  };
  return range && (holds(limit.lower) || holds(limit.upper));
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
    const Tally::Checks& checks = summary.tally.groups().at(group->fields);
    if (group->fields.empty() && checks.empty()) continue;
    Json json{{"fields", Json::object()},
              {"scans", group->scans},
              {"verdict", verdict_json(summary.tally.passed(group->fields))},
              {"limits", Json::array()},
              {"parameters", Json::object()}};
    for (const auto& [name, value] : group->fields) json["fields"][name] = value;
    for (const auto& [name, check] : checks) {
      json["limits"].push_back({{"limit", format_limit(check.limit)},
                                {"rule", rule_name(check.rule)},
                                {"values", check.values.size()},
                                {"beyond", check.beyond()},
                                {"without_value", check.without_value},
                                {"within_interval", summary.is_close(*group, check.limit)},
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
      if (const auto interval = summary.interval(*group, column.name)) {
        json["intervals"][column.name] = {{"low", interval->first}, {"high", interval->second}, {"n", values.n}};
      }
    }
    list.push_back(std::move(json));
  }
  return list;
}

}  // namespace asperity::batch
