#include "workflows/simulate/intervals.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

namespace asperity {

nlohmann::ordered_json realisations_json(const Realisations& realisations) {
  nlohmann::ordered_json result{{"count", realisations.count}, {"confidence", 0.95}};
  for (const PredictedParameter& parameter : realisations.parameters) {
    const PredictionInterval spread = parameter.interval.value_or(PredictionInterval{NAN, NAN, NAN});
    auto& entry =
        (parameter.direction.empty() ? result["parameters"] : result["lines"][parameter.direction])[parameter.symbol];
    entry = {{"mean", spread.mean}, {"low", spread.low}, {"high", spread.high}};
    if (!parameter.interval) entry["reason"] = parameter.reason;
  }
  return result;
}

report::Table realisations_table(const Realisations& realisations) {
  report::Table table{fmt::format("Predicted parameters with 95 % intervals, from {} realisations", realisations.count),
                      {{"parameter"}, {"unit"}, {"mean"}, {"low"}, {"high"}}};
  for (const PredictedParameter& parameter : realisations.parameters) {
    const PredictionInterval spread = parameter.interval.value_or(PredictionInterval{NAN, NAN, NAN});
    table.rows.push_back({parameter.symbol + (parameter.direction.empty() ? "" : " along " + parameter.direction),
                          parameter_definition(parameter.symbol).unit, spread.mean, spread.low, spread.high});
  }
  return table;
}

}  // namespace asperity
