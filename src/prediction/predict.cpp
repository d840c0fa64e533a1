#include "asperity/predict.hpp"

#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "machining/cutting/patch.hpp"
#include "machining/nc/window.hpp"
#include "prediction/realisations.hpp"

namespace asperity {

SimulationResult predict(const SimulationJob& job) {
  validate(job.evaluation);
  if (job.force_n && !(*job.force_n > 0)) throw UsageError("`force` must be above 0 N.");
  if (!job.model && job.force_n) throw UsageError("A force is the input of a stochastic model; add `model`.");
  if (!job.model && !job.at.empty()) throw UsageError("`at` is the input of a stochastic model; add `model`.");
  if (!job.model && job.realisations) throw UsageError("`realisations` needs a stochastic `model`.");
  if (job.realisations) check_realisations(*job.realisations);
  SimulationResult result{job.model ? job.model->adjusted(job.process) : job.process, job.options.seed};
  const Process& process = result.process;
  if (process.program) {
    nc::WindowCut window = nc::cut_window(process, job.options);
    result.kinematic = {std::move(window.surface), {}, window.warnings};
    result.window = std::make_shared<const nc::WindowCut>(std::move(window));
  } else {
    result.kinematic = simulate(process, job.options);
  }
  result.warnings = result.kinematic.warnings;
  const bool along_y = !job.options.grid && machining::is_stepover_profile(process.patch);
  const Surface deviation = machining::deviation_of(process, result.kinematic.surface, along_y);
  result.kinematic_evaluation = evaluate(deviation, job.evaluation);
  if (job.model) {
    const PredictionOptions options{
        .force_n = job.force_n, .seed = job.options.seed, .yaw_deg = along_y ? -90.0 : 0.0, .at = job.at};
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
