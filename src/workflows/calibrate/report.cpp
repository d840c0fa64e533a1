#include <fmt/format.h>

#include <algorithm>

#include "report/surface_figures.hpp"
#include "workflows/calibrate/json.hpp"

namespace asperity::calibrating {
namespace {

using report::Chart;
using report::Colour;
using report::Mark;
using report::Series;

Chart parity_chart(const Validation& validation, std::size_t symbol) {
  const std::string name = validated_symbols[symbol];
  const std::string unit = parameter_definition(name).unit;
  const std::string label = unit.empty() ? name : fmt::format("{} ({})", name, unit);
  Series kinematic{.label = "kinematic", .colour = Colour::orange, .mark = Mark::points};
  Series combined{.label = "combined", .colour = Colour::blue, .mark = Mark::points};
  double highest = 0;
  for (const ValidatedCondition& one : validation.conditions) {
    kinematic.x.push_back(one.measured[symbol]);
    kinematic.y.push_back(one.kinematic[symbol]);
    combined.y.push_back(one.combined[symbol]);
    if (const auto& interval = one.intervals[symbol]) combined.y_error.push_back((interval->high - interval->low) / 2);
    highest = std::fmax(highest, one.measured[symbol]);
  }
  combined.x = kinematic.x;
  if (combined.y_error.size() != combined.y.size()) combined.y_error.clear();
  const Series equal{"", {0, highest}, {0, highest}, Colour::grey, Mark::dashed};
  return {
      name + " of left-out conditions", {"measured " + label}, {"predicted " + label}, {equal, kinematic, combined}};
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

Chart correlation_chart(const Study& calibration, std::size_t direction) {
  const models::StochasticDefinition& model = calibration.fit.model;
  const models::CorrelationLaws& laws = *model.correlation[direction];
  Series measured{.label = "scans", .colour = Colour::orange, .mark = Mark::points};
  Series fitted{"model"};
  for (const ComparedScan& scan : calibration.scans) {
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

Chart rebuilt_chart(const Study& calibration, const ComparedScan& scan) {
  const models::StochasticDefinition& model = calibration.fit.model;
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
  return {calibration.run_of(scan).scan, {"material ratio (%)"}, {"height (µm)"}, {measured, rebuilt}};
}

report::Section abbott_section(const Study& calibration) {
  constexpr std::size_t most = 8;
  report::Section section{"Measured and rebuilt Abbott curves"};
  const std::size_t count = std::min(most, calibration.scans.size());
  for (std::size_t index = 0; index < count; ++index) {
    section.blocks.emplace_back(
        rebuilt_chart(calibration, calibration.scans[index * calibration.scans.size() / count]));
  }
  return section;
}

report::Section surface_section(const Study& calibration) {
  report::Section section{
      "Measured and predicted surfaces",
      {report::Paragraph{"Each prediction is one random realisation of a model that was fitted without "
                         "this condition. It should look like the scan, not match it point by point."}}};
  for (const Example& example : calibration.validation.examples) {
    const ComparedScan& scan = calibration.scans[example.scan];
    const std::string& name = calibration.run_of(scan).scan;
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

}  // namespace

report::Document calibration_report(const Study& calibration) {
  report::Document document{"Calibration of the stochastic model"};
  report::Section summary{"Summary"};
  for (const std::string& warning : calibration.campaign.warnings) {
    summary.blocks.emplace_back(report::Paragraph{warning, report::Tone::warning});
  }
  if (!calibration.has_model()) {
    summary.blocks.insert(summary.blocks.end(),
                          {report::Paragraph{"No scan could be used.", report::Tone::bad}, run_table(calibration)});
    document.sections = {summary};
    return document;
  }
  summary.blocks.insert(summary.blocks.end(), {calibration_facts(calibration), error_table(calibration)});
  for (std::size_t symbol = 0; symbol < validated_symbols.size() && !calibration.validation.conditions.empty();
       ++symbol) {
    summary.blocks.emplace_back(parity_chart(calibration.validation, symbol));
  }
  const models::StochasticDefinition& model = calibration.fit.model;
  report::Section fits{"Fits"};
  for (const models::FittedLaw& law : calibration.fit.laws) {
    if (!law.is_detail && !model.predictors.empty()) fits.blocks.emplace_back(law_chart(law, model.predictors));
  }
  for (std::size_t direction = 0; direction < 2; ++direction) {
    if (model.correlation[direction]) fits.blocks.emplace_back(correlation_chart(calibration, direction));
  }
  fits.blocks.emplace_back(law_table(calibration, false));
  document.sections = {summary, fits, abbott_section(calibration)};
  if (!calibration.validation.examples.empty()) document.sections.push_back(surface_section(calibration));
  document.sections.push_back({"Scans and conditions", {run_table(calibration), condition_table(calibration)}});
  return document;
}

}  // namespace asperity::calibrating
