#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "asperity/predict.hpp"

// What a stochastic model says about parameters, from several of its surfaces.
namespace asperity {

/// Absent for fewer than two values. The interval of values that are all positive stops at 0.
std::optional<PredictionInterval> spread_of(std::span<const double> values);

/// For directions from 0° to 180°. The interval may reach beyond these, and spans at most 180°.
std::optional<PredictionInterval> spread_of_directions(std::vector<double> angles_deg);

/// Throws UsageError for a number of realisations that gives no interval.
void check_realisations(std::size_t count);

/// Each realisation has its own seed, counted from that of `options`, and its own draw from the model's uncertainty.
/// It is evaluated with the settings of `example`, for the same parameters.
Realisations realise(const StochasticModel& model, const Surface& kinematic, const Process& process,
                     PredictionOptions options, const Evaluation& example, std::size_t count);

}  // namespace asperity
