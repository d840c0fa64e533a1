#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "workflows/fit/json.hpp"

namespace asperity {
namespace {

using models::Factor;
using models::Observation;
using report::Chart;
using report::Colour;
using report::Mark;
using report::Series;

constexpr std::size_t curve_points = 101;

std::string with_unit(const std::string& name, const std::string& unit) {
  return unit.empty() ? name : fmt::format("{} ({})", name, unit);
}

report::Axis axis_of(const Factor& factor) {
  return {.label = with_unit(factor.name, factor.unit), .categories = factor.levels};
}

double step_of(const Factor& factor) { return (factor.max - factor.min) / (curve_points - 1); }

/// The model, averaged over the table's settings of the other factors, beside the mean measured at each level.
Chart effect_chart(const ResponseFit& fit, std::size_t index) {
  const Experiment& experiment = fit.experiment;
  const Factor& factor = experiment.factors[index];
  const auto settings = equal_settings(experiment.observations);
  Series model{"model, averaged over the other factors"};
  if (!factor.levels.empty()) model.mark = Mark::line_and_points;
  for (std::size_t step = 0; step < (factor.levels.empty() ? curve_points : factor.levels.size()); ++step) {
    const auto position = static_cast<double>(step);
    model.x.push_back(factor.levels.empty() ? factor.min + position * step_of(factor) : position);
    double sum = 0;
    for (const auto& rows : settings) {
      std::vector<double> values = experiment.observations[rows[0]].factors;
      values[index] = model.x.back();
      sum += fit.response.predict(values) * static_cast<double>(rows.size());
    }
    model.y.push_back(sum / static_cast<double>(experiment.observations.size()));
  }
  std::vector<Observation> by_level;
  by_level.reserve(experiment.observations.size());
  for (const Observation& one : experiment.observations) by_level.push_back({{one.factors[index]}, one.response});
  Series measured{.label = "mean measured", .colour = Colour::orange, .mark = Mark::points};
  for (const Observation& mean : group_means(by_level, equal_settings(by_level))) {
    measured.x.push_back(mean.factors[0]);
    measured.y.push_back(mean.response);
  }
  return {"Effect of " + factor.name,
          axis_of(factor),
          {with_unit(experiment.response, experiment.unit)},
          {model, measured}};
}

std::vector<report::Contour> tolerances(const ResponseFit& fit, std::span<const Limit> limits) {
  std::vector<report::Contour> contours;
  const double unit_um = length_unit_um(fit.response.unit).value_or(1);
  for (const Limit& limit : limits) {
    for (const auto& bound : {limit.lower, limit.upper}) {
      if (limit.symbol != fit.response.name || !bound) continue;
      contours.push_back({bound->value / unit_um, format_limit(limit), Colour::red});
    }
  }
  return contours;
}

report::ColourMap contour_map(const ResponseFit& fit, std::size_t across, std::size_t up,
                              std::span<const Limit> limits) {
  const std::vector<Factor>& factors = fit.experiment.factors;
  std::vector<double> values;
  std::vector<std::string> held;
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& factor = factors[index];
    values.push_back(factor.levels.empty() ? (factor.min + factor.max) / 2 : 0);
    if (index == across || index == up) continue;
    held.push_back(factor.name + " = " + (factor.levels.empty() ? format_number(values.back()) : factor.levels[0]));
  }
  const Grid grid{curve_points,         curve_points,        step_of(factors[across]),
                  step_of(factors[up]), factors[across].min, factors[up].min};
  Surface predicted(grid);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      values[across] = grid.x_um(ix);
      values[up] = grid.y_um(iy);
      predicted(ix, iy) = fit.response.predict(values);
    }
  }
  Series runs{.label = "runs", .colour = Colour::black, .mark = Mark::points};
  for (const auto& rows : equal_settings(fit.experiment.observations)) {
    runs.x.push_back(fit.experiment.observations[rows[0]].factors[across]);
    runs.y.push_back(fit.experiment.observations[rows[0]].factors[up]);
  }
  return {.title = fit.response.name + (held.empty() ? "" : " at " + joined(held, ", ")),
          .x = axis_of(factors[across]),
          .y = axis_of(factors[up]),
          .value_label = with_unit(fit.response.name, fit.response.unit),
          .values = std::move(predicted),
          .contours = tolerances(fit, limits),
          .series = {runs}};
}

void add_residual_charts(const ResponseFit& fit, std::vector<report::Block>& blocks) {
  Series against{.mark = Mark::points};
  for (const Observation& observation : fit.experiment.observations) {
    against.x.push_back(observation.response);
    against.y.push_back(fit.response.predict(observation.factors));
  }
  const auto [low, high] = std::minmax_element(against.x.begin(), against.x.end());
  const Series equal{"", {*low, *high}, {*low, *high}, Colour::grey, Mark::dashed};
  const report::Axis predicted{with_unit("predicted " + fit.response.name, fit.response.unit)};
  const report::Axis measured{with_unit("measured " + fit.response.name, fit.response.unit)};
  blocks.emplace_back(Chart{"Predicted against measured", measured, predicted, {equal, against}});
  const auto [least, most] = std::minmax_element(against.y.begin(), against.y.end());
  const Series zero{"", {*least, *most}, {0, 0}, Colour::grey, Mark::dashed};
  const Series residuals{"", against.y, fit.residuals, Colour::blue, Mark::points};
  blocks.emplace_back(Chart{"Residuals", predicted, {"standardised residual"}, {zero, residuals}});
}

Chart ideal_chart(const ResponseFit& fit) {
  constexpr std::size_t colours = 6;
  Chart chart{"Ideal kinematic roughness", {"feed (mm)"}, {fit.response.name + " (µm)"}};
  for (std::size_t i = 0; i < fit.ideal.size(); ++i) {
    const IdealRoughness& one = fit.ideal[i];
    if (i == 0 || one.radius_mm != fit.ideal[i - 1].radius_mm) {
      const auto colour = static_cast<Colour>(chart.series.size() / 2 % colours);
      const std::string radius = fmt::format(", r = {} mm", format_number(one.radius_mm));
      chart.series.push_back({.label = "ideal" + radius, .colour = colour, .mark = Mark::dashed});
      chart.series.push_back({.label = "measured" + radius, .colour = colour, .mark = Mark::points});
    }
    Series& ideal = chart.series[chart.series.size() - 2];
    ideal.x.push_back(one.feed_mm);
    ideal.y.push_back(one.ideal_um);
    chart.series.back().x.push_back(one.feed_mm);
    chart.series.back().y.push_back(one.measured_um);
  }
  return chart;
}

report::Section figures(const ResponseFit& fit, std::span<const Limit> limits) {
  constexpr std::size_t most_maps = 6;
  const std::vector<Factor>& factors = fit.experiment.factors;
  report::Section section{"Effects on " + fit.response.name};
  std::vector<std::size_t> varied;
  for (std::size_t index = 0; index < factors.size(); ++index) {
    Chart chart = effect_chart(fit, index);
    const std::vector<double> ends{chart.series[0].x.front(), chart.series[0].x.back()};
    for (const report::Contour& limit : tolerances(fit, limits)) {
      chart.series.push_back({limit.label, ends, {limit.level, limit.level}, limit.colour, Mark::dashed});
    }
    section.blocks.emplace_back(std::move(chart));
    if (factors[index].levels.empty() && factors[index].max > factors[index].min) varied.push_back(index);
  }
  std::size_t maps = 0;
  for (std::size_t second = 1; second < varied.size(); ++second) {
    for (std::size_t first = 0; first < second && maps < most_maps; ++first, ++maps) {
      section.blocks.emplace_back(contour_map(fit, varied[first], varied[second], limits));
    }
  }
  add_residual_charts(fit, section.blocks);
  if (!fit.ideal.empty()) section.blocks.emplace_back(ideal_chart(fit));
  return section;
}

}  // namespace

report::Document fit_report(const FitResult& result, std::span<const Limit> limits) {
  report::Document document{"Empirical model"};
  for (const ResponseFit& fit : result.fits) {
    report::Section section{fit.response.name, {report::Paragraph{result.model.description}}};
    for (const std::string& warning : fit.warnings) {
      section.blocks.emplace_back(report::Paragraph{warning, report::Tone::warning});
    }
    section.blocks.insert(section.blocks.end(), {fit_facts(fit), coefficient_table(fit), anova_table(fit)});
    document.sections.push_back(std::move(section));
    document.sections.push_back(figures(fit, limits));
  }
  return document;
}

}  // namespace asperity
