#include "registration/marks/feed_marks.hpp"

#include <algorithm>
#include <utility>

#include "core/fft.hpp"
#include "core/units.hpp"
#include "registration/thresholds.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t padding = 4;

std::size_t phase_steps(const MarkPattern& texture) {
  return texture.flutes.size() * std::clamp<std::size_t>(64 / texture.flutes.size(), 8, 16);
}

}  // namespace

// Summed over the passes, whose phases are unrelated. White noise gives its variance per pass.
struct FeedSearch::Periodogram {
  double step = 0;  // cycles per µm
  std::vector<double> power;

  std::size_t bin(double period_um) const { return 1 + index_within(1 / (period_um * step) - 0.5, power.size() - 2); }
  double period_um(std::size_t i) const {
    return 1 / (step * (real(i) + peak_offset(power[i - 1], power[i], power[i + 1])));
  }
  std::span<const double> around(std::size_t i) const {
    const std::size_t reach = std::max(3 * padding, i / 3);
    const std::size_t begin = i - std::min(i - 1, reach);
    return std::span(power).subspan(begin, std::min(power.size(), i + reach + 1) - begin);
  }
};

// By pass, lane and phase.
struct FeedSearch::Fold {
  double revolution_um = 0;
  std::vector<double> sums;
  std::vector<double> counts;
};

struct FeedSearch::Trial {
  MarkPattern texture;
  double gain = -std::numeric_limits<double>::infinity();  // in the sum of squares

  void keep_better(Trial other, double margin = 0) {
    if (other.gain > gain + margin) *this = std::move(other);
  }
};

FeedSearch::FeedSearch(const MarkPattern& grooves, std::span<const Point> points)
    : texture_(grooves), bounds_(grooves, points), passes_(grooves.passes.size()), count_(real(points.size())) {
  const std::vector<double> residuals = grooves.residuals(points);
  const double centre = sampled_median(residuals);
  const double limit = std::max(6 * robust_sigma(residuals), grooves.marks->mark_depth_um);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto [u, v] = grooves.place(points[i]);
    const std::size_t pass = grooves.nearest_pass(v);
    const std::size_t lane =
        index_within(((v - grooves.passes[pass].centre_um) / grooves.pitch_um + 0.5) * lanes, lanes);
    passes_[pass].push_back(
        {static_cast<float>(u), static_cast<float>(std::clamp(residuals[i] - centre, -limit, limit)), lane});
  }
  for (std::vector<Datum>& pass : passes_) {
    seen_passes_ += pass.empty() ? 0 : 1;
    std::array<double, lanes> sums{};
    std::array<double, lanes> counts{};
    for (const Datum& datum : pass) {
      sums[datum.lane] += datum.z_um;
      ++counts[datum.lane];
    }
    for (Datum& datum : pass) {
      datum.z_um -= static_cast<float>(sums[datum.lane] / counts[datum.lane]);
      variance_ += squared(datum.z_um) / count_;
    }
  }
}

double FeedSearch::lane_centre_um(std::size_t lane) const {
  // A trace along the feed has all its points in the middle.
  return bounds_.width_um() == 0 ? 0 : ((real(lane) + 0.5) / lanes - 0.5) * texture_.pitch_um;
}

double FeedSearch::chance_level() const {
  // Laurent and Massart's bound on χ² at a probability of e⁻¹², which leaves room for the search over the feed.
  constexpr double rarity = 12;
  const double freedom = 2 * seen_passes_;
  return freedom + 2 * std::sqrt(freedom * rarity) + 2 * rarity;
}

FeedSearch::Periodogram FeedSearch::periodogram(std::size_t harmonic, std::size_t bins_per_mark) const {
  const double bin_um = texture_.revolution_um / real(texture_.flutes.size() * bins_per_mark);
  const std::size_t bins = static_cast<std::size_t>(bounds_.length_um() / bin_um) + 1;
  const std::size_t size = fft::fast_size(padding * bins + 16);
  Periodogram result{1 / (real(size) * bin_um), std::vector<double>(size / 2)};
  fft::Complexes series(size);
  fft::Complexes spectrum;
  for (std::size_t j = 0; j < passes_.size(); ++j) {
    if (passes_[j].empty()) continue;
    // Each lane is turned by the phase that the mark has there, so that the lanes add up.
    std::array<fft::Complex, lanes> turns{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      for (int i = 0; i < 64; ++i) {
        turns[lane] += texture_.mark(j, 0, i / 64.0, lane_centre_um(lane)).z_um *
                       std::polar(1.0, 2 * pi * real(harmonic) * i / 64);
      }
      turns[lane] = std::polar(1.0, std::arg(turns[lane]));
    }
    std::ranges::fill(series, fft::Complex());
    for (const Datum& datum : passes_[j]) {
      series[index_within((datum.u_um - bounds_.low.u_um) / bin_um, bins)] += double{datum.z_um} * turns[datum.lane];
    }
    fft::forward(series, spectrum);
    for (std::size_t i = 0; i < size / 2; ++i) result.power[i] += std::norm(spectrum[i]) / real(passes_[j].size());
  }
  return result;
}

FeedSearch::Fold FeedSearch::fold(double revolution_um) const {
  const std::size_t steps = phase_steps(texture_);
  Fold result{revolution_um, std::vector<double>(passes_.size() * lanes * steps), {}};
  result.counts = result.sums;
  for (std::size_t j = 0; j < passes_.size(); ++j) {
    for (const Datum& datum : passes_[j]) {
      const std::size_t cell =
          (j * lanes + datum.lane) * steps + index_within(fraction(datum.u_um / revolution_um) * real(steps), steps);
      result.sums[cell] += datum.z_um;
      ++result.counts[cell];
    }
  }
  return result;
}

// Gives each pass the phase at which the texture's marks fit the folded points best.
FeedSearch::Trial FeedSearch::align(MarkPattern texture, const Fold& fold) const {
  const std::size_t steps = phase_steps(texture);
  std::vector<double> shapes;  // by direction and lane, over two revolutions
  for (std::size_t row = 0; row < texture.marks->passes.size() * lanes; ++row) {
    std::vector<double> shape(steps, std::numeric_limits<double>::infinity());
    double mean = 0;
    for (std::size_t i = 0; i < steps; ++i) {
      for (std::size_t k = 0; k < texture.flutes.size(); ++k) {
        const double z = texture.mark(row / lanes, k, (real(i) + 0.5) / real(steps), lane_centre_um(row % lanes)).z_um;
        shape[i] = std::min(shape[i], z + texture.flutes[k].height_um);
      }
      mean += shape[i] / real(steps);
    }
    for (std::size_t i = 0; i < 2 * steps; ++i) shapes.push_back(shape[i % steps] - mean);
  }

  double total = 0;
  std::vector<double> gains(steps);
  for (std::size_t j = 0; j < passes_.size(); ++j) {
    std::ranges::fill(gains, 0);
    for (std::size_t cell = 0; cell < lanes * steps; ++cell) {
      const double count = fold.counts[j * lanes * steps + cell];
      const double twice_sum = 2 * fold.sums[j * lanes * steps + cell];
      const std::size_t row = j % texture.marks->passes.size() * lanes + cell / steps;
      const double* shape = &shapes[row * 2 * steps + cell % steps];
      for (std::size_t i = 0; i < steps && count > 0; ++i) gains[i] += shape[i] * (twice_sum - count * shape[i]);
    }
    const auto best = static_cast<std::size_t>(std::ranges::max_element(gains) - gains.begin());
    const double back =
        real(best) + peak_offset(gains[(best + steps - 1) % steps], gains[best], gains[(best + 1) % steps]);
    texture.passes[j].phase_um = std::remainder(-back / real(steps), 1) * fold.revolution_um;
    total += gains[best];
  }
  texture.has_feed_marks = true;
  texture.revolution_um = fold.revolution_um;
  return {std::move(texture), total};
}

MarkPattern FeedSearch::best_marks() const {
  const std::size_t flutes = texture_.flutes.size();
  const double depth = texture_.marks->mark_depth_um;
  // Other flute heights always fit noise a little better, since they give each pass more phases to choose from.
  const double margin = noise_at(1) * chance_level() / 2;
  const auto with_others_at = [&](MarkPattern texture, double height) {
    for (std::size_t k = 0; k < flutes; ++k) texture.flutes[k].height_um = k == 0 ? 0 : height;
    return texture;
  };
  const auto best_start = [&](const MarkPattern& texture, const Fold& folded) {
    Trial other;
    for (const double share : {0.15, 0.5, 1.2}) {
      if (flutes > 1) other.keep_better(align(with_others_at(texture, share * depth), folded));
    }
    Trial nominal = align(texture, folded);
    nominal.keep_better(std::move(other), margin);
    return nominal;
  };

  // Equal flutes show only at the harmonic of their number, and a single one mostly at the first.
  Trial best;
  for (std::size_t harmonic = flutes; harmonic > 0; --harmonic) {
    if (harmonic > 2 && harmonic < flutes) continue;
    const Periodogram spectrum = periodogram(harmonic, 6);
    const double period = texture_.revolution_um / real(harmonic);
    const auto peak = std::max_element(&spectrum.power[spectrum.bin(period * (1 + pitch_tolerance))],
                                       &spectrum.power[spectrum.bin(period * (1 - pitch_tolerance))] + 1);
    const double found = spectrum.period_um(static_cast<std::size_t>(peak - spectrum.power.data()));
    best.keep_better(best_start(texture_, fold(found * real(harmonic))));
  }

  const Fold folded = fold(best.texture.revolution_um);
  for (std::size_t variant = 1; variant < 4 * texture_.marks->passes.size(); ++variant) {
    MarkPattern texture = texture_;
    texture.sense_u *= variant % 2 == 1 ? -1 : 1;
    texture.sense_v *= variant / 2 % 2 == 1 ? -1 : 1;
    texture.first_direction = variant / 4;
    if (texture.sense_v != texture_.sense_v && !texture_.marks->is_symmetric) continue;
    best.keep_better(best_start(texture, folded), margin);
  }
  for (std::size_t round = 0; round < (flutes > 2 ? 2 * flutes : 0); ++round) {
    for (const double share : {0.0, 0.03, 0.07, 0.15, 0.3, 0.55, 1.2}) {
      MarkPattern texture = best.texture;
      const double lowest = std::ranges::min(texture.flutes, {}, &MarkPattern::Flute::height_um).height_um;
      texture.flutes[(round + 1) % flutes].height_um = lowest + share * depth;
      best.keep_better(align(std::move(texture), folded), margin / 2);
    }
  }
  return best.texture;
}

std::optional<FeedSearch::Stray> FeedSearch::strongest_marks(double shortest_um) const {
  const Periodogram spectrum = periodogram(texture_.flutes.size(), 24);
  const double feed = texture_.revolution_um / real(texture_.flutes.size());
  std::optional<Stray> strongest;
  for (std::size_t i = spectrum.bin(bounds_.length_um() / 3); i < spectrum.bin(std::max(shortest_um, feed / 8)); ++i) {
    const double power = spectrum.power[i];
    if (power < spectrum.power[i - 1] || power < spectrum.power[i + 1]) continue;
    if (strongest && 2 * power < strongest->squares) continue;
    // The first harmonic of a row of parabolas has 4/π² of their depth.
    const double period = spectrum.period_um(i);
    const double expected = 4 / squared(pi) * texture_.marks->mark_depth_um * squared(period / texture_.revolution_um);
    const double amplitude = 2 * std::sqrt(power / count_);
    if (amplitude < 0.55 * expected || amplitude > 1.6 * expected) continue;
    const double noise = sampled_median(spectrum.around(i)) / seen_passes_;
    if (power > chance_level() * noise) strongest = {period, 2 * power};
  }
  return strongest;
}

double FeedSearch::noise_at(std::size_t harmonic) const {
  const Periodogram spectrum = periodogram(harmonic, 6);
  // The median of an exponential distribution, as a single pass gives, is 0.69 of its mean.
  const double level = sampled_median(spectrum.around(spectrum.bin(texture_.revolution_um / real(harmonic))));
  return std::max(level / (seen_passes_ - 0.31), variance_);
}

double FeedSearch::noise_at_marks() const {
  const double centre = texture_.passes[texture_.nearest_pass(0)].centre_um;
  double noise = 0;
  double total = 0;
  for (std::size_t harmonic = 1; harmonic <= texture_.flutes.size(); ++harmonic) {
    fft::Complex wave;
    for (int i = 0; i < 64; ++i) {
      wave += texture_.cut({i / 64.0 * texture_.revolution_um, centre}).z_um *
              std::polar(1.0, 2 * pi * real(harmonic) * i / 64);
    }
    noise += std::norm(wave) * noise_at(harmonic);
    total += std::norm(wave);
  }
  return total > 0 ? noise / total : variance_;
}

bool rephase(MarkPattern& texture, std::span<const Point> points) {
  const std::vector<double> residuals = texture.residuals(points);
  const double noise = clipped_variance(residuals, 0);
  const double limit = std::max(25 * noise, squared(texture.marks->mark_depth_um));
  const std::size_t steps = phase_steps(texture);
  bool moved = false;
  std::vector<Points> near(texture.passes.size());
  for (const Point& point : points) {
    const auto [u, v] = texture.place(point);
    near[texture.nearest_pass(v)].push_back({u, v, point.z_um - texture.form(point.x_um, point.y_um)});
  }
  for (std::size_t j = 0; j < texture.passes.size(); ++j) {
    const Points own = sample_points(near[j], 300);
    const double start = texture.passes[j].phase_um;
    const double offset = texture.passes[j].offset_um;
    MarkPattern::Pass best = texture.passes[j];
    double least = 0;
    // A pass at a wrong phase has a wrong offset too, so each phase is also tried without one.
    for (std::size_t i = 0; i < 2 * steps && !own.empty(); i += i < steps ? 1 : 2) {
      texture.passes[j].phase_um = start + std::remainder(real(i) / real(steps), 1) * texture.revolution_um;
      texture.passes[j].offset_um = i < steps ? offset : 0;
      double cost = 0;
      for (const Point& point : own)
        cost += std::min(limit, squared(point.z_um - texture.cut({point.x_um, point.y_um}).z_um));
      if (i == 0) least = cost - 12 * noise;
      if (cost >= least) continue;
      least = cost;
      best = texture.passes[j];
      moved = true;
    }
    texture.passes[j] = best;
  }
  return moved;
}

}  // namespace asperity::registration
