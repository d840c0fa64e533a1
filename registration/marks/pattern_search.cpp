#include "registration/marks/pattern_search.hpp"

#include <algorithm>
#include <utility>

#include "core/statistics.hpp"
#include "core/units.hpp"
#include "registration/marks/feed_marks.hpp"
#include "registration/marks/grooves.hpp"
#include "registration/marks/handedness.hpp"
#include "registration/marks/overlap.hpp"
#include "registration/marks/starts.hpp"
#include "registration/marks/vibration.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_start = 8000;
constexpr double most_image_points = 160000;
/// The marks of a ring each have a height of their own, which would take the waves that the spline cannot follow.
constexpr double spans_under_ring = 11;
/// An earlier reading that leaves less of the variance than this has the better pose. Two of one pose differ by less.
constexpr double share_left_by_earlier = 0.85;
/// A fit with the form's curvature may leave this much more, since three steps do not settle it.
constexpr double most_loss_by_curvature = 1.1;

// More points than these add nothing to the marks, so they are averaged.
Surface reduced(const Surface& scan, const Kinematics& kinematics, int degree) {
  const Grid& grid = scan.grid();
  const double finest =
      kinematics.is_turning() ? kinematics.pitch_um / 32 : std::min(kinematics.pitch_um / 32, kinematics.feed_um / 9);
  const double cell = grid.is_profile() ? std::min(finest / 2, width_um(grid) / 2000)
                                        : std::min(finest, std::sqrt(width_um(grid) * height_um(grid)) / 180);
  if (cell < 2 * std::min(grid.dx_um, grid.is_profile() ? grid.dx_um : grid.dy_um)) return scan;
  // On a slope, the middle heights of a block would be those of its middle points alone.
  const Polynomial form = Polynomial(grid, degree).fitted(sample_points(scan, 3000));
  Surface cells = block_midmeans(without(scan, form), cell);
  for (std::size_t i = 0; i < cells.grid().size(); ++i) {
    const Point point = point_at(cells.grid(), i);
    cells.heights()[i] += form(point.x_um, point.y_um);
  }
  return cells;
}

Surface middle_of(const Surface& scan, const Kinematics& kinematics) {
  const Grid& grid = scan.grid();
  if (grid.is_profile() || real(grid.size()) <= most_image_points) return scan;
  // Fine feed marks between wide grooves give way to those.
  const double side =
      std::max(std::sqrt(most_image_points * grid.dx_um * grid.dy_um),
               std::min(12 * kinematics.pitch_um, kinematics.has_grooves && !kinematics.ring ? diagonal_um(grid) : 0));
  return block_midmeans(central_window(scan, side),
                        std::min(side, std::sqrt(width_um(grid) * height_um(grid))) / std::sqrt(most_image_points));
}

MarkPattern blank_of(const Surface& scan, const Kinematics& kinematics, std::shared_ptr<const Marks> marks,
                     const SearchOptions& options) {
  MarkPattern blank = nominal_pattern(std::move(marks), scan.grid());
  blank.form = blank.form.with_degree(options.form_degree.value_or(2));
  // Waviness begins near the usual cut-off of 0.8 mm, and stays clear of the marks.
  const double groove = blank.marks->groove_depth_um > 0 ? kinematics.pitch_um : 0;
  blank.waviness = Waviness(scan.grid(), std::max(std::clamp(groove, 250.0, 500.0), kinematics.revolution_um() / 1.6),
                            kinematics.ring ? spans_under_ring : Waviness::usual_spans);
  blank.curvature = kinematics.part.value_or(Curvature{});
  const double quarter = kinematics.is_turning() ? pi / 2 : 0;
  blank.set_yaw(options.trace_angle_rad   ? -*options.trace_angle_rad - quarter
                : kinematics.is_turning() ? -pi / 2
                                          : pi / 2);
  return blank;
}

WaveSpectrum spectrum_of(const Surface& image, double pitch_um) {
  const double size = diagonal_um(image.grid());
  const double cell = image.grid().is_profile() ? 0 : std::min(pitch_um / 6, size / 200);
  return WaveSpectrum(levelled(block_means(image, cell), size > 5 * pitch_um ? 2 : 1));
}

bool is_match(const PatternFit& found) { return found.presence.is_beyond_chance(); }

// A wrong pose does not have both kinds of marks at their pitch and their depth, so no other needs to be tried.
bool is_beyond_doubt(const PatternFit& found) {
  const MarkPattern& pattern = found.fit.pattern;
  return is_match(found) && pattern.has_feed_marks &&
         is_within_tolerance(pattern.pitch_um, pattern.marks->nominal_pitch_um) &&
         std::abs(found.fit.depth() - 1) < 0.2 && is_ideal_depth(pattern.depth) && is_ideal_depth(pattern.feed_depth);
}

double angle_between(double first_rad, double second_rad) {
  return std::abs(std::remainder(first_rad - second_rad, pi));
}

bool is_same_pose(const MarkPattern& first, const MarkPattern& second) {
  return angle_between(first.yaw_rad(), second.yaw_rad()) < radians(same_direction_deg);
}

// The one with the better odds, unless both are beyond chance and one plainly leaves less.
bool is_likelier(const PatternFit& first, const PatternFit& second) {
  if (!first.presence.is_beyond_chance() || !second.presence.is_beyond_chance())
    return first.presence.margin > second.presence.margin;
  const double ratio = first.fit.variance / second.fit.variance;
  const bool is_plain =
      is_same_pose(first.fit.pattern, second.fit.pattern) || std::abs(std::log(ratio)) > std::log(1.5);
  // The grooves of the right pose make strong feed marks in one that is turned by a quarter, but at the wrong feed.
  if (!is_plain && first.fit.pattern.has_feed_marks && second.fit.pattern.has_feed_marks &&
      first.has_other_feed != second.has_other_feed)
    return second.has_other_feed;
  return is_plain ? ratio < 1 : first.presence.margin > second.presence.margin;
}

}  // namespace

PatternSearch::PatternSearch(const Surface& scan, const Kinematics& kinematics, std::shared_ptr<const Marks> marks,
                             const SearchOptions& options)
    : kinematics_(kinematics),
      options_(options),
      scan_(reduced(scan, kinematics, 2)),
      image_(middle_of(scan_, kinematics)),
      all_(sample_points(scan_, most_points)),
      sample_(sample_points(
          all_, points_for_start + static_cast<std::size_t>(12 * diagonal_um(scan.grid()) / kinematics.pitch_um))),
      blank_(blank_of(scan, kinematics, std::move(marks), options)),
      spectrum_(spectrum_of(image_, blank_.marks->groove_depth_um > 0 ? kinematics.pitch_um : kinematics.feed_um)) {}

PatternSearch::Start PatternSearch::from_grooves(MarkPattern pattern) const {
  const bool crosses = Bounds(pattern, sample_).width_um() > 1.2 * pattern.pitch_um;
  return {std::move(pattern), {.yaw = !scan_.grid().is_profile(), .pitch = crosses}};
}

std::vector<PatternSearch::Start> PatternSearch::map_starts() const {
  std::vector<Start> starts;
  if (blank_.marks->groove_depth_um == 0) return starts;
  for (MarkPattern& pattern : groove_starts(blank_, scan_, sample_)) starts.push_back(from_grooves(std::move(pattern)));
  // Curved grooves correlate only over a small part of the scan, from where they are followed.
  const double side = 5 * kinematics_.pitch_um;
  if (diagonal_um(scan_.grid()) < 2 * side) return starts;
  const Surface middle = central_window(scan_, side);
  const Points near = sample_points(middle, 4000);
  const std::vector<MarkPattern> central = groove_starts(blank_, middle, near);
  if (central.empty() || (!starts.empty() && starts[0].pattern.depth > 0.8 * central[0].depth &&
                          is_same_pose(starts[0].pattern, central[0])))
    return starts;
  MarkPattern pattern = with_background(central[0]);
  pattern.scatter.bend = 1 / diagonal_um(scan_.grid());
  pattern = followed_outwards({std::move(pattern), {.yaw = true}}, all_, 0.6 * side).pattern;
  pattern.cover(sample_);
  starts.push_back(from_grooves(std::move(pattern)));
  return starts;
}

// A trace may cross the passes squarely, or run along one, or lie obliquely, which stretches the grooves and leaves
// their depth as it is.
std::vector<PatternSearch::Start> PatternSearch::trace_starts() const {
  std::vector<Start> starts;
  const double pitch = kinematics_.pitch_um;
  const double crossed = Bounds(blank_, sample_).width_um() / pitch;
  const bool has_grooves = blank_.marks->groove_depth_um > 0;
  if (has_grooves && crossed > 0.2) {
    for (MarkPattern& pattern : groove_starts(blank_, scan_, sample_))
      starts.push_back(from_grooves(std::move(pattern)));
  }
  if (kinematics_.is_turning()) return starts;
  const bool is_stated = options_.trace_angle_rad.has_value();
  if (const std::optional<Wave> wave = strongest_wave();
      has_grooves && !is_stated && wave && wave->wavelength_um > (1 + pitch_tolerance) * pitch) {
    MarkPattern oblique = blank_;
    oblique.set_yaw(std::asin(pitch / wave->wavelength_um));
    starts.push_back({groove_start(oblique, scan_, *wave, sample_), {.yaw = true, .pitch = false}});
  }
  if (!is_stated || !has_grooves || crossed < 0.6) {
    MarkPattern along = blank_;
    if (!is_stated) along.set_yaw(0);
    along.lay_passes(sample_, 0);
    for (MarkPattern::Pass& pass : along.passes) pass.cuts = !kinematics_.ring || pass.centre_um == 0;
    starts.push_back({std::move(along), {.shift = false, .pitch = false}, false});
  }
  return starts;
}

// With a first form, and with room for waviness and a curvature.
MarkPattern PatternSearch::with_background(MarkPattern pattern) const {
  Points rest = sample_points(sample_, 3000);
  const std::vector<double> residuals = pattern.residuals(rest);
  for (std::size_t i = 0; i < rest.size(); ++i) rest[i].z_um = residuals[i] + pattern.form(rest[i].x_um, rest[i].y_um);
  pattern.form = pattern.form.with_degree(blank_.form.degree()).fitted(rest);
  const double sigma = robust_sigma(pattern.residuals(sample_points(sample_, 1000))) + 1e-3 * relief_um(pattern);
  pattern.waviness.wake();
  if (pattern.scatter.waviness_um == 0) pattern.scatter.waviness_length = 1;
  pattern.scatter.waviness_um = std::max(pattern.scatter.waviness_um, 2 * sigma);
  if (options_.form_degree) return pattern;
  pattern.scatter.form_um = sigma;
  for (const double term : pattern.form.coefficients().subspan(3))
    pattern.scatter.form_um = std::max(pattern.scatter.form_um, std::abs(term));
  return pattern;
}

// Waves that are not yet followed count as a noise, which is enough to make them look like chance.
MarkFit PatternSearch::with_short_waves(MarkPattern pattern, const Freedom& freedom) const {
  pattern.scatter.waviness_length = 0;
  return fit_pattern(fit_pattern(std::move(pattern), freedom, sample_, 2).pattern, freedom, sample_, 2);
}

// With room for all that varies from pass to pass, and for the real edge.
MarkPattern PatternSearch::with_scatter(MarkPattern pattern, const Freedom& freedom) const {
  MarkPattern::Scatter& scatter = pattern.scatter;
  if (kinematics_.ring && pattern.has_feed_marks) {
    pattern.edge.resize(MarkPattern::edge_nodes);
    scatter.edge_um = std::max(scatter.edge_um, 0.05 * relief_um(pattern));
  }
  if (!freedom.shift || pattern.marks->groove_depth_um == 0) return pattern;
  const bool has_few = pattern.passes.size() <= most_single_passes;
  const double groove = pattern.depth * pattern.marks->groove_depth_um;
  if (has_few || !kinematics_.is_turning()) scatter.offset_um = std::max(scatter.offset_um, 0.1 * relief_um(pattern));
  if (has_few && freedom.pitch) scatter.aside_um = std::max(scatter.aside_um, 0.02 * pattern.pitch_um);
  pattern.edge.resize(MarkPattern::edge_nodes);
  scatter.edge_um = std::max(scatter.edge_um, 0.05 * groove);
  if (scan_.grid().is_profile()) return pattern;
  const double tenth = 0.4 * pattern.pitch_um / squared(diagonal_um(scan_.grid()));  // of a pitch, at the corners
  scatter.bend = std::max({scatter.bend, tenth, std::abs(pattern.bend)});
  scatter.fan = std::max(scatter.fan, tenth);
  if (pattern.has_feed_marks) scatter.splay = std::max(scatter.splay, tenth * pattern.feed_um() / pattern.pitch_um);
  return pattern;
}

// Even grooves on a wavy form, which is all that the test of a match may take for granted.
PatternFit PatternSearch::plain(const Start& start) const {
  PatternFit found{fit_pattern(with_background(start.pattern), start.freedom, sample_, 7)};
  if (found.fit.freedom.pitch && kinematics_.is_turning()) found.fit = with_drift(found.fit, sample_, 11);
  found.presence = presence_of(found.fit, image_);

  if (!found.presence.is_promising()) return found;
  const Evidence cusps = cusps_of(found.fit, sample_);
  found.is_inverted = cusps.gain < -0.4 && cusps.significance < -3;
  if (found.is_inverted && !is_match(found)) found.presence = presence_upside_down(found.fit, image_);
  return found;
}

// A fit on which feed marks stand out of the roughness at their frequency, and give the feed.
bool PatternSearch::stand_out(const MarkFit& marks, std::size_t fitted_points, double chance_level) const {
  // A fit that has left the searched feeds has followed a sideband, unless its marks are as deep as the tool's.
  const MarkPattern& pattern = marks.pattern;
  const bool is_doubtful = !pattern.vibrations.empty() || std::abs(pattern.feed_depth - 1) > 0.2;
  if (is_doubtful && !is_within_tolerance(pattern.feed_um(), kinematics_.feed_um)) return false;
  const double noise = FeedSearch(pattern, all_).noise_at_marks();
  const double uncertainty =
      marks.deviations.revolution_um * std::sqrt(noise / marks.noise * real(fitted_points) / real(all_.size()));
  return squares_of_feed_marks(marks.pattern, all_) > chance_level * noise &&
         (kinematics_.ring || uncertainty < widest_feed_uncertainty * marks.pattern.revolution_um);
}

MarkFit PatternSearch::refined(MarkFit marks, const Points& points) const {
  if (std::abs(marks.pattern.revolution_um / marks.pattern.marks->revolution_um - 1) > 3e-3) {
    marks.pattern.marks = std::make_shared<const Marks>(kinematics_, marks.pattern.revolution_um);
  }
  for (int round = 0; round < 3 && !kinematics_.ring && rephase(marks.pattern, points); ++round) {
    marks = fit_pattern(marks.pattern, marks.freedom, points, 6);
  }
  return marks;
}

void PatternSearch::add_feed_marks(PatternFit& found) const {
  const Grid& grid = scan_.grid();
  const MarkPattern grooves = found.fit.pattern;
  const double shortest = 2.2 * std::max(std::abs(grooves.cosine) * grid.dx_um,
                                         grid.is_profile() ? 0 : std::abs(grooves.sine) * grid.dy_um);
  const double in_pass =
      grid.is_profile() ? grooves.pitch_um / std::abs(std::tan(grooves.yaw_rad())) : diagonal_um(grid);
  found.no_feed = NoFeed::short_run;
  if (std::min(Bounds(grooves, sample_).length_um(), in_pass) < 3 * kinematics_.feed_um) return;

  const FeedSearch first(grooves, all_);
  found.stray_marks_um = first.stray_marks_um(shortest, std::nullopt);
  // Chatter can bury the feed marks. Weaker vibration waits until they are fitted.
  if (found.presence.is_promising() && found.fit.variance > squared(grooves.depth * grooves.marks->mark_depth_um) / 8)
    found.fit = with_vibrations(found.fit, image_, sample_, 1);
  found.no_feed = NoFeed::coarse_grid;
  if (kinematics_.feed_um < shortest) return;

  // Faint marks need more points.
  const double mark_variance = 4.0 / 45 * squared(grooves.depth * grooves.marks->tooth_depth_um);
  const double needed = 200 * real(grooves.passes.size()) * found.fit.variance / (mark_variance + 1e-30);
  const Points points = sample_points(all_, sample_.size() + index_within(needed, most_points / 4));
  MarkPattern start = found.fit.pattern;
  start.feed_depth = start.depth;
  start = (start.vibrations.empty() && start.feed_depth == grooves.feed_depth ? first : FeedSearch(start, all_))
              .best_marks();
  Freedom freedom = found.fit.freedom;
  freedom.depth = true;
  // Under marks that are mere ripples on it, the background has settled already.
  freedom.background = mark_variance * 4 > found.fit.variance;
  MarkFit marks = kinematics_.ring && !grid.is_profile()
                      ? followed_outwards({std::move(start), freedom}, points, ring_window_um(grooves) / 2)
                      : fit_pattern(std::move(start), freedom, points, 8);
  // Round a bend, the marks may stand at equal angles rather than at equal distances. The grooves of a flat end are too
  // shallow to show the bend.
  const bool hides_bend = grooves.marks->has_steps && !kinematics_.ring && !grid.is_profile();
  const double splay = hides_bend ? first.best_splay() : grooves.bend;
  if (std::abs(splay) * squared(diagonal_um(grid)) > kinematics_.feed_um / 2) {
    MarkPattern splayed = found.fit.pattern;
    splayed.feed_depth = splayed.depth;
    splayed.scatter.splay = std::abs(splayed.splay = splay);
    MarkFit other = fit_pattern(FeedSearch(splayed, all_).best_marks(), freedom, points, 8);
    if (other.variance < marks.variance) marks = std::move(other);
  }
  if (kinematics_.ring) {
    if (!grid.is_profile()) marks = with_best_direction(std::move(marks), sample_);
    found.single_cut = marks;
    marks = with_overlapping_cuts(std::move(marks), sample_);
    if (!(marks.variance < found.single_cut->variance)) found.single_cut.reset();
  }
  marks = with_vibrating_marks(std::move(marks), points);
  if (!found.fit.pattern.vibrations.empty()) {
    MarkFit shaken = with_shaken_marks(found.fit, points);
    if (shaken.variance < marks.variance) marks = std::move(shaken);
  }
  found.no_feed = NoFeed::faint;
  if (!stand_out(marks, points.size(), first.chance_level())) return;

  found.no_feed = NoFeed::has_them;
  found.has_other_feed = !is_within_tolerance(marks.pattern.feed_um(), kinematics_.feed_um);
  found.stray_marks_um = first.stray_marks_um(shortest, marks.pattern.revolution_um);
  found.fit = refined(std::move(marks), points);
  found.fit.freedom.background = true;
}

// `found` is the plain reading of a start from grooves.
PatternFit PatternSearch::read(const Start& start, PatternFit found) const {
  if (start.from_grooves) {
    if (!found.presence.is_promising() || !is_possible_depth(found.fit.pattern.depth) || found.is_inverted)
      return found;
    // In turning, the heights of the grooves would take a vibration for their own.
    MarkFit uneven = kinematics_.is_turning() ? with_vibrations(found.fit, image_, sample_, 2) : found.fit;
    uneven = learn_pattern(with_scatter(uneven.pattern, start.freedom), uneven.freedom, sample_);
    if (uneven.freedom.pitch && !uneven.shows_pitch() && uneven.passes_above(0) == 2) {
      const MarkFit held = with_nominal_pitch(found.fit, sample_);
      found.fit = learn_pattern(with_scatter(held.pattern, held.freedom), held.freedom, sample_);
    } else if (keeps_pitches(uneven, found.fit)) {
      found.fit = std::move(uneven);
    }
    follow_form(found.fit);
  } else {
    const Freedom background{.shift = false, .pitch = false, .depth = false};
    // On a map, short waves would take the scratches against which the marks are to be judged.
    found.fit = scan_.grid().is_profile() ? with_short_waves(with_background(start.pattern), background)
                                          : fit_pattern(with_background(start.pattern), background, sample_, 2);
    found.fit.freedom = start.freedom;
  }
  found.knows_sense = !blank_.marks->is_symmetric;
  if (!kinematics_.is_turning()) add_feed_marks(found);
  if (!start.from_grooves && !found.fit.pattern.has_feed_marks) return found;
  if (!start.from_grooves && scan_.grid().is_profile()) {
    const Evidence cusps = cusps_of(found.fit, sample_);
    found.is_inverted = cusps.gain < -0.4 && cusps.significance < -3 && !kinematics_.ring;
  }
  found.presence.margin = std::max(found.presence.margin, presence_of(found.fit, image_).margin);
  return found;
}

// Unless the process states the part, the scan's own form shapes the marks.
void PatternSearch::follow_form(MarkFit& fit) const {
  MarkPattern pattern = fit.pattern;
  if (kinematics_.part || kinematics_.ring) return;
  std::array<double, 3> sum = pattern.form.curvatures();
  std::ranges::transform(sum, options_.removed_form.curvatures(), sum.begin(), std::plus());
  pattern.curvature = pattern.along_lay(sum);
  // A trace shows the curvature along itself, which is that of the part only if it runs with or across the passes.
  if (pattern.form.is_profile()) pattern.curvature.uv = 0;
  if (kinematics_.is_turning()) pattern.curvature = {.vv = pattern.curvature.vv};
  if (pattern.curvature == fit.pattern.curvature) return;
  pattern.depth += pattern.marks->depth_of(pattern.curvature.vv - fit.pattern.curvature.vv);
  if (!(pattern.depth > 0)) return;
  // A part of the form may be waviness, which shapes no marks.
  MarkFit curved = fit_pattern(std::move(pattern), fit.freedom, sample_, 3);
  if (curved.variance < most_loss_by_curvature * fit.variance) fit = std::move(curved);
}

// Whether the grooves of `other` are still in what `found` leaves, vibration included.
bool PatternSearch::leaves_grooves(const PatternFit& found, const MarkPattern& other) const {
  MarkPattern calm = found.fit.pattern;
  calm.vibrations.clear();
  calm.edge.clear();
  Points shape = sample_;
  std::vector<double> residuals = calm.residuals(sample_);
  for (std::size_t i = 0; i < shape.size(); ++i) {
    shape[i].z_um = other.cut(other.place(shape[i])).z_um;
    residuals[i] -= shape[i].z_um;
  }
  return weigh(std::move(shape), residuals, other.form, tiles_of(other, sample_)).gain > 0.3;
}

void PatternSearch::read_grooves(std::vector<PatternFit>& readings) const {
  const bool is_profile = scan_.grid().is_profile();
  for (const Start& start : is_profile ? trace_starts() : map_starts()) {
    if (!is_profile && std::ranges::any_of(readings, is_beyond_doubt)) return;
    const auto best = std::ranges::min_element(readings, is_likelier);
    const bool has_match = best != readings.end() && is_match(*best);
    // The feed marks of a wrong pose can stand in for the true grooves, and scratches can hide those from the test. So
    // grooves as deep as the tool's always get the chance to prove themselves by their own feed marks.
    const bool may_skip = has_match && start.from_grooves && (is_profile || !is_ideal_depth(start.pattern.depth));
    if (may_skip && !is_same_pose(best->fit.pattern, start.pattern) && !leaves_grooves(*best, start.pattern)) continue;
    PatternFit found = start.from_grooves ? plain(start) : PatternFit{};
    if (may_skip && !is_match(found)) continue;
    found = read(start, std::move(found));
    // Wider grooves that are also deeper are those of another stepover.
    const bool is_oblique = is_profile && start.freedom.yaw;
    if (!is_oblique || std::abs(found.fit.pattern.depth - 1) < 0.1) readings.push_back(std::move(found));
  }
}

void PatternSearch::read_marks(std::vector<PatternFit>& readings) const {
  if (std::ranges::any_of(readings, is_beyond_doubt)) return;
  for (MarkPattern& pattern :
       kinematics_.ring ? ring_starts(blank_, scan_, sample_) : mark_starts(blank_, scan_, sample_)) {
    Start start = from_grooves(std::move(pattern));
    start.from_grooves = false;
    start.freedom.shift = kinematics_.has_grooves;
    start.freedom.pitch = start.freedom.pitch && !kinematics_.ring;
    readings.push_back(read(start, {}));
    if (is_beyond_doubt(readings.back())) return;
  }
}

std::optional<PatternFit> PatternSearch::best_reading() const {
  const bool is_profile = scan_.grid().is_profile();
  const bool may_start_from_marks = !is_profile && !kinematics_.is_turning();
  const Marks& marks = *blank_.marks;
  std::vector<PatternFit> readings;
  if (may_start_from_marks && marks.tooth_depth_um > 2 * marks.groove_depth_um) {
    read_marks(readings);
    read_grooves(readings);
  } else {
    read_grooves(readings);
    // Where one flute cuts alone, its marks may be deeper than the grooves.
    if (may_start_from_marks &&
        (marks.mark_depth_um > 0.7 * marks.groove_depth_um || std::ranges::none_of(readings, is_match)))
      read_marks(readings);
  }
  if (readings.empty()) return {};

  PatternFit best = *std::ranges::min_element(readings, is_likelier);
  if (!is_match(best) || best.is_inverted || best.stray_marks_um || !is_possible_depth(best.fit.depth())) {
    // Along a trace, marks at another feed are a finding even without a pose. On a map they may lie obliquely.
    if (!is_match(best) && !is_profile && !best.fit.freedom.pitch) best.stray_marks_um.reset();
    for (const PatternFit& other : readings) {
      if (is_profile && !is_match(best) && !best.stray_marks_um) best.stray_marks_um = other.stray_marks_um;
    }
    return best;
  }
  for (const PatternFit& other : readings) {
    const bool is_close = other.presence.odds() > rival_share * best.presence.odds() &&
                          rival_share * other.fit.variance < best.fit.variance;
    if (is_match(other) && is_close && (!other.has_other_feed || best.has_other_feed) &&
        is_within_tolerance(other.fit.pattern.pitch_um, kinematics_.pitch_um) && !is_profile && !kinematics_.ring &&
        !is_same_pose(other.fit.pattern, best.fit.pattern))
      best.rival_yaw_rad = other.fit.pattern.yaw_rad();
  }
  if (!best.single_cut) {
    finish(best);
    return best;
  }
  // A cut that only trims the cusps may stand in for uneven marks, and has then turned the pose to suit itself.
  PatternFit simpler = best;
  simpler.fit = *std::exchange(simpler.single_cut, {});
  simpler.fit.freedom.background = true;
  finish(best);
  finish(simpler);
  best.single_cut = simpler.fit;
  return best.fit.variance < share_left_by_cut * simpler.fit.variance ? best : simpler;
}

std::optional<PatternFit> PatternSearch::best(std::optional<PatternFit> earlier) const {
  std::optional<PatternFit> found = best_reading();
  if (!earlier || !is_match(*earlier)) return found;
  earlier->fit = fit_pattern(earlier->fit.pattern, earlier->fit.freedom, all_, 3);
  // Its marks may have been those of a foreign area.
  if (!found || !is_match(*found))
    return earlier->fit.pattern.has_feed_marks && presence_of(earlier->fit, image_).is_beyond_chance() ? earlier
                                                                                                       : found;
  return earlier->fit.variance < share_left_by_earlier * found->fit.variance ? earlier : found;
}

double PatternSearch::roughness_um() const {
  std::vector<double> heights;
  heights.reserve(sample_.size());
  for (const Point& point : without(sample_, Polynomial(scan_.grid(), 1).fitted(sample_)))
    heights.push_back(point.z_um);
  return robust_sigma(heights);
}

std::optional<Wave> PatternSearch::strongest_wave() const {
  for (const Wave& wave : spectrum_.peaks(0, diagonal_um(image_.grid()) / 1.8, 3)) {
    if (wave.share > (scan_.grid().is_profile() ? 0.25 : 0.04) && (wave.share > 0.5 || spectrum_.prominence(wave) > 20))
      return wave;
  }
  return {};
}

std::optional<PatternFit> PatternSearch::other_grooves(const std::optional<PatternFit>& best) const {
  const Marks& marks = *blank_.marks;
  const double pitch = kinematics_.pitch_um;
  const bool is_profile = scan_.grid().is_profile();
  const bool matches = best && best->presence.is_beyond_chance();
  if (marks.groove_depth_um == 0 || (is_profile && (std::abs(blank_.sine) < 0.1 || (matches && best->fit.freedom.yaw))))
    return {};
  const MarkPattern& found = matches ? best->fit.pattern : blank_;
  const double stretch = is_profile ? 1 / std::abs(blank_.sine) : 1;
  const double frequency = 1 / (found.pitch_um * stretch);
  const double own_power =
      is_profile ? spectrum_.power(frequency, 0) : spectrum_.power(-found.sine * frequency, found.cosine * frequency);

  for (const Wave& wave : spectrum_.peaks(0, diagonal_um(image_.grid()) / 1.8, 4)) {
    const double ratio = wave.wavelength_um / stretch / pitch;
    const double power = spectrum_.power(std::cos(wave.direction_rad) / wave.wavelength_um,
                                         std::sin(wave.direction_rad) / wave.wavelength_um);
    if (is_within_tolerance(ratio, 1) || (matches && power < 2 * own_power)) continue;
    const double depth = spectrum_.amplitude_um(wave) / (first_harmonic * marks.groove_depth_um * squared(ratio));
    const bool is_parallel = is_profile ? !matches || best->fit.freedom.shift
                                        : angle_between(wave.direction_rad, found.yaw_rad() + pi / 2) < 0.1;
    // Grooves at a whole fraction of the pitch fit its harmonics, at whatever depth.
    const bool is_fraction = matches && is_parallel && ratio < 1 &&
                             is_within_tolerance(1 / ratio, std::round(1 / ratio)) && power > 6 * own_power;
    if (!is_fraction && (depth < 0.4 || depth > 2.5)) continue;
    if (matches && !is_parallel && found.has_feed_marks && wave.wavelength_um < 1.1 * found.revolution_um) continue;

    MarkPattern start = blank_;
    start.marks = std::make_shared<const Marks>(marks.widened(ratio));
    start.pitch_um = ratio * pitch;
    PatternFit other = plain(from_grooves(groove_start(start, scan_, wave, sample_)));
    const MarkPattern& pattern = other.fit.pattern;
    if (!other.presence.is_beyond_chance() || is_within_tolerance(pattern.pitch_um, pitch)) continue;
    if (!matches) return is_ideal_depth(pattern.depth) ? std::optional(other) : std::nullopt;
    // Against a match they must have cusps, which vibration and waviness lack, and the full depth, which high and low
    // passes in turn lack.
    if (cusps_of(other.fit, sample_).gain > 0.5 &&
        (is_fraction || (pattern.depth > 0.85 && is_ideal_depth(pattern.depth))))
      return other;
  }
  return {};
}

}  // namespace asperity::registration
