#include "workflows/analyze/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <ostream>

#include "asperity/version.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "report/streaming.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;
using namespace report;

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
});

Cell cell_of(const Json& result, const char* object, const char* key) {
  if (object != nullptr) return result.contains(object) ? cell_of(result[object], nullptr, key) : Cell();
  const auto value = result.find(key);
  if (value == result.end() || value->is_null()) return {};
  return value->is_number() ? Cell(value->get<double>()) : Cell(value->get<std::string>());
}

/// "Rsk, Rku: the profile is flat", a reason at a time.
std::string reasons_text(const Json& result) {
  if (!result.contains("reasons")) return {};
  std::map<std::string, std::vector<std::string>> symbols;
  for (const auto& item : result["reasons"].items()) symbols[item.value()].push_back(item.key());
  std::vector<std::string> parts;
  parts.reserve(symbols.size());
  for (const auto& [reason, list] : symbols) parts.push_back(joined(list, ", ") + ": " + reason);
  return joined(parts, "; ");
}

std::vector<Column> result_columns(const Summary& summary) {
  std::vector<Column> columns{{"file"}, {"status"}, {"error"}, {"verdict"}};
  for (const Columns* part : {&summary.fields, &summary.parameters, &summary.further}) {
    std::ranges::copy(part->list(), std::back_inserter(columns));
  }
  for (const char* const name : {"violated", "warnings", "without_value"}) columns.push_back({name});
  for (const KeyColumn& column : closing_columns) {
    if (!summary.fields.has(column.name)) columns.push_back({column.name, column.unit, 6});
  }
  return columns;
}

std::vector<Cell> result_row(const Summary& summary, const Json& result) {
  std::vector<Cell> row;
  for (const char* const key : {"file", "status", "error", "verdict"}) row.push_back(cell_of(result, nullptr, key));
  if (!row.back().text.empty()) row.back().tone = row.back().text == "pass" ? Tone::good : Tone::bad;
  for (const Column& field : summary.fields.list())
    row.push_back(field_cell(cell_of(result, "fields", field.name.c_str()).text));
  const auto numbers = numbers_of(result);
  for (const Columns* part : {&summary.parameters, &summary.further}) {
    for (const Column& column : part->list()) {
      const auto number = numbers.find(column.name);
      row.push_back(number == numbers.end() ? Cell() : Cell(number->second));
    }
  }
  row.emplace_back(joined(violations(result), "; "));
  row.emplace_back(joined(result.at("warnings").get<std::vector<std::string>>(), " "));
  row.emplace_back(reasons_text(result));
  for (const KeyColumn& column : closing_columns) {
    if (!summary.fields.has(column.name)) row.push_back(cell_of(result, column.object, column.key));
  }
  return row;
}

constexpr std::size_t results_in_block = 16;

std::size_t block_count(const Batch& batch) { return batch.keys.size() / results_in_block + 1; }

void for_each_in_block(const Batch& batch, std::size_t block, const std::function<void(std::size_t)>& use) {
  const std::size_t end = std::min(batch.keys.size(), (block + 1) * results_in_block);
  for (std::size_t i = block * results_in_block; i < end; ++i) use(i);
}

}  // namespace

std::vector<std::string> violations(const Json& result) {
  std::vector<std::string> texts;
  for (const Json& limit : result.at("limits")) {
    if (limit.at("verdict") == "pass") continue;
    const Json& value = limit.at("value");
    texts.push_back(shown_limit(parse_limit(limit.at("limit").get<std::string>())) +
                    (value.is_null() ? ", but there is no value: " + limit.at("note").get<std::string>()
                                     : ", but it is " + format_number(value, 5)));
  }
  return texts;
}

void write_json(const Batch& batch, std::ostream& stream) {
  const Summary& summary = batch.summary;
  const auto passed = summary.passed();
  Json head{{"schema", 1},
            {"version", version()},
            {"counts",
             {{"files", summary.files}, {"ok", summary.ok}, {"failed", summary.failed}, {"skipped", summary.skipped}}},
            {"verdict", verdict_json(passed)},
            {"warnings", batch.warnings},
            {"recipe", batch.recipe},
            {"groups", groups_json(summary)}};
  if (const auto& shard = batch.shard) {
    head["shard"] = {
        {"index", shard->index}, {"count", shard->count}, {"files", shard->files}, {"listing", shard->listing}};
  }
  const std::string text = head.dump(2, ' ', false, Json::error_handler_t::replace);
  stream << text.substr(0, text.rfind('\n')) << ",\n  \"results\": [";
  write_in_order(stream, block_count(batch), [&](std::size_t block) {
    std::string lines;
    for_each_in_block(batch, block,
                      [&](std::size_t i) { lines.append(i > 0 ? ",\n    " : "\n    ").append(batch.entry(i).json); });
    return lines;
  });
  stream << "\n  ]\n}\n";
}

LongTable results_table(const Batch& batch) {
  const auto part = [&batch](std::size_t block) {
    Table table{.title = "Results", .columns = result_columns(batch.summary)};
    for_each_in_block(batch, block,
                      [&](std::size_t i) { table.rows.push_back(result_row(batch.summary, batch.result(i))); });
    return table;
  };
  return {block_count(batch), part};
}

Table groups_table(const Summary& summary) {
  Columns fields;
  for (const auto& [key, group] : summary.groups) {
    for (const auto& [name, value] : key) fields.add(name);
  }
  Table table{.title = "Groups", .columns = fields.list()};
  for (const char* const name : {"verdict", "parameter", "unit", "n", "mean", "std", "min", "max"})
    table.columns.push_back({name});
  for (const Group* group : summary.sorted_groups()) {
    std::vector<Cell> start(fields.list().size());
    for (const auto& [name, value] : group->fields) start[fields.place(name)] = field_cell(value);
    const auto passed = group->passed();
    start.push_back(verdict_cell(passed));
    for (const Column& column : summary.parameters.list()) {
      const auto entry = group->statistics.find(column.name);
      if (entry == group->statistics.end()) continue;
      const Statistics& values = entry->second;
      std::vector<Cell>& row = table.rows.emplace_back(start);
      row.insert(row.end(), {column.name, column.unit, values.n, values.mean, values.std(), values.min, values.max});
    }
  }
  return table;
}

}  // namespace asperity::batch
