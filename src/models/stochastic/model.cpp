#include "models/stochastic/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/forces.hpp"
#include "core/distributions.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/process/values.hpp"
#include "models/empirical/setting.hpp"
#include "models/stochastic/synthesis.hpp"

namespace asperity::models {
namespace {

using Definition = StochasticDefinition;

/// Evaluates laws at one set of predictors, and notes which had to be held back.
class LawReader {
 public:
  LawReader(const Definition& model, std::span<const double> predictors, double errors)
      : predictors_(predictors), errors_(errors) {
    for (const Factor& factor : model.predictors) middle_.push_back((factor.min + factor.max) / 2);
  }

  double plain(const Equation& law, std::string_view name, double errors = 0) const {
    const double value = law.value_off_by(predictors_, errors);
    if (std::isfinite(value)) return value;
    throw Error(fmt::format("The model's {} has no value for this process; a logarithm needs a number above 0.", name));
  }

  /// A straight line reaches zero somewhere, and roughness does not: a size stops at a tenth of its usual value.
  double size(const Equation& law, std::string_view name) {
    const double value = plain(law, name, errors_);
    const double least = std::fmax(law.value(middle_) / 10, 0.0);
    if (value >= least || std::isinf(least)) return value;
    held_back_ = true;
    return least;
  }

  AbbottValues abbott(const AbbottLaws& laws, bool areal) {
    const auto name = [areal](std::size_t index) { return abbott_key(index, areal); };
    const AbbottValues values{size(laws[0], name(0)), size(laws[1], name(1)), size(laws[2], name(2)),
                              plain(laws[3], name(3)), plain(laws[4], name(4))};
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

/// Periodic, and linear between the entries.
double shape_at(const Pattern& pattern, double turns, double passes) {
  const auto between = [](double periods, std::size_t count, const auto& value_at) {
    const double position = (periods - std::floor(periods)) * static_cast<double>(count);
    const auto index = static_cast<std::size_t>(position);
    return std::lerp(value_at(index % count), value_at((index + 1) % count), position - std::floor(position));
  };
  return between(passes, pattern.shape.size(), [&](std::size_t row) {
    return between(turns, pattern.shape[row].size(), [&](std::size_t column) { return pattern.shape[row][column]; });
  });
}

void add_patterns(Surface& surface, const Definition& model, std::span<const double> predictors, const Process& process,
                  const PredictionOptions& options) {
  const Grid& grid = surface.grid();
  const double c = std::cos(radians(options.yaw_deg));
  const double s = std::sin(radians(options.yaw_deg));
  if (process.program) return;  // the patterns are tied to straight passes
  const double turn_um = process.cut.feed_um * process.tool.flutes;
  for (const std::optional<Pattern>* pattern : {&model.pass_pattern, &model.tooth_pattern}) {
    if (!*pattern || (process.is_turning() && pattern == &model.tooth_pattern)) continue;
    const double size_um = LawReader(model, predictors, 0).plain((*pattern)->size_um, "size_um");
    parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
      for (std::size_t iy = begin; iy < end; ++iy) {
        const double y = grid.y_um(iy) - options.shift_y_um;
        for (std::size_t ix = 0; ix < grid.nx; ++ix) {
          const double x = grid.x_um(ix) - options.shift_x_um;
          const double turns = (c * x + s * y) / turn_um;
          const double passes = process.is_turning() ? turns : (c * y - s * x) / process.cut.stepover_um;
          surface(ix, iy) += size_um * shape_at(**pattern, turns, passes);
        }
      }
    });
  }
}

Predictor::Source source_of(const std::string& name) {
  if (name == force_predictor) return Predictor::Source::force;
  return is_process_key(name) ? Predictor::Source::process : Predictor::Source::given;
}

double predictor_value(const std::string& name, const Process& process, const PredictionOptions& options) {
  if (name != force_predictor) {
    if (const std::optional<double> value = process_value(process, name)) return *value;
    throw Error(
        fmt::format("The model depends on {}, which this process does not have; add it to the process file.", name));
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
  Process result = process;
  if (process.is_turning()) return result;
  Tool& tool = result.tool;
  if (definition_->random_pass_phase) result.cut.pass_phase = PassPhase::random;
  const bool has_own =
      tool.runout_um != 0 || !tool.flute_radius_error_um.empty() || !tool.flute_length_error_um.empty();
  if (!has_own && definition_->flute_error_um.size() == static_cast<std::size_t>(tool.flutes)) {
    (tool.type == ToolType::flat ? tool.flute_length_error_um : tool.flute_radius_error_um) =
        definition_->flute_error_um;
  }
  return result;
}

Prediction StochasticModel::add_to(const Surface& kinematic, const Process& process,
                                   const PredictionOptions& options) const {
  const models::StochasticDefinition& model = *definition_;
  const Grid& grid = kinematic.grid();
  Prediction prediction;
  std::vector<double> predictors;
  for (const models::Factor& factor : model.predictors) {
    predictors.push_back(models::predictor_value(factor.name, process, options));
    prediction.predictors.emplace_back(factor.name, predictors.back());
  }
  std::vector<std::string>& warnings = prediction.warnings;
  warnings = models::range_warnings(model.predictors, predictors);
  prediction.extrapolated = !warnings.empty();
  for (std::string& warning : models::scope_warnings(model, process, grid, options))
    warnings.push_back(std::move(warning));

  const double errors = options.with_uncertainty ? models::drawn_errors(model, options.seed) : 0;
  const models::Remainder remainder = models::predict_remainder(
      model, predictors, errors, grid.is_profile() ? std::optional(options.yaw_deg) : std::nullopt);
  warnings.insert(warnings.end(), remainder.warnings.begin(), remainder.warnings.end());
  prediction.remainder = remainder.named();
  const models::RebuiltCurve curve(remainder.used);
  if (model.method == models::Method::denkena) {
    prediction.surface = models::shuffled_heights(grid, curve, options.seed) + kinematic;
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
    prediction.surface = std::move(synthesis.heights) + kinematic;
  }
  models::add_patterns(prediction.surface, model, predictors, process, options);
  return prediction;
}

}  // namespace asperity
