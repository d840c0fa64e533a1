#pragma once

#include <filesystem>
#include <optional>

#include "asperity/io.hpp"
#include "asperity/predict.hpp"
#include "asperity/recipe.hpp"
#include "asperity/report.hpp"

// What surrounds predict() in `asperity simulate`.
namespace asperity {

/// A simulated surface has no noise and no form, and filters would round its cusps, so none apply unless asked for.
/// A `model` that was fitted to readings brings the filters of those readings.
EvaluationOptions simulation_evaluation(Settings settings, const std::optional<StochasticModel>& model = {});

/// The resulting surface, with the process as its metadata.
Scan simulated_scan(const SimulationResult& result);

struct SimulationOutput {
  std::optional<std::filesystem::path> output;  ///< where publishing puts the surface, in the format of its ending
  bool with_surface = false;                    ///< without `output`, put surface.x3p into the report's folder
  ReportUnit report_unit = ReportUnit::um;
};

Report simulation_report(SimulationResult result, const SimulationOutput& files = {});

}  // namespace asperity
