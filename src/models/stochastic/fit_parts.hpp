#pragma once

#include <span>

#include "models/stochastic/sample.hpp"

namespace asperity::models {

/// Gives `model`, whose predictors are set, the flute errors, pass phase, vibration, waviness and defects of the scans.
void fit_parts(StochasticDefinition& model, std::span<const Sample* const> samples);

}  // namespace asperity::models
