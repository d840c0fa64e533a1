#include "optimize/forecast.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "asperity/error.hpp"
#include "asperity/predict.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "io/files.hpp"
#include "models/empirical/setting.hpp"

namespace asperity::optimize {
namespace {

using models::Role;

constexpr double endless = std::numeric_limits<double>::infinity();

void judge(Forecast& forecast, const std::vector<Limit>& limits) {
  forecast.met = forecast.outside.empty();
  forecast.excess = -endless;
  for (std::size_t i = 0; i < limits.size(); ++i) {
    const double value = forecast.values[i];
    const auto share = [](double over, double bound) { return over / std::max(std::abs(bound), 1e-9); };
    if (const auto& upper = limits[i].upper)
      forecast.excess = std::max(forecast.excess, share(value - upper->value, upper->value));
    if (const auto& lower = limits[i].lower)
      forecast.excess = std::max(forecast.excess, share(lower->value - value, lower->value));
    if (std::isnan(value)) forecast.excess = endless;
    forecast.met &= !std::isnan(value) && limits[i].admits(value);
  }
}

}  // namespace

Forecaster::Forecaster(ForecastOptions options, Role chosen) : options_(std::move(options)), chosen_(chosen) {
  if (options_.limits.empty()) throw UsageError("Give at least one `limit`, such as \"Ra<=0.63um\".");
  if (options_.models.empty()) throw UsageError("Give a `model`.");
  for (const std::string& text : options_.fixed) {
    for (const auto& [name, value] : models::assignments(text)) fixed_[name] = value;
  }
  if (!options_.process.empty()) process_ = read_process(options_.process);
  if (options_.models.size() == 1 && !models::is_empirical_model(options_.models[0])) {
    set_stochastic();
    return;
  }
  for (const auto& file : options_.models) add_empirical(file);
  const bool pair = empirical_.size() == 2 && !empirical_[0].surface.empty() && !empirical_[1].surface.empty() &&
                    empirical_[0].surface != empirical_[1].surface;
  if (empirical_.size() > 1 && !pair)
    throw UsageError("Two models can be given only if one is for concave surfaces and the other for convex ones.");
  for (const auto& setting : fixed_) {
    const auto names_factor = [&](const Empirical& each) {
      return std::ranges::count(each.model.factors, setting.first, &models::Factor::name) > 0;
    };
    if (std::ranges::none_of(empirical_, names_factor))
      throw UsageError(fmt::format("`at` names {}, which is no factor of the model.", setting.first));
  }
}

void Forecaster::set_stochastic() {
  stochastic_ = read_stochastic_model(options_.models[0]);
  if (!process_) throw UsageError("A stochastic model needs the process that it adds to: give `process`.");
  if (process_->is_turning() != (chosen_ == Role::feed))
    throw UsageError(fmt::format("The process must be one of {}.", chosen_ == Role::feed ? "turning" : "milling"));
  if (process_->program) throw UsageError("The process must describe straight passes, and not name a program.");
  warn(fmt::format("The predicted surface is that of the process file at each {}, so it does not vary along the path.",
                   models::role_name(chosen_)));
}

Forecaster::Input Forecaster::input_for(const models::EmpiricalModel& model, std::size_t factor) const {
  const models::Factor& wanted = model.factors[factor];
  const bool is_chosen = models::factor_with_role(model.factors, chosen_) == factor;
  if (const auto setting = fixed_.find(wanted.name); setting != fixed_.end()) {
    if (is_chosen) throw UsageError(fmt::format("`at` cannot set {}, which is what is being chosen.", wanted.name));
    return {nullptr, models::factor_value(wanted, setting->second)};
  }
  using Source = std::pair<Role, double Conditions::*>;
  const std::vector<Source> turning{{Role::feed, &Conditions::feed_mm},
                                    {Role::surface_angle, &Conditions::surface_angle_deg},
                                    {Role::cutting_speed, &Conditions::cutting_speed_m_min}};
  const std::vector<Source> milling{{Role::lead, &Conditions::lead_deg},
                                    {Role::curvature_radius, &Conditions::curvature_per_mm}};
  for (const auto& [role, source] : chosen_ == Role::feed ? turning : milling) {
    if (models::factor_with_role(model.factors, role) != factor) continue;
    if (const auto scale = models::factor_scale(wanted, role)) return {source, *scale};
    throw UsageError(fmt::format("The model's factor {} is in {}, which is no unit of a {} here.", wanted.name,
                                 wanted.unit, models::role_name(role)));
  }
  throw UsageError(
      fmt::format("The model needs {0}, which the program does not give: add `at` {0}=VALUE.", wanted.name));
}

void Forecaster::add_empirical(const std::filesystem::path& file) {
  Empirical added{models::read_empirical_model(file)};
  const models::EmpiricalModel& model = added.model;
  const auto chosen = models::factor_with_role(model.factors, chosen_);
  if (!chosen) {
    throw UsageError(fmt::format("{0} has no factor for the {1}; if one is meant as that, give it \"role\": \"{1}\".",
                                 io::utf8(file), models::role_name(chosen_)));
  }
  added.chosen = *chosen;
  for (std::size_t i = 0; i < model.factors.size(); ++i) {
    added.inputs.push_back(input_for(model, i));
    if (added.inputs[i].source == &Conditions::curvature_per_mm) added.surface = model.factors[i].surface;
  }
  for (const Limit& limit : options_.limits) {
    const models::Response* response = model.response(limit.symbol);
    if (response == nullptr) {
      std::vector<std::string> names;
      names.reserve(model.responses.size());
      for (const models::Response& each : model.responses) names.push_back(each.name);
      throw UsageError(fmt::format("{} predicts {}, but there is a limit on {}.", io::utf8(file), joined(names, ", "),
                                   limit.symbol));
    }
    added.responses.push_back(static_cast<std::size_t>(response - model.responses.data()));
    added.um_per_unit.push_back(length_unit_um(response->unit).value_or(1));
  }
  for (const std::string& note : model.notes) warn(note);
  empirical_.push_back(std::move(added));
}

void Forecaster::warn(const std::string& text) { add_warning(warnings_, text); }

const Forecaster::Empirical& Forecaster::empirical_for(double curvature_per_mm) const {
  return empirical_.back().surface == (curvature_per_mm > 0 ? "concave" : "convex") ? empirical_.back() : empirical_[0];
}

Range Forecaster::valid_range(double curvature_per_mm) const {
  if (empirical_.empty()) return {-endless, endless};
  const Empirical& used = empirical_for(curvature_per_mm);
  const models::Factor& factor = used.model.factors[used.chosen];
  return {factor.min / used.inputs[used.chosen].scale, factor.max / used.inputs[used.chosen].scale};
}

std::vector<double> Forecaster::angle_breaks() const {
  std::vector<double> angles;
  for (const Empirical& each : empirical_) {
    for (const std::size_t index : each.responses) {
      const models::Response& response = each.model.responses[index];
      const Input& input = each.inputs[response.break_factor];
      if (input.source != &Conditions::surface_angle_deg) continue;
      for (const double value : response.breaks) angles.push_back(value / input.scale);
    }
  }
  return angles;
}

Forecast Forecaster::from_equations(const Conditions& conditions) const {
  const Empirical& used = empirical_for(conditions.curvature_per_mm);
  Forecast forecast{std::vector(used.responses.size(), unmeasured)};
  if (!used.surface.empty() && used.surface != (conditions.curvature_per_mm > 0 ? "concave" : "convex")) {
    forecast.outside = fmt::format("the model is for {} surfaces", used.surface);
    return forecast;
  }
  std::vector<double> values(used.inputs.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto [source, scale] = used.inputs[i];
    const models::Factor& factor = used.model.factors[i];
    const bool radius = source == &Conditions::curvature_per_mm;
    values[i] = source == nullptr ? scale : scale * (radius ? 1 / std::abs(conditions.*source) : conditions.*source);
    // Angles and radii come from rounded coordinates, and must not fall out of the range through that alone.
    const double nearest = std::min(std::max(values[i], factor.min), factor.max);
    const double slack = radius ? 0.02 * nearest : (source == &Conditions::surface_angle_deg ? 0.05 * scale : 0);
    if (std::abs(values[i] - nearest) <= slack) values[i] = nearest;
    if (!factor.covers(values[i]) || !std::isfinite(values[i])) {
      forecast.outside =
          fmt::format("the model holds for {} from {} to {}{}{}", factor.name, format_number(factor.min),
                      format_number(factor.max), factor.unit.empty() || factor.unit == "°" ? "" : " ", factor.unit);
      return forecast;
    }
  }
  for (std::size_t i = 0; i < used.responses.size(); ++i)
    forecast.values[i] = used.um_per_unit[i] * used.model.responses[used.responses[i]].predict(values);
  return forecast;
}

const Forecast& Forecaster::simulated(long node, double value) {
  if (const auto known = simulated_.find(node); known != simulated_.end()) return known->second;
  if (!process_ || !stochastic_) throw UsageError("A stochastic model needs its process.");
  Process process = *process_;
  (chosen_ == Role::feed ? process.cut.feed_um : process.cut.lead_deg) = value;
  const SimulationResult result = predict({.process = process,
                                           .options = {.seed = options_.seed},
                                           .model = stochastic_,
                                           .force_n = options_.force_n,
                                           .evaluation = {.lambda_s_um = options_.lambda_s_um,
                                                          .lambda_c_um = options_.lambda_c_um,
                                                          .limits = options_.limits},
                                           .at = parse_predictor_values(options_.fixed)});
  const Evaluation& evaluation = result.evaluation();
  Forecast forecast;
  for (const LimitCheck& check : evaluation.checks) {
    if (!check.value) {
      throw Error(
          fmt::format("{} has no value on the predicted surface ({}); enlarge the process's patch or set `lambda_c`.",
                      check.limit.symbol, check.note));
    }
    forecast.values.push_back(*check.value);
  }
  if (simulated_.empty()) {
    for (const std::string& text : evaluation.warnings) warn("Predicted surface: " + text);
  }
  if (result.prediction && result.prediction->extrapolated)
    forecast.outside = "the stochastic model was not calibrated for these conditions";
  return simulated_[node] = std::move(forecast);
}

/// Surfaces are simulated at feeds 4 % apart, or at whole degrees. Roughness is convex in the feed, so that the line
/// between two of them errs on the safe side.
Forecast Forecaster::from_surfaces(const Conditions& conditions) {
  constexpr double feed_step = 0.04;
  const bool by_feed = chosen_ == Role::feed;
  const double value = by_feed ? conditions.feed_mm * um_per_mm : conditions.lead_deg;
  const auto value_at = [&](long node) {
    return by_feed ? std::exp(feed_step * static_cast<double>(node)) : static_cast<double>(node);
  };
  const auto below = static_cast<long>(std::floor(by_feed ? std::log(value) / feed_step : value));
  const double share = (value - value_at(below)) / (value_at(below + 1) - value_at(below));
  Forecast forecast = simulated(below, value_at(below));
  if (share < 1e-9) return forecast;
  const Forecast& above = simulated(below + 1, value_at(below + 1));
  for (std::size_t i = 0; i < forecast.values.size(); ++i)
    forecast.values[i] += share * (above.values[i] - forecast.values[i]);
  if (above.outside.empty()) forecast.outside.clear();
  return forecast;
}

Forecast Forecaster::at(const Conditions& conditions) {
  Forecast forecast = stochastic_ ? from_surfaces(conditions) : from_equations(conditions);
  judge(forecast, options_.limits);
  return forecast;
}

}  // namespace asperity::optimize
