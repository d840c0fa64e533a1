#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>

#include "asperity/evaluate.hpp"

namespace asperity {

/// Null without limits.
nlohmann::ordered_json verdict_json(std::optional<bool> passed);

/// Flat: each symbol to its number or null.
nlohmann::ordered_json parameters_json(const Parameters& parameters);

/// Each symbol that has no value to the reason.
nlohmann::ordered_json reasons_json(const Parameters& parameters);

/// The settings used, with the reasons for the automatic ones.
nlohmann::ordered_json settings_json(const Evaluation& evaluation);

/// Each limit with its value, verdict and note.
nlohmann::ordered_json limits_json(std::span<const LimitCheck> checks);

/// The height threshold for profile elements, with the standard's default spelt out.
std::string element_height_text(const ParameterOptions& options);

/// The sections of the W parameters, and why they are so long.
std::string waviness_sections_text(const Evaluation& evaluation);

/// The keys of a result that the evaluation decides, from `verdict` to `lines`.
nlohmann::ordered_json evaluation_json(const Evaluation& evaluation);

}  // namespace asperity
