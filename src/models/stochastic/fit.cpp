#include "models/stochastic/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>

#include "core/arithmetic.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "models/stochastic/fit_parts.hpp"

namespace asperity::models {
namespace {

using Data = std::vector<Observation>;
using ValueOf = std::function<std::optional<double>(const Sample&)>;

/// Real marks are within about 30 % of the ideal depth. Their ratio changes less with the settings than the size of the
/// remainder does, and its proportions change least.
constexpr Prior gain_prior{0, 0.3, 0.15};
constexpr double size_slope_std = 0.3;
constexpr double proportion_slope_std = 0.1;
constexpr Prior assumed_shape_prior{0, 0.5};

/// One observation for each condition that has a value.
Data condition_means(std::span<const Sample> samples, const ValueOf& value_of) {
  std::map<std::size_t, Data> repeats;
  for (const Sample& sample : samples) {
    if (const std::optional<double> value = value_of(sample))
      repeats[sample.condition].push_back({sample.predictors, *value});
  }
  Data means;
  for (const auto& entry : repeats) {
    // Averaged as differences from the first, so that equal predictors stay exactly equal.
    const Observation& first = entry.second[0];
    const auto count = static_cast<double>(entry.second.size());
    Observation& mean = means.emplace_back(first);
    for (const Observation& one : entry.second) {
      mean.response += (one.response - first.response) / count;
      for (std::size_t i = 0; i < one.factors.size(); ++i)
        mean.factors[i] += (one.factors[i] - first.factors[i]) / count;
    }
  }
  return means;
}

/// Log-log between the lags, and constant beyond them.
double rms_difference_at(const Variogram& variogram, double lag_um) {
  const std::vector<double>& lags = variogram.lags_um;
  const auto next = static_cast<std::size_t>(std::upper_bound(lags.begin(), lags.end(), lag_um) - lags.begin());
  if (next == 0 || next == lags.size()) return std::sqrt(2 * variogram.values[next == 0 ? 0 : next - 1]);
  const double share = std::log(lag_um / lags[next - 1]) / std::log(lags[next] / lags[next - 1]);
  return std::sqrt(2 * std::pow(variogram.values[next - 1], 1 - share) * std::pow(variogram.values[next], share));
}

/// From the coarsest spacing, which all scans resolve, to the longest lag of the median scan.
std::vector<double> common_lags(std::span<const Sample> samples, std::size_t direction) {
  double first = 0;
  std::vector<double> lasts;
  for (const Sample& sample : samples) {
    const std::vector<double>& lags = sample.half_squared_differences_um2[direction].lags_um;
    if (lags.empty()) continue;
    first = std::max(first, lags.front());
    lasts.push_back(lags.back());
  }
  if (lasts.empty()) return {};
  std::sort(lasts.begin(), lasts.end());
  return octave_lags(*parse_number(format_number(first, 6)), 3.3 * lasts[lasts.size() / 2]);
}

std::vector<Factor> ranges_of(const FitData& data) {
  std::vector<Factor> factors;
  for (std::size_t index = 0; index < data.predictors.size(); ++index) {
    Statistics values;
    for (const Sample& sample : data.samples) values.add(sample.predictors[index]);
    for (const Reading& reading : data.readings) values.add(reading.predictors[index]);
    factors.push_back({data.predictors[index], values.min, values.max});
  }
  return factors;
}

std::string height_key(std::string_view place, std::size_t index) {
  return fmt::format("heights.{}.{}", place, abbott_key(index, place == "areal"));
}

/// Ten laws a·ln F + b, by ordinary least squares.
StochasticFit fit_as_paper(const FitData& data) {
  StochasticFit fit{{.method = Method::denkena, .predictors = ranges_of(data)}};
  const std::vector<Term> terms = logarithmic_terms(fit.model.predictors);
  for (std::size_t direction = 0; direction < 2; ++direction) {
    for (std::size_t index = 0; index < 5; ++index) {
      Data means = condition_means(data.samples, [&](const Sample& sample) {
        return sample.sections[direction] ? std::optional(sample.sections[direction]->listed()[index]) : std::nullopt;
      });
      if (means.empty()) break;
      std::optional<AbbottLaws>& laws = fit.model.directional[direction];
      if (!laws) laws.emplace();
      const Equation& law = (*laws)[index] = regress(means, terms).equation;
      fit.laws.push_back({height_key(direction_names[direction], index), law, std::move(means)});
      for (std::size_t term = 0; term < law.terms.size() && law.uncertainty; ++term) {
        fit.laws.back().std_errors.push_back(law.uncertainty->std_error(term));
      }
    }
  }
  return fit;
}

/// Two laws carry the sizes: the depth ratio of the marks, and the core height of the remainder. Scans show them
/// directly and readings through the gauge. All other heights of the remainder are laws of proportion to the core.
class CautiousFitter {
 public:
  explicit CautiousFitter(const FitData& data)
      : data_(data), samples_(data.samples), fit_{{.predictors = ranges_of(data), .is_cautious = true}} {
    for (const Sample& sample : samples_) ++repeats_[sample.condition];
  }

  StochasticFit run() && {
    std::vector<Evidence> evidence = observe_marks_and_sizes();
    if (!samples_.empty()) {
      fit_sizes(evidence);
      fit_proportions();
      fit_parts(model(), usual_samples());
    }
    if (!data_.readings.empty()) add_readings(std::move(evidence));
    finish();
    return std::move(fit_);
  }

 private:
  StochasticDefinition& model() { return fit_.model; }

  /// Two for each scan, the gain first.
  std::vector<Evidence> observe_marks_and_sizes() {
    std::vector<ConditionMarks> marks;
    Statistics random_phases;
    for (const Sample& sample : samples_) {
      if (sample.marks) marks.push_back({sample.condition, sample.marks.get()});
      if (sample.random_pass_phase) random_phases.add(*sample.random_pass_phase ? 1 : 0);
    }
    model().random_pass_phase = random_phases.mean > 0.5;
    MarksFit found{.ratios = std::vector<DepthRatio>(samples_.size())};
    if (!marks.empty() && marks.size() == samples_.size()) found = fit_marks(marks, model().random_pass_phase);
    model().edge = found.edge;
    model().pass_pattern = found.patterns[0];
    model().tooth_pattern = found.patterns[1];
    ratios_ = found.ratios;
    std::vector<Evidence> evidence;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      const Sample& sample = samples_[i];
      evidence.push_back(
          {sample.predictors, std::log(ratios_[i].value), {}, gain_law, ratios_[i].log_std, weight_of(sample)});
      evidence.push_back({sample.predictors, std::log(sample.heights.core_um), {}, size_law, 0, weight_of(sample)});
    }
    return evidence;
  }

  double weight_of(const Sample& sample) const { return 1 / real(repeats_.at(sample.condition)); }

  Prior size_prior() const {
    std::vector<double> sizes;
    sizes.reserve(samples_.size());
    for (const Sample& sample : samples_) sizes.push_back(std::log(sample.heights.core_um));
    if (!sizes.empty()) return {median(sizes), 2, size_slope_std};
    return {data_.gauge->likely_log_size(data_.readings), 1, size_slope_std};
  }

  ShrunkFit fit_sizes(std::span<const Evidence> evidence) {
    std::vector<Prior> priors{gain_prior, size_prior()};
    if (samples_.empty()) priors.insert(priors.end(), 2, assumed_shape_prior);
    ShrunkFit fit = fit_shrunk(model().predictors, priors, evidence);
    gain_ = fit.laws[gain_law];
    size_ = fit.laws[size_law];
    gain_.equation.logarithmic = size_.equation.logarithmic = true;
    model().depth_ratio = gain_.equation;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      note_if_odd({true, i, "remainder"}, fit, 2 * i + 1);
      // Marks that roughness half hides are also the ones that burrs and wear change most.
      if (ratios_[i].log_std < 0.05) note_if_odd({true, i, "depth of the marks"}, fit, 2 * i);
    }
    return fit;
  }

  /// Chance puts a value four deviations out far too seldom, and a third is more than cuts usually differ.
  void note_if_odd(OddOne one, const ShrunkFit& fit, std::size_t at) {
    if (std::abs(fit.deviations[at]) < 4 || std::abs(fit.residuals[at]) < std::log(4.0 / 3)) return;
    const auto is_same = [&](const OddOne& other) { return other.is_scan == one.is_scan && other.index == one.index; };
    one.factor = std::exp(fit.residuals[at]);
    if (std::ranges::none_of(fit_.odd, is_same)) fit_.odd.push_back(std::move(one));
  }

  std::vector<const Sample*> usual_samples() const {
    std::vector<const Sample*> usual;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      const bool is_odd = std::ranges::count(fit_.odd, i, &OddOne::index) > 0;
      if (!is_odd || 2 * fit_.odd.size() >= samples_.size()) usual.push_back(&samples_[i]);
    }
    return usual;
  }

  struct Quantity {
    std::string name;
    ValueOf value_of;
    bool is_size = true;  ///< and so fitted in proportion to the core
    bool is_detail = false;
    std::string in_words;  ///< if a scan can be odd in it
  };

  /// The law of a size still lacks that of the core, which finish() adds.
  void add_law(Equation& target, const Quantity& quantity) {
    std::vector<Evidence> evidence;
    std::vector<std::size_t> sources;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      const Sample& sample = samples_[i];
      const std::optional<double> value = quantity.value_of(sample);
      if (!value) continue;
      // A curve without peaks has Rpk = 0, and a material ratio scatters by a point or two.
      const double scaled =
          quantity.is_size ? std::log(std::max(*value / sample.heights.core_um, 1e-3)) : *value / points_per_unit;
      evidence.push_back({.predictors = sample.predictors, .value = scaled, .weight = weight_of(sample)});
      sources.push_back(i);
    }
    ShrunkFit fit = fit_shrunk(model().predictors, proportion_slope_std, evidence);
    for (std::size_t at = 0; at < sources.size() && !quantity.in_words.empty(); ++at) {
      if (std::abs(fit.residuals[at]) > std::log(2.0)) note_if_odd({true, sources[at], quantity.in_words}, fit, at);
    }
    ShrunkLaw& law = fit.laws[0];
    law.equation.logarithmic = quantity.is_size;
    for (std::size_t term = 0; term < law.std_errors.size() && !quantity.is_size; ++term) {
      law.equation.coefficients[term] *= points_per_unit;
      law.std_errors[term] *= points_per_unit;
    }
    target = law.equation;
    targets_.push_back(&target);
    fit_.laws.push_back(
        {quantity.name, {}, condition_means(samples_, quantity.value_of), quantity.is_detail, law.std_errors});
  }

  void add_heights(std::optional<AbbottLaws>& laws, std::string_view place,
                   const std::function<std::optional<AbbottValues>(const Sample&)>& values_of) {
    if (std::ranges::none_of(samples_, [&](const Sample& sample) { return values_of(sample).has_value(); })) return;
    constexpr std::array<const char*, 5> words{"", "height of the peaks", "depth of the valleys", "", ""};
    laws.emplace();
    for (std::size_t index = 0; index < 5; ++index) {
      const auto value_of = [&](const Sample& sample) {
        const std::optional<AbbottValues> values = values_of(sample);
        return values ? std::optional(values->listed()[index]) : std::nullopt;
      };
      add_law((*laws)[index], {height_key(place, index), value_of, index < 3, false, words[index]});
    }
  }

  void add_correlation(std::size_t direction) {
    const std::vector<double> lags = common_lags(samples_, direction);
    if (lags.empty()) return;
    CorrelationLaws& laws =
        model().correlation[direction].emplace(CorrelationLaws{lags, std::vector<Equation>(lags.size())});
    for (std::size_t index = 0; index < lags.size(); ++index) {
      const auto value_of = [&](const Sample& sample) {
        const Variogram& variogram = sample.half_squared_differences_um2[direction];
        return variogram.lags_um.empty() ? std::nullopt : std::optional(rms_difference_at(variogram, lags[index]));
      };
      const std::string name =
          fmt::format("correlation.{}.rms_um at {}", direction_names[direction], format_length(lags[index]));
      add_law(laws.rms_differences_um[index], {name, value_of, true, index > 0});
    }
  }

  void fit_proportions() {
    if (std::ranges::all_of(samples_, &Sample::is_map)) {
      add_heights(model().areal, "areal", [](const Sample& sample) { return std::optional(sample.heights); });
    }
    for (std::size_t direction = 0; direction < 2; ++direction) {
      if (!model().areal) {
        add_heights(model().directional[direction], direction_names[direction],
                    [direction](const Sample& sample) { return sample.sections[direction]; });
      }
      add_correlation(direction);
    }
    Statistics obliquity;
    for (const Observation& one : condition_means(samples_, [](const Sample& sample) {
           return sample.is_map ? std::optional(sample.obliquity) : std::nullopt;
         })) {
      obliquity.add(one.response);
    }
    const double std_error = obliquity.n > 1 ? *obliquity.std() / std::sqrt(real(obliquity.n)) : 0;
    if (std::abs(obliquity.mean) > std::max(0.1, 2 * std_error)) model().obliquity = obliquity.mean;
  }

  /// Until finish() the model's remainder has a core height of 1, which is how the gauge wants it.
  void add_readings(std::vector<Evidence> evidence) {
    const Gauge& gauge = *data_.gauge;
    constexpr std::size_t size_group = 2;
    const std::size_t first = evidence.size();
    std::vector<std::size_t> sources;
    for (auto& [reading, one] : gauge.evidence(data_.readings, samples_.empty() ? nullptr : &model(), size_group)) {
      sources.push_back(reading);
      evidence.push_back(std::move(one));
    }
    if (evidence.empty()) throw Error("None of the readings can be computed for these cuts; check `lambda_c`.");
    const ShrunkFit fit = fit_sizes(evidence);
    for (std::size_t at = first; at < evidence.size(); ++at) {
      if (evidence[at].group == size_group) note_if_odd({false, sources[at - first], "reading"}, fit, at);
    }
    model().readings = {gauge.symbols(), gauge.settings().lambda_s_um.value_or(0),
                        gauge.settings().lambda_c_um.value_or(0), !samples_.empty()};
    if (!samples_.empty()) return;
    set_assumed_remainder(model(), fit.laws[length_law].equation.coefficients[0],
                          fit.laws[skew_law].equation.coefficients[0]);
    for (std::size_t index = 0; index < 3; ++index) {
      targets_.push_back(&(*model().areal)[index]);
      fit_.laws.push_back({.name = height_key("areal", index), .is_detail = index > 0, .std_errors = {0}});
    }
  }

  /// The errors of a product of two laws add up in squares.
  static std::vector<double> errors_of_sum(const Equation& sum, const ShrunkLaw& left, const ShrunkLaw& right) {
    std::vector<double> errors(sum.terms.size());
    for (const ShrunkLaw* law : {&left, &right}) {
      for (std::size_t term = 0; term < law->std_errors.size(); ++term) {
        double& error = errors[static_cast<std::size_t>(std::ranges::find(sum.terms, law->equation.terms[term]) -
                                                        sum.terms.begin())];
        error = std::hypot(error, law->std_errors[term]);
      }
    }
    return errors;
  }

  void finish() {
    for (std::size_t index = 0; index < targets_.size(); ++index) {
      Equation& target = *targets_[index];
      FittedLaw& law = fit_.laws[index];
      if (target.logarithmic) {
        const ShrunkLaw proportion{target, law.name.ends_with("Sk_um") ? std::vector<double>() : law.std_errors};
        target = sum_of(size_.equation, target);
        law.std_errors = errors_of_sum(target, size_, proportion);
      }
      law.equation = target;
    }
    const auto ratio_of = [&](const Sample& sample) {
      return ratios_[static_cast<std::size_t>(&sample - samples_.data())].value;
    };
    fit_.laws.push_back(
        {"marks.depth_ratio", gain_.equation, condition_means(samples_, ratio_of), false, gain_.std_errors});
    // With no condition to spare, the errors would be those of the priors alone.
    for (const Reading& reading : data_.readings) ++repeats_[reading.condition];
    if (repeats_.size() > model().predictors.size() + 1) return;
    for (FittedLaw& law : fit_.laws) law.std_errors.clear();
  }

  static constexpr double points_per_unit = 15;

  const FitData& data_;
  std::span<const Sample> samples_;
  StochasticFit fit_;
  std::map<std::size_t, std::size_t> repeats_;  ///< by condition
  std::vector<DepthRatio> ratios_;
  ShrunkLaw gain_;
  ShrunkLaw size_;
  std::vector<Equation*> targets_;  ///< where each of `fit_.laws` goes in the model
};

}  // namespace

double FittedLaw::r2() const {
  const auto scaled = [&](double value) { return equation.logarithmic ? std::log(value) : value; };
  Statistics values;
  double squares = 0;
  for (const Observation& one : conditions) {
    values.add(scaled(one.response));
    squares += squared(scaled(one.response) - scaled(equation.value(one.factors)));
  }
  return std_errors.empty() || !(values.squares > 0) ? NAN : 1 - squares / values.squares;
}

StochasticDefinition held_back(StochasticDefinition model, double trust) {
  constexpr double least_share = 0.01;  // a model needs some remainder
  const auto shrink = [&](Equation& power_law) { power_law.coefficients[0] += std::log(std::max(trust, least_share)); };
  for (std::optional<AbbottLaws>* laws : {&model.areal, &model.directional.front(), &model.directional.back()}) {
    for (std::size_t index = 0; index < 3 && *laws; ++index) shrink((**laws)[index]);
  }
  for (std::optional<CorrelationLaws>& laws : model.correlation) {
    if (laws) std::ranges::for_each(laws->rms_differences_um, shrink);
  }
  for (Wave& wave : model.vibration) shrink(wave.amplitude_um);
  for (DefectLaw& defects : model.defects) shrink(defects.per_mm2);
  if (model.waviness) shrink(model.waviness->rms_um);

  const auto scale = [trust](std::span<double> values) {
    for (double& value : values) value *= trust;
  };
  if (model.depth_ratio) scale(model.depth_ratio->coefficients);
  if (model.pass_pattern) scale(model.pass_pattern->size_um.coefficients);
  if (model.tooth_pattern) scale(model.tooth_pattern->size_um.coefficients);
  scale(model.flute_error_um);
  scale(model.edge.deviation.heights());
  model.edge.flank_wear_um *= trust;
  return model;
}

StochasticFit fit_stochastic(const FitData& data, Method method) {
  return method == Method::denkena ? fit_as_paper(data) : CautiousFitter(data).run();
}

}  // namespace asperity::models
