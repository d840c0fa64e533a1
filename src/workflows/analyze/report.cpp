#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "asperity/version.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "evaluation/limits.hpp"
#include "report/detail.hpp"
#include "report/escape.hpp"
#include "system/this_program.hpp"
#include "workflows/analyze/tables.hpp"
#include "workflows/analyze/trends.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;
using namespace report;

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string counts_text(const Batch& batch) {
  const Summary& summary = batch.summary;
  std::string text = fmt::format("{}{}: {} evaluated", counted(summary.files, "file"),
                                 summary.folder.empty() ? "" : " in " + printable(summary.folder), summary.ok);
  if (summary.with_warnings > 0) text += fmt::format(" ({} with warnings)", summary.with_warnings);
  if (summary.failed > 0) text += fmt::format(", {} failed", summary.failed);
  if (summary.skipped > 0) text += fmt::format(", {} skipped", summary.skipped);
  if (batch.shard) text += fmt::format("; shard {} of {}", batch.shard->index, batch.shard->count);
  return text + ".";
}

std::string cutoff_text(const Json& settings, const char* key) {
  return settings.at(key).is_null() ? "none" : format_length(settings[key]);
}

/// A row per file, with the few parameters that lead.
class Overview {
 public:
  explicit Overview(const Summary& summary)
      : summary_(summary), headline_(summary.headline()), judged_(summary.passed().has_value()) {
    table.columns = {{"File"}, {"Status"}};
    if (judged_) table.columns.push_back({"Verdict"});
    for (const Column& field : summary.fields.list()) table.columns.push_back({field.name, "", 15});
    std::ranges::copy(headline_, std::back_inserter(table.columns));
    table.columns.insert(table.columns.end(), {{"λs"}, {"λc"}, {"Measured", "%"}});
  }

  std::vector<Cell>& add(const Json& result) {
    const std::string status = result.at("status");
    const Tone tone = status == "failed" ? Tone::bad : result.at("warnings").empty() ? Tone::plain : Tone::warning;
    std::vector<Cell> row{result.at("file").get<std::string>().substr(summary_.folder.size()), Cell(status, tone)};
    if (judged_) row.push_back(result.at("verdict").is_null() ? Cell() : verdict_cell(result["verdict"] == "pass"));
    for (const Column& field : summary_.fields.list()) {
      row.push_back(result.contains("fields") ? field_cell(result["fields"].value(field.name, "")) : Cell());
    }
    if (status == "ok") {
      const auto numbers = numbers_of(result);
      for (const Column& column : headline_)
        row.push_back(numbers.contains(column.name) ? Cell(numbers.at(column.name)) : Cell());
      row.emplace_back(cutoff_text(result.at("settings"), "lambda_s_um"));
      row.emplace_back(cutoff_text(result["settings"], "lambda_c_um"));
      row.emplace_back(result.at("measured_pct").get<double>());
    }
    return table.rows.emplace_back(std::move(row));
  }

  Table table;

 private:
  const Summary& summary_;
  std::vector<Column> headline_;
  bool judged_;
};

Table group_overview(const Summary& summary) {
  Table table{.title = "Groups", .columns = {{"Group"}, {"n"}}};
  const std::vector<Column> headline = summary.headline();
  for (const Column& column : headline) table.columns.insert(table.columns.end(), {column, {"± std", "", 2}});
  table.columns.push_back({"λc"});
  for (const Group* group : summary.sorted_groups()) {
    if (group->fields.empty()) continue;
    std::vector<Cell> row{group->label(), group->scans};
    for (const Column& column : headline) {
      const auto entry = group->statistics.find(column.name);
      const bool known = entry != group->statistics.end();
      row.insert(row.end(), {known ? Cell(entry->second.mean) : Cell(), known ? Cell(entry->second.std()) : Cell()});
    }
    std::vector<std::string> cutoffs;
    for (const double length_um : group->lambda_c_um)
      cutoffs.push_back(length_um > 0 ? format_length(length_um) : "none");
    row.push_back(cutoffs.size() > 1 ? Cell("mixed: " + joined(cutoffs, ", "), Tone::warning)
                                     : Cell(joined(cutoffs, "")));
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table limit_overview(const Summary& summary) {
  Table table{.title = "Limits", .columns = {{"Group"}, {"Limit"}, {"Rule"}, {"Beyond"}, {"Verdict"}}};
  for (const Group* group : summary.sorted_groups()) {
    const std::string label = !group->fields.empty() ? group->label() : summary.grouped() ? "in no group" : "all";
    for (const auto& [name, check] : group->checks) {
      std::string beyond = fmt::format("{} of {}", check.beyond(), check.values.size() + check.without_value);
      if (check.without_value > 0) beyond += fmt::format(", and {} without a value", check.without_value);
      table.rows.push_back(
          {label, shown_limit(check.limit), std::string(rule_name(check.rule)), beyond, verdict_cell(check.passed())});
    }
  }
  return table;
}

/// What the table cannot say about a scan: why its cut-offs were chosen, its warnings and its violations.
std::string notes_text(const Json& result) {
  std::vector<std::string> notes;
  const Json& settings = result.at("settings");
  const auto add_reason = [&](const char* name, const char* key, const char* reason_key) {
    const Json& reason = settings.at(reason_key);
    if (reason.is_string())
      notes.push_back(fmt::format("{} {}: {}", name, cutoff_text(settings, key), reason.get<std::string>()));
  };
  add_reason("λc", "lambda_c_um", "lambda_c_reason");
  if (!settings.at("lambda_c_um").is_null()) add_reason("λs", "lambda_s_um", "lambda_s_reason");
  for (const auto& [key, done] :
       {std::pair{"spikes_removed_pct", "removed as spikes"}, {"gaps_filled_pct", "filled"}}) {
    if (settings.contains(key))
      notes.push_back(fmt::format("{} % of the points {}", format_number(settings[key], 3), done));
  }
  std::vector<std::string> pairs;
  for (const Json& printed : result.value("instrument_results", Json::array())) {
    const std::string name = printed.at("name");
    if (printed.at("ours").is_null() || !(name == "Ra" || name == "Rq" || name == "Rz")) continue;
    pairs.push_back(
        fmt::format("{} {} (ours {})", name, format_number(printed.at("value")), format_number(printed["ours"])));
  }
  if (!pairs.empty()) {
    const bool newer = settings.at("standard") == "iso21920";
    notes.push_back("the instrument printed " + joined(pairs, ", ") +
                    (newer ? worded("; if it follows ISO 4287, use `standard` iso4287") : ""));
  }
  for (const Json& warning : result.at("warnings")) notes.push_back("warning: " + warning.get<std::string>());
  for (const std::string& violation : violations(result)) notes.push_back("fail: " + violation);
  std::string text;
  for (const std::string& note : notes) text += "  " + printable(note) + '\n';
  return text;
}

/// Scans with the same notes share them.
class Notes {
 public:
  void add(const std::string& file, const std::string& text) {
    if (text.empty()) return;
    if (!files_.contains(text)) texts_.push_back(text);
    files_[text].push_back(printable(file));
  }

  std::string text() const {
    constexpr std::size_t most_named = 3;
    std::string all;
    for (const std::string& text : texts_) {
      const std::vector<std::string>& files = files_.at(text);
      all += joined({files.data(), std::min(most_named, files.size())}, ", ");
      all += (files.size() > most_named ? fmt::format(" and {} more\n", files.size() - most_named) : "\n") + text;
    }
    return all;
  }

 private:
  std::vector<std::string> texts_;
  std::map<std::string, std::vector<std::string>> files_;
};

std::string all_parameters_text(const Json& result) {
  Parameters parameters;
  for (const auto& item : result.at("parameters").items()) {
    parameters.values.push_back(
        {item.key(), item.value().is_null() ? std::nullopt : std::optional<double>(item.value())});
  }
  return parameters.values.empty() ? "" : to_text(parameter_table(parameters)) + '\n';
}

Facts about(const Batch& batch) {
  Facts facts{"About this report", {{"Written", current_time()}, {"Program", fmt::format("Asperity {}", version())}}};
  std::string scope;
  for (const std::string_view line : split(batch.recipe, '\n')) {
    const std::size_t equals = line.find(" = ");
    if (equals == std::string_view::npos || line.starts_with("version")) continue;
    if (line.starts_with("files")) {
      scope = fmt::format(" for {}", line.substr(equals + 3));
    } else {
      facts.items.emplace_back(std::string(line.substr(0, equals)) + scope, line.substr(equals + 3));
    }
  }
  return facts;
}

std::string page_id(std::size_t index) { return fmt::format("scan-{}", index + 1); }

Section stored_page(const Batch& batch, std::size_t index) {
  const Entry entry = batch.entry(index);
  Section page =
      unpack_section(entry.page)
          .value_or(Section{
              .blocks = {Paragraph{worded("The stored page is damaged; run again with `recompute`."), Tone::warning}}});
  page.title = Json::parse(entry.json).at("file").get<std::string>().substr(batch.summary.folder.size());
  page.id = page_id(index);
  if (entry.page_detail < batch.summary.files) limit_detail(page, batch.summary.files);
  return page;
}

}  // namespace

std::string terminal_text(const Batch& batch) {
  constexpr std::size_t most_rows = 100;
  const Summary& summary = batch.summary;
  std::vector<std::size_t> shown;
  for (std::size_t i = 0; i < std::min(most_rows, summary.files); ++i) shown.push_back(i);
  for (const std::size_t i : summary.faulty) {
    if (i >= most_rows && shown.size() < 2 * most_rows) shown.push_back(i);
  }
  Overview overview(summary);
  Notes notes;
  std::string text;
  std::string errors;
  for (const std::size_t i : shown) {
    const Json result = batch.result(i);
    const std::vector<Cell>& row = overview.add(result);
    if (summary.files == 1) text += all_parameters_text(result);
    if (result["status"] == "ok") {
      notes.add(row[0].text, notes_text(result));
    } else {
      errors += row[1].text + ": " + printable(result.at("error").get<std::string>()) + '\n';
    }
  }
  text += notes.text();
  if (!text.empty() && !text.ends_with("\n\n")) text += '\n';
  text += to_text(overview.table);
  if (shown.size() < summary.files) text += fmt::format("… and {} more in results.csv\n", summary.files - shown.size());
  if (summary.grouped()) text += '\n' + to_text(group_overview(summary));
  if (summary.passed()) text += '\n' + to_text(limit_overview(summary));
  text += '\n' + errors;
  for (const std::string& warning : batch.warnings) text += "warning: " + printable(warning) + '\n';
  text += counts_text(batch);
  if (batch.reused > 0) text += fmt::format(" Unchanged since an earlier run: {}.", batch.reused);
  if (const auto passed = summary.passed()) text += *passed ? " Verdict: pass." : " Verdict: fail.";
  return text + '\n';
}

Document report_of(const Batch& batch) {
  const Summary& summary = batch.summary;
  Document document{"Surface texture report", {{"Overview"}}};
  Overview overview(summary);
  Trends trends(summary);
  Table unread{.title = "Not evaluated", .columns = {{"Status"}, {"Reason"}}};
  std::vector<std::size_t> with_page;
  std::size_t without_page = 0;
  for (std::size_t i = 0; i < summary.files; ++i) {
    const Entry entry = batch.entry(i);
    const Json result = Json::parse(entry.json);
    Cell& file = overview.add(result).front();
    trends.add(i, numbers_of(result));
    if (!entry.page.empty()) {
      file.link = page_id(i);
      with_page.push_back(i);
    } else if (result["status"] == "ok") {
      ++without_page;
    } else {
      unread.rows.push_back({overview.table.rows.back()[1], result.at("error").get<std::string>()});
    }
  }
  document.further_count = with_page.size();
  document.make_further = [&batch, with_page](std::size_t page) { return stored_page(batch, with_page[page]); };

  std::vector<Block>& blocks = document.sections.front().blocks;
  const auto passed = summary.passed();
  if (passed)
    blocks.emplace_back(*passed ? Paragraph{"Pass: all limits are met.", Tone::good}
                                : Paragraph{"Fail: not all limits are met.", Tone::bad});
  blocks.emplace_back(Paragraph{counts_text(batch), summary.failed > 0 ? Tone::warning : Tone::plain});
  for (const std::string& warning : batch.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});
  if (without_page > 0) {
    blocks.emplace_back(Paragraph{
        fmt::format("There are no pages for {} whose folder held tables only.", counted(without_page, "scan")),
        Tone::warning});
  }
  constexpr std::size_t few_unread = 12;  // more would push the results out of sight
  if (!unread.rows.empty() && unread.rows.size() <= few_unread) blocks.emplace_back(unread);
  overview.table.searchable = summary.files > 1;
  blocks.emplace_back(std::move(overview.table));
  if (summary.grouped()) blocks.emplace_back(group_overview(summary));
  if (passed) blocks.emplace_back(limit_overview(summary));
  for (Chart& chart : trends.charts()) blocks.emplace_back(std::move(chart));
  if (unread.rows.size() > few_unread) blocks.emplace_back(unread);
  blocks.emplace_back(about(batch));
  return document;
}

}  // namespace asperity::batch
