#pragma once

#include <nlohmann/json_fwd.hpp>

#include "asperity/evaluate.hpp"

namespace asperity {

/// Flat: each symbol to its number or null.
nlohmann::ordered_json parameters_json(const Parameters& parameters);

/// Each symbol that has no value to the reason.
nlohmann::ordered_json reasons_json(const Parameters& parameters);

/// The settings used, with the reasons for the automatic ones.
nlohmann::ordered_json settings_json(const Evaluation& evaluation);

/// `settings`, `parameters`, `reasons`, `lines` (of a map), `measured_pct`, `warnings`, `limits` and `verdict`.
nlohmann::ordered_json evaluation_json(const Evaluation& evaluation);

}  // namespace asperity
