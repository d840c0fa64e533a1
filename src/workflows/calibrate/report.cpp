#include "workflows/calibrate/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/statistics.hpp"
#include "core/units.hpp"
#include "report/surface_figures.hpp"
#include "workflows/calibrate/tables.hpp"

namespace asperity::calibrating {
namespace {

using report::Chart;
using report::Colour;
using report::Mark;
using report::Series;

std::string axis_label(const std::string& symbol) {
  const std::string unit = parameter_definition(symbol).unit;
  return unit.empty() ? symbol : fmt::format("{} ({})", symbol, unit);
}

/// The three predictions of one parameter, against its measured values.
std::vector<Series> predicted_series(const Validation& validation, std::size_t symbol) {
  std::vector<Series> series{{.label = "kinematic", .colour = Colour::orange, .mark = Mark::points},
                             {.label = "power law", .colour = Colour::green, .mark = Mark::points},
                             {.label = "combined", .colour = Colour::blue, .mark = Mark::points}};
  Statistics measured;
  for (const ValidatedCondition& one : validation.conditions) {
    if (!std::isnan(one.measured[symbol])) measured.add(std::abs(one.measured[symbol]));
  }
  for (const ValidatedCondition& one : validation.conditions) {
    for (std::size_t kind = 0; kind < series.size(); ++kind) {
      const double value = (one.*predictions[kind].second)[symbol];
      // A power law that has run away would squeeze all else into a corner.
      if (std::isnan(value) || (kind == 1 && std::abs(value) > 3 * measured.max)) continue;
      series[kind].x.push_back(one.measured[symbol]);
      series[kind].y.push_back(value);
    }
  }
  return series;
}

Chart parity_chart(const Study& study, std::size_t symbol) {
  const std::string& name = study.symbols[symbol];
  Chart chart{name + " of left-out conditions",
              {"measured " + axis_label(name)},
              {"predicted " + axis_label(name)},
              predicted_series(study.validation, symbol)};
  const Statistics measured = statistics_of(chart.series[0].x);
  const std::vector<double> ends{std::min(measured.min, 0.0), measured.max};
  chart.series.insert(chart.series.begin(), {"", ends, ends, Colour::grey, Mark::dashed});
  return chart;
}

/// Shows whether the intervals hold what was measured.
Chart interval_chart(const Study& study, std::size_t symbol, std::size_t direction) {
  Series measured{.label = "measured", .colour = Colour::black, .mark = Mark::points};
  Series predicted{.label = "predicted", .mark = Mark::points};
  Series intervals{.label = "95 % interval", .colour = Colour::sky};
  for (const ValidatedCondition& one : study.validation.conditions) {
    if (one.direction != direction) continue;
    const auto x = static_cast<double>(one.condition + 1);
    measured.x.push_back(x);
    measured.y.push_back(one.measured[symbol]);
    predicted.y.push_back(one.combined[symbol]);
    const std::optional<PredictionInterval>& interval = one.intervals[symbol];
    if (!interval) continue;
    intervals.x.insert(intervals.x.end(), {x, x, x});
    intervals.y.insert(intervals.y.end(), {interval->low, interval->high, NAN});
  }
  predicted.x = measured.x;
  const std::string& name = study.symbols[symbol];
  return {fmt::format("{} in the {} direction", name, models::direction_names[direction]),
          {"condition"},
          {axis_label(name)},
          {intervals, predicted, measured}};
}

/// Against the one predictor, or against the fitted value where there are several or none.
Chart law_chart(const models::FittedLaw& law, std::span<const models::Factor> predictors) {
  constexpr int steps = 60;
  const bool single = predictors.size() == 1;
  Series measured{.label = "mean of a condition", .colour = Colour::orange, .mark = Mark::points};
  for (const models::Observation& one : law.conditions) {
    measured.x.push_back(single ? one.factors[0] : law.equation.value(one.factors));
    measured.y.push_back(one.response);
  }
  const auto [low, high] = std::minmax_element(measured.x.begin(), measured.x.end());
  Series fitted{"fit"};
  Series above{.label = "95 % prediction interval", .colour = Colour::grey, .mark = Mark::dashed};
  Series below{.colour = Colour::grey, .mark = Mark::dashed};
  for (int step = 0; step <= steps; ++step) {
    const std::array at{*low + (*high - *low) * step / steps};
    fitted.x.push_back(at[0]);
    fitted.y.push_back(single ? law.equation.value(at) : at[0]);
    // With one or two spare conditions the interval is so wide that it would hide the fit.
    if (!single || !law.equation.uncertainty || law.equation.uncertainty->degrees_of_freedom < 3) continue;
    const models::Interval interval = *law.equation.prediction_interval(at, 0.95);
    below.y.push_back(interval.low);
    above.y.push_back(interval.high);
  }
  const std::string quantity = law.name.substr(law.name.find('.', law.name.find('.') + 1) + 1);
  Chart chart{law.name, {single ? predictors[0].name : "fitted " + quantity}, {quantity}, {fitted, measured}};
  above.x = below.x = fitted.x;
  if (!above.y.empty()) chart.series.insert(chart.series.end(), {above, below});
  return chart;
}

Chart correlation_chart(const Study& study, std::size_t direction) {
  const models::StochasticDefinition& model = study.fit.model;
  const models::CorrelationLaws& laws = *model.correlation[direction];
  Series measured{.label = "scans", .colour = Colour::orange, .mark = Mark::points};
  Series fitted{"model"};
  for (const ComparedScan& scan : study.scans) {
    const models::Variogram& variogram = scan.sample.half_squared_differences_um2[direction];
    measured.x.insert(measured.x.end(), variogram.lags_um.begin(), variogram.lags_um.end());
    for (const double value : variogram.values) measured.y.push_back(std::sqrt(2 * value));
    fitted.x.insert(fitted.x.end(), laws.lags_um.begin(), laws.lags_um.end());
    for (const models::Equation& law : laws.rms_differences_um) fitted.y.push_back(law.value(scan.sample.predictors));
    fitted.x.push_back(laws.lags_um.back());
    fitted.y.push_back(NAN);
  }
  return {fmt::format("Correlation in the {} direction", models::direction_names[direction]),
          {.label = "lag (µm)", .logarithmic = true},
          {.label = "RMS height difference (µm)", .logarithmic = true},
          {fitted, measured}};
}

Chart rebuilt_chart(const Study& study, const ComparedScan& scan) {
  const models::StochasticDefinition& model = study.fit.model;
  std::optional<double> yaw_deg;
  if (!scan.sample.is_map) yaw_deg = scan.alignment.yaw_deg;
  if (scan.sample.is_map && model.method == models::Method::denkena) yaw_deg = 90;
  const models::RebuiltCurve curve(models::predict_remainder(model, scan.sample.predictors, 0, yaw_deg).used);
  Series measured{.label = "measured remainder", .y = scan.abbott_um, .colour = Colour::orange};
  Series rebuilt{.label = "rebuilt from the fitted laws", .mark = Mark::dashed};
  for (std::size_t percent = 1; percent <= scan.abbott_um.size(); ++percent) {
    measured.x.push_back(static_cast<double>(percent));
    rebuilt.y.push_back(curve.height_um(measured.x.back() / 100));
  }
  rebuilt.x = measured.x;
  return {study.run_of(scan).scan, {"material ratio (%)"}, {"height (µm)"}, {measured, rebuilt}};
}

report::Section abbott_section(const Study& study) {
  constexpr std::size_t most = 8;
  report::Section section{"Measured and rebuilt Abbott curves"};
  const std::size_t count = std::min(most, study.scans.size());
  for (std::size_t index = 0; index < count; ++index) {
    section.blocks.emplace_back(rebuilt_chart(study, study.scans[index * study.scans.size() / count]));
  }
  return section;
}

report::Section surface_section(const Study& study) {
  report::Section section{
      "Measured and predicted surfaces",
      {report::Paragraph{"Each prediction is one random realisation of a model that was fitted without "
                         "this condition. It should look like the scan, not match it point by point."}}};
  for (const Example& example : study.validation.examples) {
    const ComparedScan& scan = study.scans[example.scan];
    const std::string& name = study.run_of(scan).scan;
    if (!scan.sample.is_map) {
      section.blocks.emplace_back(
          report::profile_chart(name, {{"measured", scan.picture, Colour::orange}, {"predicted", example.predicted}}));
      continue;
    }
    const report::Range range = report::height_range({&scan.picture, &example.predicted});
    section.blocks.emplace_back(report::height_map(name + ": measured", scan.picture, range));
    section.blocks.emplace_back(report::height_map(name + ": predicted", example.predicted, range));
  }
  return section;
}

report::Section summary_section(const Study& study) {
  constexpr std::size_t most_charts = 4;
  report::Section section{"Summary"};
  std::vector<report::Block>& blocks = section.blocks;
  const std::vector<std::size_t> symbols = study.measured_symbols();
  const auto error = [&](Predicted prediction) {
    return format_number(study.validation.mean_error_pct(prediction, symbols[0]), 3);
  };
  if (study.validation.reason.empty() && !symbols.empty()) {
    blocks.emplace_back(
        report::Paragraph{fmt::format("With {} left out in turn, the model misses {} by {} % on average, kinematics "
                                      "alone by {} % and a power law by {} %.",
                                      study.left_out, study.symbols[symbols[0]], error(&ValidatedCondition::combined),
                                      error(&ValidatedCondition::kinematic), error(&ValidatedCondition::power_law))});
  }
  for (const std::string& warning : study.campaign.warnings)
    blocks.emplace_back(report::Paragraph{warning, report::Tone::warning});
  if (!study.has_model()) {
    blocks.insert(blocks.end(), {report::Paragraph{"No row could be used.", report::Tone::bad}, run_table(study)});
    return section;
  }
  blocks.insert(blocks.end(), {error_table(study), model_facts(study)});
  for (const std::size_t symbol : std::span(symbols).first(std::min(most_charts, symbols.size())))
    blocks.emplace_back(parity_chart(study, symbol));
  for (std::size_t direction = 0; direction < 2 && !symbols.empty(); ++direction) {
    Chart chart = interval_chart(study, symbols[0], direction);
    if (!chart.series[0].x.empty()) blocks.emplace_back(std::move(chart));
  }
  return section;
}

}  // namespace

report::Document calibration_report(const Study& study) {
  report::Document document{"Calibration of the stochastic model", {summary_section(study)}};
  if (!study.has_model()) return document;
  const models::StochasticDefinition& model = study.fit.model;
  report::Section fits{"Fits"};
  for (const models::FittedLaw& law : study.fit.laws) {
    if (!law.is_detail && !model.predictors.empty() && !law.conditions.empty())
      fits.blocks.emplace_back(law_chart(law, model.predictors));
  }
  for (std::size_t direction = 0; direction < 2 && !study.scans.empty(); ++direction) {
    if (model.correlation[direction]) fits.blocks.emplace_back(correlation_chart(study, direction));
  }
  fits.blocks.emplace_back(law_table(study, false));
  document.sections.push_back(fits);
  if (!study.scans.empty() && !study.scans[0].abbott_um.empty()) document.sections.push_back(abbott_section(study));
  if (!study.validation.examples.empty()) document.sections.push_back(surface_section(study));
  document.sections.push_back({"Conditions and rows", {condition_table(study), run_table(study)}});
  return document;
}

}  // namespace asperity::calibrating
