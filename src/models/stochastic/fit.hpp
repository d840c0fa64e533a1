#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "asperity/compare.hpp"
#include "models/regression.hpp"
#include "models/stochastic/model.hpp"

// From compared scans to a stochastic model.
namespace asperity::models {

/// All that a fit needs of one scan. Arrays are by direction, and a profile fills only its own.
struct Sample {
  std::size_t condition = 0;
  std::vector<double> predictors;

  bool is_map = false;
  AbbottValues heights;                                 ///< of the whole remainder
  std::array<std::optional<AbbottValues>, 2> sections;  ///< of its sections, each about its own mean
  std::array<Variogram, 2> half_squared_differences_um2;
  double obliquity = 0;

  std::vector<std::vector<double>> pass_shape_um;  ///< laid out as in a Pattern; empty if unknown
  std::vector<std::vector<double>> tooth_shape_um;
  std::vector<asperity::Estimate> flute_error_um;  ///< the deepest flute first; empty if the scan does not show them
  std::optional<bool> random_pass_phase;
};

/// The remainder that a model describes: all that neither the process nor the recurring shapes foretell.
Surface remainder_of(const Comparison& comparison);

/// Parallel profiles at an angle to the x axis, each about its own mean.
Surface levelled_sections(const Surface& remainder, double angle_deg);

/// Leaves `condition` and `predictors` to the caller. Throws Error for a remainder that is flat or too small.
Sample measure_sample(const Comparison& comparison, const Process& process);

/// One equation of a model, with the values to which it was fitted.
struct FittedLaw {
  std::string name;  ///< its place in the model file, such as "heights.areal.Sk_um"
  Equation equation;
  std::vector<Observation> conditions;  ///< the mean of each
  bool is_detail = false;               ///< one of many that a summary can do without
};

struct StochasticFit {
  StochasticDefinition model;
  std::vector<FittedLaw> laws;
};

/// Uses nothing but `samples`, of which there is at least one. Repeats of a condition are averaged first.
StochasticFit fit_stochastic(std::span<const Sample> samples, std::span<const std::string> predictor_names,
                             Method method);

}  // namespace asperity::models
