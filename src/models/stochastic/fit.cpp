#include "models/stochastic/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>

#include "core/units.hpp"

namespace asperity::models {
namespace {

using Data = std::vector<Observation>;
using ValueOf = std::function<std::optional<double>(const Sample&)>;
using Shape = std::vector<std::vector<double>>;

/// How a size depends on the predictors.
enum class Trend { power, logarithmic, linear };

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

/// Angles and whatever else may be zero or negative enter as they are.
std::vector<Term> terms_for(std::span<const Factor> predictors, Trend trend) {
  std::vector<Term> terms(1);
  for (std::size_t index = 0; index < predictors.size(); ++index) {
    const bool is_size = predictors[index].min > 0 && !predictors[index].name.ends_with("_deg");
    terms.push_back({{{index, 1, is_size && trend != Trend::linear}}});
  }
  return terms;
}

Regression fit_size(const Data& data, std::span<const Factor> predictors, Trend trend) {
  return regress(data, terms_for(predictors, trend), trend == Trend::power);
}

/// The trend that best predicts each condition's sizes from the other conditions. One for all sizes keeps their
/// proportions. Where the conditions are too few to tell, it is the power law, which stays positive.
Trend best_trend(std::span<const Data> sizes, std::span<const Factor> predictors) {
  Trend best = Trend::power;
  double least = INFINITY;
  for (const Trend trend : {Trend::power, Trend::logarithmic, Trend::linear}) {
    double score = 0;
    for (const Data& data : sizes) {
      const Regression fit = fit_size(data, predictors, trend);
      double squares = 1e-12;
      for (std::size_t row = 0; row < data.size(); ++row) {
        if (fit.leverages[row] > 1 - 1e-6) continue;
        const double error = fit.residuals[row] / (1 - fit.leverages[row]);
        squares += std::pow(trend == Trend::power ? std::expm1(-error) : error / data[row].response, 2);
      }
      score += std::log(squares);
    }
    if (score < least - 1e-9) {
      least = score;
      best = trend;
    }
  }
  return best;
}

/// For a quantity that usually does not depend on the predictors: a trend must earn its place.
Regression constant_or_trend(const Data& data, std::span<const Factor> predictors) {
  Regression constant = regress(data, std::vector<Term>(1));
  Regression trend = regress(data, terms_for(predictors, Trend::logarithmic));
  return trend.press < 0.7 * constant.press ? trend : constant;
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

double mean_product(const Shape& left, const Shape& right) {
  double sum = 0;
  for (std::size_t row = 0; row < left.size(); ++row) {
    sum += std::inner_product(left[row].begin(), left[row].end(), right[row].begin(), 0.0);
  }
  return sum / static_cast<double>(left.size() * left[0].size());
}

/// The shape that the scans have in common, with an RMS of 1. Empty if they have none.
Shape common_shape(std::span<const Sample> samples, Shape Sample::*member) {
  Shape sum;
  for (const Sample& sample : samples) {
    const Shape& shape = sample.*member;
    if (shape.empty()) continue;
    sum.resize(shape.size(), std::vector<double>(shape[0].size()));
    for (std::size_t row = 0; row < shape.size(); ++row) {
      std::transform(shape[row].begin(), shape[row].end(), sum[row].begin(), sum[row].begin(), std::plus());
    }
  }
  const double rms = sum.empty() ? 0 : std::sqrt(mean_product(sum, sum));
  if (!(rms > 0)) return {};
  for (std::vector<double>& row : sum) {
    for (double& value : row) value = std::round(1000 * value / rms) / 1000;
  }
  return sum;
}

/// The weighted mean of the scans that show the flute, or else the least error that hides it in all of them.
/// A value that no single scan could tell from 0 is 0, because the choice of the deepest flute biases it.
double flute_error_um(std::span<const Sample> samples, std::size_t flute, std::size_t flutes) {
  double sum = 0;
  double weights = 0;
  double least_uncertainty = INFINITY;
  double bound = 0;
  for (const Sample& sample : samples) {
    if (sample.flute_error_um.size() != flutes) continue;
    const asperity::Estimate& error = sample.flute_error_um[flute];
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

double mean(const Data& data) { return regress(data, std::vector<Term>(1)).equation.coefficients[0]; }

class Fitter {
 public:
  Fitter(std::span<const Sample> samples, std::span<const std::string> names, Method method) : samples_(samples) {
    model().method = method;
    for (std::size_t index = 0; index < names.size(); ++index) {
      Factor factor{names[index], INFINITY, -INFINITY};
      for (const Sample& sample : samples) {
        factor.min = std::min(factor.min, sample.predictors[index]);
        factor.max = std::max(factor.max, sample.predictors[index]);
      }
      model().predictors.push_back(factor);
    }
  }

  StochasticFit run() && {
    const bool correlated = model().method == Method::correlated;
    if (correlated && std::all_of(samples_.begin(), samples_.end(), [](const Sample& one) { return one.is_map; })) {
      add_heights(model().areal, "areal", [](const Sample& sample) { return std::optional(sample.heights); });
    }
    for (std::size_t direction = 0; direction < 2; ++direction) {
      if (!model().areal) {
        add_heights(model().directional[direction], direction_names[direction],
                    [direction](const Sample& sample) { return sample.sections[direction]; });
      }
      if (correlated) add_correlation(direction);
    }
    fit_sizes();
    if (correlated) add_recurring();
    return std::move(fit_);
  }

 private:
  StochasticDefinition& model() { return fit_.model; }

  /// The law is fitted later, together with all other sizes.
  void add_size(Equation& target, std::string name, Data data, bool is_detail) {
    sizes_.emplace_back(&target, fit_.laws.size());
    fit_.laws.push_back({std::move(name), {}, std::move(data), is_detail});
  }

  void add_heights(std::optional<AbbottLaws>& laws, std::string_view name,
                   const std::function<std::optional<AbbottValues>(const Sample&)>& values_of) {
    const bool as_paper = model().method == Method::denkena;
    for (std::size_t index = 0; index < 5; ++index) {
      const bool is_size = index < 3;
      Data data = condition_means(samples_, [&](const Sample& sample) -> std::optional<double> {
        const std::optional<AbbottValues> values = values_of(sample);
        if (!values) return std::nullopt;
        // A curve without peaks has Rpk = 0, which a power law cannot take.
        return std::max(values->listed()[index], is_size && !as_paper ? values->core_um / 100 : 0);
      });
      if (data.empty()) return;
      if (!laws) laws.emplace();
      const std::string key = fmt::format("heights.{}.{}", name, abbott_key(index, name == "areal"));
      if (is_size || as_paper) {
        add_size((*laws)[index], key, std::move(data), false);
      } else {
        (*laws)[index] = constant_or_trend(data, model().predictors).equation;
        fit_.laws.push_back({key, (*laws)[index], std::move(data)});
      }
    }
  }

  void add_correlation(std::size_t direction) {
    const std::vector<double> lags = common_lags(samples_, direction);
    if (lags.empty()) return;
    CorrelationLaws& laws =
        model().correlation[direction].emplace(CorrelationLaws{lags, std::vector<Equation>(lags.size())});
    for (std::size_t index = 0; index < lags.size(); ++index) {
      Data data = condition_means(samples_, [&](const Sample& sample) -> std::optional<double> {
        const Variogram& variogram = sample.half_squared_differences_um2[direction];
        if (variogram.lags_um.empty()) return std::nullopt;
        return rms_difference_at(variogram, lags[index]);
      });
      const std::string name =
          fmt::format("correlation.{}.rms_um at {}", direction_names[direction], format_length(lags[index]));
      add_size(laws.rms_differences_um[index], name, std::move(data), index > 0);
    }
  }

  void fit_sizes() {
    std::vector<Data> data;
    data.reserve(sizes_.size());
    for (const auto& size : sizes_) data.push_back(fit_.laws[size.second].conditions);
    const Trend trend = model().method == Method::denkena ? Trend::logarithmic : best_trend(data, model().predictors);
    for (const auto& size : sizes_) {
      FittedLaw& law = fit_.laws[size.second];
      *size.first = law.equation = fit_size(law.conditions, model().predictors, trend).equation;
    }
  }

  std::optional<Pattern> pattern(Shape Sample::*member, const std::string& name) {
    const Shape shape = common_shape(samples_, member);
    if (shape.empty()) return std::nullopt;
    const Data data = condition_means(samples_, [&](const Sample& sample) -> std::optional<double> {
      if ((sample.*member).empty()) return std::nullopt;
      return mean_product(sample.*member, shape);
    });
    // It must be more than a trace of the noise, and it must predict a condition better than no pattern does.
    const double noise_um =
        mean(condition_means(samples_, [](const Sample& one) { return one.heights.core_um; })) / 2.5;
    Regression fit = constant_or_trend(data, model().predictors);
    double squares = 0;
    for (const Observation& one : data) squares += one.response * one.response;
    if (mean(data) < 0.1 * noise_um || fit.press > 0.7 * squares) return std::nullopt;
    // A pattern usually grows with the marks, and a power law cannot turn it upside down beyond the range.
    if (std::all_of(data.begin(), data.end(), [](const Observation& one) { return one.response > 0; })) {
      Regression power = fit_size(data, model().predictors, Trend::power);
      if (fit.equation.terms.size() > 1 || power.residual_df() == 0) fit = std::move(power);
    }
    fit_.laws.push_back({"recurring." + name + ".size_um", fit.equation, data});
    return Pattern{fit.equation, shape};
  }

  void add_flute_errors() {
    std::size_t flutes = 0;
    for (const Sample& sample : samples_) flutes = std::max(flutes, sample.flute_error_um.size());
    std::vector<double> errors;
    for (std::size_t flute = 0; flute < flutes; ++flute) errors.push_back(flute_error_um(samples_, flute, flutes));
    if (std::any_of(errors.begin(), errors.end(), [](double error) { return error != 0; }))
      model().flute_error_um = errors;
  }

  void add_recurring() {
    model().pass_pattern = pattern(&Sample::pass_shape_um, "pass");
    model().tooth_pattern = pattern(&Sample::tooth_shape_um, "tooth");
    add_flute_errors();
    const Data random = condition_means(samples_, [](const Sample& one) { return one.random_pass_phase; });
    model().random_pass_phase = !random.empty() && mean(random) > 0.5;

    const Data obliquities = condition_means(
        samples_, [](const Sample& one) { return one.is_map ? std::optional(one.obliquity) : std::nullopt; });
    if (obliquities.empty()) return;
    const Estimate obliquity = regress(obliquities, std::vector<Term>(1)).natural[0];
    if (std::abs(obliquity.coefficient) > std::fmax(0.1, 2 * obliquity.std_error))
      model().obliquity = obliquity.coefficient;
  }

  std::span<const Sample> samples_;
  StochasticFit fit_;
  std::vector<std::pair<Equation*, std::size_t>> sizes_;  ///< where each goes in the model, and its index in `laws`
};

}  // namespace

StochasticFit fit_stochastic(std::span<const Sample> samples, std::span<const std::string> predictor_names,
                             Method method) {
  return Fitter(samples, predictor_names, method).run();
}

}  // namespace asperity::models
