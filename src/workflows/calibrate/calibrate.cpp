#include "asperity/calibrate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <memory>

#include "io/files.hpp"
#include "workflows/calibrate/json.hpp"
#include "workflows/calibrate/report.hpp"
#include "workflows/calibrate/tables.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::calibrating {
namespace {

void refuse_overwriting(const std::optional<std::filesystem::path>& output, const std::filesystem::path& input) {
  if (output && io::same_file(*output, input)) {
    throw UsageError(fmt::format("`output` names the input {}; choose another file for the model.", io::utf8(input)));
  }
}

std::vector<ValidatedParameter> main_figures(const Study& study) {
  std::vector<ValidatedParameter> figures;
  for (const std::optional<std::size_t> direction : {std::optional<std::size_t>(), {0}, {1}}) {
    for (const std::size_t symbol : study.measured_symbols()) {
      const auto error = [&](Predicted prediction) {
        const double value = study.validation.mean_error_pct(prediction, symbol, direction);
        return std::isfinite(value) ? std::optional(value) : std::nullopt;
      };
      if (!error(&ValidatedCondition::kinematic)) continue;
      figures.push_back({study.symbols[symbol], std::string(direction ? models::direction_names[*direction] : ""),
                         error(&ValidatedCondition::kinematic), error(&ValidatedCondition::power_law),
                         error(&ValidatedCondition::combined)});
    }
  }
  return figures;
}

Report report_of(Study finished, const std::optional<StochasticModel>& model, const CalibrationOptions& options) {
  const auto content =
      std::make_shared<const std::pair<Study, std::string>>(std::move(finished), model ? model->text() : "");
  const Study& study = content->first;
  Publication publication{.result = calibration_json(study, options),
                          .summary = summary_of(study),
                          .report = [&study] { return calibration_report(study); },
                          .tables = {{"validation", error_table(study)},
                                     {"conditions", condition_table(study)},
                                     {"fits", law_table(study, true)},
                                     {"scans", run_table(study)}},
                          .owner = content};
  set_style(publication, scan_options(options.recipe.settings));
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

  calibrating::Study study = calibrating::gather(options);
  calibrating::conclude(study, options);
  Calibration result{
      .validation = calibrating::main_figures(study), .warnings = study.campaign.warnings, .outcome = study.outcome()};
  for (const calibrating::Run& run : study.campaign.runs) {
    refuse_overwriting(options.output, run.file);
    refuse_overwriting(options.output, run.force_file);
    if (run.ok()) continue;
    result.failures.push_back(run.error.starts_with(run.name) && run.is_reading()
                                  ? run.error
                                  : fmt::format("{} failed: {}", run.name, run.error));
  }
  if (study.has_model()) result.model = study.fit.model.to_model();
  result.report = calibrating::report_of(std::move(study), result.model, options);
  return result;
}

}  // namespace asperity
