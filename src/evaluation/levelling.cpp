#include "evaluation/levelling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/height_sums.hpp"
#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/sampling.hpp"

namespace asperity {
namespace {

/// From this slope on, heights and lengths seen from above are 1 % off those along the surface.
constexpr double steep_deg = 8;
/// Beyond this a wrong unit is likelier than a slope, and turning the scan would shrink its heights to nothing.
constexpr double steepest_deg = 70;
constexpr Form parabola{FormShape::polynomial, 2};
constexpr Form quartic{FormShape::polynomial, 4};

double variance_of(const Surface& surface) { return squared(height_statistics(surface.heights()).std_um); }

double variance_about(const Surface& surface, const Form& form) {
  return variance_of(remove_form(surface, form).surface);
}

void add_tilt(Surface& surface, const FittedForm& plane) {
  const Grid& grid = surface.grid();
  const Point centre = middle(grid);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    const double offset_um = plane.slope_y.value_or(0) * (grid.y_um(iy) - centre.y_um);
    for (std::size_t ix = 0; ix < grid.nx; ++ix)
      surface(ix, iy) += offset_um + plane.slope_x.value_or(0) * (grid.x_um(ix) - centre.x_um);
  }
}

/// On a deep bow the shapes differ enough to matter. `coarse` has its tilt, which would shear a round form.
Form best_curved_form(const Surface& coarse) {
  Form best = parabola;
  double least = 1.2 * variance_about(coarse, parabola);  // a round form has fewer terms, and gives a radius
  for (const FormShape shape : coarse.grid().is_profile() ? std::vector{FormShape::circle}
                                                          : std::vector{FormShape::sphere, FormShape::cylinder}) {
    const double variance = variance_about(coarse, {shape});
    if (!(variance < least)) continue;
    best = {shape};
    least = variance;
  }
  return variance_about(coarse, quartic) < least / 10 ? quartic : best;
}

/// The surface of `flat` has lost its plane. A bow is form if it dwarfs all else, or if it is a clean arc that adds
/// a tenth to the variance. Waviness is neither, since it brings the next higher terms with it.
std::optional<Form> curved_form(const FormRemoval& flat, std::string& reason) {
  const Grid& grid = flat.surface.grid();
  Surface coarse = block_means(flat.surface, grid.is_profile() ? 256 : 48);
  constexpr double least_blocks = 30;
  if (extent_of(coarse.heights()).count < least_blocks) return std::nullopt;
  const Surface unbent = remove_form(coarse, parabola).surface;
  const double bow = variance_of(coarse) - variance_of(unbent);
  if (!(bow > variance_of(coarse) / 11)) return std::nullopt;  // spares most maps a pass over all points
  const double all = variance_of(flat.surface);
  if (!(bow > all / 11 && bow > squared(1e3 * least_relief_um))) return std::nullopt;
  constexpr double little = 0.05;  // one whole wave has 0.08 in its higher terms
  if (all - bow > little * all && variance_of(unbent) - variance_about(unbent, quartic) > little * bow)
    return std::nullopt;

  const kernels::Extent arc = extent_of((coarse - unbent).heights());
  reason = fmt::format("the scan is curved, with a bow of {} µm", format_number(arc.max - arc.min, 3));
  constexpr double deep_bow = 0.004;  // of the length; an arc then leaves its parabola by 10⁻⁵ of the bow
  const double depth = (arc.max - arc.min) / diagonal_um(grid);
  if (!flat.form.slope_x || depth < deep_bow || depth > 0.5) return parabola;  // no arc is deeper than a semicircle
  add_tilt(coarse, flat.form);
  return best_curved_form(coarse);
}

/// The shear that is left changes no height and no mean spacing.
void turn_level(FormRemoval& removal, const FittedForm& plane, bool wanted) {
  const double slope_x = plane.slope_x.value_or(0);
  const double slope_y = plane.slope_y.value_or(0);
  const double angle = std::atan(std::hypot(slope_x, slope_y));
  if (angle < radians(steep_deg)) return;
  if (angle > radians(steepest_deg)) {
    removal.warnings.push_back(fmt::format(
        "The scan slopes by {:.0f}°, which hardly an instrument can measure; check its units.", degrees(angle)));
    return;
  }
  if (!wanted) {
    removal.warnings.push_back(worded(
        fmt::format("The scan slopes by {:.0f}°, so its heights read {:.0f} % too high; set `along_surface` to yes.",
                    degrees(angle), 100 / std::cos(angle) - 100)));
    return;
  }
  Grid grid = removal.surface.grid();
  grid.dx_um *= std::hypot(1, slope_x);
  grid.dy_um *= std::hypot(1, slope_y);
  Surface turned(grid);
  std::ranges::transform(removal.surface.heights(), turned.heights().begin(),
                         [&](double z) { return z * std::cos(angle); });
  removal.surface = std::move(turned);
  removal.form.description += fmt::format("; measured along the surface, which slopes by {:.0f}°", degrees(angle));
}

/// Spaces the points of a profile evenly along its circle.
void unroll(FormRemoval& removal, Prepared& prepared) {
  const Grid grid = removal.surface.grid();
  if (!grid.is_profile() || !removal.form.centre) return;
  const double radius_um = std::abs(removal.form.radius_um.value_or(0));
  const double centre_um = removal.form.centre->x_um;
  const auto angle_at = [&](std::size_t ix) {
    return std::asin(std::clamp((grid.x_um(ix) - centre_um) / radius_um, -1.0, 1.0));
  };
  const double first = angle_at(0);
  const double last = angle_at(grid.nx - 1);
  const double steepest = std::max(std::abs(first), std::abs(last));
  if (steepest < radians(steep_deg)) return;
  const double step = (last - first) / real(grid.nx - 1);
  const auto x_um = [&](std::size_t ix) {
    return std::clamp(centre_um + radius_um * std::sin(first + real(ix) * step), grid.x0_um, grid.x_um(grid.nx - 1));
  };
  Surface unrolled(Grid{.nx = grid.nx, .dx_um = radius_um * step, .x0_um = grid.x0_um});
  for (std::size_t ix = 0; ix < grid.nx; ++ix) {
    const std::size_t nearest = index_within((x_um(ix) - grid.x0_um) / grid.dx_um + 0.5, grid.nx);
    const double z = interpolate_cubic(removal.surface, x_um(ix));
    unrolled(ix) = std::isnan(z) ? removal.surface(nearest) : z;  // so that no gap grows
  }
  for (Marked* const set : {&prepared.excluded, &prepared.filled}) {
    const Marked before = *set;
    for (std::size_t ix = 0; ix < before.size(); ++ix)
      (*set)[ix] = before[index_within((x_um(ix) - grid.x0_um) / grid.dx_um + 0.5, grid.nx)];
  }
  removal.surface = std::move(unrolled);
  std::erase_if(removal.warnings,
                [](const std::string& warning) { return warning.find("too short") != std::string::npos; });
  removal.form.description +=
      fmt::format("; measured along the surface, which slopes by up to {:.0f}°", degrees(steepest));
}

}  // namespace

void level(Prepared& prepared, Evaluation& result) {
  EvaluationOptions& settings = result.settings;
  Form& form = settings.form;
  const bool along_surface = settings.along_surface.emplace(settings.along_surface.value_or(!settings.named.form));
  // A simulated patch has no shape, and a single cusp must not be taken for one.
  const bool automatic = !std::exchange(settings.named.form, true) && settings.level_on.empty() &&
                         !settings.step_height && !settings.simulated;
  const Surface before = settings.keep_surfaces ? prepared.surface : Surface();
  const auto removed = [&](Surface surface, const Form& shape) {
    return remove_form_on(std::move(surface), shape, prepared.level_on);
  };
  const auto is_polynomial = [&] { return form.shape == FormShape::polynomial && form.degree > 1; };

  // The plane goes first, since its slope tells how the surface lies.
  FormRemoval removal = removed(std::move(prepared.surface), is_polynomial() ? Form{} : form);
  const FittedForm plane = form.shape == FormShape::linear || is_polynomial() ? removal.form : FittedForm{};
  if (automatic) form = curved_form(removal, result.form_reason).value_or(form);
  const bool is_round = form.shape > FormShape::polynomial;
  if (automatic && is_round) add_tilt(removal.surface, plane);
  if (is_polynomial() || (automatic && is_round)) removal = removed(std::move(removal.surface), form);
  if (settings.keep_surfaces) result.removed_form = before - removal.surface;
  if (is_round && along_surface) unroll(removal, prepared);
  if (!is_round) turn_level(removal, plane, along_surface);
  add_warnings(result.warnings, removal.warnings);
  result.form = std::move(removal.form);
  prepared.surface = std::move(removal.surface);
}

}  // namespace asperity
