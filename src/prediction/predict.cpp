#include "asperity/predict.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "evaluation/limits.hpp"
#include "machining/cutting/patch.hpp"
#include "machining/nc/window.hpp"
#include "models/stochastic/readings.hpp"
#include "prediction/realisations.hpp"

namespace asperity {
namespace {

/// A model of readings predicts what the gauge would read, which takes the gauge's length of trace across the deeper
/// marks. A patch that the process states stays as it is.
Process with_gauge_trace(Process process, const models::ReadingSource& readings) {
  constexpr double cutoffs = 6;  // five sections, and the run-in and run-out
  constexpr double points_per_mark = 64;
  Patch& patch = process.patch;
  if (patch.size_x_um || patch.size_y_um || patch.points || process.program || readings.with_scans) return process;
  const bool is_across = models::gauge_direction(process) == 1;
  const double length_um = cutoffs * (readings.lambda_c_um > 0 ? readings.lambda_c_um : 800);
  const double marks = length_um / (is_across ? process.cut.stepover_um : process.cut.feed_um);
  const auto points = static_cast<std::size_t>(std::clamp(points_per_mark * marks, 9600.0, 96000.0));
  patch.size_x_um = length_um;
  patch.points = is_across ? std::array<std::size_t, 2>{1, points} : std::array<std::size_t, 2>{points, 1};
  return process;
}

/// The verdict is that of one surface, and the next cut may well lie on the other side of the limit.
void warn_of_open_limits(SimulationResult& result, const std::vector<Limit>& limits) {
  for (const Limit& limit : limits) {
    for (const PredictedParameter& predicted : result.realisations.value_or(Realisations{}).parameters) {
      const std::optional<PredictionInterval>& interval = predicted.interval;
      if (predicted.symbol != limit.symbol || !interval) continue;
      const auto lies_within = [&](const auto& bound) {
        return bound && interval->low < bound->value && bound->value < interval->high;
      };
      if (!lies_within(limit.lower) && !lies_within(limit.upper)) continue;
      add_warning(result.warnings, fmt::format("The limit {} lies within the predicted interval, so some cuts will "
                                               "meet it and others not; the verdict is that of one surface.",
                                               shown_limit(limit)));
    }
  }
}

}  // namespace

SimulationResult predict(const SimulationJob& job) {
  validate(job.evaluation);
  if (job.force_n && !(*job.force_n > 0)) throw UsageError("`force` must be above 0 N.");
  if (!job.model && job.force_n) throw UsageError("A force is the input of a stochastic model; add `model`.");
  if (!job.model && !job.at.empty()) throw UsageError("`at` is the input of a stochastic model; add `model`.");
  if (!job.model && job.realisations) throw UsageError("`realisations` needs a stochastic `model`.");
  if (job.realisations) check_realisations(*job.realisations);
  SimulationResult result{job.model ? job.model->adjusted(job.process) : job.process, job.options.seed};
  EvaluationOptions evaluation = job.evaluation;
  evaluation.simulated = true;
  if (const auto readings = job.model ? models::StochasticDefinition::of(*job.model).readings : std::nullopt) {
    result.process = with_gauge_trace(std::move(result.process), *readings);
    if (!evaluation.lambda_c_um && !evaluation.lambda_s_um) evaluation.lambda_s_um = readings->lambda_s_um;
    if (!evaluation.lambda_c_um) evaluation.lambda_c_um = readings->lambda_c_um;
  }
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
  result.kinematic_evaluation = evaluate(deviation, evaluation);
  if (job.model) {
    const PredictionOptions options{
        .force_n = job.force_n, .seed = job.options.seed, .yaw_deg = along_y ? -90.0 : 0.0, .at = job.at};
    Prediction prediction = job.model->add_to(deviation, process, options);
    add_warnings(result.warnings, prediction.warnings);
    result.combined_evaluation = evaluate(prediction.surface, evaluation);
    result.kinematic_evaluation = evaluate(deviation, result.combined_evaluation->settings);
    if (job.realisations) {
      result.realisations =
          realise(*job.model, deviation, process, options, *result.combined_evaluation, *job.realisations);
      warn_of_open_limits(result, evaluation.limits);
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
