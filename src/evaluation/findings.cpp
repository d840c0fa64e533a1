#include "evaluation/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

struct Jump {
  double height_um = 0;
  double at_um = 0;
};

double median_of(std::vector<double> values) { return median(values); }

/// Medians of short blocks pass over scratches and pits, and keep a step.
std::optional<Jump> largest_jump(const Surface& line) {
  constexpr std::size_t most_blocks = 64;
  constexpr std::size_t side = 4;  // the blocks on either side that must stay at their level
  const std::size_t width = std::max<std::size_t>(4, line.grid().nx / most_blocks);
  std::vector<double> levels;
  std::vector<double> ranges;
  std::vector<double> places_um;
  for (std::size_t begin = 0; begin + width <= line.grid().nx; begin += width) {
    const std::span<const double> z = line.heights().subspan(begin, width);
    const kernels::Extent extent = kernels::extent(z);
    if (extent.count < real(width) / 2) continue;
    std::vector<double> block(z.begin(), z.end());
    std::erase_if(block, [](double height) { return std::isnan(height); });
    levels.push_back(median(block));
    ranges.push_back(extent.max - extent.min);
    places_um.push_back(line.grid().x_um(begin + width / 2));
  }
  if (levels.size() < 4 * side) return std::nullopt;
  std::vector<double> rises(levels.size() - 1);
  for (std::size_t k = 0; k < rises.size(); ++k) rises[k] = levels[k + 1] - levels[k];
  const double tilt = median_of(rises);  // what levelling made of the step
  for (std::size_t k = 0; k < levels.size(); ++k) levels[k] -= tilt * real(k);
  for (double& rise : rises) rise = std::abs(rise - tilt);
  const double least_um = std::max({1e-4, 2 * median(ranges), 10 * median(rises)});

  std::optional<Jump> largest;
  for (std::size_t k = side; k + side < levels.size(); ++k) {
    const kernels::Extent before = kernels::extent(std::span(levels).subspan(k - side, side));
    const kernels::Extent after = kernels::extent(std::span(levels).subspan(k + 1, side));
    const double height_um = std::abs(levels[k + 1] - levels[k - 1]);
    const bool lasts = std::max(before.max - before.min, after.max - after.min) < height_um / 3;
    if (lasts && height_um > (largest ? largest->height_um : least_um)) largest = {height_um, places_um[k]};
  }
  return largest;
}

/// The mean spectrum of the long waves of lines, by the number of waves per line less 1.
PowerSpectrum long_waves(const SampleLines& sample) {
  PowerSpectrum mean;
  for (const Surface& line : sample.lines) {
    const PowerSpectrum one = power_spectrum(block_means(line, 512));
    if (mean.density_um3.empty()) mean = {one.frequency_per_um, std::vector<double>(one.density_um3.size())};
    for (std::size_t k = 0; k < one.density_um3.size(); ++k)
      mean.density_um3[k] += one.density_um3[k] / real(sample.lines.size());
  }
  return mean;
}

}  // namespace

std::optional<std::string> step_warning(const std::vector<SampleLines>& primary) {
  for (const SampleLines& sample : primary) {
    std::vector<Jump> jumps;
    for (const Surface& line : sample.lines) {
      if (const auto jump = largest_jump(line)) jumps.push_back(*jump);
    }
    if (2 * jumps.size() < sample.lines.size()) continue;
    const Jump& jump = jumps[jumps.size() / 2];
    const bool placed = sample.lines.front().grid().has_spacing();
    return worded(
        fmt::format("The scan has a step of about {} µm{}, which counts as texture; evaluate one side with `crop`.",
                    format_number(jump.height_um, 2),
                    placed ? fmt::format(" near {} = {}", sample.axis, format_length(std::round(jump.at_um))) : ""));
  }
  return std::nullopt;
}

std::optional<std::string> removed_texture_warning(const std::vector<SampleLines>& primary, double lambda_c_um,
                                                   double roughness_rms_um) {
  constexpr std::size_t least_waves = 4;  // fewer are the waviness that most parts have
  for (const SampleLines& sample : primary) {
    const auto [frequencies, densities] = long_waves(sample);
    if (densities.size() <= 2 * least_waves) continue;
    const auto variance = [&, &f = frequencies, &d = densities](std::size_t begin, std::size_t end) {
      return kernels::extent(std::span(d).subspan(begin, std::min(end, d.size()) - begin)).sum * f.front();
    };
    const auto peak = static_cast<std::size_t>(std::ranges::max_element(densities) - densities.begin());
    if (peak + 1 < least_waves || peak + 1 == densities.size()) continue;
    // A Hann window keeps 96 % of a sine within three bins.
    const double wave = variance(peak - 1, peak + 2);
    const double period_um =
        1 / (frequencies[peak] + frequencies[0] * frequencies[0] * (densities[peak + 1] - densities[peak - 1]) / wave);
    const double kept = 1 - std::exp2(-squared(lambda_c_um / period_um));
    const bool regular = wave > 0.75 * variance(0, densities.size()) && wave > squared(roughness_rms_um);
    const bool dominant =
        period_um < 4 * lambda_c_um && variance(least_waves - 1, densities.size()) > 9 * squared(roughness_rms_um);
    if (kept > 0.75 || !(regular || dominant) || wave < squared(1e-4)) continue;
    return worded(fmt::format(
        "The scan has a texture with a period of about {} mm, of whose height λc {} keeps only {} %; if that is not "
        "waviness, set a longer `lambda_c`.",
        format_number(period_um / um_per_mm, 2), format_length(lambda_c_um), format_number(100 * kept, 2)));
  }
  return std::nullopt;
}

std::optional<std::string> outside_defect_warning(const Surface& whole, const Region& examined,
                                                  std::optional<double> limit_um) {
  const Grid& grid = whole.grid();
  const auto index = [](double at_um, double origin_um, double spacing_um, std::size_t count) {
    return index_within((at_um - origin_um) / spacing_um + 0.5, count);
  };
  const std::size_t left = index(examined.x_min_um, grid.x0_um, grid.dx_um, grid.nx);
  const std::size_t right = index(examined.x_max_um, grid.x0_um, grid.dx_um, grid.nx);
  kernels::Extent within;
  for (std::size_t iy = index(examined.y_min_um, grid.y0_um, grid.dy_um, grid.ny);
       iy <= index(examined.y_max_um, grid.y0_um, grid.dy_um, grid.ny); ++iy) {
    within += kernels::extent(whole.row(iy).subspan(left, right + 1 - left));
  }
  const kernels::Extent all = extent_of(whole.heights());
  const double range_um = within.max - within.min;
  const double beyond_um = all.max - all.min - range_um;
  // The extremes of a uniform texture grow by a tenth or two with the area.
  if (within.count == 0 ||
      beyond_um <= std::max(1e-4, std::clamp(limit_um.value_or(2 * range_um) - range_um, range_um / 4, range_um)))
    return std::nullopt;
  const bool peak = all.max - within.max > within.min - all.min;
  const auto at =
      static_cast<std::size_t>(std::ranges::find(whole.heights(), peak ? all.max : all.min) - whole.heights().begin());
  std::string place = "x = " + format_length(grid.x_um(at % grid.nx));
  if (!grid.is_profile()) place += ", y = " + format_length(grid.y_um(at / grid.nx));
  return fmt::format(
      "A {} of {} µm at {} is not counted, because it lies in the trimmed end zone or beyond the last section.",
      peak ? "peak" : "pit", format_number(peak ? all.max : -all.min, 3), place);
}

}  // namespace asperity
