#include "workflows/fit/fit.hpp"

#include <fmt/format.h>

#include "asperity/fit.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "io/memory_table.hpp"
#include "workflows/fit/json.hpp"

namespace asperity {
namespace {

std::string warning_lines(const std::vector<std::string>& warnings) {
  std::string lines;
  for (const std::string& warning : warnings) lines += "Warning: " + warning + "\n";
  return lines;
}

void add_predictions(const models::EmpiricalModel& model, const std::vector<std::string>& at, double confidence,
                     Publication& publication) {
  std::vector<SettingPrediction> predictions;
  predictions.reserve(at.size());
  for (const std::string& setting : at) predictions.push_back(predict_setting(model, setting, confidence));
  publication.result["confidence"] = confidence;
  publication.result["predictions"] = predictions_json(model, predictions);
  publication.tables.emplace_back("predictions", prediction_table(model, predictions, confidence));
  publication.summary += report::to_text(publication.tables.back().second);
  for (const SettingPrediction& prediction : predictions) publication.summary += warning_lines(prediction.warnings);
}

void add_response(const ResponseFit& fit, const std::string& suffix, Publication& publication) {
  publication.tables.emplace_back("coefficients" + suffix, coefficient_table(fit));
  publication.tables.emplace_back("anova" + suffix, anova_table(fit));
  publication.tables.emplace_back("residuals" + suffix, residual_table(fit));
  for (const auto& [name, value] : fit_facts(fit).items) publication.summary += fmt::format("{}: {}\n", name, value);
  publication.summary += fmt::format("\n{}\n{}\n{}", report::to_text(coefficient_table(fit)),
                                     report::to_text(anova_table(fit)), warning_lines(fit.warnings));
}

FitDesign design_of(const FitOptions& options) {
  FitDesign design{options.responses,     {options.factors, options.categorical, options.run, options.means},
                   options.model,         options.terms,
                   options.break_factor,  options.breaks,
                   options.remove_above_p};
  for (const auto& [role, factor] : options.roles) design.roles.emplace_back(models::parse_role(role), factor);
  if (options.nose_radius_um) {
    if (!(*options.nose_radius_um > 0)) throw UsageError("`nose_radius` must be more than 0.");
    design.nose_radius_mm = *options.nose_radius_um / um_per_mm;
  }
  return design;
}

}  // namespace

EmpiricalPrediction EmpiricalModel::predict(std::string_view at, double confidence) const {
  const SettingPrediction predicted = predict_setting(*content_, at, confidence);
  EmpiricalPrediction result{.warnings = predicted.warnings};
  add_warnings(result.warnings, content_->notes);
  for (const PredictedResponse& response : predicted.responses) {
    PredictedValue value{content_->responses[result.values.size()].name, response.value};
    if (response.interval) std::tie(value.low, value.high) = std::pair(response.interval->low, response.interval->high);
    result.values.push_back(std::move(value));
  }
  return result;
}

std::string EmpiricalModel::text() const { return models::model_text(*content_); }

EmpiricalModel read_empirical_model(const std::filesystem::path& file) {
  return EmpiricalModel(std::make_shared<const models::EmpiricalModel>(models::read_empirical_model(file)));
}

Publication model_predictions(const models::EmpiricalModel& model, const std::vector<std::string>& at,
                              double confidence) {
  Publication publication{{{"description", model.description}, {"warnings", model.notes}}};
  add_predictions(model, at, confidence, publication);
  publication.summary += warning_lines(model.notes);
  return publication;
}

Fit fit(const FitOptions& options) {
  const FitDesign design = design_of(options);
  validate(design);
  io::TableOptions reading = io::table_options(options.read);
  reading.known_heading = design.responses[0];
  const auto* const file = std::get_if<std::filesystem::path>(&options.table);
  if (file != nullptr && options.output && io::same_file(*options.output, *file))
    throw UsageError("`output` names the table itself; choose another file for the model.");
  const io::Table table =
      file != nullptr ? io::read_table(*file, reading) : io::table_of(std::get<DataTable>(options.table), reading);
  const auto fitted = std::make_shared<const FitResult>(fit_table(table, design));
  for (const Limit& limit : options.limits) {
    if (fitted->model.response(limit.symbol) == nullptr)
      throw UsageError(fmt::format("`limit` is on {}, which is not a `response`.", limit.symbol));
  }

  Fit result{EmpiricalModel({fitted, &fitted->model})};
  Publication publication{.result = fit_json(*fitted),
                          .report = [fitted, limits = options.limits] { return fit_report(*fitted, limits); }};
  for (std::size_t index = 0; index < fitted->fits.size(); ++index) {
    add_response(fitted->fits[index], index == 0 ? "" : fmt::format("-{}", index + 1), publication);
    add_warnings(result.warnings, fitted->fits[index].warnings);
  }
  if (!options.at.empty()) add_predictions(fitted->model, options.at, options.confidence, publication);
  const auto text = std::make_shared<const std::string>(result.model.text());
  publication.owner = text;
  if (options.output) {
    publication.product = io::OutputFile{*options.output, *text};
  } else {
    publication.files.emplace_back("model.json", *text);
  }
  result.report = to_report(std::move(publication));
  return result;
}

}  // namespace asperity
