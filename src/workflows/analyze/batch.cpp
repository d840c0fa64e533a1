#include "asperity/batch.hpp"
#include "io/files.hpp"
#include "workflows/analyze/tables.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/evaluation_report.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity {

BatchOutcome BatchResult::outcome() const { return content_->summary.tally.outcome(); }
std::size_t BatchResult::size() const { return content_->keys.size(); }
std::vector<std::string> BatchResult::warnings() const { return content_->warnings; }

ScanResult BatchResult::at(std::size_t index) const {
  if (index >= size()) throw std::out_of_range("The batch has no such result.");
  return content_->result(index);
}

Report BatchResult::report() const {
  const batch::Batch& results = *content_;
  Publication publication{.report = [&results] { return report_of(results); },
                          .files = {{"recipe.toml", to_toml(results.recipe)}},
                          .owner = content_};
  set_style(publication, scan_options(results.recipe.settings));
  publication.summary = terminal_text(results, publication.unit);
  publication.streamed["results.json"] = [&results](std::ostream& stream) { write_json(results, stream); };
  publication.long_tables.emplace_back("results", results_table(results));
  publication.first_sheet = summary_sheet(results);
  if (results.summary.grouped()) publication.tables.emplace_back("groups", groups_table(results.summary));
  publication.after_writing = [&results] { results.store->keep_only(results.keys); };
  return to_report(std::move(publication));
}

std::vector<std::filesystem::path> list_files(const std::vector<std::filesystem::path>& paths,
                                              const PathFilter& admits) {
  std::vector<std::filesystem::path> files;
  for (const batch::Input& input : batch::list_inputs(paths, {}, admits))
    files.push_back(io::path_from_utf8(input.file));
  return files;
}

BatchResult analyze(const std::vector<std::filesystem::path>& paths, const BatchOptions& options) {
  Publication before_long_work;
  set_style(before_long_work, scan_options(options.recipe.settings));
  const std::vector<batch::Input> inputs = batch::list_inputs(paths, options.out, options.admits);
  if (inputs.empty())
    throw Error("There are no files to analyse; check the folder, and that it is not an output folder.");
  return BatchResult(std::make_shared<const batch::Batch>(batch::analyze(inputs, options)));
}

Report report_of(std::shared_ptr<const Evaluation> evaluation, ReportUnit unit) {
  const Evaluation& result = *evaluation;
  Publication publication{.result = evaluation_json(result),
                          .tables = {{"results", parameter_table(result.parameters)}},
                          .owner = std::move(evaluation),
                          .unit = length_unit(unit)};
  if (!result.checks.empty()) publication.summary = to_text(in_unit(limit_table(result), publication.unit)) + '\n';
  publication.summary +=
      to_text(in_unit(publication.tables[0].second, publication.unit)) + '\n' + settings_text(result);
  for (const std::string& warning : result.warnings) publication.summary += "Warning: " + warning + '\n';
  publication.report = [&result] {
    return report::Document{"Surface texture report", {{"", evaluation_blocks(result)}}};
  };
  return to_report(std::move(publication));
}

}  // namespace asperity
