#include "registration/marks/feed_marks.hpp"

#include <algorithm>
#include <utility>

#include "core/fft.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "registration/thresholds.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t padding = 4;
/// The best of many splays always gains a little.
constexpr double lead_over_no_splay = 1.1;

std::size_t phase_steps(const MarkPattern& pattern) {
  return pattern.flutes.size() * std::clamp<std::size_t>(64 / pattern.flutes.size(), 8, 16);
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
  // The highest within the tolerance of a pitch.
  std::size_t peak_near(double period_um) const {
    const auto at = [&](double factor) { return power.begin() + static_cast<std::ptrdiff_t>(bin(factor * period_um)); };
    return static_cast<std::size_t>(std::max_element(at(1 + pitch_tolerance), at(1 - pitch_tolerance) + 1) -
                                    power.begin());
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
  MarkPattern pattern;
  double gain = -std::numeric_limits<double>::infinity();  // in the sum of squares

  void keep_better(Trial other, double margin = 0) {
    if (other.gain > gain + margin) *this = std::move(other);
  }
};

FeedSearch::FeedSearch(const MarkPattern& grooves, std::span<const Point> points)
    : pattern_(grooves), bounds_(grooves, points), passes_(grooves.passes.size()), count_(real(points.size())) {
  const std::vector<double> residuals = grooves.residuals(points);
  const double centre = sampled_median(residuals);
  const double limit = std::max(6 * robust_sigma(residuals), grooves.feed_depth * grooves.marks->mark_depth_um);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto z = static_cast<float>(std::clamp(residuals[i] - centre, -limit, limit));
    const auto [u, v] = grooves.place(points[i]);
    const std::size_t pass = grooves.marks->ring ? grooves.cut({u, v}).pass : grooves.nearest_pass(v);
    const double across = v - grooves.passes[pass].centre_um - grooves.passes[pass].aside_um;
    // A ring's arcs are straightened, which leaves all lanes alike.
    const std::size_t lane = grooves.marks->ring ? 0 : index_within((across / grooves.pitch_um + 0.5) * lanes, lanes);
    passes_[pass].push_back({static_cast<float>(u - grooves.advance_um(across)), static_cast<float>(v), z, lane});
  }
  if (grooves.marks->ring) {
    bounds_.low.u_um = std::numeric_limits<double>::infinity();
    bounds_.high.u_um = -bounds_.low.u_um;
    for (const std::vector<Datum>& pass : passes_) {
      for (const Datum& datum : pass) {
        bounds_.low.u_um = std::min<double>(bounds_.low.u_um, datum.u_um);
        bounds_.high.u_um = std::max<double>(bounds_.high.u_um, datum.u_um);
      }
    }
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
  return bounds_.width_um() == 0 || pattern_.marks->ring ? 0 : ((real(lane) + 0.5) / lanes - 0.5) * pattern_.pitch_um;
}

double FeedSearch::chance_level() const {
  // Laurent and Massart's bound on χ² at a probability of e⁻¹², which leaves room for the search over the feed.
  constexpr double rarity = 12;
  const double freedom = 2 * seen_passes_;
  return freedom + 2 * std::sqrt(freedom * rarity) + 2 * rarity;
}

FeedSearch::Periodogram FeedSearch::periodogram(std::size_t harmonic, std::size_t bins_per_mark, double splay) const {
  const double bin_um = pattern_.revolution_um / real(pattern_.flutes.size() * bins_per_mark);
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
        turns[lane] += pattern_.mark(j, 0, i / 64.0, lane_centre_um(lane)).z_um *
                       std::polar(1.0, 2 * pi * real(harmonic) * i / 64);
      }
      turns[lane] = std::polar(1.0, std::arg(turns[lane]));
    }
    std::ranges::fill(series, fft::Complex());
    for (const Datum& datum : passes_[j]) {
      series[index_within((datum.u_um * (1 + splay * datum.v_um) - bounds_.low.u_um) / bin_um, bins)] +=
          double{datum.z_um} * turns[datum.lane];
    }
    fft::forward(series, spectrum);
    for (std::size_t i = 0; i < size / 2; ++i) result.power[i] += std::norm(spectrum[i]) / real(passes_[j].size());
  }
  return result;
}

FeedSearch::Fold FeedSearch::fold(double revolution_um) const {
  const std::size_t steps = phase_steps(pattern_);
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

// Gives each pass the phase at which the pattern's marks fit the folded points best.
FeedSearch::Trial FeedSearch::align(MarkPattern pattern, const Fold& fold) const {
  const std::size_t steps = phase_steps(pattern);
  std::vector<double> shapes;  // by direction and lane, over two revolutions
  for (std::size_t row = 0; row < pattern.marks->passes.size() * lanes; ++row) {
    std::vector<double> shape(steps, std::numeric_limits<double>::infinity());
    double mean = 0;
    for (std::size_t i = 0; i < steps; ++i) {
      for (std::size_t k = 0; k < pattern.flutes.size(); ++k) {
        const double z = pattern.mark(row / lanes, k, (real(i) + 0.5) / real(steps), lane_centre_um(row % lanes)).z_um;
        shape[i] = std::min(shape[i], pattern.feed_depth * z + pattern.flutes[k].height_um);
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
      const std::size_t row = j % pattern.marks->passes.size() * lanes + cell / steps;
      const double* shape = &shapes[row * 2 * steps + cell % steps];
      for (std::size_t i = 0; i < steps && count > 0; ++i) gains[i] += shape[i] * (twice_sum - count * shape[i]);
    }
    const auto best = static_cast<std::size_t>(std::ranges::max_element(gains) - gains.begin());
    const double back =
        real(best) + peak_offset(gains[(best + steps - 1) % steps], gains[best], gains[(best + 1) % steps]);
    pattern.passes[j].phase_um = std::remainder(-back / real(steps), 1) * fold.revolution_um;
    total += gains[best];
  }
  pattern.has_feed_marks = true;
  pattern.revolution_um = fold.revolution_um;
  return {std::move(pattern), total};
}

MarkPattern FeedSearch::best_marks() const {
  const std::size_t flutes = pattern_.flutes.size();
  const double depth = pattern_.feed_depth * pattern_.marks->mark_depth_um;
  // Other flute heights always fit noise a little better, since they give each pass more phases to choose from.
  const double margin = noise_at(1) * chance_level() / 2;
  const auto with_others_at = [&](MarkPattern pattern, double height) {
    for (std::size_t k = 0; k < flutes; ++k) pattern.flutes[k].height_um = k == 0 ? 0 : height;
    return pattern;
  };
  const auto best_start = [&](const MarkPattern& pattern, const Fold& folded) {
    Trial other;
    for (const double share : {0.15, 0.5, 1.2}) {
      if (flutes > 1) other.keep_better(align(with_others_at(pattern, share * depth), folded));
    }
    Trial nominal = align(pattern, folded);
    nominal.keep_better(std::move(other), margin);
    return nominal;
  };

  // Equal flutes show only at the harmonic of their number, and a single one mostly at the first. A ring whose back
  // cuts too may show only at twice their number.
  Trial best;
  for (std::size_t harmonic = pattern_.marks->ring ? 2 * flutes : flutes; harmonic > 0; --harmonic) {
    if (harmonic > 2 && harmonic % flutes != 0) continue;
    const Periodogram spectrum = periodogram(harmonic, 8);
    const double found = spectrum.period_um(spectrum.peak_near(pattern_.revolution_um / real(harmonic)));
    best.keep_better(best_start(pattern_, fold(found * real(harmonic))));
  }

  const Fold folded = fold(best.pattern.revolution_um);
  // On a map, a ring's arcs have told its direction already.
  const std::size_t variants = !pattern_.marks->ring        ? 4 * pattern_.marks->passes.size()
                               : pattern_.form.is_profile() ? 2
                                                            : 1;
  for (std::size_t variant = 1; variant < variants; ++variant) {
    MarkPattern pattern = pattern_;
    pattern.sense_u *= variant % 2 == 1 ? -1 : 1;
    pattern.sense_v *= variant / 2 % 2 == 1 ? -1 : 1;
    pattern.first_direction = variant / 4;
    if (pattern.sense_v != pattern_.sense_v && !pattern_.marks->is_symmetric) continue;
    best.keep_better(best_start(pattern, folded), margin);
  }
  for (std::size_t round = 0; round < (flutes > 2 ? 2 * flutes : 0); ++round) {
    for (const double share : {0.0, 0.03, 0.07, 0.15, 0.3, 0.55, 1.2}) {
      MarkPattern pattern = best.pattern;
      const double lowest = std::ranges::min(pattern.flutes, {}, &MarkPattern::Flute::height_um).height_um;
      pattern.flutes[(round + 1) % flutes].height_um = lowest + share * depth;
      best.keep_better(align(std::move(pattern), folded), margin / 2);
    }
  }
  return best.pattern;
}

double FeedSearch::best_splay() const {
  // A step moves the marks in the corners by a quarter of a feed.
  const double step = pattern_.feed_um() / (bounds_.length_um() * bounds_.width_um());
  const int steps = static_cast<int>(std::min(2 * pitch_tolerance / bounds_.width_um() / step, 16.0));
  const auto power = [&](double splay) {
    const Periodogram spectrum = periodogram(pattern_.flutes.size(), 6, splay);
    return spectrum.power[spectrum.peak_near(pattern_.feed_um())];
  };
  std::pair best{lead_over_no_splay * power(0), 0.0};
  for (int i = 1; i <= steps; ++i) best = std::max({best, {power(i * step), i * step}, {power(-i * step), -i * step}});
  return pattern_.splay + best.second;
}

std::optional<std::size_t> FeedSearch::strongest_arcs(const Periodogram& spectrum, double shortest_um) const {
  const auto stands_out = [&](std::size_t i) {
    return spectrum.power[i] > chance_level() * sampled_median(spectrum.around(i)) / seen_passes_;
  };
  std::optional<std::size_t> strongest;
  for (std::size_t i = spectrum.bin(bounds_.length_um() / 3);
       i < spectrum.bin(std::max(shortest_um, pattern_.feed_um() / 8)); ++i) {
    const double power = spectrum.power[i];
    if (power < spectrum.power[i - 1] || power < spectrum.power[i + 1]) continue;
    if (strongest && power < spectrum.power[*strongest]) continue;
    // The second harmonic of a row of parabolas is a quarter of the first. A vibration has none.
    const double period = spectrum.period_um(i);
    const double expected =
        first_harmonic * pattern_.marks->mark_depth_um * squared(period / pattern_.marks->revolution_um);
    if (!is_ideal_depth(2 * std::sqrt(power / count_) / expected) || !stands_out(i)) continue;
    const std::size_t second = spectrum.bin(period / 2);
    if (spectrum.power[second] > power / 100 && stands_out(second)) strongest = i;
  }
  return strongest;
}

std::optional<double> FeedSearch::stray_marks_um(double shortest_um, std::optional<double> found_revolution_um) const {
  const double flutes = real(pattern_.flutes.size());
  const Periodogram spectrum = periodogram(pattern_.flutes.size(), 24);
  const std::optional<std::size_t> stray = strongest_arcs(spectrum, shortest_um);
  if (!stray) return {};
  const double period = spectrum.period_um(*stray);
  const double revolution = found_revolution_um.value_or(pattern_.revolution_um);
  const double own =
      std::max(spectrum.power[spectrum.peak_near(revolution)], spectrum.power[spectrum.peak_near(revolution / flutes)]);
  // Where some flutes miss, the marks lie whole feeds apart.
  const double teeth = period / revolution * flutes;
  if (is_within_tolerance(teeth, std::clamp(std::round(teeth), 1.0, flutes))) return {};
  // A harmonic of the marks is as deep as marks at its period. It is theirs unless they themselves are missing.
  if (period < revolution) {
    // Beside marks that are there, other waves are sidebands of a vibration.
    if (found_revolution_um && !is_within_tolerance(1 / teeth, std::round(1 / teeth))) return {};
    const bool is_back_cut = pattern_.marks->ring && is_within_tolerance(2 * teeth, 1);
    return is_back_cut || own > spectrum.power[*stray] / 4 ? std::nullopt : std::optional(period);
  }
  // Likewise, what was found may be a harmonic of marks that lie more than a revolution apart.
  const bool harmonic = std::abs(std::remainder(teeth, 1)) < 0.02 * teeth;
  return found_revolution_um && !harmonic ? std::nullopt : std::optional(period);
}

double FeedSearch::noise_at(std::size_t harmonic) const {
  const Periodogram spectrum = periodogram(harmonic, 6);
  // The median of an exponential distribution, as a single pass gives, is 0.69 of its mean.
  const double level = sampled_median(spectrum.around(spectrum.bin(pattern_.revolution_um / real(harmonic))));
  return std::max(level / (seen_passes_ - 0.31), variance_);
}

double FeedSearch::share_of_turns() const {
  double squares = 0;
  for (std::size_t harmonic = 1; harmonic <= pattern_.flutes.size() + 1; ++harmonic) {
    const Periodogram spectrum = periodogram(harmonic, 8);
    const std::size_t bin = spectrum.bin(pattern_.revolution_um / real(harmonic));
    const double noise = sampled_median(spectrum.around(bin)) / seen_passes_;
    squares += std::max(0.0, 2 * spectrum.power[bin] - chance_level() * noise);
  }
  return squares / (count_ * variance_ + 1e-300);
}

double FeedSearch::noise_at_marks() const {
  const double centre = pattern_.marks->ring ? 0 : pattern_.passes[pattern_.nearest_pass(0)].centre_um;
  double noise = 0;
  double total = 0;
  for (std::size_t harmonic = 1; harmonic <= pattern_.flutes.size(); ++harmonic) {
    fft::Complex wave;
    for (int i = 0; i < 64; ++i) {
      wave += pattern_.cut({i / 64.0 * pattern_.revolution_um, centre}).z_um *
              std::polar(1.0, 2 * pi * real(harmonic) * i / 64);
    }
    noise += std::norm(wave) * noise_at(harmonic);
    total += std::norm(wave);
  }
  return total > 0 ? noise / total : variance_;
}

double squares_of_feed_marks(const MarkPattern& pattern, std::span<const Point> points) {
  // The marks are the shape less its mean along the lay, which is taken in lanes.
  constexpr std::size_t lanes = 32;
  std::vector<Statistics> means(lanes * pattern.passes.size());
  std::vector<std::pair<double, std::size_t>> marks;
  marks.reserve(points.size());
  for (const Point& point : points) {
    const MarkPattern::Cut cut = pattern.cut(pattern.place(point));
    const std::size_t lane = index_within((cut.across_um / pattern.pitch_um + 1) * lanes / 2, lanes);
    marks.emplace_back(pattern.feed_depth * cut.feed_um + pattern.flutes[cut.flute].height_um, cut.pass * lanes + lane);
    means[marks.back().second].add(marks.back().first);
  }
  const std::vector<double> residuals = pattern.residuals(points);
  const double limit = std::max(4 * robust_sigma(residuals),
                                pattern.feed_depth * pattern.marks->mark_depth_um / real(pattern.flutes.size()));
  double squares = 0;
  for (std::size_t i = 0; i < marks.size(); ++i) {
    const double z = marks[i].first - means[marks[i].second].mean;
    squares += z * (z + 2 * std::clamp(residuals[i], -limit, limit));
  }
  return squares;
}

bool rephase(MarkPattern& pattern, std::span<const Point> points) {
  const std::vector<double> residuals = pattern.residuals(points);
  const double noise = clipped_variance(residuals, 0);
  const double limit = std::max(25 * noise, squared(pattern.feed_depth * pattern.marks->mark_depth_um));
  const std::size_t steps = phase_steps(pattern);
  bool moved = false;
  std::vector<Points> near(pattern.passes.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const MarkPattern::Place place = pattern.place(points[i]);
    near[pattern.nearest_pass(place.v_um)].push_back({place.u_um, place.v_um, residuals[i] + pattern.cut(place).z_um});
  }
  for (std::size_t j = 0; j < pattern.passes.size(); ++j) {
    const Points own = sample_points(near[j], 300);
    const double start = pattern.passes[j].phase_um;
    const double offset = pattern.passes[j].offset_um;
    MarkPattern::Pass best = pattern.passes[j];
    double least = 0;
    // A pass at a wrong phase has a wrong offset too, so each phase is also tried without one.
    for (std::size_t i = 0; i < 2 * steps && !own.empty(); i += i < steps ? 1 : 2) {
      pattern.passes[j].phase_um = start + std::remainder(real(i) / real(steps), 1) * pattern.revolution_um;
      pattern.passes[j].offset_um = i < steps ? offset : 0;
      double cost = 0;
      for (const Point& point : own)
        cost += std::min(limit, squared(point.z_um - pattern.cut({point.x_um, point.y_um}).z_um));
      if (i == 0) least = cost - 12 * noise;
      if (cost >= least) continue;
      least = cost;
      best = pattern.passes[j];
      moved = true;
    }
    pattern.passes[j] = best;
  }
  return moved;
}

}  // namespace asperity::registration
