#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "core/regions.hpp"

// What happens to a scan before its form is removed.
namespace asperity {

/// A set is empty where no setting asks for it. The shares are of all points of the scan.
struct Prepared {
  Surface surface;
  Marked excluded;
  Marked filled;
  Marked level_on;
  double excluded_pct = 0;
  double spikes_pct = 0;
  double filled_pct = 0;
};

/// Masks, inversion, levelling of the lines, repairs, tip and envelopes, and the line. Throws Error if nothing is left.
Prepared prepare(Surface scan, const EvaluationOptions& options, std::vector<std::string>& warnings);

/// Takes its own line off each row, or its mean if `form` is no more than that, fitted to `part` unless that is empty.
/// Returns the number of rows that had too few points for it, and are unmeasured now.
std::size_t level_rows(Surface& map, const Form& form, const Marked& part);

/// remove_form(), fitted to the points of `part` unless that is empty.
FormRemoval remove_form_on(Surface surface, const Form& form, const Marked& part);

/// Masks and repairs belong to the scan alone, and come first so that both sides keep the same points. Clears them in
/// `options`, and notes in `options.earlier` what they took and made up.
Surface repaired(Surface scan, EvaluationOptions& options, std::vector<std::string>& warnings);

}  // namespace asperity
