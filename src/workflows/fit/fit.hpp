#pragma once

#include <string>
#include <vector>

#include "models/empirical/empirical_model.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity {

/// What a saved model gives at each of the settings `at`.
Publication model_predictions(const models::EmpiricalModel& model, const std::vector<std::string>& at,
                              double confidence);

}  // namespace asperity
