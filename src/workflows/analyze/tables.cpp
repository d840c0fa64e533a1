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

/// "Rsk, Rku: the profile is flat", a reason at a time.
std::string reasons_text(const Parameters& parameters) {
  std::map<std::string, std::vector<std::string>> symbols;
  for (const Parameter& parameter : parameters.values) {
    if (!parameter.value) symbols[parameter.reason].push_back(parameter.symbol);
  }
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
  std::ranges::copy_if(detail_columns(), std::back_inserter(columns),
                       [&](const Column& column) { return !summary.fields.has(column.name); });
  columns.push_back({"undecided"});
  return columns;
}

void add_fields(std::vector<Cell>& row, const Summary& summary, const Result& result) {
  for (const Column& column : summary.fields.list()) {
    const auto field = std::ranges::find(result.fields, column.name, &Fields::value_type::first);
    row.push_back(field == result.fields.end() ? Cell() : field_cell(field->second));
  }
}

void add_numbers(std::vector<Cell>& row, const std::vector<Column>& columns,
                 const std::map<std::string, double>& numbers) {
  for (const Column& column : columns) {
    const auto number = numbers.find(column.name);
    row.push_back(number == numbers.end() ? Cell() : Cell(number->second));
  }
}

std::vector<Cell> result_row(const Summary& summary, const Result& result) {
  static const std::vector<Column> details = detail_columns();
  std::vector<Cell> row{result.file, std::string(status_name(result.status)), result.error,
                        verdict_cell(result.passed)};
  add_fields(row, summary, result);
  const auto numbers = result.numbers();
  add_numbers(row, summary.parameters.list(), numbers);
  add_numbers(row, summary.further.list(), numbers);
  row.insert(row.end(),
             {joined(result.violations(), "; "), joined(result.warnings, " "), reasons_text(result.parameters)});
  for (std::size_t i = 0; i < details.size(); ++i) {
    if (!summary.fields.has(details[i].name)) row.push_back(result.details[i]);
  }
  row.emplace_back(result.undecided ? "yes" : "");
  return row;
}

constexpr std::size_t results_in_block = 16;

std::size_t block_count(const Batch& batch) { return batch.keys.size() / results_in_block + 1; }

void for_each_in_block(const Batch& batch, std::size_t block, const std::function<void(std::size_t)>& use) {
  const std::size_t end = std::min(batch.keys.size(), (block + 1) * results_in_block);
  for (std::size_t i = block * results_in_block; i < end; ++i) use(i);
}

}  // namespace

void write_json(const Batch& batch, std::ostream& stream) {
  const Summary& summary = batch.summary;
  const BatchOutcome outcome = summary.tally.outcome();
  Json head{{"schema", 1},
            {"version", version()},
            {"counts",
             {{"files", summary.files},
              {"ok", outcome.ok},
              {"failed", outcome.failed},
              {"skipped", outcome.skipped},
              {"not_judged", outcome.not_judged}}},
            {"verdict", verdict_json(outcome.passed)},
            {"undecided", outcome.undecided},
            {"warnings", batch.warnings},
            {"recipe", to_toml(batch.recipe)},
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

Overview::Overview(const Summary& summary)
    : summary_(summary), headline_(summary.headline()), judged_(summary.tally.outcome().passed.has_value()) {
  table.columns = {{"File"}, {judged_ ? "Verdict" : "Status"}};
  for (const Column& field : summary.fields.list()) table.columns.push_back({field.name, "", 15});
  std::ranges::copy(headline_, std::back_inserter(table.columns));
  table.columns.insert(table.columns.end(), {{"λs"}, {"λc"}, {"Measured", "%"}, {"Warnings"}});
}

std::vector<Cell>& Overview::add(const Result& result) {
  Cell state(std::string(status_name(result.status)), result.status == ScanStatus::failed ? Tone::bad : Tone::plain);
  if (result.status == ScanStatus::failed && judged_) state.text = "not evaluated";
  if (result.status == ScanStatus::ok && judged_) {
    state = result.undecided ? Cell("cannot be judged", Tone::bad)
            : result.passed  ? verdict_cell(result.passed)
                             : Cell("no limit");
  }
  std::vector<Cell> row{result.file.substr(summary_.folder.size()), state};
  add_fields(row, summary_, result);
  if (result.status == ScanStatus::ok) {
    // Beside a verdict stands the value that was judged.
    std::map<std::string, double> numbers = result.numbers();
    std::string cutoffs = cutoff_text(result.lambda_c_um);
    for (const LimitCheck& check : result.checks) {
      const auto own = result.own_lambda_c_um.find(check.limit.symbol);
      if (own == result.own_lambda_c_um.end() || !check.value || !numbers.contains(own->first)) continue;
      numbers[own->first] = *check.value;
      cutoffs += fmt::format("; {} {}", own->first, cutoff_text(own->second));
    }
    add_numbers(row, headline_, numbers);
    row.insert(row.end(),
               {cutoff_text(result.lambda_s_um), cutoffs, result.measured_pct,
                result.warnings.empty() ? Cell() : Cell(static_cast<double>(result.warnings.size()), Tone::warning)});
  }
  return table.rows.emplace_back(std::move(row));
}

LongTable summary_sheet(const Batch& batch) {
  const auto part = [&batch](std::size_t block) {
    Overview overview(batch.summary);
    overview.table.title = "Summary";
    for_each_in_block(batch, block, [&](std::size_t i) { overview.add(batch.result(i)); });
    return std::move(overview.table);
  };
  return {block_count(batch), part};
}

Table groups_table(const Summary& summary) {
  Columns fields;
  for (const auto& [key, group] : summary.groups) {
    for (const auto& [name, value] : key) fields.add(name);
  }
  Table table{.title = "Groups", .columns = fields.list()};
  for (const char* const name :
       {"verdict", "parameter", "unit", "n", "mean", "std", "min", "max", "interval_low", "interval_high"})
    table.columns.push_back({name});
  for (const Group* group : summary.sorted_groups()) {
    std::vector<Cell> start(fields.list().size());
    for (const auto& [name, value] : group->fields) start[fields.place(name)] = field_cell(value);
    const auto passed = summary.tally.passed(group->fields);
    start.push_back(verdict_cell(passed));
    for (const Column& column : summary.parameters.list()) {
      const auto entry = group->statistics.find(column.name);
      if (entry == group->statistics.end()) continue;
      const Statistics& values = entry->second;
      std::vector<Cell>& row = table.rows.emplace_back(start);
      row.insert(row.end(), {column.name, column.unit, values.n, values.mean, values.std(), values.min, values.max});
      if (const auto interval = summary.interval(*group, column.name))
        row.insert(row.end(), {interval->first, interval->second});
    }
  }
  return table;
}

}  // namespace asperity::batch
