#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// What a fit may change besides the form, the vibrations, and all that the pattern gives a scatter.
struct Freedom {
  bool yaw = false;
  bool shift = true;  ///< across the lay
  bool pitch = true;
  int drift_degree = 0;  ///< of the pitch as a polynomial of the pass number
  bool depth = true;
  bool background = true;  ///< waviness and edge, which take most of a fit's time
};

/// Standard deviations that allow for correlated roughness. Infinite for what is not free, or not seen.
struct Deviations {
  double pitch_um = 0;
  double depth = 0;
  double revolution_um = 0;
  double back_um = 0;
  std::vector<double> flute_height_um;  ///< against the deepest flute
  std::vector<double> flute_shift_um;
  std::vector<double> offset_um;
  std::vector<double> aside_um;
  std::vector<double> phase_um;
};

struct MarkFit {
  MarkPattern pattern;
  Freedom freedom;
  double variance = std::numeric_limits<double>::infinity();  ///< of the residuals, with spikes cut down
  double noise = 0;         ///< the variance of a white noise that is as strong at the wavelength of the grooves
  double pass_freedom = 0;  ///< how many offsets and side steps of passes the points determine
  Deviations deviations;
  std::vector<double> pass_points;  ///< how many of the points each pass has cut
  std::vector<double> flute_points;

  /// Of the deeper marks, against the ideal ones.
  double depth() const {
    const bool by_feed =
        pattern.has_feed_marks && (!freedom.shift || pattern.marks->tooth_depth_um > pattern.marks->groove_depth_um);
    return by_feed ? pattern.feed_depth : pattern.depth;
  }

  std::size_t widest_pass() const {
    return static_cast<std::size_t>(std::ranges::max_element(pass_points) - pass_points.begin());
  }
  /// How many passes have cut more than `share` of the points of the widest.
  std::size_t passes_above(double share) const {
    const double least = share * std::ranges::max(pass_points);
    return static_cast<std::size_t>(std::ranges::count_if(pass_points, [&](double count) { return count > least; }));
  }
  /// A single cusp gives the pitch only through the slopes beside it, which waviness and form change too.
  bool shows_pitch() const {
    return passes_above(0.05) > 2 || (pattern.waviness.coefficients.empty() && pattern.form.degree() < 2);
  }
};

/// Robust Gauss-Newton on the heights, from `start`.
MarkFit fit_pattern(MarkPattern start, const Freedom& freedom, std::span<const Point> points, int most_steps = 12);

/// Also learns each scatter, and drops what the points do not ask for.
MarkFit learn_pattern(MarkPattern start, const Freedom& freedom, std::span<const Point> points);

/// Moves the passes to the nearest positions that a pitch of `degree` allows. `weights` is by pass.
void smooth_centres(MarkPattern& pattern, int degree, std::span<const double> weights);

/// The height of the pattern's marks, with their depth.
double relief_um(const MarkPattern& pattern);

}  // namespace asperity::registration
