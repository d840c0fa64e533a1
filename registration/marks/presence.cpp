#include "registration/marks/presence.hpp"

#include <algorithm>

#include "core/units.hpp"
#include "registration/mark_odds.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

/// The shortest wave of the waviness, in spacings of its knots. Along a diagonal of a map it is √2.
constexpr double waviness_per_knot = 1.2;

struct Views {
  MarkView grooves;  // on a trace, all the marks
  MarkView feed_marks;
};

// Level but for an eighth at each end. Without it, each corner of a map would put a cusp into its mean profile.
std::vector<double> taper(std::size_t count) {
  std::vector<double> weights(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double from_end = (real(std::min(i, count - 1 - i)) + 0.5) / real(count);
    weights[i] = squared(std::sin(4 * pi * std::min(from_end, 0.125)));
  }
  return weights;
}

// Along the feed, and the same all along a mark, however that bends.
double across_feed_marks_um(const MarkPattern& pattern, const MarkPattern::Place& place, std::size_t pass) {
  const MarkPattern::Pass& own = pattern.passes[pass];
  const double across = place.v_um - own.centre_um - own.aside_um;
  const MarkTable& lag = pattern.marks_of(pass).mean_lag;
  return place.u_um - own.phase_um - pattern.advance_um(across) -
         pattern.sense_u * (lag(0, pattern.sense_v * across).z_um - lag(0, 0).z_um);
}

// Takes off what is the same all along the feed. The grid samples that unevenly, in the scan and in the marks alike.
void level_along(MarkView& feed_marks, const MarkView& grooves) {
  const auto ends = std::ranges::minmax(grooves.crossings, {}, &MarkView::Crossing::position_um);
  const auto strip = [&](std::size_t i) {
    return static_cast<std::size_t>((grooves.crossings[i].position_um - ends.min.position_um) / grooves.spacing_um);
  };
  std::vector<MarkView::Crossing> sums(
      static_cast<std::size_t>((ends.max.position_um - ends.min.position_um) / grooves.spacing_um) + 1);
  for (std::size_t i = 0; i < feed_marks.crossings.size(); ++i) sums[strip(i)].add(feed_marks.crossings[i]);
  for (std::size_t i = 0; i < feed_marks.crossings.size(); ++i) {
    const MarkView::Crossing& sum = sums[strip(i)];
    feed_marks.crossings[i].marks_um -= sum.marks_um / sum.weight;
    feed_marks.crossings[i].scan_um -= sum.scan_um / sum.weight;
  }
}

// Waviness, vibration and the real edge stay in the scan, since each could make up marks by taking their opposite.
Views views_of(const MarkFit& fit, const Surface& scan, bool has_grooves) {
  const MarkPattern& pattern = fit.pattern;
  const Grid& grid = scan.grid();
  const bool is_trace = grid.is_profile();
  const MarkView blank{.spacing_um = is_trace ? grid.dx_um : std::min(grid.dx_um, grid.dy_um),
                       .shortest_waviness_um = is_trace || pattern.waviness.coefficients.empty()
                                                   ? 0
                                                   : waviness_per_knot * pattern.waviness.knot_spacing_um(),
                       .form_degree = std::max(2, pattern.form.degree())};
  Views views{blank, blank};
  const double groove = has_grooves ? pattern.pitch_um / (is_trace ? std::abs(pattern.sine) + 1e-9 : 1) : 0;
  views.grooves.period_um = views.grooves.repeat_um = groove;
  views.feed_marks.period_um = pattern.feed_um();
  views.feed_marks.repeat_um = pattern.revolution_um;
  if (is_trace && pattern.has_feed_marks) {
    views.grooves.period_um = has_grooves ? std::min(groove, pattern.feed_um()) : pattern.feed_um();
    views.grooves.repeat_um = std::max(groove, pattern.revolution_um);
  }

  MarkPattern calm = pattern;
  calm.vibrations.clear();
  MarkPattern bare = calm;
  bare.has_feed_marks = false;
  const double spike = std::max(5 * robust_sigma(pattern.residuals(sample_points(scan, 4000))), relief_um(pattern) / 3);
  const std::vector<double> in_row = taper(grid.nx);
  const std::vector<double> in_column = taper(grid.ny);
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (std::isnan(scan(i))) continue;
    const Point point = point_at(grid, i);
    const double weight = in_row[i % grid.nx] * in_column[i / grid.nx];
    const MarkPattern::Place place = pattern.place(point);
    const MarkPattern::Cut shaken = pattern.cut(place);
    const MarkPattern::Cut cut = pattern.vibrations.empty() ? shaken : calm.cut(place);
    const double waviness = pattern.waviness(point);
    const double smooth = pattern.form(point.x_um, point.y_um) + waviness;
    const double height = scan(i) - smooth;
    // A spike is left out, since cutting it down to the fit would give it the fit's marks.
    if (std::abs(height - shaken.z_um - pattern.edge_um(shaken) - pattern.vibration_um(place, shaken, true)) > spike)
      continue;
    if (is_trace) {
      if (views.grooves.period_um > 0)
        views.grooves.crossings.push_back({1, point.x_um, cut.z_um, 0, height + waviness});
      continue;
    }
    if (has_grooves) views.grooves.crossings.push_back({weight, place.v_um, cut.z_um, waviness, height});
    if (!pattern.has_feed_marks) continue;
    // Deep grooves would drown the feed marks. They, and the pass, are taken to be the same all along the feed.
    const MarkPattern::Cut mean = has_grooves ? bare.cut(place) : MarkPattern::Cut{.pass = fit.widest_pass()};
    const double grooves = has_grooves ? mean.z_um + bare.edge_um(mean) : 0;
    views.feed_marks.crossings.push_back(
        {weight, across_feed_marks_um(pattern, place, mean.pass), cut.z_um - mean.z_um, waviness, height - grooves});
  }
  if (has_grooves && !views.feed_marks.crossings.empty()) level_along(views.feed_marks, views.grooves);
  return views;
}

// Any edge of a part is a cusp on some form. Where nothing repeats, only the curvature of its flanks ties it to the
// tool.
bool has_shape_of_tool(const MarkFit& fit) {
  const MarkPattern& pattern = fit.pattern;
  const double of_form = pattern.along_lay(pattern.form.curvatures()).vv - pattern.curvature.vv;
  return is_ideal_depth(fit.depth() + pattern.marks->depth_of(of_form));
}

}  // namespace

Presence presence_of(const MarkFit& fit, const Surface& scan) {
  const MarkPattern& pattern = fit.pattern;
  const bool is_trace = scan.grid().is_profile();
  const bool has_grooves = fit.freedom.shift && pattern.marks->groove_depth_um > 0;
  const Views views = views_of(fit, scan, has_grooves);

  double odds = -std::numeric_limits<double>::infinity();
  bool repeats = false;
  // Each kind of marks pays for its search in some dimensions and for the values that were fitted to it.
  const auto add = [&](const MarkView& view, double dimensions, double freedom) {
    if (view.crossings.empty()) return;
    const MarkOdds own = odds_of(view);
    const double marks = std::max(2.0, diagonal_um(scan.grid()) / view.period_um);
    const double excess =
        share_of_odds(own.periods) * own.odds - 2 * dimensions * std::log(marks) - chance_per_freedom * freedom;
    repeats = repeats || share_of_odds(own.periods) == 1;
    odds = std::max({odds, excess, odds + excess});
  };
  const double of_grooves = fit.pass_freedom + fit.freedom.drift_degree;
  const double of_feed =
      pattern.has_feed_marks ? real(pattern.flutes.size() + fit.passes_above(0)) + (pattern.back ? 3 : 0) : 0;
  add(views.grooves, is_trace ? 1 : 2, of_grooves + (is_trace ? of_feed : 0));
  add(views.feed_marks, has_grooves ? 1 : 2, of_feed);
  Presence presence{odds - depth_odds(fit.depth()) - least_odds};
  if (!repeats && is_possible_depth(fit.depth()) && !has_shape_of_tool(fit))
    presence.margin = std::min(presence.margin, 0.0);
  return presence;
}

}  // namespace asperity::registration
