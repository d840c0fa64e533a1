#include "workflows/calibrate/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"

namespace asperity::calibrating {
namespace {

std::string marks_text(const models::StochasticDefinition& model, std::span<const double> middle) {
  std::vector<std::string> parts{fmt::format(
      "{} times the ideal depth", format_number(model.depth_ratio ? model.depth_ratio->value(middle) : 1, 3))};
  if (model.edge.flank_wear_um > 0)
    parts.push_back(fmt::format("after {} µm of flank wear", format_number(model.edge.flank_wear_um, 2)));
  if (!model.edge.deviation.heights().empty()) parts.emplace_back("with the edge that the scans show");
  return joined(parts, ", ");
}

std::string recurring_text(const models::StochasticDefinition& model, std::span<const double> middle) {
  std::vector<std::string> effects;
  const auto add_pattern = [&](const std::optional<models::Pattern>& pattern, const char* name) {
    if (!pattern) return;
    const bool grows = pattern->growth && pattern->growth->exponent > 0;
    effects.push_back(fmt::format("a shape of {} µm RMS in every {}{}",
                                  format_number(pattern->size_um.value(middle), 2), name,
                                  grows ? " of the finest cut, growing with the marks" : ""));
  };
  add_pattern(model.pass_pattern, "pass or groove");
  add_pattern(model.tooth_pattern, "revolution");
  std::vector<std::string> errors;
  errors.reserve(model.flute_error_um.size());
  for (const double error : model.flute_error_um) errors.push_back(format_number(error, 3));
  if (!errors.empty()) effects.push_back("flute errors of " + joined(errors, ", ") + " µm");
  if (model.random_pass_phase) effects.emplace_back("a random pass phase");
  return effects.empty() ? "none" : joined(effects, "; ");
}

void add_part_facts(report::Facts& facts, const Study& study) {
  const models::StochasticDefinition& model = study.fit.model;
  const std::vector<double> middle = models::middle_of(model.predictors);
  const auto at_middle = [&](const models::Equation& law) { return format_number(law.value(middle), 2); };
  const models::Remainder remainder = models::predict_remainder(model, middle);
  facts.items.emplace_back("Marks", marks_text(model, middle));
  facts.items.emplace_back("Remainder",
                           fmt::format("a core height of {} µm", format_number(remainder.used.core_um, 3)));
  if (study.scans.empty()) return;
  for (std::size_t direction = 0; direction < 2; ++direction) {
    if (!model.correlation[direction]) continue;
    facts.items.emplace_back(fmt::format("Correlation length, {}", models::direction_names[direction]),
                             format_number(models::correlation_length_um(remainder.scales[direction]), 3) + " µm");
  }
  facts.items.emplace_back("Recurring", recurring_text(model, middle));
  for (const models::Wave& wave : model.vibration) {
    facts.items.emplace_back(
        "Vibration", fmt::format("{} µm at {}", at_middle(wave.amplitude_um),
                                 wave.frequency_hz ? format_number(*wave.frequency_hz, 3) + " Hz"
                                                   : "a wavelength of " + at_middle(wave.wavelength_um) + " µm"));
  }
  if (model.waviness) facts.items.emplace_back("Waviness", at_middle(model.waviness->rms_um) + " µm RMS");
  for (const models::DefectLaw& law : model.defects) {
    const double height_um = law.examples[law.examples.size() / 2].height_um;
    facts.items.emplace_back(
        height_um > 0 ? "Adhesions" : "Craters",
        fmt::format("{} per mm², of about {} µm", at_middle(law.per_mm2), format_number(std::abs(height_um), 2)));
  }
}

}  // namespace

report::Table error_table(const Study& study) {
  report::Table table{fmt::format("Mean error with {} left out in turn", study.left_out),
                      {{"prediction"}, {"direction"}}};
  const std::vector<std::size_t> symbols = study.measured_symbols();
  const auto is_skew = [&](std::size_t symbol) { return study.symbols[symbol] == "Rsk"; };
  for (const std::size_t symbol : symbols)
    table.columns.push_back({study.symbols[symbol], is_skew(symbol) ? "" : "%", 3});
  const Validation& validation = study.validation;
  const auto count = [&](std::size_t direction) {
    return std::ranges::count(validation.conditions, direction, &ValidatedCondition::direction);
  };
  for (const auto& [name, prediction] : predictions) {
    for (const std::optional<std::size_t> direction : {std::optional<std::size_t>(0), {1}, {}}) {
      if (!direction && (count(0) == 0 || count(1) == 0)) continue;
      std::vector<report::Cell> row{prediction == &ValidatedCondition::power_law ? "power law" : name,
                                    std::string(direction ? models::direction_names[*direction] : "overall")};
      for (const std::size_t symbol : symbols) {
        row.emplace_back(is_skew(symbol) ? validation.mean_error(prediction, symbol, direction)
                                         : validation.mean_error_pct(prediction, symbol, direction));
      }
      if (std::ranges::any_of(row, [](const report::Cell& cell) { return cell.number.has_value(); }))
        table.rows.push_back(std::move(row));
    }
  }
  return table;
}

report::Table condition_table(const Study& study) {
  report::Table table{"Each condition, predicted from the others",
                      {{"condition"},
                       {"direction"},
                       {"parameter"},
                       {"measured"},
                       {"kinematic"},
                       {"combined"},
                       {"error", "%", 2},
                       {"95 % low"},
                       {"95 % high"},
                       {"note"},
                       {"power law"}}};
  table.searchable = true;
  for (const ValidatedCondition& one : study.validation.conditions) {
    for (std::size_t index = 0; index < study.symbols.size(); ++index) {
      if (std::isnan(one.measured[index])) continue;
      const std::string unit = parameter_definition(study.symbols[index]).unit;
      const PredictionInterval interval = one.intervals[index].value_or(PredictionInterval{NAN, NAN, NAN});
      table.rows.push_back({one.condition + 1, std::string(models::direction_names[one.direction]),
                            study.symbols[index] + (unit.empty() ? "" : " [" + unit + "]"), one.measured[index],
                            one.kinematic[index], one.combined[index],
                            100 * (one.combined[index] - one.measured[index]) / std::abs(one.measured[index]),
                            interval.low, interval.high,
                            one.is_odd         ? "odd"
                            : one.extrapolated ? "extrapolated"
                                               : "",
                            one.power_law[index]});
    }
  }
  return table;
}

report::Table law_table(const Study& study, bool with_details) {
  report::Table table{"Fitted laws",
                      {{"quantity"}, {"term"}, {"coefficient"}, {"standard error", "", 2}, {"R²", "", 3}}};
  for (const models::FittedLaw& law : study.fit.laws) {
    const models::Equation& equation = law.equation;
    for (std::size_t term = 0; term < equation.terms.size() && (with_details || !law.is_detail); ++term) {
      table.rows.push_back({equation.logarithmic ? "ln(" + law.name + ")" : law.name,
                            equation.terms[term].name(study.fit.model.predictors), equation.coefficients[term],
                            law.std_errors.empty() ? NAN : law.std_errors[term],
                            equation.terms.size() > 1 ? law.r2() : NAN});
    }
  }
  return table;
}

report::Table run_table(const Study& study) {
  const std::vector<std::string>& symbols = study.campaign.symbols;
  const bool with_scans = symbols.empty() || !study.scans.empty();
  report::Table table{symbols.empty() ? "Scans" : "Rows",
                      {{symbols.empty() ? "scan" : "row"}, {"status"}, {"condition"}}};
  for (const std::string& name : study.predictors) table.columns.push_back({name});
  for (const std::string& symbol : symbols) table.columns.push_back({symbol, parameter_definition(symbol).unit});
  if (with_scans) table.columns.insert(table.columns.end(), {{"yaw", "°"}, {"residual RMS", "µm"}});
  table.columns.push_back({"messages"});
  for (std::size_t index = 0; index < study.campaign.runs.size(); ++index) {
    const Run& run = study.campaign.runs[index];
    std::vector<report::Cell> row{run.is_reading() ? report::Cell(index + 1) : run.scan,
                                  {run.ok() ? "ok" : "failed", run.ok() ? report::Tone::good : report::Tone::bad}};
    if (run.ok()) {
      row.emplace_back(run.condition + 1);
      for (const std::string& name : study.predictors) row.emplace_back(run.value(name));
      for (std::size_t i = 0; i < symbols.size(); ++i) row.emplace_back(run.is_reading() ? run.readings[i] : NAN);
    }
    if (const ComparedScan* scan = study.scan_of(index)) {
      row.insert(row.end(), {std::round(100 * scan->alignment.yaw_deg) / 100, scan->alignment.residual_rms_um});
    }
    row.resize(table.columns.size() - 1);
    row.emplace_back(run.ok() ? (run.is_odd ? "Odd, and weighed down. " : "") + joined(run.warnings, " ") : run.error);
    table.rows.push_back(std::move(row));
  }
  return table;
}

report::Facts model_facts(const Study& study) {
  const models::StochasticDefinition& model = study.fit.model;
  const std::vector<Run>& runs = study.campaign.runs;
  const auto readings = static_cast<std::size_t>(std::ranges::count_if(runs, &Run::is_reading));
  report::Facts facts{"Model", {{"Method", std::string(models::method_name(model.method))}}};
  if (readings < runs.size())
    facts.items.emplace_back("Scans", fmt::format("{} of {}", study.scans.size(), runs.size() - readings));
  if (study.gauge) {
    facts.items.emplace_back(
        "Readings",
        fmt::format("{} of {} rows of {}, taken to be filtered with {}", study.outcome().ok - study.scans.size(),
                    readings, joined(study.campaign.symbols, ", "), filter_text(study.gauge->settings())));
  }
  facts.items.emplace_back("Conditions", std::to_string(study.conditions));
  for (const models::Factor& factor : model.predictors) {
    facts.items.emplace_back("Predictor", fmt::format("{} from {} to {}", factor.name, format_number(factor.min),
                                                      format_number(factor.max)));
  }
  if (model.method == ModelMethod::correlated) add_part_facts(facts, study);
  if (model.scatter) {
    facts.items.emplace_back("Scatter between cuts",
                             fmt::format("{:.0f} % in the marks, {:.0f} % in the remainder", 100 * model.scatter->marks,
                                         100 * model.scatter->remainder));
  }
  return facts;
}

std::string summary_of(const Study& study) {
  if (!study.has_model()) return {};
  std::string text;
  for (const auto& [name, value] : model_facts(study).items) text += fmt::format("{}: {}\n", name, value);
  // The paper's result is its ten laws. Those of the default method are for the report.
  if (study.fit.model.method == ModelMethod::denkena) text += '\n' + report::to_text(law_table(study, false));
  text += fmt::format("\n{}\n", report::to_text(error_table(study)));
  for (const Run& run : study.campaign.runs) {
    for (const std::string& warning : run.warnings) text += fmt::format("Warning: {}: {}\n", run.name, warning);
  }
  for (const std::string& warning : study.campaign.warnings) text += "Warning: " + warning + "\n";
  if (const auto passed = study.outcome().passed) text += fmt::format("Verdict: {}.\n", verdict_name(*passed));
  return text;
}

}  // namespace asperity::calibrating
