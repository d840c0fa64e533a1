#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "evaluation/sampling.hpp"

// What a scan holds that its parameters would misstate or pass over. Each gives a warning, or nothing.
namespace asperity {

/// A lasting jump in the primary surface, as at a shoulder or at a seam between stitched fields.
std::optional<std::string> step_warning(const std::vector<SampleLines>& primary);

/// A regular or a dominant texture in the primary surface that λc takes out of the roughness.
std::optional<std::string> removed_texture_warning(const std::vector<SampleLines>& primary, double lambda_c_um,
                                                   double roughness_rms_um);

/// A peak or pit of `whole` that is far beyond all within `examined`, or that would take their range past `limit_um`.
std::optional<std::string> outside_defect_warning(const Surface& whole, const Region& examined,
                                                  std::optional<double> limit_um);

}  // namespace asperity
