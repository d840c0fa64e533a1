#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "asperity/compare.hpp"
#include "models/stochastic/marks.hpp"
#include "models/stochastic/model.hpp"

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

  std::shared_ptr<const ScanMarks> marks;          ///< this and all that follows only for the default method
  std::vector<asperity::Estimate> flute_error_um;  ///< the deepest flute first; empty if the scan does not show them
  std::optional<bool> random_pass_phase;

  std::vector<Vibration> vibration;
  double waviness_um = 0;                      ///< RMS
  std::array<double, 2> waviness_length_um{};  ///< as in Waviness
  std::vector<Spot> defects;
  double area_mm2 = 0;  ///< for a profile, that of a strip as wide as its defects
};

/// What neither the process nor a part of the model foretells. The paper's model has no parts but the remainder.
Surface remainder_of(const Comparison& comparison, Method method);

/// What the instrument added in single points, and 0 elsewhere.
Surface spikes_of(const Comparison& comparison);

/// Parallel profiles at an angle to the x axis, each about its own mean.
Surface levelled_sections(const Surface& remainder, double angle_deg);

/// Leaves `condition` and `predictors` to the caller. Throws Error for a remainder that is flat or too small.
Sample measure_sample(const Comparison& comparison, const Process& process, Method method);

}  // namespace asperity::models
