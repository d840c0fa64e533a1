#include "registration/rigid/pose_search.hpp"

#include <algorithm>

#include "core/interpolation.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {
namespace {

constexpr double least_overlap = 0.25;
constexpr double least_overlap_of_trace = 0.7;  // a short piece of a trace fits almost anywhere
constexpr std::size_t directions = 360;         // over half a turn
constexpr std::size_t likely_directions = 4;

// Running means along the rows, over the measured points.
Surface row_means(const Surface& surface, std::size_t reach) {
  const std::size_t nx = surface.grid().nx;
  Surface means(surface.grid());
  std::vector<double> sums(nx + 1);
  std::vector<double> counts(nx + 1);
  for (std::size_t iy = 0; iy < surface.grid().ny; ++iy) {
    for (std::size_t ix = 0; ix < nx; ++ix) {
      const bool measured = !std::isnan(surface(ix, iy));
      sums[ix + 1] = sums[ix] + (measured ? surface(ix, iy) : 0);
      counts[ix + 1] = counts[ix] + (measured ? 1 : 0);
    }
    for (std::size_t ix = 0; ix < nx; ++ix) {
      const std::size_t begin = ix - std::min(ix, reach);
      const std::size_t end = std::min(nx, ix + reach + 1);
      if (counts[end] > counts[begin]) means(ix, iy) = (sums[end] - sums[begin]) / (counts[end] - counts[begin]);
    }
  }
  return means;
}

// Without the waves longer than `reach_um`, which depend on the form and on the part of the surface that is in view.
Surface texture_of(const Surface& surface, double cell_um, double reach_um) {
  const Surface level = levelled(block_means(surface, cell_um), 2);
  const auto cells = [&](double spacing) { return static_cast<std::size_t>(std::ceil(reach_um / spacing)); };
  Surface means = row_means(level, cells(level.grid().dx_um));
  if (!level.grid().is_profile()) means = transposed(row_means(transposed(means), cells(level.grid().dy_um)));
  return level - means;
}

double size_um(const Grid& grid) {
  return grid.is_profile() ? width_um(grid) : std::sqrt(width_um(grid) * height_um(grid));
}

// How the power on a ring varies with direction, compressed so that no single peak decides.
std::vector<double> ring(const WaveSpectrum& spectrum, double frequency) {
  std::vector<double> values(directions);
  for (std::size_t i = 0; i < directions; ++i) {
    const double angle = pi * real(i) / directions;
    values[i] = std::pow(spectrum.power(frequency * std::cos(angle), frequency * std::sin(angle)), 0.25);
  }
  const double mean = height_statistics(values).mean_um;
  for (double& value : values) value -= mean;
  return values;
}

double likelihood(const Placement& placement) {
  return -placement.overlap * std::log(1.02 - squared(placement.correlation));
}

void keep_best(std::vector<Placement>& placements, std::size_t most) {
  if (placements.size() <= 2 * most) return;
  const auto first = placements.begin() + static_cast<std::ptrdiff_t>(most);
  const auto second = first + static_cast<std::ptrdiff_t>(most);
  std::ranges::partial_sort(placements, first, std::greater(), likelihood);
  std::ranges::partial_sort(first, second, placements.end(), std::greater(), &Placement::correlation);
  placements.erase(second, placements.end());
}

}  // namespace

PoseSearch::PoseSearch(const Surface& scan, const Surface& simulated, double cell_um, bool marks_only)
    : cell_um_(cell_um), marks_only_(marks_only) {
  const double reach_um = std::min(size_um(scan.grid()), size_um(simulated.grid())) / 5;
  scan_ = texture_of(scan, cell_um, reach_um);
  simulated_ = texture_of(simulated, cell_um, reach_um);
  const Grid& grid = simulated_.grid();
  const auto cells = [&](double length_um) { return static_cast<std::size_t>(length_um / cell_um) + 1; };
  reach_ = cells(diagonal_um(scan_.grid()) / 2);
  nx_ = fft::fast_size(cells(width_um(grid)) + 2 * reach_ + 1);
  if (!grid.is_profile()) ny_ = fft::fast_size(cells(height_um(grid)) + 2 * reach_ + 1);

  Surface image(Grid{nx_, ny_});
  for (std::size_t iy = 0; iy < cells(height_um(grid)); ++iy) {
    for (std::size_t ix = 0; ix < cells(width_um(grid)); ++ix) {
      image(ix, iy) = interpolate_linear(simulated_, grid.x0_um + real(ix) * cell_um, grid.y0_um + real(iy) * cell_um);
    }
  }
  simulated_spectra_ = transform(std::move(image));
}

std::vector<double> PoseSearch::all_yaws() const {
  if (ny_ == 1) return {0, pi};
  const std::size_t count = 4 * reach_;
  std::vector<double> yaws(count);
  for (std::size_t i = 0; i < count; ++i) yaws[i] = 2 * pi * real(i) / real(count);
  return yaws;
}

std::vector<double> PoseSearch::likely_yaws() const {
  if (scan_.grid().is_profile()) return all_yaws();
  const WaveSpectrum scan(scan_, true);
  const WaveSpectrum simulated(simulated_, true);
  const double step = 1 / std::min(size_um(scan_.grid()), size_um(simulated_.grid()));
  std::vector<double> agreement(directions);
  for (std::size_t cycles = 2; real(cycles) * step * cell_um_ < 0.45; ++cycles) {
    const std::vector<double> ours = ring(scan, real(cycles) * step);
    const std::vector<double> theirs = ring(simulated, real(cycles) * step);
    for (std::size_t turn = 0; turn < directions; ++turn) {
      double sum = 0;
      for (std::size_t i = 0; i < directions; ++i) sum += theirs[i] * ours[(i + turn) % directions];
      agreement[turn] += real(cycles) * sum;
    }
  }
  std::vector<std::pair<double, double>> peaks;
  for (std::size_t i = 0; i < directions; ++i) {
    const double before = agreement[(i + directions - 1) % directions];
    const double after = agreement[(i + 1) % directions];
    if (agreement[i] <= before || agreement[i] < after) continue;
    peaks.emplace_back(-agreement[i], pi * (real(i) + peak_offset(before, agreement[i], after)) / directions);
  }
  std::ranges::sort(peaks);
  std::vector<double> yaws;
  for (std::size_t i = 0; i < std::min(likely_directions, peaks.size()); ++i) {
    yaws.insert(yaws.end(), {peaks[i].second, peaks[i].second - pi});
  }
  return yaws;
}

PoseSearch::Spectra PoseSearch::transform(Surface image) const {
  if (marks_only_) image = image - row_means(image, 8);
  const std::span<const double> heights = image.heights();
  Spectra spectra;
  fft::Reals values(heights.size());
  const auto forward = [&](fft::Complexes& spectrum, const auto& of_height) {
    for (std::size_t i = 0; i < heights.size(); ++i) values[i] = std::isnan(heights[i]) ? 0 : of_height(heights[i]);
    ny_ == 1 ? fft::forward(values, spectrum) : fft::forward_2d(values, nx_, ny_, spectrum);
  };
  forward(spectra.mask, [](double /*z*/) { return 1.0; });
  forward(spectra.heights, [](double z) { return z; });
  forward(spectra.squares, squared);
  spectra.count = spectra.mask[0].real();
  return spectra;
}

fft::Reals PoseSearch::correlate(const fft::Complexes& simulated, const fft::Complexes& scan) const {
  fft::Complexes product(scan.size());
  const double scale = 1 / real(nx_ * ny_);
  for (std::size_t i = 0; i < scan.size(); ++i) product[i] = simulated[i] * std::conj(scan[i]) * scale;
  fft::Reals sums(nx_ * ny_);
  ny_ == 1 ? fft::inverse(product, sums) : fft::inverse_2d(product, nx_, ny_, sums);
  return sums;
}

// Along the simulated axes, with the scan's middle in cell (reach, reach).
Surface PoseSearch::turned_scan(double yaw_rad) const {
  const double cosine = std::cos(yaw_rad);
  const double sine = std::sin(yaw_rad);
  const Point centre = middle(scan_.grid());
  // A trace takes one cell in each row or column.
  const double half_width = cell_um_ * std::max(std::abs(cosine), std::abs(sine)) / 2;
  Surface image(Grid{nx_, ny_});
  for (std::size_t iy = 0; iy < std::min(ny_, 2 * reach_ + 1); ++iy) {
    for (std::size_t ix = 0; ix <= 2 * reach_; ++ix) {
      const double u = (real(ix) - real(reach_)) * cell_um_;
      const double v = ny_ == 1 ? 0 : (real(iy) - real(reach_)) * cell_um_;
      const double y = sine * u + cosine * v;
      if (scan_.grid().is_profile() && std::abs(y) > half_width) continue;
      image(ix, iy) = interpolate_linear(scan_, centre.x_um + cosine * u - sine * v, centre.y_um + y);
    }
  }
  return image;
}

std::vector<Placement> PoseSearch::placements_at(double yaw_rad, std::size_t most) const {
  const Spectra scan = transform(turned_scan(yaw_rad));
  const fft::Reals counts = correlate(simulated_spectra_.mask, scan.mask);
  const fft::Reals scan_squares = correlate(simulated_spectra_.mask, scan.squares);
  const fft::Reals simulated_squares = correlate(simulated_spectra_.squares, scan.mask);
  fft::Reals correlations = correlate(simulated_spectra_.heights, scan.heights);

  const bool is_trace = scan_.grid().is_profile();
  const double smaller = std::min(scan.count, simulated_spectra_.count);
  const double least = std::max(3.5, smaller * (is_trace ? least_overlap_of_trace : least_overlap));
  const double rounding = 1e-12 * scan.squares[0].real() * simulated_spectra_.squares[0].real();
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const double squares = scan_squares[i] * simulated_squares[i];
    correlations[i] = counts[i] > least && squares > rounding ? correlations[i] / std::sqrt(squares) : 0;
  }

  // Along a lay the correlation has ridges and no peaks, so a slight preference for overlap picks their middle.
  const auto score = [&](std::size_t i) { return correlations[i] * (1 + 0.01 * counts[i] / smaller); };
  const auto position = [&](std::size_t index, std::size_t count) {
    return count == 1 ? 0 : (real((index + 2 * reach_) % count) - real(reach_)) * cell_um_;
  };
  const Point from = middle(scan_.grid());
  const Point origin{simulated_.grid().x0_um, ny_ == 1 ? 0 : simulated_.grid().y0_um};
  std::vector<Placement> found;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    bool highest = correlations[i] > 0.02;
    for (std::size_t k = 0; k < 9 && highest; ++k) {
      highest = score((i / nx_ + ny_ + k / 3 - 1) % ny_ * nx_ + (i % nx_ + nx_ + k % 3 - 1) % nx_) <= score(i);
    }
    if (!highest) continue;
    const Point to{origin.x_um + position(i % nx_, nx_), origin.y_um + position(i / nx_, ny_)};
    found.push_back({Pose::planar(yaw_rad, from, to), std::min(correlations[i], 1.0), counts[i] / smaller});
  }
  keep_best(found, most);
  return found;
}

std::vector<Placement> PoseSearch::placements(std::span<const double> yaws_rad, std::size_t most) const {
  std::vector<std::vector<Placement>> by_yaw(yaws_rad.size());
  const std::size_t each = yaws_rad.size() > 2 ? 2 : most;
  parallel_for(yaws_rad.size(), 1,
               [&](std::size_t i, std::size_t /*end*/) { by_yaw[i] = placements_at(yaws_rad[i], each); });
  std::vector<Placement> all;
  for (const std::vector<Placement>& some : by_yaw) all.insert(all.end(), some.begin(), some.end());
  keep_best(all, most);
  return all;
}

}  // namespace asperity::registration
