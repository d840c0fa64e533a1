#include "models/stochastic/readings.hpp"

#include <algorithm>
#include <cmath>

#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "models/stochastic/parts.hpp"
#include "models/stochastic/synthesis.hpp"

namespace asperity::models {
namespace {

/// Thirty sections steady Rz of pure noise to about 3 %.
constexpr std::size_t trace_count = 6;
/// Of the angle whose tangent is the remainder's RMS over that of the marks.
constexpr std::size_t mix_steps = 12;
constexpr double most_length = 1.6;

/// (length, skew) of the remainders for which responses are tabulated.
constexpr std::array<std::array<double, 2>, 5> tabulated_shapes{{{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}}};

/// The parabola through the values at -1, 0 and 1, less that at 0.
double bend(double below, double middle, double above, double at) {
  return at * (above - below) / 2 + at * at * (above + below - 2 * middle) / 2;
}

/// Rsk alone has a sign. A third of it scatters about as much as the logarithm of a height.
double comparable(const std::string& symbol, double value) {
  return symbol == "Rsk" ? value / 3 : std::log(std::max(value, 1e-9));
}

std::vector<double> mean_values(std::span<const Parameters> traces, std::span<const std::string> symbols) {
  std::vector<double> means;
  means.reserve(symbols.size());
  for (const std::string& symbol : symbols) {
    Statistics values;
    for (const Parameters& trace : traces) {
      const Parameter* parameter = trace.find(symbol);
      if (parameter != nullptr && parameter->value) values.add(*parameter->value);
    }
    means.push_back(values.n > 0 ? values.mean : NAN);
  }
  return means;
}

double pitch_along(const Reading& reading) {
  return reading.direction == 0 ? reading.process.cut.feed_um : reading.process.cut.stepover_um;
}

}  // namespace

void set_assumed_remainder(StochasticDefinition& model, double length, double skew) {
  // Without other evidence Rz is about six times Ra, as is usual for torn and ground surfaces, and heights are normal.
  constexpr double usual_length_um = 25;
  const double tails = std::clamp(skew, -1.0, 1.0);
  const std::array<double, 5> values{1, 0.36 * std::pow(1.9, tails), 0.36 * std::pow(1.9, -tails), 10 + 4 * tails,
                                     90 + 4 * tails};
  AbbottLaws& laws = model.areal.emplace();
  for (std::size_t index = 0; index < laws.size(); ++index) {
    laws[index] = {{Term{}}, {index < 3 ? std::log(values[index]) : values[index]}, index < 3};
  }
  const double length_um = usual_length_um * std::pow(3.0, std::clamp(length, -1.0, most_length));
  model.correlation[0] = model.correlation[1] =
      CorrelationLaws{.length_um = Equation{{Term{}}, {length_um}}, .gaussian = true};
}

bool is_height(const std::string& symbol) {
  // A level in brackets may be a length of its own, and a depth below the mean line has a sign.
  const bool has_level =
      symbol.find('(') != std::string::npos || symbol.starts_with("Rcm") || symbol.starts_with("Rmc");
  return !has_level &&
         (parameter_definition(symbol).unit == "µm" ? parameter_definition(symbol).family != Family::spacing
                                                    : symbol == "Rdq");
}

bool shapes_the_fit(const std::string& symbol) { return is_height(symbol) || symbol == "Rsk" || symbol == "Rku"; }

std::size_t gauge_direction(const Process& process) {
  return !process.is_turning() && mark_depth_um(process, false) >= mark_depth_um(process, true) ? 1 : 0;
}

/// Roughness profiles, with the sections into which the gauge cuts them.
struct Gauge::Traces {
  std::vector<Surface> profiles;
  double rms_um = 0;
  ParameterOptions sections;
};

/// The readings of a sum of marks and remainder. Filters are linear and heights scale, so one table serves all sizes.
class Gauge::Response {
 public:
  Response(const Traces& marks, std::span<const Traces> noises, const std::vector<std::string>& symbols)
      : marks_um_(marks.rms_um) {
    for (const std::string& symbol : symbols) is_height_.push_back(is_height(symbol));
    for (const Traces& noise : noises) {
      Table& table = tables_.emplace_back(Table{noise.rms_um, std::vector<std::vector<double>>(symbols.size())});
      for (std::size_t step = 0; step <= mix_steps; ++step) {
        const double angle = marks.rms_um > 1e-9 ? pi / 2 * real(step) / mix_steps : pi / 2;
        std::vector<Parameters> each;
        for (std::size_t trace = 0; trace < trace_count; ++trace) {
          Surface sum = noise.profiles[trace];
          const Surface& mark = marks.profiles[trace];
          const double of_marks = std::cos(angle) / std::max(marks.rms_um, 1e-9);
          const double of_noise = std::sin(angle) / noise.rms_um;
          for (std::size_t i = 0; i < sum.grid().nx; ++i) sum(i) = of_marks * mark(i) + of_noise * sum(i);
          each.push_back(profile_parameters(sum, Texture::roughness, noise.sections));
        }
        const std::vector<double> values = mean_values(each, symbols);
        for (std::size_t i = 0; i < symbols.size(); ++i) table.values[i].push_back(comparable(symbols[i], values[i]));
      }
    }
  }

  bool knows(std::size_t symbol) const {
    const auto is_whole = [&](const Table& table) {
      return std::ranges::all_of(table.values[symbol], [](double value) { return std::isfinite(value); });
    };
    return std::ranges::all_of(tables_, is_whole);
  }

  /// As comparable() gives it.
  double expected(std::size_t symbol, std::span<const double> laws) const {
    const double marks_um = marks_um_ * std::exp(laws[gain_law]);
    const double size_um = std::exp(laws[size_law]);
    std::array<double, tabulated_shapes.size()> values{};
    for (std::size_t shape = 0; shape < tables_.size(); ++shape) {
      const double noise_um = tables_[shape].noise_um * size_um;
      const double position = std::atan2(noise_um, marks_um) / (pi / 2) * mix_steps;
      const std::size_t step = index_within(position, mix_steps);
      const std::vector<double>& column = tables_[shape].values[symbol];
      values[shape] = std::lerp(column[step], column[step + 1], position - real(step));
      if (is_height_[symbol]) values[shape] += std::log(squared(marks_um) + squared(noise_um)) / 2;
    }
    if (tables_.size() == 1) return values[0];
    return values[0] + bend(values[1], values[0], values[2], std::clamp(laws[length_law], -1.0, most_length)) +
           bend(values[3], values[0], values[4], std::clamp(laws[skew_law], -1.0, 1.0));
  }

 private:
  struct Table {
    double noise_um = 0;                      ///< RMS, for a core height of 1
    std::vector<std::vector<double>> values;  ///< by symbol and step, for a sum with an RMS of 1
  };

  double marks_um_;
  std::vector<bool> is_height_;
  std::vector<Table> tables_;
};

Gauge::Gauge(std::vector<std::string> symbols, EvaluationOptions settings, std::span<const Reading> readings)
    : symbols_(std::move(symbols)), settings_(std::move(settings)) {
  Statistics pitches;
  for (const Reading& reading : readings) pitches.add(pitch_along(reading));
  const double standard_um = pitches.max > 1300 ? 8000 : pitches.max > 400 ? 2500 : 800;
  const double lambda_c_um = settings_.lambda_c_um.value_or(standard_um);
  const double section_um = lambda_c_um > 0 ? lambda_c_um : standard_um;
  if (!settings_.lambda_s_um) settings_.lambda_s_um = section_um > 2500 ? 25 : section_um > 800 ? 8 : 2.5;  // ISO 3274
  settings_.parameters.parameters = symbols_;
  settings_.named.form = true;
  // Of the repairs, only a stylus tip would have changed what the gauge read.
  settings_ = {.tip_radius_um = settings_.tip_radius_um,
               .lambda_s_um = settings_.lambda_s_um,
               .lambda_c_um = lambda_c_um,
               .filter = settings_.filter,
               .parameters = settings_.parameters,
               .named = settings_.named};
  settings_.simulated = true;
  const double spacing_um = std::clamp(pitches.min / 32, section_um / 4000, section_um / 1000);
  grid_ = {.nx = static_cast<std::size_t>(std::ceil(6 * section_um / spacing_um / 100)) * 100, .dx_um = spacing_um};
}

std::vector<PredictionOptions> Gauge::poses(const Process& process, std::size_t direction, std::uint64_t seed) {
  const double aside_um = direction == 0 ? process.cut.stepover_um : process.cut.feed_um * process.tool.flutes;
  std::vector<PredictionOptions> poses;
  poses.reserve(trace_count);
  for (std::size_t trace = 0; trace < trace_count; ++trace) {
    poses.push_back({.seed = seed + trace,
                     .yaw_deg = direction == 0 ? 0.0 : -90.0,
                     .shift_y_um = process.is_turning() ? 0 : aside_um * (real(trace) + 0.3) / trace_count});
  }
  return poses;
}

std::vector<Surface> Gauge::marks(const Process& process, std::span<const PredictionOptions> poses) const {
  std::vector<Surface> traces;
  traces.reserve(poses.size());
  for (const PredictionOptions& pose : poses) {
    traces.push_back(process.is_turning() && !traces.empty() ? traces[0] : posed_marks(process, grid_, pose));
  }
  return traces;
}

std::vector<double> Gauge::read(std::span<const Surface> traces) const {
  std::vector<Parameters> each;
  each.reserve(traces.size());
  for (const Surface& trace : traces) {
    const bool is_repeat = !each.empty() && std::ranges::equal(trace.heights(), traces[0].heights());
    each.push_back(is_repeat ? each[0] : evaluate(trace, settings_).parameters);
  }
  return mean_values(each, symbols_);
}

Gauge::Traces Gauge::filtered(std::vector<Surface> traces) const {
  Traces result{.sections = settings_.parameters};
  std::erase_if(result.sections.parameters, [](const std::string& symbol) { return !shapes_the_fit(symbol); });
  EvaluationOptions settings = settings_;
  settings.parameters.parameters = {"Ra"};
  double variance = 0;
  for (Surface& trace : traces) {
    const Evaluation evaluation = evaluate(std::move(trace), settings);
    result.profiles.push_back(evaluation.surface());
    result.sections.sections = evaluation.parameters.sections;
    result.sections.section_length_um = evaluation.parameters.section_length_um;
    variance += squared(height_statistics(evaluation.surface().heights()).std_um) / real(traces.size());
  }
  result.rms_um = std::sqrt(variance);
  return result;
}

std::vector<Gauge::Traces> Gauge::noises(const StochasticDefinition* of_scans, std::size_t direction) const {
  const bool shows_shape = of_scans == nullptr && std::ranges::count_if(symbols_, shapes_the_fit) > 1;
  std::vector<Traces> result;
  for (const auto& [length, skew] : std::span(tabulated_shapes).first(shows_shape ? tabulated_shapes.size() : 1)) {
    StochasticDefinition model = of_scans != nullptr ? *of_scans : StochasticDefinition{};
    if (of_scans == nullptr) set_assumed_remainder(model, length, skew);
    const double yaw_deg = direction == 0 ? 0 : -90;
    const std::vector<double> middle = middle_of(model.predictors);
    const Remainder remainder = predict_remainder(model, middle, 0, yaw_deg);
    const Correlation correlation =
        turned(combined(remainder.scales[0], remainder.scales[1], model.obliquity), yaw_deg);
    const RebuiltCurve curve(remainder.used);
    std::vector<Surface> traces;
    for (std::size_t trace = 0; trace < trace_count; ++trace) {
      traces.push_back(correlated_heights(grid_, curve, correlation, 0x6a09e + trace).heights);
    }
    result.push_back(filtered(std::move(traces)));
  }
  return result;
}

std::shared_ptr<const Gauge::Response> Gauge::response(const Reading& reading, const StochasticDefinition* of_scans,
                                                       std::vector<Traces>& noise) const {
  const Process process = of_scans != nullptr ? of_scans->to_model().adjusted(reading.process) : reading.process;
  const std::vector<PredictionOptions> places = poses(process, reading.direction, 1);
  const Surface probe = posed_marks(process, {.nx = 12, .dx_um = 0.382 * pitch_along(reading)}, places[1]);
  std::pair key{of_scans != nullptr ? of_scans->to_model().text() : "",
                std::vector(probe.heights().begin(), probe.heights().end())};
  key.second.push_back(real(reading.direction));
  if (of_scans != nullptr) key.second.insert(key.second.end(), reading.predictors.begin(), reading.predictors.end());
  {
    const std::scoped_lock lock(mutex_);
    if (const auto known = responses_.find(key); known != responses_.end()) return known->second;
  }
  std::vector<Surface> traces = marks(process, places);
  double gain = 1;
  if (of_scans != nullptr) {
    // Waves and defects count with the marks, since readings can move only the depth ratio and the remainder.
    const std::vector<double> at = levelled_off(of_scans->predictors, reading.predictors);
    for (std::size_t i = 0; i < traces.size(); ++i)
      traces[i] = with_parts(std::move(traces[i]), *of_scans, at, process, places[i]);
    gain = of_scans->depth_ratio ? of_scans->depth_ratio->value(at) : 1;
  }
  for (Surface& trace : traces) {
    for (double& height : trace.heights()) height /= gain;
  }
  if (noise.empty()) noise = noises(of_scans, reading.direction);
  auto made = std::make_shared<const Response>(filtered(std::move(traces)), noise, symbols_);
  const std::scoped_lock lock(mutex_);
  return responses_.try_emplace(std::move(key), std::move(made)).first->second;
}

double Gauge::likely_log_size(std::span<const Reading> readings) const {
  constexpr double least_share = 0.3;  // of a reading, even where the ideal marks alone would exceed it
  constexpr double none = -30;
  std::array<std::vector<Traces>, 2> noise;
  Statistics sizes;
  for (const Reading& reading : readings) {
    const std::shared_ptr<const Response> table = response(reading, nullptr, noise[reading.direction]);
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
      const double value = reading.values[index];
      if (std::isnan(value) || !is_height(symbols_[index]) || !table->knows(index)) continue;
      const double of_marks = std::exp(table->expected(index, std::array{0.0, none, 0.0, 0.0}));
      const double excess = std::max(squared(value) - squared(of_marks), squared(least_share * value));
      sizes.add(std::log(excess) / 2 - table->expected(index, std::array{none, 0.0, 0.0, 0.0}));
      break;
    }
  }
  return sizes.mean;
}

/// The parameters of one trace err together. So the first height of a reading stands for its size, and each other
/// height counts by its ratio to that one, with a scatter of its own.
std::vector<std::pair<std::size_t, Evidence>> Gauge::evidence(std::span<const Reading> readings,
                                                              const StochasticDefinition* of_scans,
                                                              std::size_t first_group) const {
  std::array<std::vector<Traces>, 2> noise;
  std::vector<std::pair<std::size_t, Evidence>> result;
  for (const Reading& reading : readings) {
    const std::shared_ptr<const Response> table = response(reading, of_scans, noise[reading.direction]);
    std::optional<std::size_t> lead;
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
      const std::string& symbol = symbols_[index];
      if (std::isnan(reading.values[index]) || !shapes_the_fit(symbol) || !table->knows(index)) continue;
      const std::optional<std::size_t> against = is_height(symbol) ? lead : std::nullopt;
      const bool leads = is_height(symbol) && !lead;
      const auto expected = [table, index, against](std::span<const double> laws) {
        return table->expected(index, laws) - (against ? table->expected(*against, laws) : 0);
      };
      const double value =
          comparable(symbol, reading.values[index]) - (against ? std::log(reading.values[*against]) : 0);
      result.emplace_back(&reading - readings.data(),
                          Evidence{reading.predictors, value, expected, first_group + (leads ? 0 : index + 1)});
      if (leads) lead = index;
    }
  }
  return result;
}

}  // namespace asperity::models
