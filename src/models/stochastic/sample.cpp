#include "models/stochastic/sample.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "filters/sections.hpp"
#include "params/material_ratio.hpp"

namespace asperity::models {
namespace {

AbbottValues abbott_values(std::span<const double> heights) {
  const Core core = MaterialRatioCurve(heights).core();
  return {core.top_um - core.bottom_um, core.reduced_peak_um, core.reduced_valley_um, 100 * core.peak_ratio,
          100 * core.valley_ratio};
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

/// Calls `visit` with the column and row of each point in the box around a defect.
template <class Visit>
void visit_box(const Grid& grid, const Defect& defect, const Visit& visit) {
  Region box{defect.centre.x_um - defect.length_um / 2, defect.centre.x_um + defect.length_um / 2, 0, 0};
  if (!grid.is_profile() && !defect.outline.empty()) {
    const auto [left, right] = std::ranges::minmax(defect.outline, {}, &Point::x_um);
    const auto [low, high] = std::ranges::minmax(defect.outline, {}, &Point::y_um);
    box = {left.x_um, right.x_um, low.y_um, high.y_um};
  }
  const auto column = [&](double x) { return index_within((x - grid.x0_um) / grid.dx_um + 0.5, grid.nx); };
  const auto row = [&](double y) {
    return grid.is_profile() ? 0 : index_within((y - grid.y0_um) / grid.dy_um + 0.5, grid.ny);
  };
  for (std::size_t iy = row(box.y_min_um - grid.dy_um); iy <= row(box.y_max_um + grid.dy_um); ++iy) {
    for (std::size_t ix = column(box.x_min_um - grid.dx_um); ix <= column(box.x_max_um + grid.dx_um); ++ix)
      visit(ix, iy);
  }
}

/// The height that a few of a defect's points reach. A spike within it does not count.
double plateau_um(const Surface& defects, const Defect& defect) {
  const std::size_t spike_points = defects.grid().is_profile() ? 2 : 4;
  std::vector<double> heights;
  visit_box(defects.grid(), defect, [&](std::size_t ix, std::size_t iy) {
    if (!std::isnan(defects(ix, iy))) heights.push_back(defects(ix, iy));
  });
  if (heights.size() <= 2 * spike_points) return 0;
  const double low = ranked(heights, spike_points);
  const double high = ranked(heights, heights.size() - 1 - spike_points);
  return high > -low ? high : low;
}

/// Spikes that happen to touch make a region too, but one without a plateau.
bool is_of_the_part(const Surface& defects, const Defect& defect) {
  return !defect.is_foreign() && plateau_um(defects, defect) != 0;
}

/// The spot with the defect's peak, volume, mean square and proportions.
std::optional<Spot> spot_of(const Surface& defects, const Defect& defect, double yaw_deg) {
  const Grid& grid = defects.grid();
  const double plateau = plateau_um(defects, defect);
  const double sign = plateau < 0 ? -1 : 1;
  const std::complex<double> back = std::polar(1.0, -radians(yaw_deg));
  double peak = 0;
  double volume = 0;
  double squares = 0;
  std::array<double, 2> moments{};
  visit_box(grid, defect, [&](std::size_t ix, std::size_t iy) {
    const double height = std::min(sign * defects(ix, iy), 1.25 * sign * plateau);
    if (!(height > 0)) return;
    const auto away = back * std::complex(grid.x_um(ix) - defect.centre.x_um, grid.y_um(iy) - defect.centre.y_um);
    peak = std::max(peak, height);
    volume += height;
    squares += height * height;
    moments[0] += height * (squared(away.real()) + grid.dx_um * grid.dy_um / 12);
    moments[1] += height * (squared(away.imag()) + grid.dx_um * grid.dy_um / 12);
  });
  if (volume == 0) return std::nullopt;
  const double dimensions = grid.is_profile() ? 1 : 2;
  const double flatness = std::clamp(dimensions / std::log2(volume * peak / squares * (1 + 1e-9)), 1.5, 8.0);
  const double extent = volume / peak / std::tgamma(1 + dimensions / flatness) * grid.dx_um;
  if (grid.is_profile()) return Spot{sign * peak, extent / 2, extent / 2, flatness};
  const double radius_um = std::sqrt(extent * grid.dy_um / pi);
  const double stretch = std::pow(moments[0] / moments[1], 0.25);
  return Spot{sign * peak, radius_um * stretch, radius_um / stretch, flatness};
}

void add_spots(Sample& sample, const Comparison& comparison) {
  const Grid& grid = comparison.measured.grid();
  Statistics widths;
  for (const Defect& defect : comparison.defects) {
    if (!is_of_the_part(comparison.defect_surface, defect)) continue;
    const std::optional<Spot> spot = spot_of(comparison.defect_surface, defect, comparison.alignment.yaw_deg);
    if (spot) widths.add(2 * sample.defects.emplace_back(*spot).across_um);
  }
  const double length_um = real(height_statistics(comparison.measured.heights()).measured) * grid.dx_um;
  sample.area_mm2 = length_um * (grid.is_profile() ? widths.mean : grid.dy_um) / squared(um_per_mm);
}

/// A Gaussian correlation of the length L has slopes with an RMS of √2 / L times that of the heights.
void measure_waviness(Sample& sample, const Comparison& comparison) {
  const Surface& waviness = comparison.waviness;
  if (!(height_statistics(waviness.heights()).std_um > 0)) return;
  sample.waviness_um = height_statistics(waviness.heights()).std_um;
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const Surface lines = parallel_sections(waviness, comparison.alignment.yaw_deg + 90 * real(direction), true);
    std::vector<double> rises;
    for (std::size_t i = 1; i < lines.heights().size(); ++i) {
      const double rise = std::abs(lines.heights()[i] - lines.heights()[i - 1]);
      if (i % lines.grid().nx != 0 && !std::isnan(rise)) rises.push_back(rise);
    }
    // The median passes over the steps between stitched fields.
    const double slope = rises.empty() ? 0 : sigma_per_median * median(rises) / lines.grid().dx_um;
    sample.waviness_length_um[direction] =
        std::min(std::sqrt(2.0) * sample.waviness_um / slope, 10 * diagonal_um(waviness.grid()));
  }
}

/// The model adds a sine to the marks. The tool's own amplitude would overrate that, since each mark cuts away some
/// of what its neighbours left.
void measure_vibration(Sample& sample, const Comparison& comparison) {
  sample.vibration = comparison.vibration;
  double of_tool = 0;
  for (const Vibration& wave : sample.vibration) of_tool = std::hypot(of_tool, wave.amplitude_um);
  if (of_tool == 0) return;
  const double left = std::sqrt(2.0) * height_statistics(comparison.vibration_surface.heights()).std_um;
  for (Vibration& wave : sample.vibration) wave.amplitude_um *= left / of_tool;
}

void measure_parts(Sample& sample, const Comparison& comparison, const Process& process, double noise_um) {
  const std::size_t first_flute = add_flute_errors(sample, comparison.identified.flute_error_um);
  // Wear flattens the wide marks of uneven flutes less than the narrow ones of even flutes.
  std::vector<double> errors_um;
  errors_um.reserve(sample.flute_error_um.size());
  for (const asperity::Estimate& error : sample.flute_error_um)
    errors_um.push_back(error.value.value_or(error.at_most.value_or(0)));
  sample.marks = std::make_shared<const ScanMarks>(
      measure_marks(comparison, with_flute_errors(process, errors_um), first_flute, noise_um));
  sample.random_pass_phase = has_random_phase(comparison.identified.passes, process);
  measure_vibration(sample, comparison);
  measure_waviness(sample, comparison);
  add_spots(sample, comparison);
}

}  // namespace

Surface remainder_of(const Comparison& comparison, Method method) {
  Surface remainder = comparison.stochastic;
  const auto add = [&](const Surface& part) {
    if (!part.heights().empty()) remainder = std::move(remainder) + part;
  };
  add(comparison.pass_offsets);
  add(comparison.recurring.single_marks);
  if (method == Method::denkena) {
    for (const Surface* part : {&comparison.waviness, &comparison.vibration_surface, &comparison.defect_surface})
      add(*part);
    remainder = std::move(remainder) - spikes_of(comparison);
  }
  return remove_form(std::move(remainder)).surface;
}

Surface spikes_of(const Comparison& comparison) {
  if (comparison.defect_surface.heights().empty()) return Surface(comparison.measured.grid(), 0.0);
  Surface spikes = comparison.defect_surface;
  for (const Defect& defect : comparison.defects) {
    if (is_of_the_part(comparison.defect_surface, defect))
      visit_box(spikes.grid(), defect, [&](std::size_t ix, std::size_t iy) { spikes(ix, iy) = 0; });
  }
  return spikes;
}

Surface levelled_sections(const Surface& remainder, double angle_deg) {
  Surface sections = parallel_sections(remainder, angle_deg);
  for (std::size_t row = 0; row < sections.grid().ny; ++row) {
    const double mean = height_statistics(sections.row(row)).mean_um;
    for (double& height : sections.row(row)) height -= mean;
  }
  return sections;
}

Sample measure_sample(const Comparison& comparison, const Process& process, Method method) {
  constexpr std::size_t fewest_points = 30;
  const Surface remainder = remainder_of(comparison, method);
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
  if (method == Method::correlated) measure_parts(sample, comparison, process, std::sqrt(variance_um2));
  return sample;
}

}  // namespace asperity::models
