#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "models/empirical/empirical_model.hpp"
#include "report/table.hpp"

// Settings that have not been run yet: predictions for them, and plans of experiments.
namespace asperity {

struct PredictedResponse {
  double value = 0;
  std::optional<models::Interval> interval;  ///< absent if the model does not state its uncertainty
};

struct SettingPrediction {
  std::vector<double> factors;
  std::vector<PredictedResponse> responses;  ///< in the model's order
  std::vector<std::string> warnings;
};

/// `setting` is such as "f=0.1,delta=-4", and names every factor. Throws UsageError.
SettingPrediction predict_setting(const models::EmpiricalModel& model, std::string_view setting, double confidence);

struct PlanOptions {
  std::vector<std::string> factors;    ///< "lead=7,15,23", or "lead=7:23:3" for evenly spaced levels
  std::vector<std::string> responses;  ///< empty columns to fill in
  std::size_t repeats = 1;
  std::optional<std::uint64_t> shuffle_seed;
};

/// A row for every combination of levels, the last factor changing fastest. Throws UsageError.
report::Table factorial_plan(const PlanOptions& options);

}  // namespace asperity
