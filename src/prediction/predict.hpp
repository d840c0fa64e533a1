#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/model.hpp"
#include "asperity/simulate.hpp"
#include "machining/nc/window.hpp"
#include "prediction/realisations.hpp"

namespace asperity {

struct SimulationJob {
  Process process;
  SimulationOptions options;
  std::optional<StochasticModel> model;
  std::optional<double> force_n;
  EvaluationOptions evaluation;
  std::optional<std::size_t> realisations;
};

struct SimulationResult {
  Process process;  ///< as simulated, with what the model has adjusted
  std::uint64_t seed = 1;
  Simulation kinematic;
  std::optional<nc::WindowCut> window;  ///< of a program; its surface has moved to `kinematic`
  Evaluation kinematic_evaluation;      ///< of the deviation from the nominal shape
  std::optional<Prediction> prediction;
  std::optional<Evaluation> combined_evaluation;
  std::optional<Realisations> realisations;
  std::vector<std::string> warnings;  ///< of all steps

  const Surface& surface() const { return prediction ? prediction->surface : kinematic.surface; }
  const Evaluation& evaluation() const { return combined_evaluation ? *combined_evaluation : kinematic_evaluation; }
};

/// Simulates, adds the model's remainder, and evaluates both surfaces alike.
SimulationResult predict(const SimulationJob& job);

}  // namespace asperity
