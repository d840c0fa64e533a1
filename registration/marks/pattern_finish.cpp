// What a search does only for the pose that won.
#include <algorithm>
#include <utility>

#include "core/statistics.hpp"
#include "registration/flaws.hpp"
#include "registration/marks/feed_marks.hpp"
#include "registration/marks/handedness.hpp"
#include "registration/marks/overlap.hpp"
#include "registration/marks/pattern_search.hpp"
#include "registration/marks/residual.hpp"
#include "registration/marks/vibration.hpp"
#include "registration/marks/worn_edges.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_sense = 24000;
constexpr int most_rounds = 12;
/// A further cut that leaves less of the variance than this is no chip's.
constexpr double undoubted_cut = 0.25;

// Within a single pass, each mark may have a height of its own, as each turned groove does.
void allow_lifts(MarkPattern& pattern, const MarkFit& fit, std::span<const Point> points) {
  if (fit.passes_above(0) != 1) return;
  Statistics turns;
  for (const Point& point : sample_points(points, 1000)) {
    const MarkPattern::Cut cut = pattern.cut(pattern.place(point));
    const double advance = pattern.advance_um(cut.across_um);
    turns.add(cut.turns - advance / pattern.revolution_um);
    if (pattern.back) turns.add(cut.turns + (advance - pattern.back->shift_um) / pattern.revolution_um);
  }
  pattern.first_turn = std::floor(turns.min) - 1;
  const std::size_t marks = static_cast<std::size_t>(turns.max - pattern.first_turn + 2) * pattern.flutes.size();
  if (marks > most_single_passes) return;
  pattern.lifts.assign(pattern.lifts_back() ? 2 * marks : marks, 0);
  pattern.scatter.lift_um = 0.1 * relief_um(pattern);
}

// On a trace a smear covers most of a mark, whose own height then follows it. So defects are looked for above marks of
// usual heights. One that the fit explains is only a high or low mark.
Surface without_defects(const MarkPattern& pattern, Surface trace) {
  MarkPattern usual = pattern;
  std::vector<double> heights = usual.lifts;
  for (const MarkPattern::Pass& pass : usual.passes) heights.push_back(pass.offset_um);
  std::erase(heights, 0.0);
  const double limit = 2 * robust_sigma(heights);
  for (double& lift : usual.lifts) lift = std::clamp(lift, -limit, limit);
  for (MarkPattern::Pass& pass : usual.passes) pass.offset_um = std::clamp(pass.offset_um, -limit, limit);
  const Islands islands =
      islands_of(trace.grid(), defect_points(residual_of(usual, trace), least_defect_per_relief * relief_um(pattern)));

  const Surface residual = residual_of(pattern, trace);
  const double unexplained = squared(2 * robust_sigma(residual.heights()));
  // The robust fit shrugs off a shorter one, which may also be a real cusp that tells where its groove lies.
  const double shortest_um = (pattern.has_feed_marks ? pattern.feed_um() : pattern.pitch_um) / 8;
  std::vector<double> excess(islands.list.size() + 1);
  const auto label = [&](std::size_t i) { return static_cast<std::size_t>(islands.labels[i]); };
  for (std::size_t i = 0; i < trace.grid().size(); ++i) {
    if (label(i) > 0) excess[label(i)] += squared(residual(i)) - unexplained;
  }
  for (std::size_t i = 0; i < trace.grid().size(); ++i) {
    if (excess[label(i)] > 0 && real(islands.list[label(i) - 1].points) * trace.grid().dx_um > shortest_um)
      trace(i) = unmeasured;
  }
  return trace;
}

void measure_noise(PatternFit& found, std::span<const Point> points) {
  if (!found.fit.pattern.has_feed_marks) return;
  const FeedSearch rest(found.fit.pattern, points);
  found.feed_noise = rest.noise_at_marks();
  found.flute_noise = rest.noise_at(1);
}

}  // namespace

// Marks of any height on any waviness can slide to another feed, which the marks alone did not give. So can grooves
// to another pitch, where they are then less likely.
bool PatternSearch::keeps_pitches(const MarkFit& later, const MarkFit& fit) const {
  const auto keeps = [&](double MarkPattern::*pitch) {
    return std::abs(later.pattern.*pitch / fit.pattern.*pitch - 1) < pitch_tolerance / 3;
  };
  return (!fit.pattern.has_feed_marks || keeps(&MarkPattern::revolution_um)) &&
         (keeps(&MarkPattern::pitch_um) || presence_of(later, image_).margin > presence_of(fit, image_).margin);
}

void PatternSearch::finish(PatternFit& found) const {
  MarkFit& fit = found.fit;
  if (MarkFit shaken = with_vibrations(fit, image_, sample_); keeps_pitches(shaken, fit)) fit = std::move(shaken);
  if (found.no_feed == NoFeed::faint && !fit.pattern.vibrations.empty()) add_feed_marks(found);
  const bool has_marks = fit.pattern.has_feed_marks;
  if (has_marks && !fit.pattern.vibrations.empty()) fit = refined(std::move(fit), sample_);
  if (has_marks || !fit.pattern.vibrations.empty()) {
    // What the background lost to marks and vibration that were not fitted yet, it may now find.
    MarkPattern pattern = with_scatter(fit.pattern, fit.freedom);
    if (!pattern.vibrations.empty() || pattern.marks->mark_depth_um > 0.5 * pattern.marks->groove_depth_um)
      pattern = with_background(std::move(pattern));
    if (has_marks && pattern.flutes.size() > 1) pattern.scatter.flute_shift_um = pattern.feed_um() / 10;
    if (scan_.grid().is_profile() && !pattern.waviness.coefficients.empty())
      pattern = with_short_waves(std::move(pattern), fit.freedom).pattern;
    if (has_marks) allow_lifts(pattern, fit, sample_);
    MarkFit learnt =
        pattern.passes.size() <= most_single_passes ? learn_pattern(std::move(pattern), fit.freedom, sample_) : fit;
    if (keeps_pitches(learnt, fit)) fit = std::move(learnt);
    if (!fit.pattern.lifts.empty()) fit = with_wave_of_lifts(std::move(fit), sample_);
    follow_form(fit);
  }
  if (!kinematics_.part && fit.pattern.curvature != Curvature{}) {
    // The form may have come after the cut, as when a clamped part springs back. The ideal tool tells.
    const Freedom ideal{fit.freedom.yaw, fit.freedom.shift, fit.freedom.pitch, fit.freedom.drift_degree, false, false};
    MarkPattern flat = fit.pattern;
    flat.curvature = {};
    if (fit_pattern(flat.ideal(), ideal, sample_, 3).variance <
        0.95 * fit_pattern(fit.pattern.ideal(), ideal, sample_, 3).variance) {
      fit = fit_pattern(std::move(flat), fit.freedom, sample_, 4);
    }
  }
  // A wall shows which way it faces.
  const bool has_walls = has_marks && fit.pattern.marks->has_steps;
  found.knows_sense = found.knows_sense || has_walls;
  if (has_marks && !has_walls && !scan_.grid().is_profile() && !kinematics_.ring)
    settle_sense(found, sample_points(all_, points_for_sense));
  drop_faded_vibrations(fit);
  // Where half a turn changes nothing that shows, the feed is to point within ±90°, or as it was stated.
  const double expected = options_.trace_angle_rad ? -*options_.trace_angle_rad : 0;
  if (!found.knows_sense && !kinematics_.ring && std::cos(fit.pattern.feed_yaw_rad() - expected) < -0.02) {
    fit.pattern.sense_u = -fit.pattern.sense_u;
    fit.pattern.sense_v = -fit.pattern.sense_v;
  }
  fit = fit_pattern(fit.pattern, fit.freedom, all_, 3);
  measure_noise(found, all_);
}

MarkFit PatternSearch::relearnt(const MarkFit& fit, std::span<const Point> points) const {
  // Grooves alone would learn to give up their cusps, and to follow the waviness with heights and side steps.
  if (!fit.pattern.has_feed_marks || fit.pattern.passes.size() > most_single_passes)
    return fit_pattern(fit.pattern, fit.freedom, points, 3);
  return learn_pattern(with_background(with_scatter(fit.pattern, fit.freedom)), fit.freedom, points);
}

// Each thing that is found makes the others clearer, so all are tried in turn until none gains.
std::optional<MarkFit> PatternSearch::polished(MarkFit fit, bool& knows_sense) const {
  const bool is_map = !scan_.grid().is_profile();
  const bool has_phases = fit.pattern.has_feed_marks && !kinematics_.ring;
  // The passes of a flat end cut into each other's marks, and settle only slowly.
  const bool is_interleaved = is_map && has_phases && fit.pattern.marks->has_steps;
  Points sound = all_;
  for (int round = 0, idle = 0; round < most_rounds && idle < 2; ++round) {
    const double before = fit.variance;
    const bool looks_for_defects = !is_map && round < 3;
    if (looks_for_defects) sound = sample_points(without_defects(fit.pattern, scan_), most_points);
    const bool has_defects = looks_for_defects && sound.size() < all_.size();
    const Points sample = sample_points(sound, sample_.size());
    if (has_defects) fit = relearnt(fit, sample);

    const WearSearch wear(sound, sample, scan_.grid());
    const bool is_new = !fit.pattern.flutes[0].wear;
    if (is_map && has_phases && round == 0) wear.sort_flutes(fit);
    const bool is_worn = wear.learn(fit.pattern);
    if (round == 0 && !is_worn && !has_defects && !is_interleaved) return {};
    if (is_map && has_phases && ((is_new && is_worn) || (is_interleaved && round == 2)))
      knows_sense = wear.choose_sense(fit) || knows_sense;
    if (has_phases) rephase(fit.pattern, sample);
    fit = round % 3 == 2 ? relearnt(fit, sample) : fit_pattern(fit.pattern, fit.freedom, sample, 3);
    if (round == 0) fit = with_best_order_behind(std::move(fit), sample);
    if (round == 1 && is_map && has_phases) fit = with_long_vibration(std::move(fit), image_, sample);
    if (round % 3 == 1) fit = with_vibrating_marks(with_vibrations(fit, image_, sample), sample);
    idle = round > 0 && fit.variance > (1 - least_gain / 2) * before ? idle + 1 : 0;
  }
  if (!fit.pattern.lifts.empty()) fit = with_wave_of_lifts(std::move(fit), sample_points(sound, sample_.size()));
  drop_faded_vibrations(fit);
  fit = fit_pattern(fit.pattern, fit.freedom, sound, 3);
  return fit;
}

bool PatternSearch::polish(PatternFit& found) const {
  bool knows_sense = found.knows_sense;
  std::optional<MarkFit> fit = polished(found.fit, knows_sense);
  if (!fit || !keeps_pitches(*fit, found.fit)) return false;
  // A further cut may also have stood in for a chip.
  if (found.single_cut && found.fit.variance > undoubted_cut * found.single_cut->variance) {
    MarkFit simpler = polished(*found.single_cut, knows_sense).value_or(*found.single_cut);
    if (fit->variance > share_left_by_cut * simpler.variance) fit = std::move(simpler);
  }
  found.fit = std::move(*fit);
  found.knows_sense = knows_sense;
  measure_noise(found, all_);
  return true;
}

}  // namespace asperity::registration
