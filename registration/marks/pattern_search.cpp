#include "registration/marks/pattern_search.hpp"

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "registration/marks/feed_marks.hpp"
#include "registration/marks/grooves.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t most_points = 1000000;
constexpr std::size_t points_for_start = 12000;
constexpr std::size_t points_for_sense = 50000;
constexpr std::size_t points_for_result = 250000;
constexpr double pitches_for_spectrum = 80;
constexpr double widest_feed_uncertainty = 0.005;

WaveSpectrum spectrum_of(const Surface& scan, double pitch_um, double pitches) {
  const Surface part = scan.grid().is_profile() ? scan : central_window(scan, pitches * pitch_um);
  const double size = diagonal_um(part.grid());
  const double cell = scan.grid().is_profile() ? pitch_um / 64 : std::min(pitch_um / 6, size / 256);
  return WaveSpectrum(levelled(block_means(part, cell), size > 5 * pitch_um ? 2 : 1));
}

bool is_promising(const Evidence& evidence) {
  return evidence.significance > 4 && evidence.gain > 0.12 && evidence.gain < 4;
}

void keep_better(std::optional<PatternFit>& best, PatternFit other) {
  if (!best || other.fit.variance < best->fit.variance) best = std::move(other);
}

}  // namespace

PatternSearch::PatternSearch(const Surface& scan, const Kinematics& kinematics, std::optional<int> form_degree)
    : scan_(scan),
      kinematics_(kinematics),
      form_degree_(form_degree),
      marks_(std::make_shared<const Marks>(kinematics, kinematics.revolution_um())),
      all_(sample_points(scan, most_points)),
      sample_(sample_points(
          all_, points_for_start + static_cast<std::size_t>(12 * diagonal_um(scan.grid()) / kinematics.pitch_um))),
      spectrum_(spectrum_of(scan, kinematics.pitch_um, pitches_for_spectrum)) {}

int PatternSearch::start_degree() const {
  return form_degree_.value_or(diagonal_um(scan_.grid()) > 3.5 * kinematics_.pitch_um ? 2 : 1);
}

// The yaw is that of the grooves. In turning, where the feed runs across them, v is to point within ±90°.
double PatternSearch::yaw_of(const Wave& wave) const {
  return kinematics_.is_turning() || wave.direction_rad > 0 ? wave.direction_rad - pi / 2 : wave.direction_rad + pi / 2;
}

MarkFit PatternSearch::fit_grooves(MarkPattern start, Freedom freedom) const {
  freedom.pitch = freedom.pitch && Bounds(start, sample_).width_um() > 1.2 * start.pitch_um;
  MarkFit fit = fit_texture(with_grooves(start, sample_, start_degree()), freedom, sample_);
  if (marks_->is_symmetric) return fit;
  start.sense_v = -1;
  MarkFit other = fit_texture(with_grooves(start, sample_, start_degree()), freedom, sample_);
  return other.variance < fit.variance ? other : fit;
}

std::vector<MarkFit> PatternSearch::groove_starts() const {
  const double pitch = kinematics_.pitch_um;
  // The peak of a few grooves is broad, and says more about their direction than about their pitch.
  const bool is_small = diagonal_um(scan_.grid()) < 7 * pitch;
  std::vector<Wave> waves = spectrum_.peaks(pitch / (is_small ? 1.6 : 1.15), pitch * (is_small ? 4 : 1.15), 3);
  if (scan_.grid().is_profile()) waves.push_back({pitch, 0, 1});
  std::vector<MarkFit> fits;
  for (const Wave& wave : waves) {
    if (wave.share < 0.1 * waves[0].share) continue;
    const auto fit_at = [&](double start) {
      return fit_grooves(nominal_texture(marks_, scan_.grid(), yaw_of(wave), start),
                         {.yaw = !scan_.grid().is_profile()});
    };
    MarkFit fit = fit_at(std::clamp(wave.wavelength_um, pitch / 1.15, pitch * 1.15));
    if (is_small)
      fit = std::min(fit, fit_at(pitch), [](const auto& a, const auto& b) { return a.variance < b.variance; });
    const auto same = std::ranges::find_if(fits, [&](const MarkFit& known) {
      return std::abs(std::sin(known.texture.yaw_rad() - fit.texture.yaw_rad())) < 0.01;
    });
    if (same == fits.end()) {
      fits.push_back(std::move(fit));
    } else if (fit.variance < same->variance) {
      *same = std::move(fit);
    }
  }
  return fits;
}

// Passes at unrelated phases spread the peak of their marks into a ridge across the feed direction.
std::optional<MarkFit> PatternSearch::start_from_marks() const {
  if (scan_.grid().is_profile() || marks_->mark_depth_um < 0.7 * marks_->groove_depth_um) return {};
  double highest = 0;
  MarkPattern texture = nominal_texture(marks_, scan_.grid(), 0, kinematics_.pitch_um);
  for (int step = -360; step < 360; ++step) {
    const double cosine = std::cos(radians(step / 4.0));
    const double sine = std::sin(radians(step / 4.0));
    for (int trial = -10; trial <= 10; ++trial) {
      const double along = (1 + pitch_tolerance * trial / 10) / kinematics_.revolution_um();
      double sum = 0;
      for (int i = -12; i <= 12; ++i) {
        const double across = i / (24 * kinematics_.pitch_um);
        sum += std::sqrt(spectrum_.power(cosine * along - sine * across, sine * along + cosine * across));
      }
      if (sum <= highest) continue;
      highest = sum;
      texture.set_yaw(radians(step / 4.0));
      texture.revolution_um = 1 / along;
    }
  }
  texture = with_grooves_from_marks(std::move(texture), sample_points(all_, points_for_result), start_degree());
  texture.revolution_um = kinematics_.revolution_um();
  const double variance = clipped_variance(texture.residuals(sample_), 0);
  return MarkFit{std::move(texture), {.yaw = true}, variance};
}

// A trace that does not cross the passes squarely: along one of them, or obliquely, which stretches the grooves and
// leaves their depth as it is.
std::optional<PatternFit> PatternSearch::trace_off_square() const {
  const double pitch = kinematics_.pitch_um;
  if (const std::optional<Wave> wave = strongest_wave(); wave && wave->wavelength_um > (1 + pitch_tolerance) * pitch) {
    const MarkPattern start = nominal_texture(marks_, scan_.grid(), std::asin(pitch / wave->wavelength_um), pitch);
    MarkFit fit = fit_grooves(start, {.yaw = true, .pitch = false});
    const Evidence evidence = weigh(fit.texture, sample_);
    if (evidence.explained > 0.5 && std::abs(evidence.gain - 1) < 0.1) return milled(std::move(fit), true);
  }
  MarkPattern along = nominal_texture(marks_, scan_.grid(), 0, pitch);
  along.lay_passes(sample_, 0);
  along.form = along.form.with_degree(start_degree());
  PatternFit finding = milled(fit_texture(std::move(along), {.shift = false, .pitch = false}, sample_), true);
  if (!finding.fit.texture.has_feed_marks && !finding.stray_marks_um) return {};
  return finding;
}

PatternFit PatternSearch::turned(MarkFit fit) const {
  if (!scan_.grid().is_profile()) {
    const double reach = 4 * kinematics_.pitch_um;
    const std::vector<Wave> waves = spectrum_of(scan_, kinematics_.pitch_um, 8).peaks(reach / 5, reach / 3, 1);
    if (!waves.empty() && weigh(fit.texture, sample_).explained < 0.98) {
      MarkPattern start = nominal_texture(marks_, scan_.grid(), yaw_of(waves[0]), waves[0].wavelength_um);
      start.sense_v = fit.texture.sense_v * (std::cos(start.yaw_rad() - fit.texture.yaw_rad()) < 0 ? -1 : 1);
      start = with_grooves(std::move(start), sample_points(central_window(scan_, 2 * reach), 4000), start_degree());
      MarkFit arcs = with_arcs({std::move(start), fit.freedom}, sample_points(all_, points_for_result), reach);
      arcs = fit_texture(arcs.texture, arcs.freedom, sample_);
      if (arcs.variance < 0.9 * fit.variance) fit = std::move(arcs);
    }
  }
  if (fit.freedom.pitch) fit = with_drift(fit, sample_, 11);
  if (!form_degree_ && start_degree() == 2) fit = with_needed_form(fit, sample_, false);
  PatternFit finding{.groove_variance = fit.variance, .knows_sense = !marks_->is_symmetric};
  fit.freedom.bowl = fit.texture.form.degree() > 1;
  finding.fit = fit_texture(fit.texture, fit.freedom, sample_, 30);
  finding.evidence = weigh(finding.fit.texture, sample_);
  return finding;
}

PatternFit PatternSearch::milled(MarkFit fit, bool has_grooves) const {
  if (!form_degree_ && start_degree() == 2 && has_grooves) fit = with_needed_form(fit, sample_, fit.freedom.shift);
  PatternFit finding{.groove_variance = fit.variance, .knows_sense = !marks_->is_symmetric};
  if (has_grooves && fit.freedom.shift) {
    fit.freedom.offsets = true;
    fit.freedom.bowl = fit.texture.form.degree() > 1;
    fit = fit_texture(fit.texture, fit.freedom, sample_);
    // Seen from above, the passes of a curved part crowd together on its slopes.
    if (fit.freedom.bowl && fit.freedom.pitch) fit = with_drift(fit, sample_, 2);
  }
  finding.fit = std::move(fit);
  add_feed_marks(finding);
  if (!form_degree_ && !has_grooves && finding.fit.texture.has_feed_marks) {
    finding.fit = with_needed_form(finding.fit, sample_, false);
  }
  finding.evidence = weigh(finding.fit.texture, sample_);
  finding.fit.variance = clipped_variance(finding.fit.texture.residuals(sample_), marks_->mark_depth_um);
  return finding;
}

void PatternSearch::add_feed_marks(PatternFit& finding) const {
  const MarkPattern& grooves = finding.fit.texture;
  const Grid& grid = scan_.grid();
  const double feed = kinematics_.feed_um;
  const double shortest = 2.2 * std::max(std::abs(grooves.cosine) * grid.dx_um,
                                         grid.is_profile() ? 0 : std::abs(grooves.sine) * grid.dy_um);
  const double run = Bounds(grooves, sample_).length_um();
  if (std::min(run, grid.is_profile() ? grooves.pitch_um / std::abs(std::tan(grooves.yaw_rad())) : run) < 3 * feed) {
    finding.why_no_feed = "the scan follows no pass for three feed marks";
    return;
  }
  const FeedSearch search(grooves, all_);
  const std::optional<FeedSearch::Stray> stray = search.strongest_marks(shortest);
  if (stray) finding.stray_marks_um = stray->period_um;
  if (feed < shortest) {
    finding.why_no_feed = "the points are too far apart to resolve the feed marks";
    if (stray && stray->period_um < 1.1 * kinematics_.revolution_um()) finding.stray_marks_um.reset();
    return;
  }

  // Faint marks need more points.
  const double mark_variance = 4.0 / 45 * squared(marks_->mark_depth_um / squared(real(kinematics_.flutes)));
  const double needed = 300 * real(grooves.passes.size()) * finding.fit.variance / (mark_variance + 1e-30);
  const Points points = sample_points(all_, sample_.size() + index_within(needed, most_points));
  Freedom freedom = finding.fit.freedom;
  freedom.feed_marks = true;
  MarkFit fit = fit_texture(search.best_marks(), freedom, points, 8);

  const std::vector<double> without_marks = grooves.residuals(all_);
  const double limit = 8 * robust_sigma(without_marks);
  const double gained = real(all_.size()) *
                        (clipped_variance(without_marks, limit) - clipped_variance(fit.texture.residuals(all_), limit));
  finding.feed_noise = gained > 0 ? FeedSearch(fit.texture, all_).noise_at_marks() : finding.fit.variance;
  const double uncertainty = fit.deviations.revolution_um * std::sqrt(finding.feed_noise / (fit.variance + 1e-30));
  if (gained <= search.chance_level() * finding.feed_noise ||
      uncertainty > widest_feed_uncertainty * fit.texture.revolution_um) {
    finding.why_no_feed = "its marks do not stand out of the scan's roughness and noise";
    if (!stray) return;
    // The k-th harmonic of the marks is as deep as marks at a k-th of the feed, and roughness is weaker there.
    const double noise = std::max(finding.feed_noise, search.noise_at(kinematics_.flutes));
    const bool may_be_hidden = real(all_.size()) * mark_variance < 4 * search.chance_level() * noise;
    const double harmonic = may_be_hidden ? std::max(1.0, std::round(feed / stray->period_um)) : 1;
    if (is_within_tolerance(harmonic * stray->period_um, feed)) finding.stray_marks_um.reset();
    return;
  }
  // What was found may be a harmonic of marks that lie more than a revolution apart.
  const double teeth = stray ? stray->period_um * real(kinematics_.flutes) / fit.texture.revolution_um : 0;
  if (teeth < real(kinematics_.flutes) + 0.5 && (!stray || stray->squares < 2 * gained)) finding.stray_marks_um.reset();
  if (stray && stray->squares < gained) finding.stray_marks_um.reset();

  freedom.offsets = freedom.shift;
  freedom.flute_shifts = gained > 2000 * finding.feed_noise;
  if (std::abs(fit.texture.revolution_um / marks_->revolution_um - 1) > 1e-3) {
    fit.texture.marks = std::make_shared<const Marks>(kinematics_, fit.texture.revolution_um);
  }
  for (int round = 0; round < 4; ++round) {
    if (!rephase(fit.texture, points) && round > 0) break;
    fit = fit_texture(fit.texture, freedom, points, 8);
  }
  const FeedSearch rest(fit.texture, all_);
  finding.feed_noise = rest.noise_at_marks();
  finding.flute_noise = rest.noise_at(1);
  finding.fit = std::move(fit);
}

// The marks slant with the spindle's sense, which a mirror reverses. Half a turn changes them very little.
void PatternSearch::settle_sense(PatternFit& finding) const {
  const Points points = sample_points(all_, points_for_sense);
  const MarkPattern& base = finding.fit.texture;
  enum Kind : std::size_t { forward, backward, mirrored };
  std::array<std::optional<MarkFit>, 3> best;
  for (std::size_t variant = 0; variant < 4 * marks_->passes.size(); ++variant) {
    MarkPattern texture = base;
    texture.sense_u = variant % 2 == 1 ? -1 : 1;
    texture.sense_v = variant / 2 % 2 == 1 ? -1 : 1;
    texture.first_direction = variant / 4;
    if (texture.sense_v != base.sense_v && !marks_->is_symmetric) continue;
    std::optional<MarkFit>& kept = best[texture.sense_u != texture.sense_v ? mirrored
                                        : texture.sense_u > 0              ? forward
                                                                           : backward];
    MarkFit fit = fit_texture(std::move(texture), finding.fit.freedom, points, 3);
    if (!kept || fit.variance < kept->variance) kept = std::move(fit);
  }
  const Tiles tiles = tiles_of(base, sample_);
  // The tables are good to about a nanometre, and less than that must not decide.
  const double least = 1e-5 * squared(marks_->mark_depth_um);
  const auto beats = [&](const std::optional<MarkFit>& second, const std::optional<MarkFit>& first) {
    if (!first || !second) return second.has_value();
    return second->variance + least < first->variance &&
           (second->variance + least < 0.7 * first->variance ||
            follows_second(points, first->texture.residuals(points), second->texture.residuals(points), tiles));
  };
  const bool is_backward = beats(best[backward], best[forward]);
  const std::optional<MarkFit>& chosen = best[is_backward ? backward : forward];
  finding.knows_sense = is_backward || beats(best[forward], best[backward]);
  finding.is_mirrored = beats(best[mirrored], chosen);
  if (chosen && !finding.is_mirrored) finding.fit.texture = chosen->texture;
}

std::optional<PatternFit> PatternSearch::best() const {
  std::optional<PatternFit> best;
  for (MarkFit& fit : groove_starts()) {
    if (kinematics_.is_turning()) {
      keep_better(best, turned(std::move(fit)));
    } else if (is_promising(weigh(fit.texture, sample_))) {
      keep_better(best, milled(std::move(fit), true));
    }
  }
  if (!kinematics_.is_turning()) {
    if (std::optional<MarkFit> fit = start_from_marks()) keep_better(best, milled(std::move(*fit), false));
    if (scan_.grid().is_profile() && !(best && best->evidence.is_present() && best->evidence.has_right_depth())) {
      if (std::optional<PatternFit> other = trace_off_square()) best = std::move(other);
    }
  }
  if (!best || !best->evidence.is_present()) return best;

  const bool has_marks = best->fit.texture.has_feed_marks;
  if (has_marks && !scan_.grid().is_profile()) settle_sense(*best);
  const bool is_faint = has_marks && !best->fit.freedom.flute_shifts;
  best->fit =
      fit_texture(best->fit.texture, best->fit.freedom, is_faint ? all_ : sample_points(all_, points_for_result), 30);
  best->evidence = weigh(best->fit.texture, sample_points(all_, points_for_sense));
  return best;
}

std::optional<Wave> PatternSearch::strongest_wave() const {
  const std::vector<Wave> waves = spectrum_.peaks(0, diagonal_um(scan_.grid()) / 1.8, 1);
  if (waves.empty() || waves[0].share < (scan_.grid().is_profile() ? 0.25 : 0.04)) return {};
  return waves[0];
}

MarkFit PatternSearch::grooves_at(const Wave& wave) const {
  auto marks = std::make_shared<const Marks>(marks_->widened(wave.wavelength_um / kinematics_.pitch_um));
  return fit_grooves(nominal_texture(std::move(marks), scan_.grid(), yaw_of(wave), wave.wavelength_um),
                     {.yaw = !scan_.grid().is_profile()});
}

}  // namespace asperity::registration
