#include "evaluation/preparation.hpp"

#include <fmt/format.h>

#include "core/units.hpp"

namespace asperity {

Surface repaired(Surface scan, EvaluationOptions& options, std::vector<std::string>& warnings) {
  const auto take = [&](Repair repair, std::string_view what) {
    scan = std::move(repair.surface);
    if (repair.changed_pct == 0) return;
    warnings.push_back(
        fmt::format("{} % of the points were {} before the comparison.", format_number(repair.changed_pct, 2), what));
  };
  if (options.spike_threshold > 0) take(remove_spikes(scan, options.spike_threshold), "removed as spikes");
  if (options.fill_gaps) take(fill_gaps(scan), "filled in");
  if (options.tip_correction_um > 0) {
    scan = morphological_filter(scan, Morphology::erosion, options.tip_correction_um);
    warnings.push_back(fmt::format("The scan was corrected for a tip of radius {} before the comparison.",
                                   format_length(options.tip_correction_um)));
  }
  options.spike_threshold = options.tip_correction_um = 0;
  options.fill_gaps = false;
  return scan;
}

}  // namespace asperity
