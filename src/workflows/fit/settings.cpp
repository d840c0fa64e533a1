#include "workflows/fit/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/random.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "models/empirical/setting.hpp"

namespace asperity {
namespace {

constexpr std::size_t most_runs = 100000;

std::vector<report::Cell> levels_of(std::string_view text, const std::string& whole) {
  std::vector<report::Cell> levels;
  if (const auto range = split(text, ':'); range.size() == 3) {
    const auto from = parse_number(range[0]);
    const auto to = parse_number(range[1]);
    const auto count = parse_number(range[2]);
    if (!from || !to || !count || *count < 2 || *count > most_runs || *count != std::floor(*count)) {
      throw UsageError(fmt::format("`plan` is \"{}\", but a range is FROM:TO:LEVELS with at least 2 levels.", whole));
    }
    for (int level = 0; level < *count; ++level) {
      levels.emplace_back(parse_number(format_number(*from + (*to - *from) * level / (*count - 1), 12)));
    }
    return levels;
  }
  for (const std::string& item : list_items(text)) {
    const std::optional<double> number = parse_number(item);
    levels.push_back(number ? report::Cell(number) : report::Cell(item));
  }
  if (levels.size() < 2) throw UsageError(fmt::format("`plan` is \"{}\" but must be such as lead=7,15,23.", whole));
  return levels;
}

}  // namespace

SettingPrediction predict_setting(const models::EmpiricalModel& model, std::string_view setting, double confidence) {
  if (!(confidence > 0 && confidence < 1)) throw UsageError("`confidence` lies between 0 and 1, such as 0.95.");
  std::vector<std::string> names;
  names.reserve(model.factors.size());
  for (const models::Factor& factor : model.factors) names.push_back(factor.name);
  SettingPrediction prediction{std::vector<double>(names.size(), NAN)};
  for (const auto& [name, text] : models::assignments(setting)) {
    const auto index = static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin());
    if (index == names.size()) {
      throw UsageError(fmt::format("`at` names {}, but the model's factors are {}.", name, joined(names, ", ")));
    }
    prediction.factors[index] = models::factor_value(model.factors[index], text);
  }
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (std::isnan(prediction.factors[index]))
      throw UsageError(fmt::format("`at` needs a value for {}.", names[index]));
  }
  prediction.warnings = models::range_warnings(model.factors, prediction.factors);
  for (const models::Response& response : model.responses) {
    const models::Equation& equation = response.piece_at(prediction.factors);
    const double value = equation.value(prediction.factors);
    prediction.responses.push_back({value, equation.prediction_interval(prediction.factors, confidence)});
    if (!std::isfinite(value)) {
      prediction.warnings.push_back(
          fmt::format("{} has no value here: a logarithm needs a number above 0.", response.name));
    } else if (value < 0 && (response.name == "Ra" || response.name == "Rz" || length_unit_um(response.unit))) {
      prediction.warnings.push_back(
          fmt::format("{} comes out negative here, so the model does not hold.", response.name));
    }
  }
  return prediction;
}

report::Table factorial_plan(const PlanOptions& options) {
  if (options.repeats < 1 || options.repeats > most_runs) {
    throw UsageError(fmt::format("`repeats` lies between 1 and {}.", most_runs));
  }
  report::Table plan{"Full-factorial plan", {{"run", "", 6}}};
  plan.rows.assign(options.repeats, {report::Cell()});
  for (const std::string& factor : options.factors) {
    const std::size_t sign = factor.find('=');
    const std::string name(trimmed(std::string_view(factor).substr(0, sign)));
    const auto levels = levels_of(sign == std::string::npos || name.empty() ? "" : factor.substr(sign + 1), factor);
    if (std::any_of(plan.columns.begin(), plan.columns.end(), [&](const auto& other) { return other.name == name; })) {
      throw UsageError(fmt::format("`plan` would have two columns named {}; rename one.", name));
    }
    if (plan.rows.size() * levels.size() > most_runs) {
      throw UsageError(fmt::format("The plan would have more than {} runs; use fewer levels.", most_runs));
    }
    plan.columns.push_back({name, "", 6});
    std::vector<std::vector<report::Cell>> rows;
    for (const std::vector<report::Cell>& row : plan.rows) {
      for (const report::Cell& level : levels) rows.emplace_back(row).push_back(level);
    }
    plan.rows = std::move(rows);
  }
  if (options.shuffle_seed) {
    Random random(*options.shuffle_seed);
    for (std::size_t count = plan.rows.size(); count > 1; --count)
      plan.rows[count - 1].swap(plan.rows[random.index(count)]);
  }
  for (std::size_t row = 0; row < plan.rows.size(); ++row) plan.rows[row][0] = row + 1;
  for (const std::string& response : options.responses) plan.columns.push_back({response});
  return plan;
}

}  // namespace asperity
