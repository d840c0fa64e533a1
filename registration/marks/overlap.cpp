#include "registration/marks/overlap.hpp"

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t phases_per_tooth = 8;
/// Marks that an unknown cut goes through come out at least this much shallower than the tool's.
constexpr double depth_under_further_cut = 0.9;

// Keeps the trial that fits best at any height and depth.
class TrialCuts {
 public:
  TrialCuts(const MarkPattern& pattern, std::span<const Point> points) : best_(pattern), trial_(pattern) {
    for (const Point& point : sample_points(points, 400)) {
      places_.push_back(
          {point.x_um, point.y_um, point.z_um - pattern.form(point.x_um, point.y_um) - pattern.waviness(point)});
    }
    std::vector<double> heights(places_.size());
    std::ranges::transform(places_, heights.begin(), &Point::z_um);
    const double centre = sampled_median(heights);
    for (double& z : heights) z -= centre;
    const double limit = 4 * robust_sigma(heights);
    for (Point& place : places_) place.z_um = std::clamp(place.z_um, centre - limit, centre + limit);
  }

  void offer(const MarkPattern& trial) {
    double count = 0, own = 0, scan = 0, squares = 0, products = 0;
    for (const Point& place : places_) {
      const double z = trial.cut(trial.place(place)).z_um;
      ++count;
      own += z;
      scan += place.z_um;
      squares += z * z;
      products += z * place.z_um;
    }
    const double gain = (products - own * scan / count) / (squares - own * own / count + 1e-30);
    const double explained = gain * (products - own * scan / count);
    if (gain <= 0 || explained <= explained_) return;
    explained_ = explained;
    trial_ = best_ = trial;
    best_.depth = best_.feed_depth *= gain;
    for (MarkPattern::Flute& flute : best_.flutes) flute.height_um *= gain;
    for (MarkPattern::Pass& pass : best_.passes) pass.offset_um *= gain;
    if (best_.back) best_.back->height_um *= gain;
    best_.form.add_plane((scan - gain * own) / count, 0, 0);
  }

  const MarkPattern& best() const { return best_; }
  /// The same as it was offered.
  MarkPattern best_trial() const { return trial_; }

 private:
  Points places_;
  MarkPattern best_;
  MarkPattern trial_;
  double explained_ = 0;
};

double tooth_depth_um(const MarkPattern& pattern) { return pattern.feed_depth * pattern.marks->tooth_depth_um; }

// The angle of the arcs in the middle of the scan, between their normal and the feed.
double aside_rad(const MarkPattern& pattern) {
  const double centre = std::ranges::find(pattern.passes, true, &MarkPattern::Pass::cuts)->centre_um;
  return std::asin(std::clamp(-centre / pattern.marks->ring->radius_um, -1.0, 1.0));
}

// The same arcs in the middle of the scan, with the feed turned against their normal.
MarkPattern turned_under_arcs(MarkPattern pattern, double turn_rad) {
  const double radius = pattern.marks->ring->radius_um;
  const MarkPattern::Pass main = *std::ranges::find(pattern.passes, true, &MarkPattern::Pass::cuts);
  const double before = aside_rad(pattern);
  const double turns = (main.phase_um + pattern.advance_um(-main.centre_um)) / pattern.revolution_um;
  const double centre = -radius * std::sin(before + turn_rad);
  pattern.set_yaw(pattern.yaw_rad() - turn_rad);
  pattern.revolution_um *= std::cos(before) / std::cos(before + turn_rad);
  for (MarkPattern::Pass& pass : pattern.passes) {
    pass.centre_um += centre - main.centre_um;
    if (pass.cuts) pass.phase_um = std::remainder(turns, 1) * pattern.revolution_um - pattern.advance_um(-centre);
  }
  return pattern;
}

MarkPattern with_back(const MarkPattern& front, std::span<const Point> points) {
  TrialCuts trials(front, points);
  const double step = front.feed_um() / phases_per_tooth;
  const auto offer_phases = [&](MarkPattern trial, std::size_t count, std::initializer_list<double> heights) {
    for (std::size_t i = 0; i < count; ++i) {
      for (const double height : heights) {
        trial.back = {height * tooth_depth_um(front), real(i) * step};
        trials.offer(trial);
      }
    }
  };
  // The front alone leaves the angle between both arcs open, and was fitted to the middle between both marks.
  const bool is_open =
      !front.form.is_profile() && std::ranges::count(front.passes, true, &MarkPattern::Pass::cuts) == 1;
  const double turn = is_open ? front.feed_um() / Bounds(front, points).width_um() / 2 : 0;
  for (int turns = is_open ? -4 : 0; turns <= (is_open ? 4 : 0); ++turns) {
    if (std::abs(turns * turn) > 0.3) continue;
    for (const double ahead : {0.0, -1.5, 1.5}) {
      MarkPattern trial = turns == 0 ? front : turned_under_arcs(front, turns * turn);
      for (MarkPattern::Pass& pass : trial.passes) pass.phase_um += ahead * step;
      offer_phases(std::move(trial), phases_per_tooth * (is_open ? 1 : front.flutes.size()), {0.05, 0.35});
    }
  }
  offer_phases(trials.best_trial(), phases_per_tooth * front.flutes.size(), {0, 0.2, 0.5, 1});
  return trials.best();
}

// Near the middle of a pass both arcs are nearly parallel, and a fit of the front alone has followed their mean.
MarkPattern with_back_about_mean(const MarkPattern& front, std::span<const Point> points) {
  MarkPattern centred = turned_under_arcs(front, -aside_rad(front));
  if (front.back) centred.set_yaw(front.yaw_rad());
  TrialCuts trials(front, points);
  const double step = front.feed_um() / phases_per_tooth;
  const double turn = front.feed_um() / Bounds(front, points).width_um() / 6;
  for (int turns = -4; turns <= 4; ++turns) {
    for (const double yaw : {0.0, -turn, turn, pi, pi - turn, pi + turn}) {
      MarkPattern trial = turned_under_arcs(centred, turns * turn);
      trial.set_yaw(centred.yaw_rad() + yaw);
      for (std::size_t ahead = 0; ahead < phases_per_tooth; ++ahead) {
        for (MarkPattern::Pass& pass : trial.passes) pass.phase_um += step;
        for (std::size_t i = 0; i < phases_per_tooth; ++i) {
          trial.back = {0.1 * tooth_depth_um(front), real(i) * step};
          trials.offer(trial);
        }
      }
    }
  }
  return trials.best();
}

MarkPattern with_further_pass(const MarkPattern& known, std::span<const Point> points) {
  TrialCuts trials(known, points);
  const Bounds bounds(known, points);
  for (std::size_t j = 0; j < known.passes.size(); ++j) {
    const double centre = known.passes[j].centre_um;
    const double distance = std::max(bounds.low.v_um - centre, centre - bounds.high.v_um);
    if (known.passes[j].cuts || distance > known.marks->ring->radius_um) continue;
    MarkPattern trial = known;
    trial.scatter.offset_um = tooth_depth_um(known);
    for (std::size_t i = 0; i < phases_per_tooth * known.flutes.size(); ++i) {
      for (const double height : {0.0, 0.3}) {
        trial.passes[j] = {centre, height * tooth_depth_um(known), real(i) * known.feed_um() / phases_per_tooth};
        trials.offer(trial);
      }
    }
  }
  return trials.best();
}

std::ptrdiff_t cuts_of(const MarkPattern& pattern) {
  return std::ranges::count(pattern.passes, true, &MarkPattern::Pass::cuts) + (pattern.back ? 1 : 0);
}

}  // namespace

MarkFit with_best_direction(MarkFit fit, std::span<const Point> points) {
  const Points few = sample_points(points, 1500);
  const double floor_um = relief_um(fit.pattern) / 6;
  for (const double step_deg : {3.0, 0.5}) {
    const MarkPattern& pattern = fit.pattern;
    std::pair best{clipped_variance(pattern.residuals(few), floor_um), 0};
    const int most = step_deg > 1 ? 20 : 6;
    for (int steps = -most; steps <= most; ++steps) {
      const MarkPattern trial = turned_under_arcs(pattern, radians(steps * step_deg));
      if (std::abs(trial.revolution_um / pattern.revolution_um - 1) > 2 * pitch_tolerance) continue;
      best = std::min(best, {clipped_variance(trial.residuals(few), floor_um), steps});
    }
    if (best.second == 0) continue;
    MarkFit turned = fit_pattern(turned_under_arcs(pattern, radians(best.second * step_deg)), fit.freedom, points, 3);
    if (turned.variance < fit.variance) fit = std::move(turned);
  }
  return fit;
}

MarkFit with_best_order_behind(MarkFit fit, std::span<const Point> points) {
  if (!fit.pattern.back) return fit;
  MarkPattern other = fit.pattern;
  std::ranges::fill(other.lifts, 0);
  for (std::size_t k = 1; k < other.flutes.size(); ++k) {
    other.back->shift_um += other.feed_um();
    MarkFit trial = fit_pattern(other, fit.freedom, points, 6);
    if (trial.variance < fit.variance) fit = std::move(trial);
  }
  return fit;
}

MarkFit with_overlapping_cuts(MarkFit fit, std::span<const Point> points) {
  for (;;) {
    std::vector<MarkPattern> starts;
    if (!fit.pattern.back) starts.push_back(with_back(fit.pattern, points));
    const bool has_one_pass = cuts_of(fit.pattern) == (fit.pattern.back ? 2 : 1);
    if (has_one_pass && !fit.pattern.form.is_profile() && fit.pattern.feed_depth < depth_under_further_cut) {
      starts.push_back(with_back_about_mean(fit.pattern, points));
      // The front alone looks the same on the other side of its pass.
      if (!fit.pattern.back)
        starts.push_back(with_back(turned_under_arcs(fit.pattern, -2 * aside_rad(fit.pattern)), points));
    }
    if (!fit.pattern.form.is_profile()) starts.push_back(with_further_pass(fit.pattern, points));
    MarkFit best;
    for (MarkPattern& start : starts) {
      if (cuts_of(start) == cuts_of(fit.pattern) && start.yaw_rad() == fit.pattern.yaw_rad() &&
          aside_rad(start) == aside_rad(fit.pattern))
        continue;
      Freedom freedom = fit.freedom;
      freedom.pitch = std::ranges::count(start.passes, true, &MarkPattern::Pass::cuts) > 1;
      MarkFit trial = fit_pattern(std::move(start), freedom, points);
      if (trial.variance < best.variance) best = std::move(trial);
    }
    if (!(best.variance < share_left_by_cut * fit.variance)) return fit;
    fit = std::move(best);
  }
}

}  // namespace asperity::registration
