#include "registration/marks/starts.hpp"

#include <algorithm>
#include <complex>
#include <numeric>
#include <utility>

#include "core/units.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

using Phasor = std::complex<double>;

constexpr std::size_t groove_bins = 32;
/// A pitch is looked for beyond its tolerance, so that a wrong one is named.
constexpr double searched_share = 2 * pitch_tolerance;
/// Up to this many grooves every direction is tried. More make a sharp peak in the spectrum.
constexpr double few_grooves = 14;
constexpr double pitches_for_spectrum = 80;

struct GrooveGuess {
  double yaw_rad = 0;
  double pitch_um = 0;
  double centre_um = 0;
  double sense_v = 1;
  double depth = 1;
  double explained = 0;  // as a sum of squares
  double rest = 0;       // of the mean profile across the lay
};

// Correlates the mean profile in a direction with the groove.
class GrooveFinder {
 public:
  GrooveFinder(const MarkPattern& blank, const Surface& level)
      : pattern_(blank), points_(sample_points(level, level.grid().is_profile() ? 500000 : 20000)) {}

  GrooveGuess best(double yaw_rad, std::span<const double> pitches) {
    collapse(yaw_rad);
    GrooveGuess best{yaw_rad, pattern_.pitch_um};
    for (const double pitch : pitches) {
      Bins sums{};
      Bins counts{};
      for (std::size_t i = 0; i < sums_.size(); ++i) {
        const std::size_t bin =
            index_within(fraction((low_um_ + (real(i) + 0.5) * step_um()) / pitch) * groove_bins, groove_bins);
        sums[bin] += sums_[i];
        counts[bin] += counts_[i];
      }
      correlate(best, sums, counts, pitch, 1);
      if (!pattern_.marks->is_symmetric) correlate(best, sums, counts, pitch, -1);
    }
    for (std::size_t i = 0; i < sums_.size(); i += 4) {
      const auto sum = [&](const std::vector<double>& values) {
        return std::accumulate(&values[i], &values[i] + 4, 0.0);
      };
      best.rest += squared(sum(sums_)) / (sum(counts_) + 1e-9);
    }
    best.rest = std::max(0.0, best.rest - best.explained);
    return best;
  }

 private:
  using Bins = std::array<double, groove_bins>;

  double step_um() const { return pattern_.pitch_um / groove_bins; }

  void collapse(double yaw_rad) {
    pattern_.set_yaw(yaw_rad);
    const Bounds bounds(pattern_, points_);
    low_um_ = bounds.low.v_um;
    sums_.assign(4 * (static_cast<std::size_t>(bounds.width_um() / step_um() / 4) + 1), 0);
    counts_ = sums_;
    for (const Point& point : points_) {
      const std::size_t bin = index_within((pattern_.straight_place(point).v_um - low_um_) / step_um(), sums_.size());
      sums_[bin] += point.z_um;
      ++counts_[bin];
    }
  }

  void correlate(GrooveGuess& best, const Bins& sums, const Bins& counts, double pitch_um, double sense) const {
    const auto groove = [&](double pitches) {
      return pattern_.marks->passes[0].mean(0, sense * pitches * pitch_um).z_um;
    };
    std::array<double, 2 * groove_bins> shape{};
    for (std::size_t bin = 0; bin < groove_bins; ++bin) {
      const double across = (real(bin) + 0.5) / groove_bins;
      shape[bin] = shape[bin + groove_bins] = std::min(groove(across), groove(across - 1));
    }
    const double count = std::accumulate(counts.begin(), counts.end(), 1e-9);
    const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
    for (std::size_t shift = 0; shift < groove_bins; ++shift) {
      double products = 0;
      double sum = 0;
      double squares = 0;
      for (std::size_t bin = 0; bin < groove_bins; ++bin) {
        const double z = shape[bin + groove_bins - shift];
        products += sums[bin] * z;
        sum += counts[bin] * z;
        squares += counts[bin] * z * z;
      }
      products -= sum * total / count;
      squares += 1e-30 - sum * sum / count;
      if (products <= 0 || squared(products) / squares <= best.explained) continue;
      best = {best.yaw_rad, pitch_um,           real(shift) / groove_bins * pitch_um,
              sense,        products / squares, squared(products) / squares};
    }
  }

  MarkPattern pattern_;
  Points points_;
  double low_um_ = 0;
  std::vector<double> sums_;
  std::vector<double> counts_;
};

// The texture near a period, on as few points as show it.
Surface texture_of(const Surface& scan, double period_um, double cell_um, double most_periods) {
  const Surface part = scan.grid().is_profile() ? scan : central_window(scan, most_periods * period_um);
  const Surface cells = block_midmeans(part, cell_um);
  return short_waves(without(cells, Polynomial(cells.grid(), 1).fitted(sample_points(cells, 3000))), period_um);
}

Surface groove_texture(const MarkPattern& blank, const Surface& scan) {
  const double pitch = blank.pitch_um;
  if (scan.grid().is_profile()) return texture_of(scan, pitch / std::abs(blank.sine), pitch / 32, 0);
  return texture_of(scan, pitch, std::clamp(diagonal_um(scan.grid()) / 200, pitch / 32, pitch / 6),
                    pitches_for_spectrum);
}

MarkPattern laid(MarkPattern pattern, const GrooveGuess& guess, std::span<const Point> points) {
  pattern.set_yaw(guess.yaw_rad);
  pattern.pitch_um = guess.pitch_um;
  pattern.sense_v = guess.sense_v;
  // The guess is of the grooves as they are seen, and a hollow part has taken some of the tool's depth.
  pattern.depth = pattern.feed_depth =
      std::max(guess.depth + pattern.marks->depth_of(pattern.curvature.vv), guess.depth / 2);
  pattern.lay_passes(points, guess.centre_um);
  return pattern;
}

// In turning, where the feed runs across the grooves, v is to point within ±90°.
double yaw_across(const MarkPattern& blank, double direction_rad) {
  return blank.revolution_um == 0 || direction_rad > 0 ? direction_rad - pi / 2 : direction_rad + pi / 2;
}

bool is_same_direction(double first_rad, double second_rad, double within_rad) {
  return std::abs(std::remainder(first_rad - second_rad, pi)) < within_rad;
}

// From 1 - `share` to 1 + `share` times `value`, in steps of at most `step` times it.
std::vector<double> values_around(double value, double share, double step) {
  const int steps = static_cast<int>(std::ceil(share / step));
  std::vector<double> values{value};
  for (int i = 1; i <= steps; ++i)
    values.insert(values.end(), {value * (1 - share * i / steps), value * (1 + share * i / steps)});
  return values;
}

struct MarkGuess {
  double strength = 0;
  double yaw_rad = 0;
  double period_um = 0;
  std::size_t harmonic = 1;
};

// Passes at unrelated phases spread the peak of their marks into a ridge across the feed direction.
std::vector<MarkGuess> ridges_of(const MarkPattern& blank, const Surface& level) {
  const WaveSpectrum spectrum(level);
  const double size = diagonal_um(level.grid());
  const double spread = std::min(0.6 / std::min(blank.pitch_um, size), 0.7 / blank.revolution_um);
  const int turns = static_cast<int>(std::clamp(12 * size / blank.feed_um(), 180.0, 720.0));
  std::vector<MarkGuess> guesses;
  for (std::size_t harmonic = 1; harmonic <= blank.flutes.size();
       harmonic += std::max<std::size_t>(1, blank.flutes.size() - 1)) {
    const double nominal = blank.revolution_um / real(harmonic);
    const std::vector<double> periods = values_around(nominal, pitch_tolerance, std::max(0.005, nominal / size / 2));
    for (int turn = 0; turn < turns; ++turn) {
      MarkGuess best{0, pi * (turn / static_cast<double>(turns) - 0.5), nominal, harmonic};
      const Phasor direction = std::polar(1.0, best.yaw_rad);
      for (const double period : periods) {
        double sum = 0;
        for (int i = -6; i <= 6; ++i) {
          const Phasor frequency = direction * Phasor(1 / period, spread * i / 6);
          sum += std::sqrt(spectrum.power(frequency.real(), frequency.imag()));
        }
        if (sum > best.strength) best = {sum, best.yaw_rad, period, harmonic};
      }
      guesses.push_back(best);
    }
  }
  std::ranges::sort(guesses, std::greater(), &MarkGuess::strength);
  return guesses;
}

// Finds the borders of the passes, where the phase of the marks jumps, and the yaw at which they slant as they should.
class BorderSearch {
 public:
  BorderSearch(const MarkPattern& pattern, const MarkGuess& guess, const Points& points)
      : pattern_(pattern),
        guess_(guess),
        bounds_(pattern, points),
        step_um_(std::min(pattern.pitch_um, bounds_.width_um()) / lanes),
        rows_(static_cast<std::size_t>(bounds_.width_um() / step_um_) + 1),
        counts_(rows_.size()) {
    for (const Point& point : points) {
      const auto [u, v] = pattern.place(point);
      const std::size_t row = index_within((v - bounds_.low.v_um) / step_um_, rows_.size());
      rows_[row] += point.z_um * std::polar(1.0, 2 * pi * u / guess.period_um);
      ++counts_[row];
    }
  }

  GrooveGuess best(double& sense_u) {
    const double pitch = pattern_.pitch_um;
    const std::vector<double> pitches =
        values_around(pitch, bounds_.width_um() > 1.5 * pitch ? pitch_tolerance : 0, pitch / bounds_.width_um() / 8);
    // A quarter of a mark over the width of a pass.
    const double turn = std::min(guess_.period_um / std::min(pitch, bounds_.width_um()) / 4, radians(3));
    GrooveGuess best{pattern_.yaw_rad(), pitch};
    for (const auto& [along, across] : {std::pair{1.0, 1.0}, {-1.0, -1.0}, {1.0, -1.0}, {-1.0, 1.0}}) {
      pattern_.sense_u = along;
      pattern_.sense_v = across;
      for (int step = -3; step <= 3; ++step) {
        // The mirror image must do clearly better, since it has as many poses to try.
        const double handicap = (along == across ? 1 : 0.9) * (1 - 0.002 * step * step);
        set_shape(step * turn);
        for (const double trial : pitches) {
          for (std::size_t shift = 0; shift < lanes; ++shift) {
            const double centre = trial * real(shift) / lanes;
            const double score = handicap * explained(trial, centre);
            if (score <= best.explained) continue;
            best = {pattern_.yaw_rad() + step * turn, trial, centre, across, 1, score};
            sense_u = along;
          }
        }
      }
    }
    return best;
  }

 private:
  static constexpr std::size_t lanes = 16;
  static constexpr std::size_t shape_bins = 64;

  void set_shape(double turn_rad) {
    for (std::size_t bin = 0; bin < shape_bins; ++bin) {
      const double across = ((real(bin) + 0.5) / shape_bins - 0.5) * pattern_.pitch_um;
      Phasor wave;
      for (int i = 0; i < 32; ++i)
        wave += pattern_.mark(0, 0, i / 32.0, across).z_um * std::polar(1.0, 2 * pi * real(guess_.harmonic) * i / 32);
      shape_[bin] = std::polar(1.0, 2 * pi * turn_rad * across / guess_.period_um - std::arg(wave));
    }
  }

  double explained(double pitch_um, double centre_um) const {
    double total = 0;
    Phasor sum;
    double count = 1e-9;
    double pass = 0;
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      const double position = (bounds_.low.v_um + (real(row) + 0.5) * step_um_ - centre_um) / pitch_um + 0.5;
      if (std::floor(position) != pass) total += std::norm(std::exchange(sum, {})) / std::exchange(count, 1e-9);
      pass = std::floor(position);
      sum += rows_[row] * shape_[index_within((position - pass) * shape_bins, shape_bins)];
      count += counts_[row];
    }
    return total + std::norm(sum) / count;
  }

  MarkPattern pattern_;
  MarkGuess guess_;
  Bounds bounds_;
  double step_um_;
  std::vector<Phasor> rows_;
  std::vector<double> counts_;
  std::array<Phasor, shape_bins> shape_{};
};

// The arcs that cross the middle of the scan at `wave`. Away from the middle of a pass they lie closer than the feed.
std::pair<double, MarkPattern> arcs_at(MarkPattern pattern, const Wave& wave, const Points& points, double side_um) {
  std::pair<double, MarkPattern> best{0, pattern};
  const double nominal = pattern.revolution_um;
  const double radius = pattern.marks->ring->radius_um;
  for (int angle_deg = -66; angle_deg <= 66; angle_deg += 2) {
    const double aside = radians(angle_deg);
    const double period = wave.wavelength_um / std::cos(aside);
    const double harmonic = std::round(nominal / period);
    const bool is_own = harmonic == 1 || harmonic == real(pattern.flutes.size());
    if (!is_own || !is_within_tolerance(harmonic * period, nominal)) continue;
    pattern.revolution_um = harmonic * period;
    pattern.passes = {{-radius * std::sin(aside)}};
    for (const double side : {0.0, pi}) {
      for (int step = -2; step <= 2; ++step) {
        pattern.set_yaw(wave.direction_rad + side - aside + step * wave.wavelength_um / side_um / 3);
        Phasor sum;
        for (const Point& point : points) {
          const auto [u, v] = pattern.place(point);
          sum +=
              point.z_um * std::polar(1.0, 2 * pi * (u - pattern.advance_um(v - pattern.passes[0].centre_um)) / period);
        }
        // Over a small scan, many angles fit nearly alike. The nominal feed then decides.
        const double score = std::abs(sum) * (1 - squared(pattern.revolution_um / nominal - 1) * 10);
        if (score > best.first) best = {score, pattern};
      }
    }
  }
  return best;
}

}  // namespace

std::vector<MarkPattern> groove_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points) {
  const Surface level = groove_texture(blank, scan);
  const bool is_profile = scan.grid().is_profile();
  const double stretch = is_profile ? 1 / std::abs(blank.sine) : 1;
  const double grooves = diagonal_um(level.grid()) / blank.pitch_um / stretch;
  GrooveFinder finder(blank, level);
  std::vector<GrooveGuess> guesses;
  if (grooves > few_grooves) {
    const double pitch = blank.pitch_um * stretch;
    for (const Wave& wave : WaveSpectrum(level).peaks(pitch * (1 - searched_share), pitch * (1 + searched_share), 8)) {
      guesses.push_back(finder.best(is_profile ? blank.yaw_rad() : yaw_across(blank, wave.direction_rad),
                                    std::array{wave.wavelength_um / stretch}));
    }
  } else {
    const std::vector<double> pitches = values_around(blank.pitch_um, grooves > 3 ? searched_share : 0, 0.2 / grooves);
    const int turns = is_profile ? 1 : static_cast<int>(std::max(90.0, 13 * grooves));
    for (int turn = 1; turn <= turns; ++turn) {
      guesses.push_back(finder.best(
          is_profile ? blank.yaw_rad() : yaw_across(blank, pi * (turn / static_cast<double>(turns) - 0.5)), pitches));
    }
  }
  // A scratch correlates too, but leaves much of its profile.
  std::vector<double> rests(guesses.size());
  std::ranges::transform(guesses, rests.begin(), &GrooveGuess::rest);
  const double usual = sampled_median(rests) + 1e-300;
  const auto merit = [&](const GrooveGuess& guess) { return guess.explained / (guess.rest + usual); };
  std::ranges::stable_sort(guesses, std::greater(), merit);
  std::vector<MarkPattern> starts;
  for (const GrooveGuess& guess : guesses) {
    if (starts.size() == 3 || guess.explained == 0 || merit(guess) < 0.15 * merit(guesses[0])) break;
    const auto is_known = [&](const MarkPattern& start) {
      return is_same_direction(start.yaw_rad(), guess.yaw_rad, std::min(0.5, 1.5 / grooves));
    };
    if (std::ranges::none_of(starts, is_known)) starts.push_back(laid(blank, guess, points));
  }
  return starts;
}

MarkPattern groove_start(const MarkPattern& blank, const Surface& scan, const Wave& wave,
                         std::span<const Point> points) {
  GrooveFinder finder(blank, groove_texture(blank, scan));
  const double yaw = scan.grid().is_profile() ? blank.yaw_rad() : yaw_across(blank, wave.direction_rad);
  return laid(blank, finder.best(yaw, std::array{blank.pitch_um}), points);
}

std::vector<MarkPattern> mark_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points) {
  const double periods =
      std::clamp(3 * blank.pitch_um / blank.revolution_um, 12.0, 64 / real(blank.flutes.size()) + 12);
  const Surface level = texture_of(scan, blank.revolution_um, blank.feed_um() / 6, periods);
  const Points sample = sample_points(level, 40000);
  const std::vector<MarkGuess> guesses = ridges_of(blank, level);
  std::vector<MarkPattern> starts;
  for (const MarkGuess& guess : guesses) {
    if (starts.size() == 2 || guess.strength <= 0.6 * guesses[0].strength) break;
    const auto is_known = [&](const MarkPattern& start) {
      return is_same_direction(start.yaw_rad(), guess.yaw_rad, 0.4);
    };
    if (std::ranges::any_of(starts, is_known)) continue;
    MarkPattern pattern = blank;
    pattern.set_yaw(guess.yaw_rad);
    double sense_u = 1;
    GrooveGuess borders = BorderSearch(pattern, guess, sample).best(sense_u);
    if (blank.marks->groove_depth_um == 0) borders.centre_um = 0;  // the side of a cutter has no middle
    pattern.sense_u = sense_u;
    starts.push_back(laid(pattern, borders, points));
  }
  return starts;
}

double ring_window_um(const MarkPattern& pattern) {
  // Over this side an arc leaves its chord by a feed.
  return std::max(std::sqrt(8 * pattern.marks->ring->radius_um * pattern.feed_um()), 4 * pattern.revolution_um);
}

std::vector<MarkPattern> ring_starts(const MarkPattern& blank, const Surface& scan, std::span<const Point> points) {
  const double revolution = blank.revolution_um;
  const double side = std::min(ring_window_um(blank), diagonal_um(scan.grid()));
  const Surface level = texture_of(scan, revolution, blank.feed_um() / 12, side / revolution);
  const Points sample = sample_points(level, 2500);
  const WaveSpectrum spectrum(central_window(level, std::max(ring_window_um(blank) / 1.5, 4 * revolution)));
  std::vector<std::pair<double, MarkPattern>> guesses;
  for (const Wave& wave : spectrum.peaks(0.4 * blank.feed_um(), 1.1 * revolution, 4))
    guesses.push_back(arcs_at(blank, wave, sample, side));
  std::ranges::stable_sort(guesses, std::greater(), &std::pair<double, MarkPattern>::first);
  std::vector<MarkPattern> starts;
  for (auto& [score, pattern] : guesses) {
    if (starts.size() == 2 || score <= 0.6 * guesses[0].first) break;
    const double centre = pattern.passes[0].centre_um;
    const double reach = pattern.marks->ring->radius_um;
    const Bounds bounds(pattern, points);
    pattern.passes.clear();
    // Of many overlapping passes, the nearest ones.
    for (int pass = -4; pass <= 4; ++pass) {
      const double own = centre + pass * pattern.pitch_um;
      const bool reaches = own + reach > bounds.low.v_um && own - reach < bounds.high.v_um;
      if (reaches || std::abs(pass) < 2) pattern.passes.push_back({.centre_um = own, .cuts = pass == 0});
    }
    starts.push_back(std::move(pattern));
  }
  return starts;
}

}  // namespace asperity::registration
