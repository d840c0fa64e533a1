#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "models/regression.hpp"
#include "models/stochastic/model.hpp"
#include "models/stochastic/readings.hpp"
#include "models/stochastic/sample.hpp"

// From compared scans and from readings to a stochastic model.
namespace asperity::models {

/// One equation of a model, with the values to which it was fitted.
struct FittedLaw {
  std::string name;  ///< its place in the model file, such as "heights.areal.Sk_um"
  Equation equation;
  std::vector<Observation> conditions;  ///< the mean of each; none if the law is known only through readings
  bool is_detail = false;               ///< one of many that a summary can do without
  std::vector<double> std_errors;       ///< of the coefficients; none if the conditions are too few

  /// The share of the conditions' variance that it explains, or NaN.
  double r2() const;
};

/// A scan or a reading that lies far from the law that the others follow, and therefore counts for little.
struct OddOne {
  bool is_scan = true;
  std::size_t index = 0;
  std::string quantity;
  double factor = 1;  ///< by which it exceeds the law
};

struct StochasticFit {
  StochasticDefinition model;
  std::vector<FittedLaw> laws;
  std::vector<OddOne> odd;
};

/// All that a fit may use. There is at least one scan or reading.
struct FitData {
  std::span<const Sample> samples;
  std::span<const std::string> predictors;
  std::span<const Reading> readings;
  const Gauge* gauge = nullptr;  ///< that of the readings
};

/// The repeats of a condition together count as one observation. The paper's method takes no readings.
StochasticFit fit_stochastic(const FitData& data, Method method);

}  // namespace asperity::models
