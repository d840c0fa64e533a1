#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "optimize/outcome.hpp"

// A lead angle that follows the curvature of the part, as Gdula (2020) proposes.
namespace asperity::optimize {

struct LeadOptions {
  Request request;                      ///< its program is APT or CLSF, or a table of a contour's x, (y,) z
  std::optional<Range> lead_range_deg;  ///< the model's own if absent
  double max_rate_deg_mm = 0.5;
  bool points_are_contacts = false;
  /// For a file that does not state its cutter. Failing these, the process or the model gives it.
  std::optional<double> diameter_mm;
  std::optional<double> corner_radius_mm;
};

struct LeadPoint {
  std::size_t line = 0;
  std::size_t pass = 0;
  Vector contact;
  double along_mm = 0;          ///< from the start of its pass
  double curvature_per_mm = 0;  ///< positive for concave
  double minimum_deg = 0;       ///< below which the cutter gouges here
  std::optional<double> lead_before_deg;
  double lead_deg = 0;
  Forecast after;
};

struct LeadResult : Outcome {
  nc::Cutter cutter;
  std::vector<LeadPoint> points;
  double contact_shift_mm = 0;  ///< the largest, in the program as read back
  double gouge_mm = 0;          ///< the deepest reach of the cutter below any contact point, likewise
};

/// Equation 5 of Gdula. 90° where the surface is as tight as the cutter's radius or tighter.
double minimum_lead_deg(const nc::Cutter& cutter, double curvature_per_mm);

/// Writes nothing. Throws UsageError for wrong options, and Error for a path that cannot be rewritten without gouging.
LeadResult optimize_lead(const LeadOptions& options);

}  // namespace asperity::optimize
