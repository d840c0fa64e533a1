#pragma once

#include <optional>
#include <span>
#include <vector>

#include "models/empirical/fit.hpp"

namespace asperity {

/// The indices of the observations that each piece of `response` covers.
std::vector<std::vector<std::size_t>> rows_by_piece(std::span<const models::Observation> observations,
                                                    const models::Response& response);

std::vector<models::Observation> selected(std::span<const models::Observation> observations,
                                          std::span<const std::size_t> rows);

/// Fills in the statistics over all pieces, and warns of what makes them misleading.
void diagnose(ResponseFit& fit);

/// Empty unless the response is Ra, Rz, Rt or an areal equivalent, and both feed and nose radius are known.
std::vector<IdealRoughness> ideal_roughness(const Experiment& experiment, std::optional<double> nose_radius_mm);

}  // namespace asperity
