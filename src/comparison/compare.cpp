#include "asperity/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "comparison/identify.hpp"
#include "comparison/rigid.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "machining/cutting/kinematics.hpp"
#include "registration/rigid/icp.hpp"

namespace asperity {
namespace {

using namespace registration;

constexpr std::size_t least_points = 32;

// The mark of one flute, as a tool with no other would leave it on a plane, far from other passes.
std::vector<double> sweep_of(Process process, Points points, std::size_t flute, bool returning, double revolution_um) {
  double reach = 0;
  for (const Point& point : points) reach = std::max(reach, std::abs(point.y_um));
  process.part = {};
  process.patch = {};
  process.cantilever.reset();
  process.cut.pass_phase = PassPhase::locked;
  Tool& tool = process.tool;
  if (process.is_turning()) {
    process.cut.feed_um = 3 * reach;
    for (Point& point : points) point = {point.y_um, 0};
  } else {
    for (std::vector<double>* errors : {&tool.flute_radius_error_um, &tool.flute_length_error_um}) {
      if (!errors->empty()) *errors = {(*errors)[flute]};
    }
    tool.runout_angle_deg -= 360 * real(flute) / tool.flutes;
    tool.flutes = 1;
    process.cut.feed_um = revolution_um;
    process.cut.stepover_um = 3 * reach;
    for (Point& point : points) point.y_um += returning ? process.cut.stepover_um : 0;
  }
  std::vector<double> heights;
  for (const machining::Cut& cut : machining::cuts_at(process, points)) heights.push_back(cut.height_um);
  return heights;
}

Kinematics kinematics_of(const Process& process) {
  const Cutting& cut = process.cut;
  Kinematics kinematics{.pitch_um = cut.feed_um};
  if (!process.is_turning()) {
    kinematics = {cut.stepover_um,
                  cut.feed_um,
                  static_cast<std::size_t>(process.tool.flutes),
                  cut.strategy == Strategy::zigzag,
                  process.tool.runout_um,
                  std::acos(std::cos(radians(cut.lead_deg)) * std::cos(radians(cut.tilt_deg)))};
  }
  kinematics.sweep = [&process](const Points& points, std::size_t flute, bool returning, double revolution_um) {
    return sweep_of(process, points, flute, returning, revolution_um);
  };
  return kinematics;
}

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
struct Prepared {
  Surface machined;
  Points reference;
  std::optional<int> form_degree;
  std::string removed_form;  // if it is none that the fits can follow
};

Prepared prepare(const Surface& scan, const ComparisonOptions& options) {
  check(scan, "scan");
  Prepared prepared{scan};
  if (const std::optional<Form>& form = options.form) {
    const bool is_polynomial = form->shape == FormShape::polynomial;
    const bool is_round = !is_polynomial && form->shape > FormShape::linear;
    prepared.form_degree = is_polynomial ? std::min(form->degree, Polynomial::highest_degree) : is_round ? 2 : 1;
    if (is_polynomial && form->degree > Polynomial::highest_degree && options.reference) {
      throw UsageError("`form` above poly4 would bend to the step at the `reference` region; use a lower degree.");
    }
    // The grooves bias a form that is fitted alone. The polynomial of the joint fit takes that out again.
    if (is_round || (is_polynomial && form->degree > Polynomial::highest_degree)) {
      FormRemoval removal = remove_form(scan, *form);
      prepared.machined = std::move(removal.surface);
      prepared.removed_form = removal.form.description;
    }
  }
  if (!options.reference) {
    if (options.crop) prepared.machined = crop(prepared.machined, *options.crop);
    return prepared;
  }
  const Grid& grid = scan.grid();
  for (std::size_t i = 0; i < grid.size(); ++i) {
    double& z = prepared.machined.heights()[i];
    if (std::isnan(z) || !contains(*options.reference, grid, i % grid.nx, i / grid.nx)) continue;
    prepared.reference.push_back({grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), z});
    z = unmeasured;
  }
  if (prepared.reference.empty()) {
    throw Error("The `reference` region holds no measured point; give it in the scan's own coordinates.");
  }
  if (options.crop) prepared.machined = crop(prepared.machined, *options.crop);
  check(prepared.machined, "scan outside the reference region");
  return prepared;
}

Estimate absolute_offset(const Prepared& prepared, const Fitted& fitted, double reference_height_um) {
  if (prepared.reference.empty()) {
    return {.nominal = 0,
            .reason = worded("it is known only if the scan includes a reference surface, named with `reference`")};
  }
  const Points points = without(prepared.reference, fitted.form);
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
  if (!options.form && form.degree() > 1) {
    result.warnings.push_back(worded(fmt::format(
        "The scan is curved, so a polynomial of degree {} was removed; `form` sets the shape.", form.degree())));
  }
  if (alignment.overlap_pct < 90) {
    result.warnings.push_back(
        fmt::format("Only {:.0f} % of the scan lie on the simulated surface, and all values are of that part.",
                    alignment.overlap_pct));
  }
  const std::span<const double> residual = result.residual.heights();
  const double core = std::sqrt(clipped_variance(residual, height_statistics(result.kinematic.heights()).std_um / 2));
  if (alignment.residual_rms_um > 1.25 * core + 1e-6) {
    result.warnings.push_back(
        fmt::format("Spikes or defects raise the residual from about {} µm RMS; the alignment ignores them.",
                    format_number(core, 2)));
  }
}

Comparison finish(Fitted fitted, const Prepared& prepared, const ComparisonOptions& options) {
  Comparison& result = fitted.comparison;
  Alignment& alignment = result.alignment;
  if (!alignment.converged) {
    const Polynomial plane(prepared.machined.grid(), prepared.form_degree.value_or(1));
    return {.alignment = {.mismatch = alignment.mismatch,
                          .diagnosis = alignment.diagnosis,
                          .observed_pitch_um = alignment.observed_pitch_um},
            .identified = result.identified,
            .recurring = {.offset_um = {.reason = "the scan does not match"}},
            .measured = without(prepared.machined, plane.fitted(sample_points(prepared.machined, 6000)))};
  }
  if (!prepared.removed_form.empty()) alignment.form = prepared.removed_form;
  if (result.nominal.heights().empty()) result.nominal = result.kinematic;
  result.residual = result.measured - result.kinematic;
  if (result.recurring.surface.heights().empty()) result.recurring.surface = result.residual - result.residual;
  result.stochastic = result.residual - result.recurring.surface;
  result.waviness = result.vibration_surface = result.defect_surface = result.residual - result.residual;
  result.recurring.offset_um = absolute_offset(prepared, fitted, options.reference_height_um);

  const HeightStatistics residual = height_statistics(result.residual.heights());
  alignment.residual_rms_um = std::hypot(residual.mean_um, residual.std_um);
  alignment.explained_pct = 100 * (1 - squared(residual.std_um / height_statistics(result.measured.heights()).std_um));
  alignment.overlap_pct = 100 * real(residual.measured) / real(height_statistics(prepared.machined.heights()).measured);
  if (!alignment.rigid_residual_rms_um) alignment.rigid_residual_rms_um = alignment.residual_rms_um;
  if (!alignment.unconstrained.empty()) {
    alignment.diagnosis +=
        fmt::format(" The data leave its position open in: {}.", joined(alignment.unconstrained, ", "));
  }
  if (!alignment.other_poses.empty()) {
    alignment.diagnosis += fmt::format(" It fits as well when {}.", joined(alignment.other_poses, ", or "));
  }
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

Comparison compare_rigidly(const Surface& scan, const Surface& simulated, const ComparisonOptions& options,
                           const Identified& identified) {
  const Prepared prepared = prepare(scan, options);
  check(simulated, "simulated surface");
  Fitted fitted = simulated.grid().is_profile() && !scan.grid().is_profile()
                      ? align_rigidly(prepared.machined, extruded(simulated, scan.grid()), prepared.form_degree)
                      : align_rigidly(prepared.machined, simulated, prepared.form_degree);
  fitted.comparison.identified = identified;
  return finish(std::move(fitted), prepared, options);
}

// Without grooves to count, as under a face mill that is wider than the scan, a simulated patch is searched.
Comparison compare_within_pass(const Surface& scan, Process process, const ComparisonOptions& options) {
  const double size = diagonal_um(scan.grid());
  const double size_x = size + process.cut.feed_um * process.tool.flutes;
  const double size_y = size + process.cut.stepover_um;
  const double spacing = std::max(std::min(scan.grid().dx_um, size / 200), std::sqrt(size_x * size_y / 2e6));
  const auto count = [&](double length) { return static_cast<std::size_t>(length / spacing) + 2; };
  process.part = {};
  process.patch = {};
  const Grid grid{count(size_x), count(size_y), spacing, spacing, -size_x / 2, -size_y / 2};
  const std::string reason = "the scan does not span two passes, so the fit is rigid";
  Comparison result = compare_rigidly(scan, simulate(process, {.grid = grid}).surface, options,
                                      {.feed_um = {.nominal = process.cut.feed_um, .reason = reason},
                                       .stepover_um = {.nominal = process.cut.stepover_um, .reason = reason},
                                       .runout_um = {.nominal = process.tool.runout_um, .reason = reason}});
  result.warnings.push_back("Nothing is identified: " + reason + ".");
  return result;
}

}  // namespace

Comparison compare(const Surface& scan, const Process& process, const ComparisonOptions& options) {
  validate(process);
  const Prepared prepared = prepare(scan, options);
  const Grid& grid = scan.grid();
  const Kinematics kinematics = kinematics_of(process);
  if (!process.is_turning() && !grid.is_profile() && diagonal_um(grid) < 1.2 * kinematics.pitch_um) {
    return compare_within_pass(scan, process, options);
  }
  const bool may_run_along_feed = !process.is_turning() && grid.is_profile();
  if (std::min(grid.dx_um, grid.is_profile() ? grid.dx_um : grid.dy_um) * 2.5 > kinematics.pitch_um &&
      !may_run_along_feed) {
    throw Error(
        fmt::format("The scan's points are {} apart, too far to show grooves of {}; check its spacing and units.",
                    format_length(grid.dx_um), format_length(kinematics.pitch_um)));
  }
  if (diagonal_um(grid) > (process.is_turning() ? 2e4 : 400) * kinematics.pitch_um) {
    throw Error(fmt::format("The scan spans {:.0f} grooves, more than one fit can take; compare a part with `crop`.",
                            diagonal_um(grid) / kinematics.pitch_um));
  }
  return finish(identify(prepared.machined, kinematics, prepared.form_degree, options.rigid), prepared, options);
}

Comparison compare(const Surface& scan, const Surface& simulated, const ComparisonOptions& options) {
  const Estimate unknown{.reason = "it takes a process file"};
  return compare_rigidly(scan, simulated, options, {.feed_um = unknown, .stepover_um = unknown, .runout_um = unknown});
}

}  // namespace asperity
