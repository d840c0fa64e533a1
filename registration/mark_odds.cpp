#include "registration/mark_odds.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "core/arithmetic.hpp"
#include "core/fft.hpp"
#include "core/normal_equations.hpp"
#include "core/units.hpp"

// Whittle's likelihood (1953), on cosine waves: a mirrored profile has no jump, so its long waves need no taper.
namespace asperity::registration {
namespace {

using Values = std::vector<double>;
using Term = NormalEquations::Term;

constexpr double bins_per_period = 32;
constexpr double least_bins = 128;
constexpr double most_bins = 4096;
/// Of the usual count. The means in the corners of a map are noisier than the others.
constexpr double least_bin_share = 0.3;
/// The spectrum is a power law between knots. They are close enough to follow an instrument's cut-off.
constexpr double knot_ratio = 1.4;
/// They are at least so many waves apart, since the marks have each harmonic in two or three.
constexpr double waves_per_knot = 32;
/// Wear and the instrument round the cusps off. So the marks are tried with few, some and many harmonics.
constexpr std::array harmonic_counts{2.0, 5.0, 15.0};
/// Burrs and chips change each harmonic. So the marks are also tried with an error of this share of its power.
constexpr double shape_doubt = 0.3;

/// What agrees with the fitted marks only at a depth so many times off is something else, such as a kink at one end.
constexpr double widest_gain = 4;

struct MeanProfile {
  Values marks;
  Values waviness;
  Values scan;
  double length_um = 0;
  double measured_share = 0;  // the other bins are interpolated
};

MeanProfile mean_profile(const MarkView& view) {
  using Crossing = MarkView::Crossing;
  const auto [low, high] = std::ranges::minmax(view.crossings, {}, &Crossing::position_um);
  const double extent = high.position_um - low.position_um;
  const double fine = std::clamp(view.period_um / bins_per_period, extent / most_bins, extent / least_bins);
  const double width = std::max(std::min(fine, view.period_um / 4), view.spacing_um);
  Values counts(static_cast<std::size_t>(extent / width + 1.5));
  std::vector<Crossing> sums(counts.size());
  for (const Crossing& point : view.crossings) {
    const std::size_t bin = index_within((point.position_um - low.position_um) / width + 0.5, counts.size());
    ++counts[bin];
    sums[bin].add(point);
  }
  double usual = 0;
  for (const double count : counts) usual += squared(count) / real(view.crossings.size());
  std::vector<std::size_t> used;
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    if (counts[bin] >= least_bin_share * usual) used.push_back(bin);
  }
  if (used.size() < 2) return {};

  // A bin's points lie off its middle. On every slope that would add the same ripple to the scan and to the marks.
  const std::size_t size = used.back() - used.front() + 1;
  MeanProfile profile{.length_um = real(size) * width, .measured_share = real(used.size()) / real(size)};
  const auto mean = [&](std::size_t index, double Crossing::*part) {
    return sums[used[index]].*part / sums[used[index]].weight;
  };
  for (std::size_t bin = used.front(), next = 1; bin <= used.back(); ++bin) {
    const double position = low.position_um + real(bin) * width;
    while (next + 1 < used.size() && mean(next, &Crossing::position_um) < position) ++next;
    const double start = mean(next - 1, &Crossing::position_um);
    const double on = (position - start) / (mean(next, &Crossing::position_um) - start);
    const auto between = [&](double Crossing::*part) { return std::lerp(mean(next - 1, part), mean(next, part), on); };
    profile.marks.push_back(between(&Crossing::marks_um));
    profile.waviness.push_back(between(&Crossing::waviness_um));
    profile.scan.push_back(between(&Crossing::scan_um));
  }
  return profile;
}

// Entry k has k + 1 half waves; the mean is left out.
Values cosine_waves(const Values& heights) {
  fft::Reals mirrored(heights.begin(), heights.end());
  mirrored.insert(mirrored.end(), heights.rbegin(), heights.rend());
  fft::Complexes spectrum;
  fft::forward(mirrored, spectrum);
  Values waves;
  for (std::size_t k = 1; k < heights.size(); ++k)
    waves.push_back((spectrum[k] * std::polar(1.0, -pi * real(k) / real(mirrored.size()))).real());
  return waves;
}

// `gain` takes the number of half waves.
Values filtered(Values waves, const std::function<double(double)>& gain) {
  for (std::size_t k = 0; k < waves.size(); ++k) waves[k] *= gain(real(k + 1));
  return waves;
}

// Takes the best sum of `shapes` off `waves`, and returns their gains.
Values take_off(Values& waves, const std::vector<Values>& shapes, const Values& weights) {
  NormalEquations equations(shapes.size());
  std::vector<Term> row(shapes.size());
  for (std::size_t k = 0; k < waves.size(); ++k) {
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = {i, shapes[i][k]};
    equations.add(row, waves[k], weights[k]);
  }
  Values gains = equations.solve();
  for (std::size_t i = 0; i < gains.size(); ++i) {
    for (std::size_t k = 0; k < waves.size(); ++k) waves[k] -= gains[i] * shapes[i][k];
  }
  return gains;
}

// A smooth spectrum of roughness.
class Roughness {
 public:
  struct Fit {
    double cost = 0;  // minus twice the logarithm of the likelihood
    Values gains;     // of the shapes
  };

  // A knot at the marks' own `half_waves` could follow them, so they lie midway between two.
  Roughness(std::size_t count, double half_waves, double least_power) : least_power_(least_power) {
    const double reach = std::max(waves_per_knot / 2, half_waves * (knot_ratio - 1) / (knot_ratio + 1));
    Values knots{1, real(count)};
    const auto add = [&](double knot) {
      if (knot > waves_per_knot / 2 && knot + waves_per_knot / 2 < real(count)) knots.push_back(knot);
      return knot;
    };
    for (double knot = half_waves - reach; add(knot) > 1;) knot = std::min(knot / knot_ratio, knot - waves_per_knot);
    for (double knot = std::max(half_waves + reach, 1 + waves_per_knot); add(knot) < real(count);)
      knot = std::max(knot * knot_ratio, knot + waves_per_knot);
    std::ranges::sort(knots);
    for (std::size_t k = 1, below = 0; k <= count; ++k) {
      if (real(k) > knots[below + 1]) ++below;
      const double on =
          std::log((real(k) + 1) / (knots[below] + 1)) / std::log((knots[below + 1] + 1) / (knots[below] + 1));
      places_.push_back({{{below, 1 - on}, {below + 1, on}}});
    }
    levels_.resize(knots.size());
  }

  // Fits itself, from where it is, and `shapes` to `waves`. Each wave also has the variance in `known`.
  Fit fit(const Values& waves, const std::vector<Values>& shapes, const Values& known) {
    Values weights(waves.size());
    for (int round = 0;; ++round) {
      for (std::size_t k = 0; k < waves.size(); ++k) {
        const auto& [below, above] = places_[k];
        weights[k] =
            1 / (known[k] + std::exp(below.value * levels_[below.column] + above.value * levels_[above.column]));
      }
      Values rest = waves;
      Fit result{.gains = take_off(rest, shapes, weights)};
      NormalEquations scoring(levels_.size());
      Values totals(levels_.size());
      for (std::size_t k = 0; k < waves.size(); ++k) {
        const double ratio = (squared(rest[k]) + least_power_) * weights[k];
        const double own = std::max(1 - known[k] * weights[k], 1e-6);
        result.cost += ratio - std::log(weights[k]);
        scoring.add(places_[k], (ratio - 1) / own, squared(own));
        for (const Term& place : places_[k]) totals[place.column] += place.value * own;
      }
      if (!step(scoring, totals) || round == most_rounds) return result;
    }
  }

 private:
  static constexpr int most_rounds = 60;
  static constexpr double near_step = 0.7;  // a factor of 2
  static constexpr double damping = 0.06;
  static constexpr double least_gain = 0.02;  // in odds

  // Fisher's scoring would overshoot from afar, where each level is scaled by itself. Returns whether that gained.
  bool step(NormalEquations& scoring, const Values& totals) {
    Values steps;
    for (std::size_t knot = 0; knot < totals.size(); ++knot) {
      steps.push_back(std::log(std::max(1 + scoring.right[knot] / totals[knot], 1e-9)));
      scoring.damp(knot, damping * (totals[knot] + 1));
    }
    if (std::ranges::all_of(steps, [](double step) { return std::abs(step) < near_step; })) steps = scoring.solve();
    for (std::size_t knot = 0; knot < steps.size(); ++knot) levels_[knot] += steps[knot];
    return scoring.reduction(steps) > least_gain;
  }

  double least_power_;
  std::vector<std::array<Term, 2>> places_;  // of each wave between two knots
  Values levels_;                            // the logarithm of the power at each knot
};

// The power of each wave, shared with its neighbours.
Values spread_power(const Values& waves) {
  Values powers(waves.size());
  for (std::size_t k = 0; k < waves.size(); ++k) {
    const double beside = (k > 0 ? squared(waves[k - 1]) : 0) + (k + 1 < waves.size() ? squared(waves[k + 1]) : 0);
    powers[k] = squared(waves[k]) / 2 + beside / 4;
  }
  return powers;
}

}  // namespace

MarkOdds odds_of(const MarkView& view) {
  if (view.crossings.empty()) return {};
  const MeanProfile profile = mean_profile(view);
  const std::size_t count = profile.scan.size();
  if (count < 4 * static_cast<std::size_t>(view.form_degree + 1)) return {};
  const auto half_waves = [&](double wavelength_um) { return 2 * profile.length_um / wavelength_um; };

  std::vector<Values> shapes;
  for (int degree = 1; degree <= view.form_degree; ++degree) {
    Values power(count);
    for (std::size_t i = 0; i < count; ++i) power[i] = std::pow(2 * real(i) / real(count - 1) - 1, degree);
    shapes.push_back(cosine_waves(power));
  }
  Values scan = cosine_waves(profile.scan);
  if (view.shortest_waviness_um > 0) {
    // What its means have in shorter waves comes from the holes and the borders of a map.
    const auto is_long = [&](double k) { return 1 / (1 + std::pow(k / half_waves(view.shortest_waviness_um), 8)); };
    std::ranges::transform(scan, filtered(cosine_waves(profile.waviness), is_long), scan.begin(), std::plus());
    // The slopes at its ends have lost their short waves too.
    shapes.insert(shapes.end(), {filtered(shapes[0], is_long), filtered(shapes[1], is_long)});
  }
  // The heights of single marks follow any long wave, so that is no evidence. Nor are the slopes at the ends.
  Values marks = filtered(cosine_waves(profile.marks), [&](double k) { return k > half_waves(2 * view.repeat_um); });
  take_off(marks, shapes, filtered(Values(marks.size(), 1), [](double k) { return std::pow(k, 4); }));
  const Values powers = spread_power(marks);
  const double highest = std::ranges::max(powers);
  if (!(highest > 0)) return {};

  const Values none(scan.size());
  Roughness alone(scan.size(), half_waves(view.period_um), 1e-10 * highest);
  const double first_cost = alone.fit(scan, shapes, none).cost;
  Roughness best = alone;
  double best_cost = first_cost;
  std::vector<Values> with_marks = shapes;
  with_marks.emplace_back();
  for (const double harmonics : harmonic_counts) {
    const auto rounded = [&](double k) { return std::exp(-squared(k / half_waves(view.period_um / harmonics))); };
    with_marks.back() = filtered(marks, rounded);
    for (const double doubt : {0.0, shape_doubt}) {
      Roughness beside = alone;
      const auto [cost, gains] =
          beside.fit(scan, with_marks, filtered(powers, [&](double k) { return doubt * rounded(k); }));
      if (cost >= best_cost || gains.back() < 1 / widest_gain || gains.back() > widest_gain) continue;
      best_cost = cost;
      best = std::move(beside);
    }
  }
  // A fit that only went on where the first had stalled owes nothing to the marks.
  const double cost = std::min(first_cost, best.fit(scan, shapes, none).cost);
  return {profile.measured_share * std::max(0.0, cost - best_cost), profile.length_um / view.period_um};
}

}  // namespace asperity::registration
