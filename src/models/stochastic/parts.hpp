#pragma once

#include <cstddef>
#include <span>

#include "models/stochastic/model.hpp"

// All that a model adds to the marks of the tool, but for its remainder.
namespace asperity::models {

/// What `process` leaves on a grid that lies as `pose` says, with the seed of `pose` for random pass phases.
Surface posed_marks(Process process, const Grid& grid, const PredictionOptions& pose);

/// The ideal height of the grooves, or with `of_teeth` of a mill's feed marks. 0 where there are none.
double mark_depth_um(const Process& process, bool of_teeth);

/// How far one cut lies from the laws, as factors.
struct Draw {
  double marks = 1;
  double remainder = 1;
};

/// `kinematic` at the model's depth, with its recurring shapes, waves and defects. The laws are read at `predictors`.
Surface with_parts(Surface kinematic, const StochasticDefinition& model, std::span<const double> predictors,
                   const Process& process, const PredictionOptions& options, const Draw& draw = {});

}  // namespace asperity::models
