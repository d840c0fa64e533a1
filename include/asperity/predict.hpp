#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/model.hpp"
#include "asperity/simulate.hpp"

// Simulate, add a stochastic model, evaluate. asperity/simulation_report.hpp hands the result over.
namespace asperity {

namespace nc {
struct WindowCut;
}

struct SimulationJob {
  Process process;
  SimulationOptions options;
  std::optional<StochasticModel> model;
  std::optional<double> force_n;  ///< this and `at` as in PredictionOptions
  EvaluationOptions evaluation;
  std::optional<std::size_t> realisations;  ///< for an interval on each parameter
  PredictorValues at;
};

/// The mean of some values, and the interval that holds a further one with a probability of 95 %.
struct PredictionInterval {
  double mean = 0;
  double low = 0;
  double high = 0;
};

struct PredictedParameter {
  std::string symbol;
  std::string direction;  ///< "x" or "y" for a profile parameter along the lines of a map
  std::optional<PredictionInterval> interval;
  std::string reason;  ///< why there is none
};

struct Realisations {
  std::size_t count = 0;
  std::vector<PredictedParameter> parameters;
};

struct SimulationResult {
  Process process;  ///< as simulated, with what the model has adjusted
  std::uint64_t seed = 1;
  Simulation kinematic;
  std::shared_ptr<const nc::WindowCut> window;  ///< what the report says about an NC program
  Evaluation kinematic_evaluation;              ///< of the deviation from the nominal shape
  std::optional<Prediction> prediction;
  std::optional<Evaluation> combined_evaluation;
  std::optional<Realisations> realisations;
  std::vector<std::string> warnings;  ///< of all steps

  const Surface& surface() const { return prediction ? prediction->surface : kinematic.surface; }
  const Evaluation& evaluation() const { return combined_evaluation ? *combined_evaluation : kinematic_evaluation; }
};

/// Evaluates the kinematic and the combined surface alike. Throws UsageError for wrong settings.
SimulationResult predict(const SimulationJob& job);

}  // namespace asperity
