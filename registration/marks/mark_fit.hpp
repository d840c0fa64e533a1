#pragma once

#include <span>
#include <vector>

#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// What a fit may change besides the form.
struct Freedom {
  bool yaw = false;
  bool shift = true;  ///< across the lay
  bool pitch = true;
  int drift_degree = 0;  ///< of the pitch as a polynomial of the pass number
  bool lay_curvature = false;
  bool bowl = false;
  bool offsets = false;
  bool feed_marks = false;  ///< the feed, each pass's phase and each flute's height
  bool flute_shifts = false;
};

/// Standard deviations if the residuals were independent. Infinite for what is not free, or not seen.
struct Deviations {
  double pitch_um = 0;
  double revolution_um = 0;
  std::vector<double> flute_height_um;  ///< against the deepest flute
  std::vector<double> offset_um;
  std::vector<double> phase_um;
};

struct MarkFit {
  MarkPattern texture;
  Freedom freedom;
  double variance = 0;  ///< of the residuals, with spikes cut down
  bool settled = false;
  Deviations deviations;
  std::vector<double> pass_points;  ///< how many of the points each pass has cut
  std::vector<double> flute_points;
};

/// Robust Gauss-Newton on the heights, from `start`.
MarkFit fit_texture(MarkPattern start, const Freedom& freedom, std::span<const Point> points, int most_steps = 15);

/// Moves the passes to the nearest positions that a pitch of `degree` allows. `weights` is by pass.
void smooth_centres(MarkPattern& texture, int degree, std::span<const double> weights);

/// The fit's shape against the scan, without what offsets and form could do alone.
Evidence weigh(const MarkPattern& texture, std::span<const Point> points);

}  // namespace asperity::registration
