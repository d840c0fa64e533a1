#include "registration/presence.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/fft.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "registration/thresholds.hpp"
#include "registration/waviness.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t most_bins = 1500;
constexpr std::size_t bins_per_ray = 24;
constexpr double least_peak_share = 0.1;
/// Along the diagonal. A ray from 0.6 to 1.6 times such a wave has under four bins of its own.
constexpr double few_cycles = 5;
/// Wear and the instrument round the cusps off, and burrs sharpen them. So the test is made with few, some and many
/// harmonics.
constexpr std::array harmonic_counts{1.5, 3.5, 12.5};

// Level but for an eighth at each end, since a small field may have its only cusp near the border.
double tukey(std::size_t index, std::size_t count) {
  const double from_end = (real(std::min(index, count - 1 - index)) + 0.5) / real(count);
  return from_end < 0.125 ? squared(std::sin(4 * pi * from_end)) : 1;
}

class MatchedFilter {
 public:
  MatchedFilter(Surface shape, Surface rest, const MarkBand& band)
      : shape_(std::move(shape)),
        rest_(std::move(rest)),
        band_(band),
        nx_(fft::fast_size(grid().nx)),
        ny_(grid().is_profile() ? 1 : fft::fast_size(grid().ny)),
        taper_(grid().size()) {
    for (std::size_t i = 0; i < taper_.size(); ++i)
      taper_[i] = tukey(i % grid().nx, grid().nx) * tukey(i / grid().nx, grid().ny);
    shape_spectrum_ = spectrum(shape_);
    rest_spectrum_ = spectrum(rest_);
    find_bins();
  }

  Presence test(double harmonics) const {
    fft::Complexes filter(shape_spectrum_.size());
    std::map<std::size_t, double> uses;  // of the bins that gave the noise
    double products = 0;
    double squares = 0;
    for (const Bin& bin : bins_) {
      if (bin.frequency * band_.finest_um > harmonics) continue;
      const fft::Complex own = shape_spectrum_[bin.index];
      const double weight = std::norm(own) / bin.noise;
      filter[bin.index] = (bin.index % (nx_ / 2 + 1) == 0 ? 2.0 : 1.0) * own / bin.noise;
      squares += weight;
      products += weight + (std::conj(own) * rest_spectrum_[bin.index]).real() / bin.noise;
      for (const std::size_t other : bin.ray) uses[other] += weight / real(bin.ray.size());
    }
    if (!(products > 0)) return {};
    // On a map, streaks give the same error to the two or so bins across a peak.
    const double repeats = ny_ == 1 ? 1 : 2;
    const double strength = 2 * squared(products) / squares / repeats;
    // The noise is itself an estimate. The likelihood ratio allows for that, where few bins gave it.
    double concentration = 0;
    for (const auto& [index, use] : uses) concentration += repeats * squared(use / squares);
    const double odds = std::log1p(strength * concentration) / concentration - chance_per_freedom * band_.freedom;
    const double needed = least_odds + 2 * std::log(band_.trials) + depth_odds(band_.depth);
    const double margin = std::min(odds, odds_per_agreement * agreement(filter, products / squares)) - needed;
    return {strength, margin};
  }

 private:
  struct Bin {
    std::size_t index;
    double frequency;
    double noise = 0;
    std::vector<std::size_t> ray;
  };

  const Grid& grid() const { return shape_.grid(); }
  double signed_row(std::size_t index) const {
    const std::size_t row = index / (nx_ / 2 + 1);
    return 2 * row > ny_ ? real(row) - real(ny_) : real(row);
  }

  fft::Complexes spectrum(const Surface& surface) const {
    fft::Reals padded(nx_ * ny_);
    for (std::size_t i = 0; i < taper_.size(); ++i) {
      if (!std::isnan(surface.heights()[i]))
        padded[i / grid().nx * nx_ + i % grid().nx] = taper_[i] * surface.heights()[i];
    }
    fft::Complexes result;
    ny_ == 1 ? fft::forward(padded, result) : fft::forward_2d(padded, nx_, ny_, result);
    return result;
  }

  // The bins on the line through the origin and `index`, since a scratch raises all of that line and nothing beside it.
  std::vector<std::size_t> ray(std::size_t index, double from, double to) const {
    const double kx = real(index % (nx_ / 2 + 1));
    const double ky = signed_row(index);
    const double radius = std::max(kx, std::abs(ky));
    const double first = std::max(1.0, std::round(from * radius));
    const double last = std::max(to * radius, first + 7);
    const double step = std::max(1.0, (last - first) / real(bins_per_ray));
    std::vector<std::size_t> indices;
    for (std::size_t i = 0; first + real(i) * step <= last; ++i) {
      const double factor = (first + real(i) * step) / radius;
      const double x = std::round(factor * kx);
      const double y = std::round(factor * ky);
      if (2 * x > real(nx_) || 2 * std::abs(y) > real(ny_)) break;
      indices.push_back(static_cast<std::size_t>((y < 0 ? y + real(ny_) : y) * real(nx_ / 2 + 1) + x));
    }
    return indices;
  }

  // Of the bins at the same frequency in all directions.
  std::vector<std::size_t> circle(double frequency) const {
    std::vector<std::size_t> indices;
    for (std::size_t i = 0; i < bins_per_ray && ny_ > 1; ++i) {
      const double angle = pi * (real(i) + 0.5) / bins_per_ray;
      const double x = std::round(frequency * std::sin(angle) * real(nx_) * grid().dx_um);
      const double y = std::round(frequency * std::cos(angle) * real(ny_) * grid().dy_um);
      if (2 * x <= real(nx_) && 2 * std::abs(y) <= real(ny_))
        indices.push_back(static_cast<std::size_t>((y < 0 ? y + real(ny_) : y) * real(nx_ / 2 + 1) + x));
    }
    return indices;
  }

  double mean_power(const std::vector<std::size_t>& indices) const {
    std::vector<double> powers;
    powers.reserve(indices.size());
    for (const std::size_t index : indices) powers.push_back(std::norm(rest_spectrum_[index]));
    return powers.empty() ? 0 : median(powers) / std::numbers::ln2;
  }

  void find_bins() {
    for (std::size_t index = 1; index < shape_spectrum_.size(); ++index) {
      const double kx = real(index % (nx_ / 2 + 1));
      if (kx == 0 && signed_row(index) < 0) continue;
      const double frequency =
          std::hypot(kx / (real(nx_) * grid().dx_um), ny_ == 1 ? 0 : signed_row(index) / (real(ny_) * grid().dy_um));
      if (frequency * band_.period_um > 0.7 && frequency * band_.finest_um <= harmonic_counts.back())
        bins_.push_back({index, frequency});
    }
    // What leaks to the sides of a peak only repeats it.
    std::map<double, double> highest_in_ring;
    const auto ring_of = [&](const Bin& bin) -> double& {
      return highest_in_ring[std::round(bin.frequency * diagonal_um(grid()) / 2)];
    };
    for (const Bin& bin : bins_) ring_of(bin) = std::max(ring_of(bin), std::norm(shape_spectrum_[bin.index]));
    std::erase_if(
        bins_, [&](const Bin& bin) { return std::norm(shape_spectrum_[bin.index]) < least_peak_share * ring_of(bin); });
    const auto weight = [&](const Bin& bin) { return -std::norm(shape_spectrum_[bin.index]) * squared(bin.frequency); };
    if (bins_.size() > most_bins) {
      std::ranges::nth_element(bins_, bins_.begin() + most_bins, {}, weight);
      bins_.resize(most_bins);
    }
    double highest = 0;
    for (const Bin& bin : bins_) highest = std::max(highest, std::norm(shape_spectrum_[bin.index]));
    for (Bin& bin : bins_) {
      bin.ray = ray(bin.index, 0.6, 1.6);
      // The fit has taken some of the longer waves, but roughness does not weaken towards them.
      // A ray has few bins near the longest waves, and the search has picked the direction where they are low.
      const double around = bin.frequency * diagonal_um(grid()) < few_cycles ? mean_power(circle(bin.frequency)) : 0;
      bin.noise = std::max({mean_power(bin.ray), mean_power(ray(bin.index, 1, 2.2)), around, 1e-9 * highest, 1e-300});
    }
  }

  // The squared t statistic of the tiles, which is small where one scratch or particle gives all the signal.
  double agreement(fft::Complexes& filter, double gain) const {
    fft::Reals weights(nx_ * ny_);
    ny_ == 1 ? fft::inverse(filter, weights) : fft::inverse_2d(filter, nx_, ny_, weights);
    Points points;
    std::vector<double> scores;
    double total = 0;
    for (std::size_t i = 0; i < taper_.size(); ++i) {
      if (std::isnan(rest_.heights()[i])) continue;
      const double weight = taper_[i] * weights[i / grid().nx * nx_ + i % grid().nx];
      points.push_back({grid().x_um(i % grid().nx), grid().is_profile() ? 0 : grid().y_um(i / grid().nx)});
      scores.push_back(weight * (rest_.heights()[i] + (1 - gain) * shape_.heights()[i]));
      total += weight * gain * shape_.heights()[i];
    }
    return squared(total) / (band_.tiles.squared_sums(points, scores) + 1e-300);
  }

  Surface shape_;
  Surface rest_;
  MarkBand band_;
  std::size_t nx_;
  std::size_t ny_;
  std::vector<double> taper_;
  fft::Complexes shape_spectrum_;
  fft::Complexes rest_spectrum_;
  std::vector<Bin> bins_;
};

}  // namespace

Presence presence_of(const Surface& shape, const Surface& rest, const MarkBand& band) {
  // What form and waviness could have done in place of the marks does not speak for them.
  const int degree = diagonal_um(shape.grid()) < 3.5 * band.period_um ? 4 : 2;
  const auto levelled_part = [&](const Surface& surface) {
    const Points sample = sample_points(surface, 3000);
    const Surface level =
        without(surface, Polynomial(surface.grid(), degree).fitted(sample, std::vector<double>(sample.size(), 1)));
    return level - smoothed(level, 3 * band.period_um);
  };
  Surface clipped = rest;
  const double limit = std::max(5 * robust_sigma(rest.heights()), height_statistics(shape.heights()).std_um);
  for (double& z : clipped.heights()) z = std::clamp(z, -limit, limit);
  const MatchedFilter filter(levelled_part(shape), levelled_part(clipped), band);
  Presence best{0, -std::numeric_limits<double>::infinity()};
  for (const double harmonics : harmonic_counts) {
    const Presence presence = filter.test(harmonics);
    if (presence.strength > 0)
      best = {std::max(best.strength, presence.strength), std::max(best.margin, presence.margin)};
  }
  return best;
}

}  // namespace asperity::registration
