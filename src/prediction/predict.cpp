#include "prediction/predict.hpp"

#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "machining/cutting/patch.hpp"

namespace asperity {

SimulationResult predict(const SimulationJob& job) {
  validate(job.evaluation);
  SimulationResult result{job.model ? job.model->adjusted(job.process) : job.process, job.options.seed};
  const Process& process = result.process;
  if (process.program) {
    nc::WindowCut& window = result.window.emplace(nc::cut_window(process, job.options));
    result.kinematic = {std::move(window.surface), {}, window.warnings};
  } else {
    result.kinematic = simulate(process, job.options);
  }
  result.warnings = result.kinematic.warnings;
  const bool along_y = !job.options.grid && machining::is_stepover_profile(process.patch);
  const Surface deviation = machining::deviation_of(process, result.kinematic.surface, along_y);
  result.kinematic_evaluation = evaluate(deviation, job.evaluation);
  if (job.model) {
    const PredictionOptions options{job.force_n, job.options.seed, along_y ? -90.0 : 0.0};
    Prediction prediction = job.model->add_to(deviation, process, options);
    add_warnings(result.warnings, prediction.warnings);
    result.combined_evaluation = evaluate(prediction.surface, job.evaluation);
    result.kinematic_evaluation = evaluate(deviation, result.combined_evaluation->settings);
    if (job.realisations) {
      result.realisations =
          realise(*job.model, deviation, process, options, *result.combined_evaluation, *job.realisations);
    }
    if (process.patch.heights == Heights::absolute) {
      prediction.surface = std::move(prediction.surface) - deviation + result.kinematic.surface;
    }
    result.prediction = std::move(prediction);
  }
  add_warnings(result.warnings, result.evaluation().warnings);
  return result;
}

}  // namespace asperity
