#include <algorithm>
#include <cmath>
#include <complex>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "filters/sections.hpp"
#include "models/stochastic/fit.hpp"
#include "params/material_ratio.hpp"

namespace asperity::models {
namespace {

AbbottValues abbott_values(std::span<const double> heights) {
  const Core core = MaterialRatioCurve(heights).core();
  return {core.top_um - core.bottom_um, core.reduced_peak_um, core.reduced_valley_um, 100 * core.peak_ratio,
          100 * core.valley_ratio};
}

/// One period of a shape whose coordinate across the pass is 0 in its middle, as the rows and columns of a Pattern.
template <class Height>
std::vector<std::vector<double>> one_period(std::size_t rows, std::size_t columns, const Height& height_at) {
  constexpr int parts = 4;  // each way, averaged so that a finer shape does not alias
  std::vector<std::vector<double>> shape(rows, std::vector<double>(columns));
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column) {
      for (int part = 0; part < parts * parts; ++part) {
        const int part_row = part / parts;
        const double passes = (static_cast<double>(row) + (part_row + 0.5) / parts - 0.5) / static_cast<double>(rows);
        const double turns =
            (static_cast<double>(column) + (part % parts + 0.5) / parts - 0.5) / static_cast<double>(columns);
        shape[row][column] += height_at(turns, passes - std::round(passes)) / (parts * parts);
      }
    }
  }
  return shape;
}

double height_within(const Surface& shape, double x_um, double y_um) {
  const Grid& grid = shape.grid();
  const double height = interpolate_linear(shape, std::clamp(x_um, grid.x0_um, grid.x_um(grid.nx - 1)),
                                           std::clamp(y_um, grid.y0_um, grid.y_um(grid.ny - 1)));
  return std::isnan(height) ? 0 : height;
}

/// Which flute is the first in a scan is chance, so the deepest one is made the first.
std::size_t add_flute_errors(Sample& sample, std::span<const asperity::Estimate> errors) {
  const auto unknown = [](const asperity::Estimate& one) { return !one.value && !one.at_most; };
  if (errors.size() < 2 || std::any_of(errors.begin(), errors.end(), unknown)) return 0;
  const auto deepest =
      std::max_element(errors.begin(), errors.end(), [](const auto& a, const auto& b) { return a.value < b.value; });
  std::rotate_copy(errors.begin(), deepest, errors.end(), std::back_inserter(sample.flute_error_um));
  return static_cast<std::size_t>(deepest - errors.begin());
}

/// Whether the marks of neighbouring passes line up. Absent where too few passes show their phase.
std::optional<bool> has_random_phase(std::span<const IdentifiedPass> passes, const Process& process) {
  if (process.is_turning() || process.cut.strategy == Strategy::zigzag) return std::nullopt;
  const double flutes = process.tool.flutes;
  std::complex<double> sum;
  double count = 0;
  for (const IdentifiedPass& pass : passes) {
    if (!pass.phase_deg.value || pass.phase_deg.uncertainty.value_or(0) * flutes > 20) continue;
    sum += std::polar(1.0, radians(*pass.phase_deg.value) * flutes);
    ++count;
  }
  return count < 3 ? std::nullopt : std::optional(std::abs(sum) / count < 0.85);
}

void add_recurring(Sample& sample, const Comparison& comparison, const Process& process) {
  constexpr std::size_t pass_rows = 40;
  constexpr std::size_t tooth_rows = 8;
  constexpr std::size_t tooth_columns = 24;
  const Identified& identified = comparison.identified;
  const Recurring& recurring = comparison.recurring;
  const double feed_um = identified.feed_um.value.value_or(process.cut.feed_um);
  const double pitch_um =
      process.is_turning() ? feed_um : identified.stepover_um.value.value_or(process.cut.stepover_um);
  const double first_flute =
      static_cast<double>(add_flute_errors(sample, identified.flute_error_um)) / process.tool.flutes;
  sample.random_pass_phase = has_random_phase(identified.passes, process);
  if (!recurring.pass_shape.heights().empty()) {
    sample.pass_shape_um = one_period(pass_rows, 1, [&](double /*turns*/, double passes) {
      return height_within(recurring.pass_shape, passes * pitch_um, 0);
    });
  }
  if (!recurring.tooth_shape.heights().empty() && !process.is_turning()) {
    sample.tooth_shape_um = one_period(tooth_rows, tooth_columns, [&](double turns, double passes) {
      const double from_first = turns + first_flute - std::floor(turns + first_flute);
      return height_within(recurring.tooth_shape, from_first * feed_um * process.tool.flutes, passes * pitch_um);
    });
  }
}

}  // namespace

Surface remainder_of(const Comparison& comparison) {
  Surface remainder = comparison.stochastic;
  if (!comparison.pass_offsets.heights().empty()) remainder = std::move(remainder) + comparison.pass_offsets;
  return remove_form(std::move(remainder)).surface;
}

Surface levelled_sections(const Surface& remainder, double angle_deg) {
  Surface sections = parallel_sections(remainder, angle_deg);
  for (std::size_t row = 0; row < sections.grid().ny; ++row) {
    const double mean = height_statistics(sections.row(row)).mean_um;
    for (double& height : sections.row(row)) height -= mean;
  }
  return sections;
}

Sample measure_sample(const Comparison& comparison, const Process& process) {
  constexpr std::size_t fewest_points = 30;
  const Surface remainder = remainder_of(comparison);
  const Grid& grid = remainder.grid();
  if (height_statistics(remainder.heights()).measured < fewest_points) {
    throw Error("The scan has too few measured points for an Abbott curve.");
  }
  const CorrelationGauge gauge(remainder);
  const double variance_um2 = std::pow(height_statistics(remainder.heights()).std_um, 2);
  const double yaw_deg = comparison.alignment.yaw_deg;
  Sample sample{.is_map = !grid.is_profile(), .heights = abbott_values(remainder.heights())};
  if (!(sample.heights.core_um > 0)) throw Error("Most of the remainder is flat, so it has no Abbott curve to fit.");

  std::array<std::vector<Scale>, 2> scales;
  for (std::size_t direction = 0; direction < 2; ++direction) {
    if (!sample.is_map && direction != nearest_direction(yaw_deg)) continue;
    const double angle_deg = sample.is_map ? yaw_deg + 90.0 * static_cast<double>(direction) : 0;
    const Surface sections = levelled_sections(remainder, angle_deg);
    if (height_statistics(sections.heights()).measured < fewest_points)
      throw Error("The middle of the scan is unmeasured.");
    sample.sections[direction] = abbott_values(sections.heights());
    Variogram variogram =
        gauge.variogram(octave_lags(spacing_along(grid, angle_deg), extent_along(grid, angle_deg)), angle_deg);
    scales[direction] = fit_scales(variogram);
    for (double& value : variogram.values) value *= variance_um2;
    sample.half_squared_differences_um2[direction] = std::move(variogram);
  }
  if (sample.is_map) sample.obliquity = gauge.obliquity(scales[0], scales[1], yaw_deg);
  add_recurring(sample, comparison, process);
  return sample;
}

}  // namespace asperity::models
