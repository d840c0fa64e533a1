#include "registration/marks/vibration.hpp"

#include <algorithm>
#include <utility>

#include "core/fft.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "registration/marks/feed_marks.hpp"
#include "registration/marks/residual.hpp"
#include "registration/thresholds.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {
namespace {

using Oscillation = MarkPattern::Vibration;

constexpr std::size_t most_vibrating_passes = 48;
/// The highest of 10⁴ bins of noise is about 15 times their median, and the median of a few bins may be 4 times low.
constexpr double least_prominence = 60;
/// Of the variance that remains. A weaker wave explains nothing, however clear it is.
constexpr double least_vibration_share = 0.05;
/// Roughness puts no such share into one wave over the whole width of the passes. A wave that strong breaks up the
/// marks, which raises the spectrum around it, so it need stand out less.
constexpr double dominant_share = 0.15;
/// From this share, a wave that does not stand out is still given a fit.
constexpr double hinted_share = 0.025;

// Whether `frequency` is that of the feed marks or one of their harmonics, within `resolution`.
bool is_of_teeth(const MarkPattern& pattern, double frequency, double resolution) {
  if (pattern.revolution_um == 0) return false;
  const double turns = std::abs(frequency) * pattern.revolution_um;
  const double harmonic = std::max(1.0, std::round(turns));
  const double unknown =
      pattern.has_feed_marks || harmonic > 2 * real(pattern.flutes.size()) ? 0 : pitch_tolerance * harmonic;
  return std::abs(turns - harmonic) < std::max(unknown, std::min(resolution * pattern.revolution_um, 0.15));
}

std::optional<Oscillation> plane_wave(const MarkPattern& pattern, Surface rest, const Bounds& bounds) {
  const Grid grid = rest.grid();
  for (std::size_t i = 0; i < grid.size(); ++i) rest.heights()[i] += pattern.waviness(point_at(grid, i));
  const WaveSpectrum spectrum(levelled(rest, 1));
  const double resolution = 1 / (grid.is_profile() ? width_um(grid) : std::sqrt(width_um(grid) * height_um(grid)));
  const double shortest = 3 * std::max(grid.dx_um, grid.is_profile() ? 0 : grid.dy_um);
  for (const Wave& wave : spectrum.peaks(shortest, std::min(longest_vibration_um, 1 / (3.5 * resolution)), 6)) {
    const double frequency = 1 / wave.wavelength_um;
    double along = frequency * std::cos(wave.direction_rad - pattern.yaw_rad());
    double across = frequency * std::sin(wave.direction_rad - pattern.yaw_rad());
    if (grid.is_profile()) {
      // A trace cannot tell both, so the wave counts as one of the direction in which the tool fed.
      const bool is_along = pattern.revolution_um > 0 && bounds.length_um() > 0.2 * bounds.width_um();
      along = is_along ? frequency / pattern.cosine : 0;
      across = is_along ? 0 : -frequency / pattern.sine;
    }
    const double in_pitches =
        (grid.is_profile() ? frequency / (std::abs(pattern.sine) + 1e-12) : std::abs(across)) * pattern.pitch_um;
    const bool is_of_grooves =
        in_pitches > 0.5 && std::abs(std::remainder(in_pitches, 1)) <
                                std::min(0.15, 1.5 * resolution * pattern.pitch_um) + 0.01 * in_pitches;
    if (std::abs(along) < resolution && pattern.revolution_um > 0 && !pattern.marks->ring) continue;
    if ((is_of_grooves && (grid.is_profile() || std::abs(along) < 1.5 * resolution)) ||
        is_of_teeth(pattern, along, 1.5 * resolution))
      continue;
    if (pattern.marks->ring && !grid.is_profile() && wave.wavelength_um < 1.1 * pattern.revolution_um) continue;
    if (spectrum.prominence(wave) > least_prominence)
      return Oscillation{Oscillation::Moves::scan, 2 * pi * along, 2 * pi * across, {{}}};
  }
  return {};
}

// The spectrum along the passes. They have unrelated phases, so their powers are added.
class PassSpectrum {
 public:
  PassSpectrum(const MarkPattern& pattern, const Surface& rest, const Bounds& bounds)
      : pattern_(pattern), length_um_(bounds.length_um()), spectra_(pattern.passes.size()) {
    const Grid& grid = rest.grid();
    const double bin_um = std::max({length_um_ / 512, grid.dx_um, grid.dy_um});
    const std::size_t size = fft::fast_size(padding * static_cast<std::size_t>(length_um_ / bin_um + 8));
    step_ = 1 / (real(size) * bin_um);
    std::vector<fft::Reals> series(spectra_.size(), fft::Reals(size));
    std::vector<double> counts(series.size());
    const double limit = 4 * robust_sigma(rest.heights());
    for (const Point& point : sample_points(rest, 60000)) {
      const auto [u, v] = pattern.place(point);
      const std::size_t pass = pattern.nearest_pass(v);
      const double z = std::clamp(point.z_um, -limit, limit);
      series[pass][index_within((u - bounds.low.u_um) / bin_um, size)] += z;
      squares_ += z * z;
      ++counts[pass];
    }
    power_.resize(size / 2);
    for (std::size_t j = 0; j < series.size(); ++j) {
      fft::forward(series[j], spectra_[j]);
      for (std::size_t i = 0; i < power_.size(); ++i) power_[i] += std::norm(spectra_[j][i]) / (counts[j] + 1);
      passes_ += counts[j] / std::ranges::max(counts);
    }
  }

  /// The strongest wave that stands out, or else the strongest of those that may be worth a fit.
  std::optional<Oscillation> strongest(bool must_stand_out) const {
    std::size_t peak = 0;
    for (auto i = static_cast<std::size_t>((must_stand_out ? 1.8 : 1) / length_um_ / step_); 3 * i < 2 * power_.size();
         ++i) {
      if (power_[i] < power_[i - 1] || power_[i] < power_[i + 1] || (peak > 0 && power_[i] < power_[peak])) continue;
      if (is_of_teeth(pattern_, real(i) * step_, 1 / length_um_) || is_waviness(i)) continue;
      if (must_stand_out ? stands_out(2 * power_[i], i) : 2 * power_[i] > hinted_share * squares_) peak = i;
    }
    if (peak == 0) return {};
    const double frequency = step_ * (real(peak) + peak_offset(power_[peak - 1], power_[peak], power_[peak + 1]));
    return Oscillation{Oscillation::Moves::pass, 2 * pi * frequency, 0,
                       std::vector<std::array<double, 2>>(spectra_.size())};
  }

  /// Whether a fitted wave, which has left this of `before`, took far more than its neighbours still hold.
  bool bears_out(const Oscillation& wave, const PassSpectrum& before) const {
    const double frequency = std::abs(wave.per_u) / (2 * pi);
    return !is_of_teeth(pattern_, frequency, 1 / length_um_) &&
           before.squares_ - squares_ > least_vibration_share * squares_ &&
           stands_out(before.squares_ - squares_, 1 + index_within(frequency / step_, power_.size() - 2));
  }

 private:
  static constexpr std::size_t padding = 4;

  bool is_waviness(std::size_t i) const {
    fft::Complex agreement;
    double total = 0;
    for (std::size_t j = 1; j < spectra_.size(); ++j) {
      agreement += spectra_[j][i] * std::conj(spectra_[j - 1][i]);
      total += std::abs(spectra_[j][i] * spectra_[j - 1][i]);
    }
    // The spline follows waves of three knots or more, and would leave a shorter one to the remainder.
    const double longest = std::max(longest_vibration_um, 3 * pattern_.waviness.knot_spacing_um());
    return real(i) * step_ * longest < 1 && agreement.real() >= 0.3 * total;
  }

  // The marks and a wave's aliases crowd the spectrum, so the noise is the level that a third of it stays below.
  double level(std::size_t i) const {
    const std::size_t reach = std::max(6 * padding, i / 2);
    std::vector<double> near(&power_[i - std::min(i - 1, reach)], &power_[std::min(power_.size() - 1, i + reach)]);
    return ranked(near, near.size() / 3) * (3 + least_prominence / 2 / passes_);
  }
  bool stands_out(double squares, std::size_t i) const {
    return squares / 2 / level(i) > (squares > dominant_share * squares_ ? 0.3 : 1);
  }

  const MarkPattern& pattern_;
  double length_um_;
  double step_ = 0;  // cycles per µm
  std::vector<fft::Complexes> spectra_;
  std::vector<double> power_;
  double squares_ = 0;
  double passes_ = 0;
};

MarkFit with_wave(const MarkFit& fit, Oscillation wave, std::span<const Point> points) {
  MarkPattern pattern = fit.pattern;
  const std::vector<double> residuals = pattern.residuals(points);
  const double limit = 4 * robust_sigma(residuals);
  std::vector<double> counts(wave.amplitudes.size(), 20);
  std::ranges::fill(wave.amplitudes, std::array<double, 2>{});
  for (std::size_t i = 0; i < points.size(); ++i) {
    const MarkPattern::Place place = pattern.place(points[i]);
    const MarkPattern::Cut cut = pattern.cut(place);
    const double angle = pattern.angle_of(wave, place, cut);
    const std::size_t member = wave.member(cut.pass, cut.is_back);
    wave.amplitudes[member][0] += 2 * std::clamp(residuals[i], -limit, limit) * std::cos(angle);
    wave.amplitudes[member][1] += 2 * std::clamp(residuals[i], -limit, limit) * std::sin(angle);
    ++counts[member];
  }
  for (std::size_t member = 0; member < counts.size(); ++member) {
    for (double& amplitude : wave.amplitudes[member]) amplitude /= counts[member];
  }
  pattern.vibrations.push_back(std::move(wave));
  MarkFit trial = fit_pattern(std::move(pattern), fit.freedom, points, 6);
  // Marks at one of the wave's sidebands are no fit of it.
  if (std::abs(trial.pattern.revolution_um - fit.pattern.revolution_um) >
      pitch_tolerance / 3 * fit.pattern.revolution_um)
    trial.variance = std::numeric_limits<double>::infinity();
  return trial;
}

}  // namespace

double amplitude_um(const Oscillation& vibration, std::span<const double> pass_points) {
  double squares = 0;
  double count = 1e-9;
  for (std::size_t j = 0; j < pass_points.size(); ++j) {
    const auto [cosine, sine] = vibration.amplitudes[vibration.member(j)];
    squares += pass_points[j] * (squared(cosine) + squared(sine));
    count += pass_points[j];
  }
  return std::sqrt(squares / count);
}

MarkFit with_vibrations(MarkFit fit, const Surface& scan, std::span<const Point> points, std::size_t most) {
  while (fit.pattern.vibrations.size() < most) {
    const MarkPattern& pattern = fit.pattern;
    const Surface rest = residual_of(pattern, scan);
    const Bounds bounds(pattern, points);
    const bool has_passes =
        !scan.grid().is_profile() && !pattern.marks->ring && pattern.passes.size() <= most_vibrating_passes;
    std::vector<Oscillation> waves;
    if (const std::optional<Oscillation> wave = plane_wave(pattern, rest, bounds)) {
      // Milled passes that vibrate get a phase each, below.
      waves.assign(pattern.revolution_um == 0 || !has_passes ? 2 : 1, *wave);
      if (waves.size() == 2) waves[1].moves = Oscillation::Moves::pass;
    }
    const std::optional<PassSpectrum> along =
        has_passes ? std::optional(PassSpectrum(pattern, rest, bounds)) : std::nullopt;
    if (std::optional<Oscillation> wave = along ? along->strongest(true) : std::nullopt)
      waves.push_back(std::move(*wave));

    MarkFit best;
    // A phase for each pass always fits a little better.
    const auto cost = [](const MarkFit& trial) {
      return trial.variance *
             (!trial.pattern.vibrations.empty() && trial.pattern.vibrations.back().amplitudes.size() > 1 ? 1.03 : 1);
    };
    for (const Oscillation& wave : waves) {
      MarkFit trial = with_wave(fit, wave, points);
      const double amplitude = amplitude_um(trial.pattern.vibrations.back(), trial.pass_points);
      const bool matters =
          squared(amplitude) / 2 > least_vibration_share * trial.variance && amplitude > 0.005 * relief_um(pattern);
      if (matters && trial.variance < 1.01 * fit.variance && cost(trial) < cost(best)) best = std::move(trial);
    }
    // The waviness may have taken most of a wave, and gives it back only in a fit.
    if (const auto hint = along && !std::isfinite(best.variance) ? along->strongest(false) : std::nullopt) {
      MarkFit trial = with_vibrating_marks(with_wave(fit, *hint, points), points);
      if (PassSpectrum(trial.pattern, residual_of(trial.pattern, scan), bounds)
              .bears_out(trial.pattern.vibrations.back(), *along))
        best = std::move(trial);
    }
    if (!std::isfinite(best.variance)) break;
    fit = with_vibrating_marks(std::move(best), points);
  }
  return fit;
}

MarkFit with_long_vibration(MarkFit fit, const Surface& scan, std::span<const Point> points) {
  const std::size_t passes = fit.pattern.passes.size();
  if (!fit.pattern.vibrations.empty() || fit.pattern.waviness.coefficients.empty() || passes > most_vibrating_passes ||
      fit.pattern.marks->groove_depth_um == 0)
    return fit;
  const Bounds bounds(fit.pattern, points);
  MarkFit best;
  for (const double cycles : {1.3, 1.9, 2.6}) {
    MarkPattern pattern = fit.pattern;
    pattern.vibrations = {{Oscillation::Moves::marks, 2 * pi * cycles / bounds.length_um(), 0, {passes, {0, 0}}}};
    // The largest amplitude sets how large the others may become, and the first pass is a spare one.
    pattern.vibrations[0].amplitudes[0][0] = 2 * std::sqrt(fit.variance);
    MarkFit trial = fit_pattern(std::move(pattern), fit.freedom, points, 2);
    if (trial.variance < best.variance) best = std::move(trial);
  }
  if (!(best.variance < (1 - least_vibration_share) * fit.variance)) return fit;
  best = fit_pattern(best.pattern, fit.freedom, points, 6);
  const auto spectrum = [&](const MarkFit& of) {
    return PassSpectrum(of.pattern, residual_of(of.pattern, scan), bounds);
  };
  return spectrum(best).bears_out(best.pattern.vibrations[0], spectrum(fit)) ? best : fit;
}

void drop_faded_vibrations(MarkFit& fit) {
  std::erase_if(fit.pattern.vibrations, [&](const Oscillation& wave) {
    return !(squared(amplitude_um(wave, fit.pass_points)) / 2 > least_vibration_share * fit.variance);
  });
}

MarkFit with_vibrating_marks(MarkFit fit, std::span<const Point> points) {
  for (std::size_t i = 0; i < fit.pattern.vibrations.size() && fit.pattern.has_feed_marks; ++i) {
    if (fit.pattern.vibrations[i].moves == Oscillation::Moves::marks) continue;
    // The teeth sample the wave, and what shows most may be an alias of a longer one.
    MarkFit calm = fit;
    Oscillation wave = calm.pattern.vibrations[i];
    wave.moves = Oscillation::Moves::marks;
    wave.per_u = std::abs(std::remainder(wave.per_u, 2 * pi / fit.pattern.feed_um()));
    if (!fit.pattern.form.is_profile() && !fit.pattern.marks->ring &&
        fit.pattern.passes.size() <= most_vibrating_passes) {
      wave.per_v = 0;
      wave.amplitudes.resize(fit.pattern.passes.size());
    }
    calm.pattern.vibrations.erase(calm.pattern.vibrations.begin() + static_cast<std::ptrdiff_t>(i));
    MarkFit trial = with_wave(calm, std::move(wave), points);
    if (!(trial.variance < fit.variance)) continue;
    fit = std::move(trial);
    std::swap(fit.pattern.vibrations[i], fit.pattern.vibrations.back());
  }
  return fit;
}

MarkFit with_shaken_marks(const MarkFit& grooves, std::span<const Point> points) {
  MarkFit fit = grooves;
  fit.pattern.has_feed_marks = true;
  fit.pattern.feed_depth = fit.pattern.depth;
  for (Oscillation& wave : fit.pattern.vibrations) wave.moves = Oscillation::Moves::marks;
  for (int round = 0; round < 2; ++round) {
    rephase(fit.pattern, points);
    fit = fit_pattern(fit.pattern, fit.freedom, points, 6);
  }
  return fit;
}

MarkFit with_wave_of_lifts(MarkFit fit, std::span<const Point> points) {
  const MarkPattern& pattern = fit.pattern;
  const std::span<const double> lifts =
      std::span(pattern.lifts).first(pattern.lifts.size() / (pattern.lifts_back() ? 2 : 1));
  double highest = 0;
  Oscillation wave{Oscillation::Moves::marks, 0, 0, std::vector<std::array<double, 2>>(pattern.back ? 2 : 1),
                   pattern.back.has_value()};
  for (std::size_t quarter_cycles = 2; quarter_cycles < 2 * lifts.size(); ++quarter_cycles) {
    const double per_tooth = pi / 2 * real(quarter_cycles) / real(lifts.size());
    fft::Complex sum;
    for (std::size_t i = 0; i < lifts.size(); ++i) sum += lifts[i] * std::polar(1.0, per_tooth * real(i));
    if (std::abs(sum) <= highest) continue;
    highest = std::abs(sum);
    wave.per_u = per_tooth / pattern.feed_um();
  }
  if (highest == 0) return fit;
  MarkFit level = fit;
  level.pattern.lifts.clear();
  level.pattern.scatter.lift_um = 0;
  MarkFit trial = with_wave(level, std::move(wave), points);
  // Three values in place of one a mark fit worse, by the share of the roughness that those took.
  const double taken = std::min(0.5, fit.pass_freedom * fit.noise / fit.variance / real(points.size()));
  const bool stands_out = squared(amplitude_um(trial.pattern.vibrations.back(), trial.pass_points)) > trial.variance;
  return stands_out && trial.variance * (1 - taken) < 1.1 * fit.variance ? trial : fit;
}

}  // namespace asperity::registration
