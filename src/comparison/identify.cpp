#include "comparison/identify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <complex>

#include "asperity/error.hpp"
#include "comparison/estimates.hpp"
#include "comparison/recurring.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "registration/rigid/icp.hpp"

namespace asperity::registration {
namespace {

// Where `area` is measured.
Surface rendered(const MarkPattern& texture, Surface area) {
  const Grid grid = area.grid();
  parallel_for(grid.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      if (std::isnan(area.heights()[i])) continue;
      const Point point{grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx)};
      area.heights()[i] = texture.cut(texture.place(point)).z_um;
    }
  });
  return area;
}

// One phase for all passes of a direction.
void lock_phases(MarkPattern& texture, std::span<const Point> points) {
  const Points few = sample_points(points, 1500);
  const std::size_t directions = texture.marks->passes.size();
  for (std::size_t direction = 0; direction < directions; ++direction) {
    const auto set_phase = [&](double turns) {
      for (std::size_t j = direction; j < texture.passes.size(); j += directions) {
        texture.passes[j].phase_um = turns * texture.revolution_um;
      }
    };
    const std::size_t steps = 8 * texture.flutes.size();
    std::pair best{std::numeric_limits<double>::infinity(), 0.0};
    for (std::size_t i = 0; i < steps; ++i) {
      set_phase(real(i) / real(steps));
      std::vector<double> residuals = texture.residuals(few);
      const double centre = sampled_median(residuals);
      for (double& residual : residuals) residual -= centre;
      best = std::min(best, {clipped_variance(residuals, texture.marks->mark_depth_um), real(i) / real(steps)});
    }
    set_phase(best.second);
  }
}

// The paper's method: the nominal surface, moved by ICP from the direction and the pass that were found.
MarkPattern rigid_texture(const MarkPattern& found, const PatternSearch& finder, const Kinematics& kinematics,
                          const Surface& scan) {
  MarkPattern texture = nominal_texture(finder.nominal_marks(), scan.grid(), found.yaw_rad(), kinematics.pitch_um);
  texture.origin = found.origin;
  texture.form = found.form;
  texture.lay_curvature = found.lay_curvature;
  texture.sense_u = found.has_feed_marks ? found.sense_u : found.sense_v;
  texture.sense_v = found.sense_v;
  texture.lay_passes(finder.sample(), 0);
  texture.first_direction = (found.first_direction + found.nearest_pass(0) + texture.nearest_pass(0)) % 2;
  texture.has_feed_marks = !kinematics.is_turning();
  if (texture.has_feed_marks) lock_phases(texture, finder.sample());

  const bool is_profile = scan.grid().is_profile();
  const HeightField field = [&](double x_um, double y_um) {
    const MarkPattern::Cut cut = texture.cut(texture.place({x_um, is_profile ? 0 : y_um}));
    return Tangent{cut.z_um, texture.cosine * cut.per_u - texture.sine * cut.per_v,
                   is_profile ? 0 : texture.sine * cut.per_u + texture.cosine * cut.per_v};
  };
  const double cell = std::min(kinematics.pitch_um, diagonal_um(scan.grid())) / 16;
  const Icp icp(rendered(texture, block_means(central_window(scan, (is_profile ? 4000 : 128) * cell), cell)), field);
  const Points points = without(finder.sample(), found.form);
  const Pose pose = icp.refine(points, icp.approach(points, {})).pose;
  texture.origin = pose.inverse({texture.origin.x_um, texture.origin.y_um});
  texture.set_yaw(texture.yaw_rad() + pose.yaw_rad());
  texture.form = pose.with_tilt(found.form);
  return texture;
}

double rms_um(const Surface& residual) {
  const HeightStatistics statistics = height_statistics(residual.heights());
  return std::hypot(statistics.mean_um, statistics.std_um);
}

void reject_pitch(Alignment& alignment, const Kinematics& kinematics, double pitch_um) {
  alignment.observed_pitch_um = pitch_um;
  reject(alignment, kinematics.is_turning() ? Mismatch::wrong_feed : Mismatch::wrong_stepover,
         fmt::format("its grooves are {} µm apart, and the process has a {} of {} µm. Check the process file and the "
                     "scan's spacing.",
                     format_number(pitch_um, 3), kinematics.is_turning() ? "feed" : "stepover",
                     format_number(kinematics.pitch_um)));
}

// Whether grooves of the same tool at another pitch explain the scan better. Every second groove of a process with
// half the true stepover fits, so a good fit at the nominal pitch does not settle this.
bool reject_other_pitch(Alignment& alignment, const PatternSearch& finder, const std::optional<PatternFit>& finding,
                        const Kinematics& kinematics) {
  const std::optional<Wave> wave = finder.strongest_wave();
  if (!wave) return false;
  const bool matches = finding && finding->evidence.is_present() && finding->evidence.has_right_depth();
  if (!matches) alignment.observed_pitch_um = wave->wavelength_um;
  if (is_within_tolerance(wave->wavelength_um, kinematics.pitch_um)) return false;
  const MarkFit other = finder.grooves_at(*wave);
  const Evidence evidence = weigh(other.texture, finder.sample());
  if (!evidence.is_present() || !evidence.has_right_depth()) return false;
  if (is_within_tolerance(other.texture.pitch_um, kinematics.pitch_um)) return false;
  if (matches) {
    // In another direction the wave may be the feed marks, so it must then beat the whole fit.
    const bool is_parallel = std::abs(std::cos(wave->direction_rad - finding->fit.texture.yaw_rad())) < 0.2;
    if (other.variance > 0.6 * (is_parallel ? finding->groove_variance : finding->fit.variance)) return false;
  }
  reject_pitch(alignment, kinematics, other.texture.pitch_um);
  return true;
}

// Upside down, a row of grooves still fits three quarters of itself half a pitch further on. Its second harmonic
// then has the wrong sign, whereas worn or smeared grooves at most lose theirs.
bool is_inverted(const MarkFit& fit, const Points& points) {
  const MarkPattern& texture = fit.texture;
  Points harmonic = points;
  std::vector<std::complex<double>> turns;
  std::complex<double> amplitude;
  double mean = 0;
  std::vector<double> shapes;
  for (const Point& point : points) {
    const MarkPattern::Cut cut = texture.cut(texture.place(point));
    const double periods =
        fit.freedom.shift ? cut.across_um / texture.pitch_um : cut.turns * real(texture.flutes.size());
    turns.push_back(std::polar(1.0, 4 * pi * periods));
    shapes.push_back(cut.shape_um);
    mean += cut.shape_um / real(points.size());
  }
  for (std::size_t i = 0; i < points.size(); ++i)
    amplitude += 2 * (shapes[i] - mean) * std::conj(turns[i]) / real(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) harmonic[i].z_um = (amplitude * turns[i]).real();
  const Evidence evidence =
      weigh(std::move(harmonic), texture.residuals(points), texture.form, tiles_of(texture, points));
  return evidence.gain < -0.4 && evidence.significance < -3;
}

bool has_settled_passes(const MarkFit& fit) {
  const auto seen = [](double points) { return points > 0; };
  const auto first = std::ranges::find_if(fit.pass_points, seen);
  const auto last = std::find_if(fit.pass_points.rbegin(), fit.pass_points.rend(), seen).base();
  return fit.settled && (!fit.freedom.offsets || 3 * std::count_if(first, last, seen) > 2 * (last - first));
}

void judge(Comparison& comparison, const PatternSearch& finder, const std::optional<PatternFit>& finding,
           const Kinematics& kinematics) {
  Alignment& alignment = comparison.alignment;
  if (reject_other_pitch(alignment, finder, finding, kinematics)) return;
  const Evidence evidence = finding ? finding->evidence : Evidence{};
  const bool is_there = evidence.is_present() && evidence.has_right_depth();
  const auto reject_feed = [&](double period_um) {
    alignment.observed_pitch_um = period_um;
    reject(alignment, Mismatch::wrong_feed,
           fmt::format("its feed marks are {} µm apart, and the process has {} µm per tooth. Check the feed and the "
                       "number of flutes.",
                       format_number(period_um, 3), format_number(kinematics.feed_um)));
  };
  if (finding && is_there && !is_within_tolerance(finding->fit.texture.pitch_um, kinematics.pitch_um)) {
    reject_pitch(alignment, kinematics, finding->fit.texture.pitch_um);
  } else if (finding && is_there && is_inverted(finding->fit, finder.sample())) {
    reject_as_inverted(alignment);
  } else if (finding && finding->stray_marks_um && (is_there || !finding->fit.freedom.shift)) {
    reject_feed(*finding->stray_marks_um);
  } else if (!finding || !is_there) {
    const Points level = without(finder.sample(), Polynomial(comparison.measured.grid(), 1).fitted(finder.sample()));
    std::vector<double> heights;
    for (const Point& point : level) heights.push_back(point.z_um);
    reject_shape(alignment, evidence, robust_sigma(heights), 0.3 * finder.nominal_marks()->groove_depth_um);
  } else if (finding->fit.texture.has_feed_marks &&
             !is_within_tolerance(finding->fit.texture.revolution_um, kinematics.revolution_um())) {
    reject_feed(finding->fit.texture.revolution_um / real(kinematics.flutes));
  } else if (finding->is_mirrored) {
    reject_as_mirrored(alignment);
  } else if (!has_settled_passes(finding->fit)) {
    reject_as_unsettled(alignment);
  } else {
    accept(comparison, evidence);
  }
}

double feed_yaw_deg(const MarkPattern& texture, bool is_turning) {
  const double sense = texture.has_feed_marks ? texture.sense_u : texture.sense_v;
  return std::remainder(degrees(texture.yaw_rad()) + (is_turning ? 90 : 0) + (sense < 0 ? 180 : 0), 360);
}

void describe_pose(Alignment& alignment, const MarkPattern& texture, const PatternFit& finding,
                   const Kinematics& kinematics) {
  const bool is_profile = texture.form.is_profile();
  const bool is_turning = kinematics.is_turning();
  alignment.yaw_deg = feed_yaw_deg(texture, is_turning);
  alignment.shift_x_um = texture.origin.x_um;
  alignment.shift_y_um = is_profile && is_turning ? 0 : texture.origin.y_um;
  set_form(alignment, texture.form);

  const Freedom& freedom = finding.fit.freedom;
  if (is_turning && !is_profile) alignment.unconstrained.emplace_back("lay");
  if (!is_turning && !freedom.feed_marks) alignment.unconstrained.emplace_back("feed");
  if (!freedom.shift) alignment.unconstrained.emplace_back("stepover");
  if (!is_turning && is_profile && !freedom.yaw) alignment.unconstrained.emplace_back("yaw");
  if (freedom.shift)
    alignment.other_poses.emplace_back(is_turning ? "shifted by whole feeds" : "shifted by whole stepovers");
  if (freedom.feed_marks) alignment.other_poses.emplace_back("shifted by whole revolutions along the feed");
  if (!finding.knows_sense) alignment.other_poses.emplace_back("turned by 180°");
  if (is_profile && freedom.yaw) alignment.other_poses.emplace_back("with the opposite sign of the yaw");
}

}  // namespace

Fitted identify(const Surface& scan, const Kinematics& kinematics, std::optional<int> form_degree, bool rigid) {
  const PatternSearch finder(scan, kinematics, form_degree);
  if (std::max(finder.nominal_marks()->groove_depth_um, finder.nominal_marks()->mark_depth_um) < 1e-5) {
    throw Error("The process leaves a perfect plane, so there are no marks to align; check its tool and angles.");
  }
  std::optional<PatternFit> finding = finder.best();
  Fitted fitted;
  Comparison& result = fitted.comparison;
  result.measured = scan;
  judge(result, finder, finding, kinematics);
  if (!finding || !result.alignment.converged) {
    result.identified = unidentified(kinematics, "the scan does not match");
    return fitted;
  }

  if (MarkPattern& found = finding->fit.texture;
      !finding->knows_sense && std::abs(feed_yaw_deg(found, kinematics.is_turning())) > 91) {
    found.sense_u = -found.sense_u;
    found.sense_v = -found.sense_v;
  }
  normalise(finding->fit, *finder.nominal_marks());
  const MarkPattern nominal = rigid_texture(finding->fit.texture, finder, kinematics, scan);
  result.nominal = rendered(nominal, scan);
  result.alignment.rigid_residual_rms_um = rms_um(without(scan, nominal.form) - result.nominal);
  const MarkPattern& texture = rigid ? nominal : finding->fit.texture;
  result.identified = rigid ? unidentified(kinematics, "the fit is rigid")
                            : estimates(*finding, kinematics, *finder.nominal_marks(), sample_points(scan, 250000));
  describe_pose(result.alignment, texture, *finding, kinematics);
  fitted.form = texture.form;
  result.measured = without(scan, texture.form);
  result.kinematic = rendered(texture, scan);
  if (!rigid && finding->fit.freedom.offsets) {
    MarkPattern level = texture;
    for (MarkPattern::Pass& pass : level.passes) pass.offset_um = 0;
    result.pass_offsets = result.kinematic - rendered(level, scan);
  }
  result.recurring = recurring_effects(texture, result.measured - result.kinematic);
  if (!rigid && !kinematics.is_turning() && !texture.has_feed_marks) {
    result.warnings.push_back(
        fmt::format("The feed is not identified: {}. The kinematic surface has no feed marks.", finding->why_no_feed));
  }
  if (std::ranges::any_of(result.identified.flute_error_um,
                          [](const Estimate& error) { return error.at_most.has_value(); })) {
    result.warnings.emplace_back(
        "Not every flute leaves a mark. If the tool runs true, check the feed and the number of flutes.");
  }
  return fitted;
}

}  // namespace asperity::registration
