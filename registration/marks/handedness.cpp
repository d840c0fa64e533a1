#include "registration/marks/handedness.hpp"

#include <algorithm>
#include <complex>
#include <utility>

#include "core/units.hpp"

namespace asperity::registration {

constexpr std::size_t points_for_cusps = 8000;
/// In radians. The spindle slants the marks by a revolution over the circumference, which is 0.02 or more.
constexpr double faint_slant = 0.01;

Evidence cusps_of(const MarkFit& fit, std::span<const Point> points) {
  MarkPattern pattern = fit.pattern;
  pattern.edge.clear();
  const bool of_grooves = fit.freedom.shift && !pattern.has_feed_marks;
  Points harmonic(points.begin(), points.end());
  std::vector<std::complex<double>> turns;
  turns.reserve(points.size());
  double mean = 0;
  for (Point& point : harmonic) {
    const MarkPattern::Cut cut = pattern.cut(pattern.place(point));
    turns.push_back(std::polar(
        1.0, 4 * pi * (of_grooves ? cut.across_um / pattern.pitch_um : cut.turns * real(pattern.flutes.size()))));
    point.z_um = cut.shape_um;
    mean += cut.shape_um / real(points.size());
  }
  std::complex<double> amplitude;
  for (std::size_t i = 0; i < points.size(); ++i)
    amplitude += 2 * (harmonic[i].z_um - mean) * std::conj(turns[i]) / real(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) harmonic[i].z_um = (amplitude * turns[i]).real();
  return weigh(std::move(harmonic), pattern.residuals(points), pattern.form, tiles_of(pattern, points));
}

Presence presence_upside_down(const MarkFit& fit, const Surface& scan) {
  const Surface upright = Surface(scan.grid(), 0.0) - scan;
  const Points points = sample_points(upright, points_for_cusps);
  MarkPattern pattern = fit.pattern;
  for (double& term : pattern.form.coefficients()) term = -term;
  for (double& term : pattern.waviness.coefficients) term = -term;
  pattern.form.add_plane(-2 * relief_um(pattern) / 3, 0, 0);  // twice the mean height of a parabola
  for (MarkPattern::Pass& pass : pattern.passes) pass.centre_um += pattern.pitch_um / 2;
  pattern.cover(points);
  return presence_of(fit_pattern(std::move(pattern), fit.freedom, points, 5), upright);
}

// The marks slant with the spindle's sense, which a mirror reverses. Half a turn changes them very little.
void settle_sense(PatternFit& found, std::span<const Point> points) {
  const MarkPattern base = found.fit.pattern;
  Freedom freedom = found.fit.freedom;
  freedom.background = false;
  enum Kind : std::size_t { forward, backward, mirrored };
  std::array<MarkFit, 3> best;
  for (std::size_t variant = 0; variant < 4 * base.marks->passes.size(); ++variant) {
    MarkPattern pattern = base;
    pattern.sense_u = variant % 2 == 1 ? -1 : 1;
    pattern.sense_v = variant / 2 % 2 == 1 ? -1 : 1;
    pattern.first_direction = variant / 4;
    if (pattern.sense_v != base.sense_v && !base.marks->is_symmetric) continue;
    MarkFit& kept = best[pattern.sense_u != pattern.sense_v ? mirrored : pattern.sense_u > 0 ? forward : backward];
    MarkFit fit = fit_pattern(std::move(pattern), freedom, points, 1);
    if (fit.variance < kept.variance) kept = std::move(fit);
  }
  const Tiles tiles = tiles_of(base, points);
  // The tables are good to about a nanometre, and less than that must not decide.
  const double least = 1e-5 * squared(base.feed_depth * base.marks->mark_depth_um);
  const auto beats = [&](const MarkFit& second, const MarkFit& first) {
    return second.variance + least < 0.7 * first.variance ||
           (second.variance + least < first.variance &&
            follows_second(points, first.pattern.residuals(points), second.pattern.residuals(points), tiles));
  };
  const bool is_backward = beats(best[backward], best[forward]);
  const MarkFit& chosen = best[is_backward ? backward : forward];
  found.knows_sense = is_backward || beats(best[forward], best[backward]);
  // The twist of waves or of the part slants the marks as much as the spindle does, so then the slant proves nothing.
  const auto [xx, xy, yy] = base.form.curvatures();
  const double twist = base.cosine * base.sine * (yy - xx) + (squared(base.cosine) - squared(base.sine)) * xy;
  const double slant = std::abs(twist) * squared(base.revolution_um) / (8 * base.marks->mark_depth_um);
  const bool is_calm =
      base.scatter.waviness_um < base.marks->mark_depth_um / 4 && slant < faint_slant && base.vibrations.empty();
  const bool fits_mirrored = beats(best[mirrored], chosen);
  found.is_mirrored = fits_mirrored && (is_calm || !base.marks->is_symmetric);
  if (fits_mirrored) found.knows_sense = false;
  found.fit.pattern = (fits_mirrored || !std::isfinite(chosen.variance) ? best[mirrored] : chosen).pattern;
}

}  // namespace asperity::registration
