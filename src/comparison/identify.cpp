#include "comparison/identify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "asperity/error.hpp"
#include "comparison/decomposition.hpp"
#include "comparison/edge.hpp"
#include "comparison/estimates.hpp"
#include "comparison/judgement.hpp"
#include "comparison/process_marks.hpp"
#include "comparison/verdict.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "registration/flaws.hpp"
#include "registration/marks/residual.hpp"
#include "registration/rigid/icp.hpp"

namespace asperity::comparing {
namespace {

using namespace registration;

/// If less of a scan than this remains beside its foreign areas, they are not the exception but the rule.
constexpr double least_machined_share = 0.35;
/// In reliefs, the highest step that the marks themselves make between nearby cells. Walls step by their whole height.
constexpr double own_step_of_arcs = 0.4;
constexpr double own_step_of_walls = 1.5;
constexpr const char* flat_end_hint =
    " A cutter with a flat end leaves no feed marks; give the relief of a face mill as minor_edge_angle_deg.";

// One phase for all passes of a direction.
void lock_phases(MarkPattern& pattern, std::span<const Point> points) {
  const Points few = sample_points(points, 1500);
  const std::size_t directions = pattern.marks->passes.size();
  for (std::size_t direction = 0; direction < directions; ++direction) {
    const auto set_phase = [&](double turns) {
      for (std::size_t j = direction; j < pattern.passes.size(); j += directions) {
        pattern.passes[j].phase_um = turns * pattern.revolution_um;
      }
    };
    const std::size_t steps = 8 * pattern.flutes.size();
    std::pair best{std::numeric_limits<double>::infinity(), 0.0};
    for (std::size_t i = 0; i < steps; ++i) {
      set_phase(real(i) / real(steps));
      std::vector<double> residuals = pattern.residuals(few);
      const double centre = sampled_median(residuals);
      for (double& residual : residuals) residual -= centre;
      best = std::min(best, {clipped_variance(residuals, pattern.marks->mark_depth_um), real(i) / real(steps)});
    }
    set_phase(best.second);
  }
}

// The paper's method: the nominal surface, moved by ICP from the direction and the pass that were found.
MarkPattern rigid_pattern(const MarkPattern& found, const MarkPattern::Place& origin, const PatternSearch& search,
                          const std::shared_ptr<const Marks>& marks, const Surface& scan) {
  MarkPattern pattern = nominal_pattern(marks, scan.grid());
  pattern.set_yaw(found.yaw_rad());
  pattern.origin = found.point_of(origin);
  pattern.form = found.form;
  pattern.curvature = found.curvature;
  pattern.bend = found.bend / (1 - found.bend * origin.v_um);
  pattern.sense_u = found.has_feed_marks ? found.sense_u : found.sense_v;
  pattern.sense_v = found.sense_v;
  pattern.has_feed_marks = marks->revolution_um > 0;
  if (marks->ring) {
    // Which of its overlapping cuts show depends on less than a process states.
    pattern.back = found.back;
    for (const MarkPattern::Pass& pass : found.passes)
      pattern.passes.push_back({pass.centre_um - origin.v_um, 0, pass.phase_um - origin.u_um, 0, pass.cuts});
  } else {
    pattern.lay_passes(search.sample(), 0);
    pattern.first_direction = (found.first_direction + found.nearest_pass(origin.v_um) + pattern.nearest_pass(0)) % 2;
    if (pattern.has_feed_marks) lock_phases(pattern, search.sample());
  }

  const bool is_profile = scan.grid().is_profile();
  const HeightField field = [&](double x_um, double y_um) {
    const MarkPattern::Cut cut = pattern.cut(pattern.place({x_um, is_profile ? 0 : y_um}));
    return Tangent{cut.z_um, pattern.cosine * cut.per_u - pattern.sine * cut.per_v,
                   is_profile ? 0 : pattern.sine * cut.per_u + pattern.cosine * cut.per_v};
  };
  const double cell =
      std::min(marks->groove_depth_um > 0 ? pattern.pitch_um : 2 * pattern.feed_um(), diagonal_um(scan.grid())) / 16;
  const Icp icp(rendered(pattern, block_means(central_window(scan, (is_profile ? 4000 : 128) * cell), cell)), field);
  const Points points = without(search.sample(), pattern.form);
  const Pose pose = icp.refine(points, icp.approach(points, {})).pose;
  pattern.origin = pose.inverse({pattern.origin.x_um, pattern.origin.y_um});
  pattern.set_yaw(pattern.yaw_rad() + pose.yaw_rad());
  pattern.form = pose.with_tilt(pattern.form);
  return pattern;
}

void describe_pose(Alignment& alignment, const MarkPattern& pattern, const Point& origin, const PatternFit& found,
                   const PatternSearch& search) {
  const bool is_profile = pattern.form.is_profile();
  const bool is_turning = pattern.revolution_um == 0;
  alignment.yaw_deg = degrees(pattern.feed_yaw_rad());
  alignment.shift_x_um = origin.x_um;
  alignment.shift_y_um = is_profile && is_turning && search.is_open_trace() ? 0 : origin.y_um;

  const Freedom& freedom = found.fit.freedom;
  const bool has_marks = found.fit.pattern.has_feed_marks;
  if (is_turning && !is_profile) alignment.unconstrained.emplace_back("lay");
  if (!is_turning && !has_marks) alignment.unconstrained.emplace_back("feed");
  // The arcs of a flat end fit as well further aside if the feed is turned to match. Only its shallow grooves tell.
  const bool hides_grooves = pattern.marks->has_steps && !pattern.marks->ring &&
                             std::sqrt(found.fit.variance) > pattern.marks->groove_depth_um / 2;
  if (!freedom.shift || hides_grooves) alignment.unconstrained.emplace_back("stepover");
  if (!is_turning && search.is_open_trace() && !freedom.yaw) alignment.unconstrained.emplace_back("yaw");
  if (freedom.shift)
    alignment.other_poses.emplace_back(is_turning ? "shifted by whole feeds" : "shifted by whole stepovers");
  if (has_marks) alignment.other_poses.emplace_back("shifted by whole revolutions along the feed");
  if (!found.knows_sense) alignment.other_poses.emplace_back("turned by 180°");
  if (is_profile && freedom.yaw) alignment.other_poses.emplace_back("with the opposite sign of the yaw");
  if (pattern.marks->ring && !is_profile && !pattern.back)
    alignment.other_poses.emplace_back("mirrored to the other side of the pass");
}

Surface masked(Surface scan, const Marked& set) {
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == 1) scan.heights()[i] = unmeasured;
  }
  return scan;
}

double differing_share(const Marked& first, const Marked& second) {
  const std::size_t size = std::max(first.size(), second.size());
  double count = 0;
  for (std::size_t i = 0; i < size; ++i)
    count += (!first.empty() && first[i] == 1) != (!second.empty() && second[i] == 1) ? 1 : 0;
  return size == 0 ? 0 : count / real(size);
}

// Searches a scan, and again without the foreign areas and the stitching steps that the search has shown.
struct CleanSearch {
  CleanSearch(const Surface& scan, const Kinematics& kinematics, const std::shared_ptr<const Marks>& marks,
              const SearchOptions& options) {
    const auto plausible = [&](Marked set) {
      const bool is_most = !set.empty() && real(height_statistics(masked(scan, set).heights()).measured) <
                                               least_machined_share * real(height_statistics(scan.heights()).measured);
      return is_most ? Marked() : std::move(set);
    };
    foreign =
        plausible(beyond_cliffs(scan, (marks->has_steps ? own_step_of_walls : own_step_of_arcs) * marks->relief_um()));
    for (int round = 0;; ++round) {
      Surface joined = without_steps(scan);
      search.emplace(masked(joined, foreign), kinematics, marks, options);
      found = search->best(std::move(found));
      const bool has_pose = found && found->presence.is_promising();
      residual = has_pose ? residual_of(found->fit.pattern, std::move(joined)) : std::move(joined);
      if (round == 2) return;
      if (std::optional<Surface> seams =
              steps.heights().empty() ? stitching_steps(masked(residual, foreign)) : std::nullopt) {
        steps = std::move(*seams);
        continue;
      }
      if (!has_pose) return;
      const MarkPattern& pattern = found->fit.pattern;
      const double period =
          found->fit.freedom.shift && marks->groove_depth_um > 0 ? pattern.pitch_um : pattern.feed_um();
      Marked areas = plausible(foreign_areas(residual, relief_um(pattern), period));
      // A small change leaves the fit as it is.
      const bool is_settled = differing_share(areas, foreign) < (foreign.empty() ? 1e-9 : 0.04);
      foreign = std::move(areas);
      if (is_settled) return;
    }
  }

  Surface without_steps(const Surface& scan) const { return steps.heights().empty() ? scan : scan - steps; }

  // Of a match. Low seams show only once the marks are fitted well.
  void polish(const Surface& scan, const Kinematics& kinematics, const std::shared_ptr<const Marks>& marks,
              const SearchOptions& options) {
    PatternFit& match = found.value();
    if (search.value().polish(match)) {
      residual = residual_of(match.fit.pattern, without_steps(scan));
      if (std::optional<Surface> seams = stitching_steps(masked(residual, foreign))) {
        steps = steps.heights().empty() ? std::move(*seams) : steps + *seams;
        search.emplace(masked(without_steps(scan), foreign), kinematics, marks, options);
        match.fit = fit_pattern(match.fit.pattern, match.fit.freedom, search->points(), 3);
        match.single_cut.reset();
        search->polish(match);
        residual = residual_of(match.fit.pattern, without_steps(scan));
      }
    }
    residual = beside_walls(match.fit.pattern, std::move(residual));
  }

  Marked foreign;
  Surface steps;
  std::optional<PatternSearch> search;
  std::optional<PatternFit> found;
  Surface residual;
};

void warn_of_reading(Comparison& result, const CleanSearch& clean, const Process& process) {
  if (!clean.steps.heights().empty()) {
    const HeightStatistics steps = height_statistics(clean.steps.heights());
    result.warnings.push_back(
        fmt::format("The scan steps by up to {} µm along whole rows or columns, as where fields are stitched. The "
                    "steps count as waviness.",
                    format_number(steps.max_um - steps.min_um, 2)));
  }
  if (!process.is_turning() && !result.identified.feed_um.value) {
    result.warnings.push_back(fmt::format("The feed is not identified: {}. The kinematic surface has no feed marks.",
                                          result.identified.feed_um.reason));
  }
  if (std::ranges::any_of(result.identified.flute_error_um,
                          [](const Estimate& error) { return error.at_most.has_value(); })) {
    result.warnings.emplace_back(
        "Not every flute leaves a mark. If the tool runs true, check the feed and the number of flutes.");
  }
}

}  // namespace

Fitted identify(const Surface& scan, const Process& process, const SearchOptions& options, bool rigid) {
  const Kinematics kinematics = kinematics_of(process, scan.grid());
  const auto marks = std::make_shared<const Marks>(kinematics, kinematics.revolution_um());
  if (marks->relief_um() < 1e-5) {
    throw Error(std::string("The process leaves a perfect plane, so there are no marks to align.") + flat_end_hint);
  }
  CleanSearch clean(scan, kinematics, marks, options);
  Fitted fitted{.comparison = {.alignment = judged(clean.search.value(), clean.found, kinematics)}};
  Comparison& result = fitted.comparison;
  if (!clean.found || !result.alignment.converged) {
    if (!process.is_turning() && marks->mark_depth_um < 1e-2) {
      if (result.alignment.mismatch == Mismatch::no_texture)
        reject(result.alignment, Mismatch::no_texture, "the process leaves next to no feed marks.");
      result.alignment.diagnosis += flat_end_hint;
    }
    result.identified = unidentified(process, "the scan does not match");
    return fitted;
  }

  if (!rigid) clean.polish(scan, kinematics, marks, options);
  const PatternSearch& search = clean.search.value();
  PatternFit& found = *clean.found;
  MarkPattern& pattern = found.fit.pattern;
  seat_flutes(pattern, *marks);
  Reading reading{pattern, masked(scan, clean.foreign), clean.steps, masked(std::move(clean.residual), clean.foreign),
                  first_flute(pattern, *marks)};
  const MarkPattern::Place origin = frame_origin(found.fit, *marks);
  const MarkPattern nominal = rigid_pattern(pattern, origin, search, marks, reading.machined);
  result.nominal = rendered(nominal, reading.machined);
  Surface left = without(reading.machined, nominal.form) - result.nominal;
  const HeightStatistics rest = height_statistics(left.heights());
  result.alignment.rigid_residual_rms_um = std::hypot(rest.mean_um, rest.std_um);
  if (rigid) reading = {nominal, std::move(reading.machined), {}, std::move(left)};

  describe_pose(result.alignment, rigid ? nominal : pattern, rigid ? nominal.origin : pattern.point_of(origin), found,
                search);
  decompose(fitted, std::move(reading), options.form_degree.has_value());
  set_form(result.alignment, fitted.form);
  fitted.foreign = clean.foreign;
  if (!clean.foreign.empty()) add_foreign_areas(fitted, scan);
  if (rigid) {
    result.identified = unidentified(process, "the fit is rigid");
    return fitted;
  }
  result.identified = estimates(search, found, process, *marks);
  result.vibration = vibrations_of(found.fit, process);
  learn_edge(result, pattern.ideal(), process);
  warn_of_reading(result, clean, process);
  return fitted;
}

}  // namespace asperity::comparing
