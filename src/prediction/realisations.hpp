#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/model.hpp"

// What a stochastic model says about parameters, from several of its surfaces.
namespace asperity {

/// The mean of some values, and the interval that holds a further one with a probability of 95 %.
struct Spread {
  double mean = 0;
  double low = 0;
  double high = 0;
};

/// Absent for fewer than two values. The interval of values that are all positive stops at 0.
std::optional<Spread> spread_of(std::span<const double> values);

/// For directions from 0° to 180°. The interval may reach beyond these, and spans at most 180°.
std::optional<Spread> spread_of_directions(std::vector<double> angles_deg);

struct PredictedParameter {
  std::string symbol;
  std::string direction;  ///< "x" or "y" for a profile parameter along the lines of a map
  std::optional<Spread> spread;
  std::string reason;  ///< why there is none
};

struct Realisations {
  std::size_t count = 0;
  std::vector<PredictedParameter> parameters;
};

/// Throws UsageError for a number of realisations that gives no interval.
void check_realisations(std::size_t count);

/// Each realisation has its own seed, counted from that of `options`, and its own draw from the model's uncertainty.
/// It is evaluated with the settings of `example`, for the same parameters.
Realisations realise(const StochasticModel& model, const Surface& kinematic, const Process& process,
                     PredictionOptions options, const Evaluation& example, std::size_t count);

}  // namespace asperity
