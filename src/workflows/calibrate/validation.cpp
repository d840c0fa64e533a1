#include "workflows/calibrate/validation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "comparison/assessment.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/process/values.hpp"
#include "report/detail.hpp"

namespace asperity::calibrating {
namespace {

using ByDirection = std::array<Roughness, 2>;
constexpr Roughness unknown{NAN, NAN, NAN};

/// Over the values that there are.
Roughness mean_of(std::span<const Roughness> values) {
  Roughness mean{};
  for (std::size_t index = 0; index < mean.size(); ++index) {
    std::vector<double> column;
    for (const Roughness& one : values) column.push_back(one[index]);
    mean[index] = height_statistics(column).mean_um;
  }
  return mean;
}

Roughness listed(const Parameters& parameters) {
  Roughness values = unknown;
  for (std::size_t index = 0; index < values.size(); ++index) {
    if (const Parameter* parameter = parameters.find(validated_symbols[index]))
      values[index] = parameter->value.value_or(NAN);
  }
  return values;
}

Parameters parameters_along(const Surface& surface, const Surface& kinematic, const ComparedScan& scan,
                            std::size_t direction) {
  const double angle_deg = scan.alignment.yaw_deg + 90.0 * static_cast<double>(direction);
  return comparing::line_parameters(surface, kinematic, angle_deg, scan.settings);
}

Roughness roughness_of(const Surface& surface, const Surface& kinematic, const ComparedScan& scan,
                       std::size_t direction) {
  return scan.measured[direction] ? listed(parameters_along(surface, kinematic, scan, direction)) : unknown;
}

/// What the programmed process would leave where the scan lies.
Surface nominal_surface(Process process, const ComparedScan& scan, std::uint64_t seed) {
  process.patch.heights = Heights::deviation;
  const Grid& grid = scan.grid;
  const double c = std::cos(radians(scan.alignment.yaw_deg));
  const double s = std::sin(radians(scan.alignment.yaw_deg));
  std::vector<Point> points;
  for (std::size_t index = 0; index < grid.size(); ++index) {
    const double x = grid.x_um(index % grid.nx) - scan.alignment.shift_x_um;
    const double y = grid.y_um(index / grid.nx) - scan.alignment.shift_y_um;
    if (scan.is_measured[index]) points.push_back({c * x + s * y, c * y - s * x});
  }
  const std::vector<machining::Cut> cuts = machining::cuts_at(process, points, {.seed = seed});
  Surface surface(grid);
  auto cut = cuts.begin();
  for (std::size_t index = 0; index < grid.size(); ++index) {
    if (scan.is_measured[index]) surface.heights()[index] = (cut++)->height_um;
  }
  return surface;
}

struct PredictedScan {
  ByDirection kinematic{unknown, unknown};
  ByDirection combined{unknown, unknown};
  std::array<std::vector<Roughness>, 2> draws;  ///< with the model's uncertainty
  bool extrapolated = false;
  Surface example;
};

/// The paper has a model for each direction, and adds each to the profiles in that direction.
StochasticModel for_direction(models::StochasticDefinition model, std::size_t direction) {
  if (model.directional[direction]) model.directional[1 - direction].reset();
  return model.to_model();
}

void add_combined(PredictedScan& predicted, const StochasticModel& model, Surface kinematic, const Run& run,
                  const ComparedScan& scan, const CalibrationOptions& options) {
  const Process process = model.adjusted(run.process);
  if (describe(process) != describe(run.process)) kinematic = nominal_surface(process, scan, options.seed);
  PredictionOptions prediction{run.force_n, options.seed + 1000003 * scan.run, scan.alignment.yaw_deg,
                               scan.alignment.shift_x_um, scan.alignment.shift_y_um};
  const auto realisations = [&](std::size_t count) {
    std::array<std::vector<Roughness>, 2> values;
    for (std::size_t round = 0; round < count; ++round, ++prediction.seed) {
      Prediction one;
      for (std::size_t direction = 0; direction < 2; ++direction) {
        if (options.method == models::Method::denkena) {
          one =
              for_direction(models::StochasticDefinition::of(model), direction).add_to(kinematic, process, prediction);
        } else if (direction == 0) {
          one = model.add_to(kinematic, process, prediction);
        }
        values[direction].push_back(roughness_of(one.surface, kinematic, scan, direction));
      }
      predicted.extrapolated = one.extrapolated;
      if (predicted.example.heights().empty()) predicted.example = picture_of(one.surface);
    }
    return values;
  };
  // A small scan needs several realisations for a steady mean.
  const auto values = realisations(std::clamp<std::size_t>(150000 / scan.grid.size(), 1, 24));
  predicted.combined = {mean_of(values[0]), mean_of(values[1])};
  prediction.with_uncertainty = true;
  predicted.draws = realisations(options.realisations.value_or(0));
}

/// The scans of up to six conditions, evenly spread.
bool is_example(const Study& calibration, std::size_t scan) {
  constexpr std::size_t most = 6;
  const std::size_t condition = calibration.scans[scan].sample.condition;
  for (std::size_t earlier = 0; earlier < scan; ++earlier) {
    if (calibration.scans[earlier].sample.condition == condition) return false;
  }
  return condition * most % calibration.conditions < most;
}

std::optional<ValidatedCondition> summarise(const Study& calibration, std::span<const PredictedScan> predicted,
                                            std::size_t condition, std::size_t direction) {
  ValidatedCondition result{condition, direction};
  std::vector<Roughness> measured;
  std::vector<Roughness> kinematic;
  std::vector<Roughness> combined;
  std::array<std::vector<double>, 3> draws;
  for (std::size_t index = 0; index < predicted.size(); ++index) {
    const ComparedScan& scan = calibration.scans[index];
    if (scan.sample.condition != condition || !scan.measured[direction]) continue;
    measured.push_back(*scan.measured[direction]);
    kinematic.push_back(predicted[index].kinematic[direction]);
    combined.push_back(predicted[index].combined[direction]);
    result.extrapolated = result.extrapolated || predicted[index].extrapolated;
    for (const Roughness& draw : predicted[index].draws[direction]) {
      for (std::size_t symbol = 0; symbol < draws.size(); ++symbol) draws[symbol].push_back(draw[symbol]);
    }
  }
  if (measured.empty()) return std::nullopt;
  result.measured = mean_of(measured);
  result.kinematic = mean_of(kinematic);
  result.combined = mean_of(combined);
  for (std::size_t symbol = 0; symbol < draws.size(); ++symbol) result.intervals[symbol] = spread_of(draws[symbol]);
  return result;
}

StochasticModel model_without(const Study& calibration, std::size_t condition, models::Method method) {
  std::vector<models::Sample> others;
  for (const ComparedScan& scan : calibration.scans) {
    if (scan.sample.condition != condition) others.push_back(scan.sample);
  }
  return models::fit_stochastic(others, calibration.predictors, method).model.to_model();
}

}  // namespace

Roughness Validation::mean_error_pct(Roughness ValidatedCondition::*prediction,
                                     std::optional<std::size_t> direction) const {
  std::vector<Roughness> errors;
  for (const ValidatedCondition& one : conditions) {
    if (direction && one.direction != *direction) continue;
    Roughness& error = errors.emplace_back();
    for (std::size_t index = 0; index < error.size(); ++index) {
      error[index] = one.measured[index] > 0 ? 100 * std::abs((one.*prediction)[index] / one.measured[index] - 1) : NAN;
    }
  }
  return mean_of(errors);
}

Surface picture_of(const Surface& surface) {
  constexpr std::size_t side = 320;
  Surface picture = surface.grid().is_profile() ? surface : report::shrunk(surface, side);
  const double mean = height_statistics(picture.heights()).mean_um;
  for (double& height : picture.heights()) height -= mean;
  return picture;
}

std::vector<std::string> evaluate_measured(ComparedScan& scan, const Comparison& comparison,
                                           EvaluationOptions options) {
  std::vector<std::string> warnings;
  options.parameters.parameters.assign(validated_symbols.begin(), validated_symbols.end());
  for (std::size_t direction = 0; direction < 2; ++direction) {
    if (!scan.sample.sections[direction]) continue;
    try {
      if (scan.settings.parameters.parameters.empty()) scan.settings = comparing::line_settings(comparison, options);
      const Parameters parameters = parameters_along(comparison.measured, comparison.kinematic, scan, direction);
      scan.measured[direction] = listed(parameters);
      for (const Parameter& parameter : parameters.values) {
        if (parameter.value) continue;
        warnings.push_back(fmt::format("{} is not validated in the {} direction: {}", parameter.symbol,
                                       models::direction_names[direction], parameter.reason));
      }
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      warnings.push_back(
          fmt::format("The {} direction is not validated: {}", models::direction_names[direction], error.what()));
    }
  }
  return warnings;
}

Validation validate_left_out(const Study& calibration, const CalibrationOptions& options) {
  Validation validation;
  if (calibration.conditions < 2) validation.reason = "there is only one condition, so none can be left out";
  std::vector<PredictedScan> predicted(calibration.scans.size());
  parallel_for(calibration.conditions, 1, [&](std::size_t condition, std::size_t /*end*/) {
    std::optional<StochasticModel> model;
    if (validation.reason.empty()) model = model_without(calibration, condition, options.method);
    for (std::size_t index = 0; index < predicted.size(); ++index) {
      const ComparedScan& scan = calibration.scans[index];
      if (scan.sample.condition != condition) continue;
      Surface kinematic = nominal_surface(calibration.run_of(scan).process, scan, options.seed);
      predicted[index].kinematic = {roughness_of(kinematic, kinematic, scan, 0),
                                    roughness_of(kinematic, kinematic, scan, 1)};
      if (model) add_combined(predicted[index], *model, std::move(kinematic), calibration.run_of(scan), scan, options);
      if (!options.with_pictures || !is_example(calibration, index)) predicted[index].example = {};
    }
  });
  for (std::size_t condition = 0; condition < calibration.conditions; ++condition) {
    for (std::size_t direction = 0; direction < 2; ++direction) {
      if (const auto one = summarise(calibration, predicted, condition, direction))
        validation.conditions.push_back(*one);
    }
  }
  if (validation.conditions.empty()) validation.reason = "no scan could be evaluated with these filters";
  for (std::size_t index = 0; index < predicted.size(); ++index) {
    if (predicted[index].example.heights().empty()) continue;
    validation.examples.push_back({index, std::move(predicted[index].example)});
  }
  return validation;
}

}  // namespace asperity::calibrating
