#include "workflows/fit/json.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "core/units.hpp"
#include "models/model_json.hpp"

namespace asperity {
namespace {

using models::AnovaRow;
using models::Json;

Json estimate_json(const models::Estimate& estimate) {
  return {{"coefficient", estimate.coefficient}, {"std_error", estimate.std_error}, {"p", estimate.p}};
}

double mean_square(const AnovaRow& row) { return row.df > 0 ? row.ss / static_cast<double>(row.df) : NAN; }

Json anova_json(const AnovaRow& row) {
  return {{"source", row.source},       {"df", row.df}, {"adj_ss", row.ss},
          {"adj_ms", mean_square(row)}, {"f", row.f},   {"p", row.p}};
}

void add_piece(Json& result, const ResponseFit& fit, const FittedPiece& piece) {
  const std::vector<models::Factor>& factors = fit.experiment.factors;
  const models::Regression& regression = piece.regression;
  const auto add = [&](const char* list, Json item) {
    if (!piece.range.empty()) item["piece"] = piece.range;
    result[list].push_back(std::move(item));
  };
  for (std::size_t index = 0; index < regression.natural.size(); ++index) {
    Json term{{"name", regression.equation.terms[index].name(factors)}};
    term.update(estimate_json(regression.natural[index]));
    term["coded"] = estimate_json(regression.coded[index]);
    add("terms", term);
  }
  for (const models::Coding& coding : regression.codings) {
    const std::string name = models::Term{{coding.variable}}.name(factors);
    add("coding", {{"name", name}, {"centre", coding.centre}, {"half_range", coding.half_range}});
  }
  for (const models::Term& term : regression.dropped) add("dropped", {{"name", term.name(factors)}});
  for (const AnovaRow& row : piece.removed) add("removed", {{"name", row.source}, {"p", row.p}});
  for (const AnovaRow& row : piece.anova) add("anova", anova_json(row));
  result["equations"].push_back(regression.equation.text(fit.response.name, factors));
}

/// Why a statistic is null.
Json reasons_json(const ResponseFit& fit) {
  Json reasons = Json::object();
  const char* flat = "the response is the same in every row";
  if (std::isnan(fit.r2)) reasons["r2"] = flat;
  if (std::isnan(fit.r2_adjusted)) {
    reasons["r2_adjusted"] = std::isnan(fit.r2) ? flat : "there are as many coefficients as rows";
  }
  if (std::isnan(fit.r2_predicted)) {
    reasons["r2_predicted"] = std::isnan(fit.r2) ? flat : "a row cannot be predicted without itself";
  }
  if (std::isnan(fit.r2_predicted_means)) {
    reasons["r2_predicted_means"] = "no setting is repeated, or one cannot be predicted without itself";
  }
  return reasons;
}

Json response_json(const ResponseFit& fit) {
  Json result{{"response", fit.response.name},
              {"unit", fit.response.unit},
              {"logarithmic", fit.response.pieces[0].logarithmic},
              {"n", fit.experiment.observations.size()},
              {"r2", fit.r2},
              {"r2_adjusted", fit.r2_adjusted},
              {"r2_predicted", fit.r2_predicted},
              {"r2_predicted_means", fit.r2_predicted_means},
              {"residual_std", fit.residual_std},
              {"press", fit.press},
              {"reasons", reasons_json(fit)},
              {"breaks", fit.response.breaks}};
  for (const char* list : {"equations", "terms", "coding", "dropped", "removed", "anova", "ideal"}) {
    result[list] = Json::array();
  }
  for (const FittedPiece& piece : fit.pieces) add_piece(result, fit, piece);
  for (const AnovaRow& row : fit.totals) result["anova"].push_back(anova_json(row));
  for (const IdealRoughness& one : fit.ideal) {
    result["ideal"].push_back({{"radius_mm", one.radius_mm},
                               {"feed_mm", one.feed_mm},
                               {"ideal_um", one.ideal_um},
                               {"measured_um", one.measured_um}});
  }
  result["outliers"] = fit.outliers;
  result["warnings"] = fit.warnings;
  return result;
}

report::Cell factor_cell(const models::Factor& factor, double value) {
  return factor.levels.empty() ? report::Cell(value) : report::Cell(factor.levels[static_cast<std::size_t>(value)]);
}

Json cell_json(const report::Cell& cell) {
  if (!cell.number) return cell.text;
  const bool is_whole = *cell.number == std::floor(*cell.number) && std::abs(*cell.number) < 1e15;
  return is_whole ? Json(static_cast<std::int64_t>(*cell.number)) : Json(*cell.number);
}

std::string in_piece(const std::string& name, const FittedPiece& piece) {
  return piece.range.empty() ? name : fmt::format("{} ({})", name, piece.range);
}

std::string share_text(double value) { return std::isnan(value) ? "unknown" : fmt::format("{:.4f}", value); }

}  // namespace

Json fit_json(const FitResult& result) {
  Json document = response_json(result.fits[0]);
  document["factors"] = models::factors_json(result.model.factors);
  document["further_responses"] = Json::array();
  for (std::size_t index = 1; index < result.fits.size(); ++index) {
    document["further_responses"].push_back(response_json(result.fits[index]));
  }
  return document;
}

Json predictions_json(const models::EmpiricalModel& model, std::span<const SettingPrediction> predictions) {
  Json list = Json::array();
  for (const SettingPrediction& prediction : predictions) {
    Json entry;
    for (std::size_t index = 0; index < model.factors.size(); ++index) {
      entry["at"][model.factors[index].name] = cell_json(factor_cell(model.factors[index], prediction.factors[index]));
    }
    for (std::size_t index = 0; index < model.responses.size(); ++index) {
      const PredictedResponse& response = prediction.responses[index];
      const models::Interval interval = response.interval.value_or(models::Interval{NAN, NAN});
      Json value{{"value", response.value}, {"low", interval.low}, {"high", interval.high}};
      if (!response.interval) value["reason"] = "the model does not state its uncertainty";
      entry["responses"][model.responses[index].name] = value;
    }
    entry["warnings"] = prediction.warnings;
    list.push_back(entry);
  }
  return list;
}

Json plan_json(const report::Table& plan) {
  Json runs = Json::array();
  for (const std::vector<report::Cell>& row : plan.rows) {
    Json run;
    for (std::size_t column = 0; column < row.size(); ++column) run[plan.columns[column].name] = cell_json(row[column]);
    runs.push_back(run);
  }
  return runs;
}

report::Table coefficient_table(const ResponseFit& fit) {
  report::Table table{"Coefficients of " + fit.response.name,
                      {{"term"},
                       {"coefficient", "", 6},
                       {"standard error"},
                       {"p", "", 3},
                       {"coded coefficient"},
                       {"coded standard error"},
                       {"coded p", "", 3}}};
  for (const FittedPiece& piece : fit.pieces) {
    for (std::size_t index = 0; index < piece.regression.natural.size(); ++index) {
      const models::Estimate& natural = piece.regression.natural[index];
      const models::Estimate& coded = piece.regression.coded[index];
      table.rows.push_back({in_piece(piece.regression.equation.terms[index].name(fit.experiment.factors), piece),
                            natural.coefficient, natural.std_error, natural.p, coded.coefficient, coded.std_error,
                            coded.p});
    }
  }
  return table;
}

report::Table anova_table(const ResponseFit& fit) {
  report::Table table{"Analysis of variance of " + fit.response.name,
                      {{"source"}, {"df", "", 9}, {"adjusted SS", "", 5}, {"adjusted MS"}, {"F"}, {"p", "", 3}}};
  const auto add = [&](const std::string& source, const AnovaRow& row) {
    table.rows.push_back({source, row.df, row.ss, mean_square(row), row.f, row.p});
  };
  for (const FittedPiece& piece : fit.pieces) {
    for (const AnovaRow& row : piece.anova) add(in_piece(row.source, piece), row);
  }
  for (const AnovaRow& row : fit.totals) add(row.source, row);
  return table;
}

report::Table residual_table(const ResponseFit& fit) {
  const Experiment& experiment = fit.experiment;
  report::Table table{"Observations of " + experiment.response, {{"place"}}};
  for (const models::Factor& factor : experiment.factors) table.columns.push_back({factor.name, factor.unit});
  table.columns.insert(table.columns.end(),
                       {{"measured", experiment.unit}, {"predicted", experiment.unit}, {"standardised residual"}});
  for (std::size_t row = 0; row < experiment.observations.size(); ++row) {
    const models::Observation& observation = experiment.observations[row];
    std::vector<report::Cell> cells{experiment.places[row]};
    for (std::size_t index = 0; index < experiment.factors.size(); ++index) {
      cells.push_back(factor_cell(experiment.factors[index], observation.factors[index]));
    }
    cells.insert(cells.end(), {observation.response, fit.response.predict(observation.factors), fit.residuals[row]});
    table.rows.push_back(std::move(cells));
  }
  return table;
}

report::Table prediction_table(const models::EmpiricalModel& model, std::span<const SettingPrediction> predictions,
                               double confidence) {
  report::Table table{fmt::format("Predictions, with {:g} % intervals for one new reading", 100 * confidence)};
  for (const models::Factor& factor : model.factors) table.columns.push_back({factor.name, factor.unit, 6});
  for (const models::Response& response : model.responses) {
    for (const char* suffix : {"", " low", " high"}) table.columns.push_back({response.name + suffix, response.unit});
  }
  for (const SettingPrediction& prediction : predictions) {
    std::vector<report::Cell>& row = table.rows.emplace_back();
    for (std::size_t index = 0; index < model.factors.size(); ++index) {
      row.push_back(factor_cell(model.factors[index], prediction.factors[index]));
    }
    for (const PredictedResponse& response : prediction.responses) {
      const models::Interval interval = response.interval.value_or(models::Interval{NAN, NAN});
      row.insert(row.end(), {response.value, interval.low, interval.high});
    }
  }
  return table;
}

report::Facts fit_facts(const ResponseFit& fit) {
  report::Facts facts{"Model of " + fit.response.name};
  for (const FittedPiece& piece : fit.pieces) {
    facts.items.emplace_back(in_piece("Equation", piece),
                             piece.regression.equation.text(fit.response.name, fit.experiment.factors));
    std::vector<std::string> removed;
    removed.reserve(piece.removed.size());
    for (const AnovaRow& row : piece.removed) removed.push_back(fmt::format("{} (p = {:.3f})", row.source, row.p));
    if (!removed.empty()) facts.items.emplace_back(in_piece("Removed", piece), joined(removed, ", "));
  }
  const std::string scale = fit.response.pieces[0].logarithmic ? ", of the logarithm" : "";
  facts.items.emplace_back(fit.experiment.averaged ? "Runs" : "Rows",
                           std::to_string(fit.experiment.observations.size()));
  facts.items.emplace_back("R²" + scale, fmt::format("{}, adjusted {}, predicted {}", share_text(fit.r2),
                                                     share_text(fit.r2_adjusted), share_text(fit.r2_predicted)));
  if (!std::isnan(fit.residual_std)) {
    facts.items.emplace_back("Residual standard deviation" + scale, format_number(fit.residual_std));
  }
  return facts;
}

}  // namespace asperity
