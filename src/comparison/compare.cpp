#include "asperity/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "asperity/error.hpp"
#include "comparison/decomposition.hpp"
#include "comparison/findings.hpp"
#include "comparison/identify.hpp"
#include "comparison/rigid.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "registration/rigid/icp.hpp"

namespace asperity {
namespace {

using namespace registration;
using comparing::Fitted;

constexpr std::size_t least_points = 32;

void check(const Surface& surface, std::string_view name) {
  const Grid& grid = surface.grid();
  if (!grid.has_spacing()) throw Error(fmt::format("The {} states no point spacing; give it with `spacing`.", name));
  const std::size_t measured = height_statistics(surface.heights()).measured;
  if (measured < least_points || grid.nx < 4 || (!grid.is_profile() && grid.ny < 2)) {
    throw Error(fmt::format("The {} has {} measured points in {} columns, and a comparison needs {} in at least 4.",
                            name, measured, grid.nx, least_points));
  }
}

bool contains(const Region& region, const Grid& grid, std::size_t ix, std::size_t iy) {
  return grid.x_um(ix) >= region.x_min_um && grid.x_um(ix) <= region.x_max_um &&
         (grid.is_profile() || (grid.y_um(iy) >= region.y_min_um && grid.y_um(iy) <= region.y_max_um));
}

// The scan as the fits want it.
struct Selection {
  Surface machined;
  Points reference;
  std::optional<int> form_degree;
  std::string removed_form;  // if it is none that the fits can follow
  Polynomial removed_bend;
};

Selection selection_of(const Surface& scan, const ComparisonOptions& options) {
  check(scan, "scan");
  Selection selection{scan};
  if (const std::optional<Form>& form = options.form) {
    const bool is_polynomial = form->shape == FormShape::polynomial;
    const bool is_round = !is_polynomial && form->shape > FormShape::linear;
    selection.form_degree = is_polynomial ? std::min(form->degree, Polynomial::highest_degree) : is_round ? 2 : 1;
    if (is_polynomial && form->degree > Polynomial::highest_degree && options.reference) {
      throw UsageError("`form` above poly4 would bend to the step at the `reference` region; use a lower degree.");
    }
    // The grooves bias a form that is fitted alone. The polynomial of the joint fit takes that out again.
    if (is_round || (is_polynomial && form->degree > Polynomial::highest_degree)) {
      FormRemoval removal = remove_form(scan, *form);
      selection.machined = std::move(removal.surface);
      selection.removed_form = removal.form.description;
      selection.removed_bend = Polynomial(scan.grid(), 2).fitted(sample_points(scan - selection.machined, 2000));
    }
  }
  if (!options.reference) {
    if (options.crop) selection.machined = crop(selection.machined, *options.crop);
    return selection;
  }
  const Grid& grid = scan.grid();
  for (std::size_t i = 0; i < grid.size(); ++i) {
    double& z = selection.machined.heights()[i];
    if (std::isnan(z) || !contains(*options.reference, grid, i % grid.nx, i / grid.nx)) continue;
    selection.reference.push_back({grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), z});
    z = unmeasured;
  }
  if (selection.reference.empty()) {
    throw Error("The `reference` region holds no measured point; give it in the scan's own coordinates.");
  }
  if (options.crop) selection.machined = crop(selection.machined, *options.crop);
  check(selection.machined, "scan outside the reference region");
  return selection;
}

Estimate absolute_offset(const Selection& selection, const Fitted& fitted, double reference_height_um) {
  if (selection.reference.empty()) {
    return {.nominal = 0,
            .reason = worded("it is known only if the scan includes a reference surface, named with `reference`")};
  }
  const Points points = without(selection.reference, fitted.form);
  std::vector<double> heights;
  for (const Point& point : points) heights.push_back(point.z_um);
  const double centre = sampled_median(heights);
  for (double& z : heights) z -= centre;
  const double limit = 4 * robust_sigma(heights);
  for (double& z : heights) z = std::clamp(z, -limit, limit);
  const HeightStatistics rest = height_statistics(heights);
  const double side = Spread(points).radius_um / 2 + 1e-9;
  double variance = squared(rest.std_um) * Tiles{0, side, side}.inflation(points, heights) / real(heights.size());
  const std::vector<IdentifiedPass>& passes = fitted.comparison.identified.passes;
  for (const IdentifiedPass& pass : passes) variance += squared(pass.offset_um.value.value_or(0) / real(passes.size()));
  return {reference_height_um - centre - rest.mean_um, std::sqrt(variance), 0};
}

void warn_of_fit(Comparison& result, const ComparisonOptions& options, const Polynomial& form) {
  const Alignment& alignment = result.alignment;
  const Polynomial plane = form.with_degree(1);
  Statistics curved;
  for (const Point& point : sample_points(result.measured, 500))
    curved.add(form(point.x_um, point.y_um) - plane(point.x_um, point.y_um));
  if (!options.form && curved.std() > alignment.residual_rms_um) {
    result.warnings.push_back(worded(fmt::format(
        "The scan is curved, so a polynomial of degree {} was removed; `form` sets the shape.", form.degree())));
  }
  if (alignment.overlap_pct < 90) {
    result.warnings.push_back(
        fmt::format("Only {:.0f} % of the scan lie on the simulated surface, and all values are of that part.",
                    alignment.overlap_pct));
  }
}

// A simulated surface has no passes or teeth to tell apart, so all that it leaves is defects or stochastic.
void split_residual(Comparison& result) {
  result.recurring.surface = result.waviness = result.vibration_surface = result.residual - result.residual;
  result.stochastic = result.residual;
  const double marks = height_statistics(result.kinematic.heights()).std_um;
  comparing::take_defects(result, 3 * marks);
  result.budget = comparing::as_shares({.marks = squared(marks),
                                        .defects = squared(height_statistics(result.defect_surface.heights()).std_um),
                                        .stochastic = squared(height_statistics(result.stochastic.heights()).std_um)});
}

Comparison finish(Fitted fitted, const Selection& selection, const ComparisonOptions& options) {
  Comparison& result = fitted.comparison;
  Alignment& alignment = result.alignment;
  if (!alignment.converged) {
    const Polynomial plane(selection.machined.grid(), selection.form_degree.value_or(1));
    return {.alignment = {.mismatch = alignment.mismatch,
                          .diagnosis = alignment.diagnosis,
                          .observed_pitch_um = alignment.observed_pitch_um},
            .identified = result.identified,
            .recurring = {.offset_um = {.reason = "the scan does not match"}},
            .measured = without(selection.machined, plane.fitted(sample_points(selection.machined, 6000)))};
  }
  if (!selection.removed_form.empty()) alignment.form = selection.removed_form;
  if (result.nominal.heights().empty()) result.nominal = result.kinematic;
  result.residual = result.measured - result.kinematic;
  if (!result.budget) split_residual(result);
  result.recurring.offset_um = absolute_offset(selection, fitted, options.reference_height_um);

  const HeightStatistics residual = height_statistics(result.residual.heights());
  alignment.residual_rms_um = std::hypot(residual.mean_um, residual.std_um);
  alignment.explained_pct = 100 * (1 - squared(residual.std_um / height_statistics(result.measured.heights()).std_um));
  alignment.overlap_pct =
      std::min(100.0, result.excluded_pct + 100 * real(residual.measured) /
                                                real(height_statistics(selection.machined.heights()).measured));
  if (!alignment.rigid_residual_rms_um) alignment.rigid_residual_rms_um = alignment.residual_rms_um;
  if (!alignment.unconstrained.empty()) {
    alignment.diagnosis +=
        fmt::format(" The data leave its position open in: {}.", joined(alignment.unconstrained, ", "));
  }
  if (!alignment.other_poses.empty()) {
    alignment.diagnosis += fmt::format(" It fits as well when {}.", joined(alignment.other_poses, ", or "));
  }
  comparing::warn_of_findings(result);
  warn_of_fit(result, options, fitted.form);
  return std::move(result);
}

// A simulated profile as the straight grooves that a map of `scan` would show.
Surface extruded(const Surface& profile, const Grid& scan) {
  constexpr std::size_t rows = 256;
  const Grid& grid = profile.grid();
  Surface map(Grid{grid.nx, rows, grid.dx_um, 1.2 * diagonal_um(scan) / rows, grid.x0_um, -0.6 * diagonal_um(scan)});
  for (std::size_t iy = 0; iy < rows; ++iy) std::ranges::copy(profile.heights(), map.row(iy).begin());
  return map;
}

void check_scale(const Grid& grid, const Process& process) {
  const bool has_grooves = process.is_turning() || !grid.is_profile();
  const double pitch = process.is_turning() ? process.cut.feed_um : process.cut.stepover_um;
  if (has_grooves && std::min(grid.dx_um, grid.is_profile() ? grid.dx_um : grid.dy_um) * 2.5 > pitch) {
    throw Error(
        fmt::format("The scan's points are {} apart, too far to show grooves of {}; check its spacing and units.",
                    format_length(grid.dx_um), format_length(pitch)));
  }
  if (diagonal_um(grid) > (process.is_turning() ? 2e4 : 400) * pitch) {
    throw Error(fmt::format("The scan spans {:.0f} grooves, more than one fit can take; compare a part with `crop`.",
                            diagonal_um(grid) / pitch));
  }
}

}  // namespace

Comparison compare(const Surface& scan, const Process& process, const ComparisonOptions& options) {
  if (process.program) {
    throw UsageError(
        "The passes of an NC program cannot be identified; simulate the process, and give the surface as `simulated`.");
  }
  validate(process);
  const Selection selection = selection_of(scan, options);
  check_scale(selection.machined.grid(), process);
  SearchOptions search{.form_degree = selection.form_degree, .removed_form = selection.removed_bend};
  if (options.trace_angle_deg && scan.grid().is_profile()) {
    search.trace_angle_rad = radians(*options.trace_angle_deg);
    if (!std::isfinite(*options.trace_angle_deg) ||
        (process.is_turning() && std::abs(std::cos(*search.trace_angle_rad)) < 0.05)) {
      throw UsageError(
          fmt::format("`trace_angle` is {}, but a trace must cross the turned grooves; 0 is along the feed.",
                      *options.trace_angle_deg));
    }
  }
  return finish(comparing::identify(selection.machined, process, search, options.rigid), selection, options);
}

Comparison compare(const Surface& scan, const Surface& simulated, const ComparisonOptions& options) {
  if (options.trace_angle_deg)
    throw UsageError("`trace_angle` needs `process`; against a simulated surface every angle is tried.");
  const Selection selection = selection_of(scan, options);
  check(simulated, "simulated surface");
  const bool is_extruded = simulated.grid().is_profile() && !scan.grid().is_profile();
  Fitted fitted = is_extruded ? comparing::align_rigidly(selection.machined, extruded(simulated, scan.grid()),
                                                         selection.form_degree)
                              : comparing::align_rigidly(selection.machined, simulated, selection.form_degree);
  Identified& identified = fitted.comparison.identified;
  identified.feed_um = identified.stepover_um = identified.runout_um = identified.wear_um =
      identified.back_cut_um = {.reason = "it takes a process file"};
  if (!identified.depth_ratio.value) identified.depth_ratio.reason = "too little of the scan matches";
  return finish(std::move(fitted), selection, options);
}

}  // namespace asperity
