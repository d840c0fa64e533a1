#include "prediction/realisations.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "core/arithmetic.hpp"
#include "core/distributions.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

const Parameters& parameters_of(const Evaluation& evaluation, const std::string& direction) {
  if (direction.empty()) return evaluation.parameters;
  return direction == "x" ? evaluation.along_x.mean : evaluation.along_y.mean;
}

}  // namespace

std::optional<PredictionInterval> spread_of(std::span<const double> values) {
  const Statistics statistics = statistics_of(values);
  const std::optional<double> deviation = statistics.std();
  if (!deviation) return std::nullopt;
  const double half = t_quantile(0.975, statistics.n - 1) * *deviation * std::sqrt(1 + 1 / real(statistics.n));
  const double low = statistics.mean - half;
  return PredictionInterval{statistics.mean, statistics.min > 0 ? std::max(low, 0.0) : low, statistics.mean + half};
}

std::optional<PredictionInterval> spread_of_directions(std::vector<double> angles_deg) {
  // Doubling the angles makes 0° and 180° one direction (Mardia and Jupp 2000, axial data).
  std::complex<double> sum;
  for (const double angle : angles_deg) sum += std::polar(1.0, radians(2 * angle));
  const double mean = std::fmod(degrees(std::arg(sum)) / 2 + 180, 180);
  for (double& angle : angles_deg) angle = std::remainder(angle - mean, 180);
  const std::optional<PredictionInterval> about_mean = spread_of(angles_deg);
  if (!about_mean) return std::nullopt;
  const double half = std::min(about_mean->high - about_mean->mean, 90.0);
  return PredictionInterval{mean, mean - half, mean + half};
}

void check_realisations(std::size_t count) {
  if (count < 2 || count > 100000)
    throw UsageError("`realisations` lies between 2 and 100000; 20 or more give a steady interval.");
}

Realisations realise(const StochasticModel& model, const Surface& kinematic, const Process& process,
                     PredictionOptions options, const Evaluation& example, std::size_t count) {
  Realisations result{count};
  for (const char* direction : {"", "x", "y"}) {
    for (const Parameter& parameter : parameters_of(example, direction).values) {
      result.parameters.push_back({parameter.symbol, direction});
    }
  }
  options.with_uncertainty = true;
  std::vector<std::vector<double>> values(result.parameters.size());
  for (std::size_t round = 0; round < count; ++round, ++options.seed) {
    const Evaluation one = evaluate(model.add_to(kinematic, process, options).surface, example.settings);
    for (std::size_t index = 0; index < values.size(); ++index) {
      PredictedParameter& predicted = result.parameters[index];
      const Parameter* parameter = parameters_of(one, predicted.direction).find(predicted.symbol);
      if (parameter != nullptr && parameter->value) values[index].push_back(*parameter->value);
      if (parameter != nullptr && !parameter->value) predicted.reason = parameter->reason;
    }
  }
  for (std::size_t index = 0; index < values.size(); ++index) {
    if (values[index].size() < count) continue;
    PredictedParameter& predicted = result.parameters[index];
    predicted.interval = predicted.symbol == "Std" ? spread_of_directions(values[index]) : spread_of(values[index]);
  }
  return result;
}

}  // namespace asperity
