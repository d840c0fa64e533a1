#include "models/stochastic/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/forces.hpp"
#include "core/distributions.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/process/values.hpp"
#include "models/empirical/setting.hpp"
#include "models/stochastic/marks.hpp"
#include "models/stochastic/parts.hpp"
#include "models/stochastic/shrinkage.hpp"
#include "models/stochastic/synthesis.hpp"

namespace asperity::models {
namespace {

using Definition = StochasticDefinition;

/// Evaluates laws at one set of predictors, and notes which had to be held back.
class LawReader {
 public:
  LawReader(const Definition& model, std::span<const double> predictors, double errors)
      : predictors_(predictors), errors_(errors), middle_(middle_of(model.predictors)) {}

  /// A straight line reaches zero somewhere, and roughness does not: a size stops at a tenth of its usual value.
  double size(const Equation& law, std::string_view name) {
    const double value = law_value(law, predictors_, name, errors_);
    const double least = std::fmax(law.value(middle_) / 10, 0.0);
    if (value >= least || std::isinf(least)) return value;
    held_back_ = true;
    return least;
  }

  AbbottValues abbott(const AbbottLaws& laws, bool areal) {
    const auto name = [areal](std::size_t index) { return abbott_key(index, areal); };
    const AbbottValues values{size(laws[0], name(0)), size(laws[1], name(1)), size(laws[2], name(2)),
                              law_value(laws[3], predictors_, name(3)), law_value(laws[4], predictors_, name(4))};
    if (const std::string reason = why_impossible(values); !reason.empty()) impossible_ = reason;
    return nearest_possible(values);
  }

  std::vector<Scale> scales(const CorrelationLaws& laws, double variance_um2) {
    if (laws.length_um) {
      const double length = std::max(size(*laws.length_um, "length_um"), 1e-3);
      return laws.gaussian ? gaussian_scales(length) : exponential_scales(length);
    }
    Variogram variogram{laws.lags_um};
    for (const Equation& law : laws.rms_differences_um) {
      variogram.values.push_back(std::pow(size(law, "rms_difference_um"), 2) / 2 / variance_um2);
    }
    return fit_scales(variogram);
  }

  std::vector<std::string> warnings() const {
    std::vector<std::string> warnings;
    if (held_back_) {
      warnings.emplace_back("The model's heights fall towards 0 here; they are held at a tenth of their usual size.");
    }
    if (!impossible_.empty()) {
      warnings.push_back(
          fmt::format("The model gives an impossible Abbott curve here ({}); the nearest possible one is "
                      "used.",
                      impossible_));
    }
    return warnings;
  }

 private:
  std::span<const double> predictors_;
  double errors_;
  std::vector<double> middle_;
  bool held_back_ = false;
  std::string impossible_;
};

double variance_of(const AbbottValues& values) { return RebuiltCurve(values).variance_um2(); }

AbbottValues chosen_curve(const Remainder& remainder, Method method, std::optional<double> profile_yaw_deg) {
  const auto& directional = remainder.directional;
  if (remainder.areal) return *remainder.areal;
  if (!directional[0] || !directional[1]) return *directional[directional[0] ? 0 : 1];
  if (profile_yaw_deg) return *directional[nearest_direction(*profile_yaw_deg)];
  const AbbottValues& feed = *directional[0];
  const AbbottValues& stepover = *directional[1];
  // A section misses what is constant along it, so a correlated map is as rough as its rougher section.
  if (method == Method::correlated) return variance_of(feed) > variance_of(stepover) ? feed : stepover;
  return nearest_possible({(feed.core_um + stepover.core_um) / 2, (feed.peak_um + stepover.peak_um) / 2,
                           (feed.valley_um + stepover.valley_um) / 2, (feed.mr1_pct + stepover.mr1_pct) / 2,
                           (feed.mr2_pct + stepover.mr2_pct) / 2});
}

double predictor_value(const std::string& name, const Process& process, const PredictionOptions& options) {
  if (source_of(name) == Predictor::Source::given) {
    if (const auto given = options.at.find(name); given != options.at.end()) return given->second;
    throw UsageError(fmt::format("The model depends on {0}: give it with `at` {0}=VALUE.", name));
  }
  if (source_of(name) == Predictor::Source::process) {
    if (const std::optional<double> value = process_predictor(process, name)) return *value;
    throw Error(fmt::format("The model depends on {}, which this process does not have; add {} to the process file.",
                            name, name == effective_speed_predictor ? "the speed" : "it"));
  }
  if (options.force_n && !(*options.force_n > 0)) throw UsageError("`force` must be more than 0 N.");
  if (options.force_n) return *options.force_n;
  if (!process.material) {
    throw UsageError(
        "The model depends on the cutting force: give it with `force`, or a [material] in the process file.");
  }
  return cutting_forces(process).max_resultant_n;
}

/// One draw moves all sizes together, because a scan that is rougher than the fit is so in all of them.
double drawn_errors(const Definition& model, std::uint64_t seed) {
  constexpr double tail = 0.005;  // Student's distribution with few conditions is too wild beyond this
  const auto& laws = model.areal ? model.areal : model.directional[model.directional[0] ? 0 : 1];
  const std::optional<Uncertainty>& uncertainty = (*laws)[0].uncertainty;
  if (!uncertainty) return 0;
  return t_quantile(std::clamp(Random(seed, 0x5eed).uniform(), tail, 1 - tail), uncertainty->degrees_of_freedom);
}

/// Beyond the calibrated range the scatter widens, to at most three times.
Draw drawn_factors(const Scatter& scatter, double ranges_beyond, std::uint64_t seed) {
  const double widening = std::min(std::hypot(1.0, 2 * ranges_beyond), 3.0);
  Random random(seed, 0x5eed);
  const double marks = std::exp(widening * scatter.marks * random.normal());
  return {marks, std::exp(widening * scatter.remainder * random.normal())};
}

void check_given(const Definition& model, const PredictorValues& given) {
  for (const auto& entry : given) {
    const std::string& name = entry.first;
    if (source_of(name) == Predictor::Source::force) throw UsageError("Give the force with `force`, not with `at`.");
    if (source_of(name) == Predictor::Source::process) {
      throw UsageError(fmt::format("`at` names {}, which follows from the process; change it there.", name));
    }
    if (std::ranges::count(model.predictors, name, &Factor::name) == 0) {
      throw UsageError(fmt::format("`at` names {}, which is no predictor of the model.", name));
    }
  }
}

std::vector<std::string> scope_warnings(const Definition& model, const Process& process, const Grid& grid,
                                        const PredictionOptions& options) {
  std::vector<std::string> warnings;
  if (!model.tool.empty() && model.tool != tool_label(process.tool)) {
    warnings.push_back(fmt::format("The model was calibrated with another tool ({}) than this one ({}).", model.tool,
                                   tool_label(process.tool)));
  }
  if (process.program && (model.pass_pattern || model.tooth_pattern)) {
    warnings.emplace_back(
        "The model's recurring shapes are left out, because an NC program has no fixed pitch for them.");
  }
  const bool uses_force = std::any_of(model.predictors.begin(), model.predictors.end(),
                                      [](const Factor& factor) { return factor.name == force_predictor; });
  if (options.force_n && !uses_force) warnings.emplace_back("The model does not depend on the force that was given.");
  if (model.readings && !model.readings->with_scans) {
    warnings.push_back(fmt::format(
        "The model was fitted to readings of {}; other parameters and the look of the surface rest on assumptions.",
        joined(model.readings->symbols, ", ")));
  }
  if (options.with_uncertainty && model.is_cautious && !model.scatter) {
    warnings.emplace_back("The model has no scatter between cuts, so the intervals hold only that within one cut.");
  }
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const bool known = model.method == Method::denkena ? model.areal || model.directional[direction]
                                                       : model.correlation[direction].has_value();
    if (known || (grid.is_profile() && nearest_direction(options.yaw_deg) != direction)) continue;
    warnings.push_back(fmt::format("The model knows only the {} direction, and takes the other to be the same.",
                                   direction_names[1 - direction]));
  }
  if (model.method == Method::denkena) {
    warnings.emplace_back("The denkena model adds white noise, whose slopes and filtered heights depend on the grid.");
  }
  return warnings;
}

}  // namespace

Predictor::Source source_of(const std::string& name) {
  if (name == force_predictor) return Predictor::Source::force;
  return name == effective_speed_predictor || is_process_key(name) ? Predictor::Source::process
                                                                   : Predictor::Source::given;
}

std::optional<double> process_predictor(const Process& process, const std::string& name) {
  if (name != effective_speed_predictor) return process_value(process, name);
  if (process.is_turning()) return process_value(process, "cutting_speed_m_min");
  const std::optional<double> rpm = process_value(process, "spindle_rpm");
  const std::optional<double> radius_um = machining::ideal_geometry(process).effective_radius_um;
  if (!rpm || !radius_um) return std::nullopt;
  // The RMS over the width of a pass, which is above 0 even where the tip touches.
  return 2 * pi * *rpm * std::hypot(*radius_um, process.cut.stepover_um / std::sqrt(12.0)) / um_per_m;
}

double law_value(const Equation& law, std::span<const double> predictors, std::string_view name, double errors) {
  const double value = law.value_off_by(predictors, errors);
  if (std::isfinite(value)) return value;
  throw Error(fmt::format("The model's {} has no value for this process; a logarithm needs a number above 0.", name));
}

double Growth::factor(double depth_um) const {
  if (!(depth_um > 0)) return 0;
  const Factor range{"", least_depth_um, most_depth_um};
  const double held_um = depth_um < least_depth_um ? levelled_off({&range, 1}, {&depth_um, 1})[0] : depth_um;
  return std::pow(held_um / least_depth_um, exponent) * depth_um / held_um;
}

std::size_t nearest_direction(double yaw_deg) { return std::abs(std::sin(radians(yaw_deg))) > std::sqrt(0.5) ? 1 : 0; }

std::string_view method_name(Method method) { return method == Method::denkena ? "denkena" : "correlated"; }

std::string_view abbott_key(std::size_t index, bool areal) {
  constexpr std::array<std::string_view, 5> of_profile{"Rk_um", "Rpk_um", "Rvk_um", "Mr1_pct", "Mr2_pct"};
  constexpr std::array<std::string_view, 5> of_map{"Sk_um", "Spk_um", "Svk_um", "Smr1_pct", "Smr2_pct"};
  return (areal ? of_map : of_profile).at(index);
}

std::string tool_label(const Tool& tool) {
  const std::string corner = format_number(tool.corner_radius_um / um_per_mm);
  if (tool.type == ToolType::insert) return fmt::format("insert, nose radius {} mm", corner);
  const char* type = tool.type == ToolType::ball ? "ball" : tool.type == ToolType::flat ? "flat" : "toroidal";
  return fmt::format("{}, diameter {} mm{}, flutes {}", type, format_number(tool.diameter_um / um_per_mm),
                     tool.type == ToolType::toroidal ? ", corner radius " + corner + " mm" : "", tool.flutes);
}

std::vector<std::pair<std::string, double>> Remainder::named() const {
  std::vector<std::pair<std::string, double>> values;
  const auto add = [&](const AbbottValues& curve, const std::string& prefix) {
    for (std::size_t index = 0; index < 5; ++index) {
      values.emplace_back(prefix + std::string(abbott_key(index, prefix.empty())), curve.listed()[index]);
    }
  };
  if (areal) add(*areal, "");
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const std::string prefix = std::string(direction_names[direction]) + "_";
    if (directional[direction]) add(*directional[direction], prefix);
    if (scales[direction].empty()) continue;
    values.emplace_back(prefix + "correlation_length_um", correlation_length_um(scales[direction]));
  }
  return values;
}

Remainder predict_remainder(const Definition& model, std::span<const double> predictors, double errors,
                            std::optional<double> profile_yaw_deg) {
  LawReader reader(model, predictors, errors);
  Remainder remainder;
  if (model.areal) remainder.areal = reader.abbott(*model.areal, true);
  for (std::size_t direction = 0; direction < 2; ++direction) {
    const std::optional<AbbottLaws>& laws = model.directional[direction];
    if (laws) remainder.directional[direction] = reader.abbott(*laws, false);
  }
  remainder.used = chosen_curve(remainder, model.method, profile_yaw_deg);
  for (std::size_t direction = 0; direction < 2 && model.method == Method::correlated; ++direction) {
    const CorrelationLaws& laws = *model.correlation[model.correlation[direction] ? direction : 1 - direction];
    remainder.scales[direction] = reader.scales(laws, variance_of(remainder.used));
  }
  remainder.warnings = reader.warnings();
  return remainder;
}

}  // namespace asperity::models

namespace asperity {

StochasticModel::StochasticModel(std::shared_ptr<const models::StochasticDefinition> definition)
    : definition_(std::move(definition)) {}

PredictorValues parse_predictor_values(const std::vector<std::string>& assignments) {
  PredictorValues values;
  for (const std::string& text : assignments) {
    for (const auto& [name, value] : models::assignments(text)) {
      const std::optional<double> number = parse_number(value);
      if (!number) throw UsageError(fmt::format("`at` gives {} the value '{}', which is no number.", name, value));
      values[name] = *number;
    }
  }
  return values;
}

ModelMethod StochasticModel::method() const { return definition_->method; }

std::vector<Predictor> StochasticModel::predictors() const {
  std::vector<Predictor> result;
  result.reserve(definition_->predictors.size());
  for (const models::Factor& factor : definition_->predictors) {
    result.push_back({factor.name, factor.min, factor.max, models::source_of(factor.name)});
  }
  return result;
}

Process StochasticModel::adjusted(const Process& process) const {
  Process result = models::with_edge(process, definition_->edge).value_or(process);
  if (process.is_turning()) return result;
  if (definition_->random_pass_phase) result.cut.pass_phase = PassPhase::random;
  return models::with_flute_errors(std::move(result), definition_->flute_error_um);
}

Prediction StochasticModel::add_to(const Surface& kinematic, const Process& process,
                                   const PredictionOptions& options) const {
  const models::StochasticDefinition& model = *definition_;
  const Grid& grid = kinematic.grid();
  Prediction prediction;
  models::check_given(model, options.at);
  std::vector<double> predictors;
  for (const models::Factor& factor : model.predictors) {
    predictors.push_back(models::predictor_value(factor.name, process, options));
    prediction.predictors.emplace_back(factor.name, predictors.back());
  }
  std::vector<std::string>& warnings = prediction.warnings;
  warnings = models::range_warnings(model.predictors, predictors);
  prediction.extrapolated = !warnings.empty();
  add_warnings(warnings, models::scope_warnings(model, process, grid, options));

  models::Draw draw;
  if (options.with_uncertainty && model.scatter) {
    draw = models::drawn_factors(*model.scatter, models::ranges_beyond(model.predictors, predictors), options.seed);
  }
  if (model.is_cautious) predictors = models::levelled_off(model.predictors, predictors);
  const double errors = options.with_uncertainty ? models::drawn_errors(model, options.seed) : 0;
  const models::Remainder remainder = models::predict_remainder(
      model, predictors, errors, grid.is_profile() ? std::optional(options.yaw_deg) : std::nullopt);
  warnings.insert(warnings.end(), remainder.warnings.begin(), remainder.warnings.end());
  prediction.remainder = remainder.named();
  if (model.depth_ratio) prediction.remainder.emplace_back("depth_ratio", model.depth_ratio->value(predictors));
  const models::RebuiltCurve curve(remainder.used);
  if (model.method == models::Method::denkena) {
    prediction.surface = models::shuffled_heights(grid, curve, options.seed);
  } else {
    const auto correlation = models::combined(remainder.scales[0], remainder.scales[1], model.obliquity);
    auto synthesis =
        models::correlated_heights(grid, curve, models::turned(correlation, options.yaw_deg), options.seed);
    if (synthesis.height_factor < 0.98) {
      warnings.push_back(
          fmt::format("The patch is too small for the remainder's longest waves, so it shows only {:.0f} % "
                      "of the remainder's height.",
                      100 * synthesis.height_factor));
    }
    prediction.surface = std::move(synthesis.heights);
  }
  for (double& height : prediction.surface.heights()) height *= draw.remainder;
  prediction.surface =
      std::move(prediction.surface) + models::with_parts(kinematic, model, predictors, process, options, draw);
  return prediction;
}

}  // namespace asperity
