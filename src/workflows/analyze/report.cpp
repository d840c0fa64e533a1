#include <fmt/format.h>

#include <algorithm>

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

using namespace report;

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string setting_label(std::string_view key) {
  if (key.starts_with("lambda_")) return "λ" + std::string(key.substr(key.find('_') + 1));
  std::string label(key);
  std::ranges::replace(label, '_', ' ');
  label[0] = static_cast<char>(label[0] - 'a' + 'A');
  return label;
}

Facts about(const Batch& batch) {
  Facts facts{"About this report", {{"Written", current_time()}, {"Program", fmt::format("Asperity {}", version())}}};
  const auto add = [&](const Settings& settings, const std::string& scope) {
    for (const SettingDefinition& definition : setting_definitions()) {
      const auto entry = settings.find(definition.key);
      if (entry == settings.end() || definition.key == "logo") continue;
      const bool is_switch = definition.placeholder.empty();
      facts.items.emplace_back(setting_label(definition.key) + scope, !is_switch ? joined(entry->second, "; ")
                                                                      : entry->second.front() == "false" ? "no"
                                                                                                         : "yes");
    }
  };
  add(batch.recipe.settings, "");
  for (const Recipe::Override& entry : batch.recipe.overrides) add(entry.settings, " for " + entry.files);
  return facts;
}

std::string page_id(std::size_t index) { return fmt::format("scan-{}", index + 1); }

Section stored_page(const Batch& batch, std::size_t index) {
  const Entry entry = batch.entry(index);
  Section page =
      unpack_section(entry.page)
          .value_or(Section{
              .blocks = {Paragraph{worded("The stored page is damaged; run again with `recompute`."), Tone::warning}}});
  page.title = batch.result(index).file.substr(batch.summary.folder.size());
  page.id = page_id(index);
  if (entry.page_detail < batch.summary.files) limit_detail(page, batch.summary.files);
  return page;
}

}  // namespace

std::string counts_text(const Batch& batch) {
  const Summary& summary = batch.summary;
  const BatchOutcome outcome = summary.tally.outcome();
  std::string text = fmt::format("{}{}: {} evaluated", counted(summary.files, "file"),
                                 summary.folder.empty() ? "" : " in " + printable(summary.folder), outcome.ok);
  if (summary.with_warnings > 0) text += fmt::format(" ({} with warnings)", summary.with_warnings);
  if (outcome.failed > 0) text += fmt::format(", {} not evaluated", outcome.failed);
  if (outcome.skipped > 0) text += fmt::format(", {} skipped", outcome.skipped);
  if (batch.shard) text += fmt::format("; shard {} of {}", batch.shard->index, batch.shard->count);
  return text + ".";
}

std::string verdict_text(const Batch& batch) {
  std::string verdict = verdict_sentence(batch.summary.tally.outcome());
  if (verdict.empty() || !batch.shard || batch.shard->count == 1) return verdict;
  return fmt::format("{} That is for this shard alone, {} of {} files; only the merged shards can pass.", verdict,
                     batch.summary.files, batch.shard->files);
}

Table group_overview(const Summary& summary) {
  Table table{.title = "Groups", .columns = {{"Group"}, {"n"}}};
  const std::vector<Column> headline = summary.headline();
  for (const Column& column : headline)
    table.columns.insert(table.columns.end(), {column, {"± std", column.unit, 2}, {"± 95 %", column.unit, 2}});
  table.columns.push_back({"λc"});
  for (const Group* group : summary.sorted_groups()) {
    if (group->fields.empty()) continue;
    std::vector<Cell> row{group->label(), group->scans};
    for (const Column& column : headline) {
      const auto entry = group->statistics.find(column.name);
      const bool known = entry != group->statistics.end();
      row.insert(row.end(), {known ? Cell(entry->second.mean) : Cell(), known ? Cell(entry->second.std()) : Cell()});
      const auto interval = summary.interval(*group, column.name);
      row.push_back(interval ? Cell((interval->second - interval->first) / 2) : Cell());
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
  Table table{.title = "Limits", .columns = {{"Group"}, {"Limit"}, {"Rule"}, {"Beyond"}, {"Verdict"}, {"Note"}}};
  for (const Group* group : summary.sorted_groups()) {
    const std::string label = !group->fields.empty() ? group->label() : summary.grouped() ? "in no group" : "all";
    for (const auto& [name, check] : summary.tally.groups().at(group->fields)) {
      std::vector<std::string> notes;
      if (check.without_value > 0) notes.push_back(counted(check.without_value, "scan") + " not judged");
      if (summary.is_close(*group, check.limit))
        notes.emplace_back("the limit lies within the 95 % interval of the mean");
      table.rows.push_back(
          {label, shown_limit(check.limit), std::string(rule_name(check.rule)),
           fmt::format("{} of {}", check.beyond(), check.values.size() + check.without_value),
           check.passed() || check.surely_fails() ? verdict_cell(check.passed()) : Cell("cannot be judged", Tone::bad),
           joined(notes, "; ")});
    }
  }
  return table;
}

Document report_of(const Batch& batch) {
  const Summary& summary = batch.summary;
  const BatchOutcome outcome = summary.tally.outcome();
  Document document{"Surface texture report", {{"Overview"}}};
  if (const auto part = batch.recipe.settings.find("part"); part != batch.recipe.settings.end())
    document.title += ": " + joined(part->second, ", ");
  std::vector<Block>& blocks = document.sections.front().blocks;
  if (summary.files == 1 && !batch.shard && !batch.entry(0).page.empty()) {
    document.sections.front() = stored_page(batch, 0);
    for (const std::string& warning : batch.warnings)
      blocks.emplace(blocks.begin() + 1, Paragraph{warning, Tone::warning});
    blocks.emplace_back(about(batch));
    return document;
  }

  Overview overview(summary);
  Trends trends(summary);
  Table unread{.title = "Not evaluated", .columns = {{"Status"}, {"Reason"}}};
  std::vector<std::size_t> with_page;
  for (std::size_t i = 0; i < summary.files; ++i) {
    const Result result = batch.result(i);
    Cell& file = overview.add(result).front();
    trends.add(i, result.numbers());
    if (result.status != ScanStatus::ok) {
      unread.rows.push_back(
          {Cell(std::string(status_name(result.status)), overview.table.rows.back()[1].tone), result.error});
    } else if (!batch.entry(i).page.empty()) {
      file.link = page_id(i);
      with_page.push_back(i);
    }
  }
  document.further_count = with_page.size();
  document.make_further = [&batch, with_page](std::size_t page) { return stored_page(batch, with_page[page]); };

  if (outcome.passed) {
    const Tone tone = !*outcome.passed ? Tone::bad : batch.shard ? Tone::warning : Tone::good;
    blocks.emplace_back(Paragraph{verdict_text(batch), tone});
  }
  blocks.emplace_back(Paragraph{counts_text(batch), outcome.failed > 0 ? Tone::warning : Tone::plain});
  for (const std::string& warning : batch.warnings) blocks.emplace_back(Paragraph{warning, Tone::warning});
  if (with_page.size() < outcome.ok) {
    blocks.emplace_back(Paragraph{fmt::format("There are no pages for {} whose folder held tables only.",
                                              counted(outcome.ok - with_page.size(), "scan")),
                                  Tone::warning});
  }
  if (outcome.passed) blocks.emplace_back(limit_overview(summary));
  overview.table.searchable = summary.files > 1;
  blocks.emplace_back(std::move(overview.table));
  if (summary.grouped()) blocks.emplace_back(group_overview(summary));
  for (Chart& chart : trends.charts()) blocks.emplace_back(std::move(chart));
  if (!unread.rows.empty()) blocks.emplace_back(unread);
  blocks.emplace_back(about(batch));
  return document;
}

}  // namespace asperity::batch
