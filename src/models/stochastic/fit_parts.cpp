#include "models/stochastic/fit_parts.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/arithmetic.hpp"
#include "core/statistics.hpp"
#include "models/stochastic/shrinkage.hpp"

namespace asperity::models {
namespace {

using Scans = std::span<const Sample* const>;

constexpr double part_slope_std = 0.3;

/// The weighted mean of the scans that show the flute, or else the least error that hides it in all of them.
/// A value that no single scan could tell from 0 is 0, because the choice of the deepest flute biases it.
double flute_error_um(Scans samples, std::size_t flute, std::size_t flutes) {
  double sum = 0;
  double weights = 0;
  double least_uncertainty = INFINITY;
  double bound = 0;
  for (const Sample* sample : samples) {
    if (sample->flute_error_um.size() != flutes) continue;
    const asperity::Estimate& error = sample->flute_error_um[flute];
    bound = std::min(bound, error.at_most.value_or(0));
    if (!error.value) continue;
    const double uncertainty = std::max(error.uncertainty.value_or(0), 1e-6);
    least_uncertainty = std::min(least_uncertainty, uncertainty);
    sum += *error.value / (uncertainty * uncertainty);
    weights += 1 / (uncertainty * uncertainty);
  }
  if (weights == 0) return bound;
  return std::abs(sum / weights) > 3 * least_uncertainty ? sum / weights : 0;
}

/// What a single scan of many shows is an accident, and no property of the process.
bool recurs(std::size_t count, Scans samples) {
  return count >= std::min<std::size_t>(2, samples.size()) && 5 * count >= samples.size();
}

Equation power_law(const StochasticDefinition& model, std::span<const Evidence> logarithms) {
  Equation law = fit_shrunk(model.predictors, part_slope_std, logarithms).laws[0].equation;
  law.logarithmic = true;
  return law;
}

/// For the size of a part, which is 0 in a scan that does not show it. The law keeps the mean variance of the part.
std::optional<Equation> size_of_part(const StochasticDefinition& model, Scans samples,
                                     const std::function<double(const Sample&)>& size_of) {
  std::vector<Evidence> evidence;
  for (const Sample* sample : samples) {
    if (size_of(*sample) > 0) evidence.push_back({sample->predictors, std::log(size_of(*sample))});
  }
  if (!recurs(evidence.size(), samples)) return std::nullopt;
  Equation law = power_law(model, evidence);
  law.coefficients[0] += std::log(real(evidence.size()) / real(samples.size())) / 2;
  return law;
}

/// The mean distance of the logarithms from their median. Where one setting varies at a time, most lie on it.
double log_scatter(std::vector<double> values) {
  const double centre = median(values);
  double sum = 0;
  for (const double value : values) sum += std::abs(std::log(value / centre));
  return sum / real(values.size());
}

/// The strongest wave of each scan stands for all, with their variance.
void fit_vibration(StochasticDefinition& model, Scans samples) {
  const std::optional<Equation> amplitude = size_of_part(model, samples, [](const Sample& sample) {
    double all = 0;
    for (const Vibration& wave : sample.vibration) all = std::hypot(all, wave.amplitude_um);
    return all;
  });
  if (!amplitude) return;
  std::vector<Evidence> logarithms;
  std::vector<double> lengths;
  std::vector<double> frequencies;
  std::vector<double> directions;
  for (const Sample* sample : samples) {
    if (sample->vibration.empty()) continue;
    const Vibration& wave = sample->vibration[0];
    logarithms.push_back({sample->predictors, std::log(wave.wavelength_um)});
    lengths.push_back(wave.wavelength_um);
    directions.push_back(std::abs(std::remainder(wave.direction_deg, 180)));
    if (wave.frequency_hz > 0) frequencies.push_back(*wave.frequency_hz);
  }
  Wave& wave = model.vibration.emplace_back(Wave{*amplitude, power_law(model, logarithms), median(directions)});
  // A mode of the machine keeps its frequency while the feed rate changes.
  if (frequencies.size() == lengths.size() && log_scatter(frequencies) + 0.02 < log_scatter(lengths)) {
    wave.frequency_hz = median(frequencies);
  }
}

void fit_waviness(StochasticDefinition& model, Scans samples) {
  const auto rms = size_of_part(model, samples, [](const Sample& sample) { return sample.waviness_um; });
  if (!rms) return;
  Waviness& waviness = model.waviness.emplace(Waviness{*rms});
  for (std::size_t direction = 0; direction < 2; ++direction) {
    std::vector<double> lengths;
    for (const Sample* sample : samples) {
      if (sample->waviness_um > 0) lengths.push_back(sample->waviness_length_um[direction]);
    }
    waviness.length_um[direction] = median(lengths);
  }
}

/// Evenly spaced in the order of their heights, which leaves out the few most extreme.
std::vector<Spot> examples_of(std::vector<Spot> spots) {
  constexpr std::size_t most = 24;
  std::ranges::stable_sort(spots, {}, &Spot::height_um);
  std::vector<Spot> examples(std::min(most, spots.size()));
  for (std::size_t i = 0; i < examples.size(); ++i)
    examples[i] = spots[(2 * i + 1) * spots.size() / (2 * examples.size())];
  return examples;
}

void fit_defects(StochasticDefinition& model, Scans samples, double sign) {
  const auto is_of_kind = [sign](const Spot& spot) { return sign * spot.height_um > 0; };
  std::vector<Spot> spots;
  std::vector<double> counts;
  Statistics areas;
  for (const Sample* sample : samples) {
    std::ranges::copy_if(sample->defects, std::back_inserter(spots), is_of_kind);
    counts.push_back(static_cast<double>(std::ranges::count_if(sample->defects, is_of_kind)));
    if (sample->area_mm2 > 0) areas.add(sample->area_mm2);
  }
  if (!recurs(counts.size() - static_cast<std::size_t>(std::ranges::count(counts, 0)), samples)) return;
  // A profile without a defect has no width of its own.
  const auto area_of = [&](std::size_t i) { return samples[i]->area_mm2 > 0 ? samples[i]->area_mm2 : areas.mean; };
  std::vector<Evidence> densities;
  densities.reserve(samples.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    densities.push_back({.predictors = samples[i]->predictors,
                         .value = std::log((counts[i] + 0.5) / area_of(i)),
                         .own_std = 1 / std::sqrt(counts[i] + 0.5)});
  }
  // Logarithms of small counts are biased, so the law is scaled to their sum, in which no scan may run away.
  Equation law = power_law(model, densities);
  double expected = 0;
  double found = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double count = law.value(samples[i]->predictors) * area_of(i);
    expected += count;
    found += std::min(counts[i], 3 * count + 3);
  }
  law.coefficients[0] += std::log(found / expected);
  model.defects.push_back({law, examples_of(std::move(spots))});
}

}  // namespace

void fit_parts(StochasticDefinition& model, Scans samples) {
  std::size_t flutes = 0;
  for (const Sample* sample : samples) flutes = std::max(flutes, sample->flute_error_um.size());
  std::vector<double> errors(flutes);
  for (std::size_t flute = 0; flute < flutes; ++flute) errors[flute] = flute_error_um(samples, flute, flutes);
  if (std::ranges::any_of(errors, [](double error) { return error != 0; })) model.flute_error_um = errors;
  fit_vibration(model, samples);
  fit_waviness(model, samples);
  for (const double sign : {1, -1}) fit_defects(model, samples, sign);
}

}  // namespace asperity::models
