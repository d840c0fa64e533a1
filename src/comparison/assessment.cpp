#include "comparison/assessment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "evaluation/cutoffs.hpp"
#include "filters/sections.hpp"

namespace asperity::comparing {
namespace {

constexpr std::size_t most_lines = 64;
constexpr double widest_aside_deg = 10;  // for a trace to count as running in a direction

bool is_empty(const Surface& surface) { return surface.heights().empty(); }

// An automatic L-filter knows only the map's size, and could remove the very grooves that are being compared.
std::string spare_grooves(EvaluationOptions& options, const Comparison& comparison) {
  const Identified& identified = comparison.identified;
  const std::optional<double> pitch =
      identified.stepover_um.nominal ? identified.stepover_um.nominal : identified.feed_um.nominal;
  const Grid& grid = comparison.measured.grid();
  if (options.lambda_c_um || !pitch || grid.is_profile()) return {};
  std::vector<std::string> unused;
  if (choose_lambda_c(comparison.measured, options, unused).length_um >= 1.6 * *pitch) return {};
  for (const double cutoff_um : {25.0, 80.0, 250.0, 800.0, 2500.0, 8000.0}) {
    if (cutoff_um < 1.6 * *pitch || !fits(2.5 * cutoff_um, extent_um(grid))) continue;
    options.lambda_c_um = cutoff_um;
    return "the shortest that keeps the grooves";
  }
  options.lambda_c_um = 0;
  return "one that keeps the grooves does not fit the scan";
}

Parameters mean_of(const std::vector<Parameters>& lines) {
  Parameters mean = lines.front();
  for (Parameter& parameter : mean.values) {
    double sum = 0;
    double count = 0;
    for (const Parameters& line : lines) {
      const Parameter* own = line.find(parameter.symbol);
      if (own == nullptr || !own->value) continue;
      sum += *own->value;
      ++count;
    }
    if (count > 0) parameter = {parameter.symbol, sum / count, {}};
  }
  return mean;
}

// Evenly spread, and well measured, since a line with long gaps would make a poor profile.
std::vector<std::size_t> usable_rows(const Surface& rows) {
  std::vector<std::size_t> counts;
  for (std::size_t iy = 0; iy < rows.grid().ny; ++iy) counts.push_back(height_statistics(rows.row(iy)).measured);
  const std::size_t least = std::max<std::size_t>(8, std::ranges::max(counts) * 3 / 4);
  std::vector<std::size_t> full;
  for (std::size_t iy = 0; iy < counts.size(); ++iy) {
    if (counts[iy] >= least) full.push_back(iy);
  }
  std::vector<std::size_t> chosen(std::min(most_lines, full.size()));
  for (std::size_t i = 0; i < chosen.size(); ++i) chosen[i] = full[(2 * i + 1) * full.size() / (2 * chosen.size())];
  return chosen;
}

// Lines in one direction. The steep kinematic surface is interpolated, and the rough rest is taken from the nearest
// point.
class Lines {
 public:
  Lines(const Surface& kinematic_map, double angle_deg)
      : angle_deg_(angle_deg),
        correction_(parallel_sections(kinematic_map, angle_deg, true) - parallel_sections(kinematic_map, angle_deg)),
        rows_(usable_rows(correction_)) {
    if (rows_.empty()) throw Error("no line in this direction has enough measured points");
  }

  std::size_t count() const { return rows_.size(); }
  // Along the lay, that is the middle of a pass.
  std::size_t lowest_row(const Surface& lines) const {
    return std::ranges::min(rows_, {}, [&](std::size_t row) { return height_statistics(lines.row(row)).mean_um; });
  }
  Surface of(const Surface& map, bool holds_kinematic = true) const {
    return holds_kinematic ? parallel_sections(map, angle_deg_) + correction_ : parallel_sections(map, angle_deg_);
  }
  Parameters mean(const Surface& lines, EvaluationOptions options) const {
    options.form = {};
    options.line.reset();
    std::vector<Parameters> each(rows_.size());
    parallel_for(rows_.size(), 8, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) each[i] = evaluate(row_profile(lines, rows_[i]), options).parameters;
    });
    return mean_of(each);
  }

 private:
  double angle_deg_;
  Surface correction_;
  std::vector<std::size_t> rows_;
};

void fill_from_map(Direction& direction, const BySide<const Surface*>& maps, double yaw_deg,
                   const EvaluationOptions& options) {
  const Lines lines(*maps[kinematic], yaw_deg + direction.angle_deg);
  const std::size_t example = lines.lowest_row(lines.of(*maps[kinematic]));
  for (const Side side : {measured, kinematic, residual, combined}) {
    if (is_empty(*maps[side])) continue;
    const Surface rows = lines.of(*maps[side], side != residual);
    direction.sets[side] = lines.mean(rows, options);
    direction.example[side] = row_profile(rows, example);
    direction.spectra[side] = power_spectrum(rows);
  }
  direction.lines = lines.count();
}

Evaluation evaluate_measured(const Comparison& comparison, EvaluationOptions options) {
  if (options.form.shape > FormShape::polynomial) options.form = {};  // the alignment has removed it
  options.named.form = options.named.form || comparison.alignment.converged;
  options.prefiltered = false;
  options.along_lines = !options.limits.empty();
  const std::string lambda_c_reason = spare_grooves(options, comparison);
  Evaluation evaluation = evaluate(comparison.measured, options);
  if (!lambda_c_reason.empty()) evaluation.lambda_c_reason = lambda_c_reason;
  if (options.limits.empty() || is_empty(comparison.foreign)) return evaluation;
  // Uncut stock is no part of the comparison, but a part that has some must not pass for lack of it.
  Evaluation judged = evaluate(with_foreign_areas(comparison), options);
  evaluation.checks = std::move(judged.checks);
  evaluation.undecided = std::move(judged.undecided);
  return evaluation;
}

// The other sides get the parameters that have a limit, but no verdict.
EvaluationOptions for_other_sides(EvaluationOptions settings) {
  for (const Limit& limit : settings.limits) {
    if (settings.parameters.parameters.empty()) settings.parameters.parameters = {"default"};
    settings.parameters.parameters.push_back(limit.symbol);
  }
  settings.limits.clear();
  settings.along_lines = false;
  settings.simulated = true;
  return settings;
}

void fill_from_trace(Direction& direction, const BySide<const Surface*>& profiles, double yaw_deg,
                     const ParameterSets& sets) {
  if (std::abs(std::remainder(yaw_deg + direction.angle_deg, 180)) > widest_aside_deg) {
    throw Error("the scan is a single profile that runs in another direction");
  }
  direction.lines = 1;
  direction.sets = sets;
  for (const Side side : {measured, kinematic, residual, combined}) direction.example[side] = *profiles[side];
}

}  // namespace

Surface with_foreign_areas(const Comparison& comparison) {
  Surface whole = comparison.measured;
  for (std::size_t i = 0; i < comparison.foreign.heights().size(); ++i) {
    if (std::isnan(whole.heights()[i])) whole.heights()[i] = comparison.foreign.heights()[i];
  }
  return whole;
}

Assessment assess(const Comparison& comparison, const Surface& prediction, const EvaluationOptions& options,
                  const std::vector<double>& sections_deg) {
  const BySide<const Surface*> surfaces{&comparison.measured, &comparison.kinematic, &comparison.residual, &prediction};
  Assessment result{evaluate_measured(comparison, options)};
  result.sets[measured] = result.evaluation.parameters;
  result.filtered[measured] = result.evaluation.surface();
  EvaluationOptions shared = for_other_sides(result.evaluation.settings);
  for (const Side side : {kinematic, residual, combined}) {
    if (is_empty(*surfaces[side])) continue;
    const Evaluation evaluation = evaluate(*surfaces[side], shared);
    result.sets[side] = evaluation.parameters;
    result.filtered[side] = evaluation.surface();
  }

  result.directions = {{"feed", 0}, {"stepover", 90}};
  for (const double angle : sections_deg)
    result.directions.push_back({fmt::format("section at {}°", format_number(angle)), angle});
  shared.trim_um = options.trim_um;
  for (Direction& direction : result.directions) {
    try {
      if (!comparison.alignment.converged) throw Error("the scan does not match");
      if (comparison.measured.grid().is_profile()) {
        fill_from_trace(direction, surfaces, comparison.alignment.yaw_deg, result.sets);
      } else {
        fill_from_map(direction, surfaces, comparison.alignment.yaw_deg, shared);
      }
    } catch (const Error& error) {
      direction = {direction.name, direction.angle_deg, 0, error.what()};
    }
  }
  return result;
}

EvaluationOptions line_settings(const Comparison& comparison, EvaluationOptions options) {
  const std::vector<std::string> wanted = std::exchange(options.parameters.parameters, {"Sa", "Pa"});
  EvaluationOptions settings = evaluate_measured(comparison, options).settings;
  settings.parameters.parameters = wanted;
  if (!comparison.measured.grid().is_profile()) settings.trim_um = options.trim_um;
  return for_other_sides(std::move(settings));
}

Parameters line_parameters(const Surface& map, const Surface& kinematic_map, double angle_deg,
                           const EvaluationOptions& settings) {
  if (map.grid().is_profile()) return evaluate(map, settings).parameters;
  const Lines lines(kinematic_map, angle_deg);
  return lines.mean(lines.of(map), settings);
}

std::optional<double> deviation_pct(const ParameterSets& sets, Side side, const std::string& symbol) {
  const auto value = [&](const std::optional<Parameters>& set) {
    const Parameter* parameter = set ? set->find(symbol) : nullptr;
    return parameter != nullptr ? parameter->value : std::nullopt;
  };
  const std::optional<double> reference = value(sets[measured]);
  const std::optional<double> other = value(sets[side]);
  if (!reference || !other || *reference == 0 || parameter_definition(symbol).unit == "°") return {};
  return 100 * (*other - *reference) / std::abs(*reference);
}

}  // namespace asperity::comparing
