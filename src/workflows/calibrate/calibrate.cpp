#include "asperity/calibrate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <memory>

#include "evaluation/limits.hpp"
#include "io/files.hpp"
#include "workflows/calibrate/json.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::calibrating {
namespace {

void refuse_overwriting(const std::optional<std::filesystem::path>& output, const std::filesystem::path& input) {
  if (output && io::same_file(*output, input)) {
    throw UsageError(fmt::format("`output` names the input {}; choose another file for the model.", io::utf8(input)));
  }
}

std::string summary_of(const Study& calibration) {
  if (!calibration.has_model()) return {};
  std::string text;
  for (const auto& [name, value] : calibration_facts(calibration).items) text += fmt::format("{}: {}\n", name, value);
  text += fmt::format("\n{}\n{}\n", report::to_text(law_table(calibration, false)),
                      report::to_text(error_table(calibration)));
  for (const Run& run : calibration.campaign.runs) {
    for (const std::string& warning : run.warnings) text += fmt::format("Warning: {}: {}\n", run.scan, warning);
  }
  for (const std::string& warning : calibration.campaign.warnings) text += "Warning: " + warning + "\n";
  if (const auto passed = calibration.tally.outcome().passed)
    text += fmt::format("Verdict: {}.\n", verdict_name(*passed));
  return text;
}

std::vector<ValidatedParameter> main_figures(const Validation& validation) {
  std::vector<ValidatedParameter> figures;
  const auto known = [](double value) { return std::isnan(value) ? std::nullopt : std::optional(value); };
  for (const std::optional<std::size_t> direction : {std::optional<std::size_t>(), {0}, {1}}) {
    const Roughness kinematic = validation.mean_error_pct(&ValidatedCondition::kinematic, direction);
    const Roughness combined = validation.mean_error_pct(&ValidatedCondition::combined, direction);
    for (std::size_t i = 0; i < kinematic.size(); ++i) {
      if (std::isnan(kinematic[i])) continue;
      figures.push_back({validated_symbols[i],
                         std::string(direction ? models::direction_names[*direction] : ""),
                         kinematic[i],
                         {},
                         known(combined[i])});
    }
  }
  return figures;
}

Report report_of(Study finished, const std::optional<StochasticModel>& model, const CalibrationOptions& options) {
  const auto content =
      std::make_shared<const std::pair<Study, std::string>>(std::move(finished), model ? model->text() : "");
  const Study& study = content->first;
  Publication publication{.result = calibration_json(study),
                          .summary = summary_of(study),
                          .report = [&study] { return calibration_report(study); },
                          .tables = {{"validation", error_table(study)},
                                     {"conditions", condition_table(study)},
                                     {"fits", law_table(study, true)},
                                     {"scans", run_table(study)}},
                          .owner = content};
  if (model && options.output) publication.product = io::OutputFile{*options.output, content->second};
  if (model && !options.output) publication.files.emplace_back("model.json", content->second);
  return to_report(std::move(publication));
}

}  // namespace
}  // namespace asperity::calibrating

namespace asperity {

Calibration calibrate(const CalibrationOptions& options) {
  using calibrating::refuse_overwriting;
  if (const auto* table = std::get_if<std::filesystem::path>(&options.runs)) refuse_overwriting(options.output, *table);
  refuse_overwriting(options.output, options.process);
  if (options.output) io::check_writable(std::filesystem::absolute(*options.output).parent_path());

  calibrating::Study study = calibrating::study_campaign(options);
  Calibration result{.validation = calibrating::main_figures(study.validation),
                     .warnings = study.campaign.warnings,
                     .outcome = study.tally.outcome()};
  for (const calibrating::Run& run : study.campaign.runs) {
    refuse_overwriting(options.output, run.file);
    refuse_overwriting(options.output, run.force_file);
    if (!run.ok())
      result.failures.push_back(fmt::format("{} failed: {}", run.scan.empty() ? "A row" : run.scan, run.error));
  }
  result.outcome.failed = result.failures.size();
  result.outcome.ok = study.campaign.runs.size() - result.failures.size();
  if (study.has_model()) result.model = study.fit.model.to_model();
  result.report = calibrating::report_of(std::move(study), result.model, options);
  return result;
}

}  // namespace asperity
