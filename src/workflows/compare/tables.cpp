#include "workflows/compare/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "comparison/findings.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "report/escape.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity::comparing {
namespace {

using report::Cell;
using report::Table;
using report::Tone;

std::optional<double> value_of(const std::optional<Parameters>& set, const std::string& symbol) {
  const Parameter* parameter = set ? set->find(symbol) : nullptr;
  return parameter != nullptr ? parameter->value : std::nullopt;
}

bool is_well_known(std::string_view symbol) {
  constexpr std::array endings{"a", "q", "z", "k", "pk", "vk"};
  return std::ranges::find(endings, symbol.substr(1)) != endings.end();
}

std::optional<double> yaw_of(const Alignment& alignment) {
  return alignment.converged ? std::optional(alignment.yaw_deg) : std::nullopt;
}

Cell verdict_of(const Result& result) {
  if (result.status == ScanStatus::skipped) return "skipped";
  if (result.status == ScanStatus::failed) return {result.was_compared ? "no match" : "failed", Tone::bad};
  if (result.assessment.evaluation.passed() == false) return {"limit violated", Tone::bad};
  return {"match", result.warnings.empty() ? Tone::good : Tone::warning};
}

std::string main_cause(const Comparison& comparison) {
  if (!comparison.budget) return {};
  return std::string(std::ranges::max(budget_entries, {}, [&](const BudgetEntry& entry) {
                       return *comparison.budget.*entry.share;
                     }).key);
}

// Sa of a map; Ra of a profile, or else Pa.
std::string leading_symbol(const ParameterSets& sets) {
  for (const char* symbol : {"Sa", "Ra", "Pa"}) {
    if (value_of(sets[measured], symbol)) return symbol;
  }
  return {};
}

// Columns in the order of their first use, since maps and profiles have different ones.
class WideTable {
 public:
  void start_row() { table_.rows.emplace_back(); }
  void put(const std::string& name, const std::string& unit, Cell cell) {
    const auto [entry, is_new] = columns_.try_emplace(name, columns_.size());
    if (is_new) table_.columns.push_back({name, unit});
    std::vector<Cell>& row = table_.rows.back();
    row.resize(std::max(row.size(), entry->second + 1));
    row[entry->second] = std::move(cell);
  }
  void put(const std::string& prefix, const ParameterSets& sets, bool brief) {
    const std::optional<Parameters>& own = sets[measured];
    if (!own) return;
    for (const Parameter& parameter : own->values) {
      const std::string& symbol = parameter.symbol;
      if (brief && (!is_well_known(symbol) || symbol[0] == 'W')) continue;
      for (const Side side : {measured, kinematic, residual, combined}) {
        if (!sets[side]) continue;
        const std::string name = fmt::format("{}{} {}", prefix, symbol, side_names[side]);
        put(name, parameter_definition(symbol).unit, value_of(sets[side], symbol));
        if (side == kinematic || side == combined) put(name + " deviation", "%", deviation_pct(sets, side, symbol));
      }
    }
  }
  Table take() && { return std::move(table_); }

 private:
  Table table_{"Results"};
  std::map<std::string, std::size_t> columns_;
};

// A bar for each share that rounds to something.
std::string budget_text(const VarianceBudget& budget) {
  constexpr double pct_per_mark = 2.5;
  std::string text;
  for (const BudgetEntry& entry : budget_entries) {
    const double share = budget.*entry.share;
    if (share < 0.05) continue;
    text += fmt::format("  {:<12}{:>5.1f} % {:#<{}}\n", entry.label, share, "", std::lround(share / pct_per_mark));
  }
  return text;
}

std::string scan_text(const Result& result, const report::LengthUnit& unit) {
  std::string text = report::printable(result.file) + "\n";
  if (!result.was_compared) return text + report::printable(result.error) + "\n";
  const Comparison& comparison = result.comparison;
  text += headline(comparison) + "\n";
  if (comparison.budget) {
    const Alignment& alignment = comparison.alignment;
    text += "\n" + budget_text(*comparison.budget) + "\n";
    text += fmt::format(
        "Variance explained by the kinematic surface: {:.1f} %. Difference: {} µm RMS, of which {} µm are stochastic. "
        "Yaw: "
        "{:.2f}°.\n\n",
        alignment.explained_pct.value_or(0), format_number(alignment.residual_rms_um.value_or(0), 3),
        format_number(result.stochastic_rms_um.value_or(0), 3), alignment.yaw_deg);
    if (const Table known = identified_table(comparison, true); !known.rows.empty())
      text += to_text(in_unit(known, unit)) + "\n";
    text += result.settings_text + "\n" +
            to_text(in_unit(deviation_table("Parameters", result.assessment.sets, true), unit));
  }
  if (result.assessment.evaluation.passed())
    text += "\n" + to_text(in_unit(limit_table(result.assessment.evaluation), unit));
  for (const std::string& warning : result.warnings) text += "Warning: " + report::printable(warning) + "\n";
  return text;
}

}  // namespace

Table identified_table(const Comparison& comparison, bool brief) {
  Table table{"What the machine did",
              {{"Quantity"}, {"Unit"}, {"Nominal", "", 5}, {"Identified", "", 5}, {"Uncertainty", "", 2}}};
  if (!brief) table.columns.push_back({"Note"});
  const auto add = [&](const std::string& name, const Estimate& estimate, const std::string& note = {},
                       const char* unit = "µm") {
    if (!estimate.value && (brief || !estimate.nominal)) return;
    // No more digits than the uncertainty has.
    const double step =
        estimate.uncertainty > 0 ? std::pow(10, std::floor(std::log10(estimate.uncertainty.value_or(1))) - 1) : 1e-6;
    const auto rounded = [&](std::optional<double> value) {
      return value ? std::optional(std::round(*value / step) * step + 0.0) : value;
    };
    table.rows.push_back({name, unit, estimate.nominal, rounded(estimate.value), estimate.uncertainty});
    if (!brief) table.rows.back().emplace_back(estimate.value ? note : "unknown: " + estimate.reason);
  };
  const Identified& identified = comparison.identified;
  const std::string drift =
      identified.drift_degree > 0 ? fmt::format("the mean; it drifts with degree {}", identified.drift_degree) : "";
  add("Feed", identified.feed_um, identified.stepover_um.nominal ? "per tooth" : drift);
  add("Stepover", identified.stepover_um, drift);
  add("Depth ratio", identified.depth_ratio, "of the marks to the ideal ones", "");
  add("Wear", identified.wear_um, "of the edge, where it cuts deepest");
  for (std::size_t k = 0; k < identified.flute_error_um.size() && identified.feed_um.value; ++k) {
    if (identified.flute_error_um[k].value == 0) continue;
    add(fmt::format("Flute {} error", k + 1), identified.flute_error_um[k], "against the deepest flute");
    if (identified.flute_shift_um[k].value)
      add(fmt::format("Flute {} shift", k + 1), identified.flute_shift_um[k], "of its mark along the feed");
  }
  if (!brief) add("Runout", identified.runout_um, "if it alone causes the flute errors");
  add("Back cut", identified.back_cut_um, "how much higher the teeth pass at the back");
  add("Absolute offset", comparison.recurring.offset_um, "positive where material was left");
  return table;
}

Table vibration_table(const Comparison& comparison) {
  Table table{"Vibration",
              {{"Amplitude", "µm", 3}, {"Wavelength", "µm", 4}, {"From the feed", "°", 3}, {"Frequency", "Hz", 4}}};
  for (const Vibration& wave : comparison.vibration)
    table.rows.push_back(
        {wave.amplitude_um, wave.wavelength_um, std::round(wave.direction_deg) + 0.0, wave.frequency_hz});
  return table;
}

Table defect_table(const Comparison& comparison) {
  constexpr std::size_t most = 10;
  constexpr std::array kinds{"adhesion", "crater", "uncut stock", "other machining"};
  const std::vector<Defect>& defects = comparison.defects;
  const bool is_profile = comparison.measured.grid().is_profile();
  Table table{defects.size() > most ? fmt::format("The {} largest of {} defects", most, defects.size())
                                    : "Defects and foreign areas",
              {{"Kind"}, {"x", "µm", 4}, {"y", "µm", 4}, {"Length", "µm", 3}, {"Height", "µm", 3}}};
  for (const Defect& defect : std::span(defects).first(std::min(most, defects.size()))) {
    table.rows.push_back({kinds.at(static_cast<std::size_t>(defect.kind)), defect.centre.x_um,
                          is_profile ? Cell() : Cell(defect.centre.y_um), defect.length_um, defect.height_um});
  }
  return table;
}

Table deviation_table(std::string title, const ParameterSets& sets, bool brief) {
  Table table{std::move(title), {{"Parameter"}, {"Unit"}, {"Measured"}, {"Simulated"}, {"Deviation", "%", 3}}};
  if (sets[combined]) table.columns.insert(table.columns.end(), {{"With model"}, {"Deviation", "%", 3}});
  table.columns.push_back({"Of the difference"});
  const std::optional<Parameters>& own = sets[measured];
  if (!own) return table;
  const bool has_roughness = std::ranges::any_of(own->values, [](const Parameter& parameter) {
    return parameter.value && parameter_definition(parameter.symbol).texture == Texture::roughness;
  });
  const bool has_well_known = !leading_symbol(sets).empty();
  for (const Parameter& parameter : own->values) {
    const std::string& symbol = parameter.symbol;
    const ParameterDefinition definition = parameter_definition(symbol);
    if (has_roughness && (definition.texture == Texture::primary || definition.texture == Texture::waviness)) continue;
    if (!parameter.value || (brief && has_well_known && !is_well_known(symbol))) continue;
    std::vector<Cell> row{symbol, definition.unit, parameter.value};
    for (const Side side : {kinematic, combined}) {
      if (side == kinematic || sets[side])
        row.insert(row.end(), {value_of(sets[side], symbol), deviation_pct(sets, side, symbol)});
    }
    row.emplace_back(value_of(sets[residual], symbol));
    table.rows.push_back(std::move(row));
  }
  return table;
}

report::Facts alignment_facts(const Result& result) {
  const Alignment& alignment = result.comparison.alignment;
  report::Facts facts{
      "Alignment",
      {{"Yaw", fmt::format("{:.3f}°", alignment.yaw_deg)},
       {"Shift", fmt::format("{:.2f} µm, {:.2f} µm", alignment.shift_x_um, alignment.shift_y_um)},
       {"Tilt", fmt::format("{:.4f}°, {:.4f}°", alignment.tilt_x_deg, alignment.tilt_y_deg)},
       {"Form removed", alignment.form},
       {"Variance explained by the kinematic surface", fmt::format("{:.2f} %", alignment.explained_pct.value_or(0))}}};
  const auto add = [&](const char* name, std::optional<double> rms_um) {
    if (rms_um) facts.items.emplace_back(name, format_number(*rms_um, 3) + " µm RMS");
  };
  if (alignment.rigid_residual_rms_um != alignment.residual_rms_um)
    add("Rigid fit leaves", alignment.rigid_residual_rms_um);
  add("Difference", alignment.residual_rms_um);
  add("Recurring part", result.recurring_rms_um);
  if (result.recurring_rms_um) add("Stochastic part", result.stochastic_rms_um);
  if (result.excluded_pct > 0)
    facts.items.emplace_back("Excluded", format_number(result.excluded_pct, 2) + " % of the points");
  if (!alignment.unconstrained.empty()) facts.items.emplace_back("Left open", joined(alignment.unconstrained, ", "));
  if (!alignment.other_poses.empty()) facts.items.emplace_back("Fits as well", joined(alignment.other_poses, "; "));
  return facts;
}

Table overview_table(const Results& results) {
  Table table{"Scans",
              {{"File"},
               {"Result"},
               {"Yaw", "°"},
               {"Feed", "µm", 5},
               {"Stepover", "µm", 5},
               {"Residual", "µm", 3},
               {"Explained", "%", 3},
               {"Main cause"},
               {"Parameter"},
               {"Measured", "µm"},
               {"Deviation", "%", 3}},
              {},
              true};
  if (results.has_model) table.columns.push_back({"With model", "%", 3});
  for (const Result& result : results.scans) {
    const Comparison& comparison = result.comparison;
    const ParameterSets& sets = result.assessment.sets;
    const std::string symbol = leading_symbol(sets);
    table.rows.push_back({result.file, verdict_of(result), yaw_of(comparison.alignment),
                          comparison.identified.feed_um.value, comparison.identified.stepover_um.value,
                          comparison.alignment.residual_rms_um, comparison.alignment.explained_pct,
                          main_cause(comparison), symbol, value_of(sets[measured], symbol),
                          deviation_pct(sets, kinematic, symbol)});
    if (results.has_model) table.rows.back().emplace_back(deviation_pct(sets, combined, symbol));
  }
  return table;
}

Table results_table(const Results& results) {
  WideTable table;
  for (const Result& result : results.scans) {
    const Alignment& alignment = result.comparison.alignment;
    const Identified& identified = result.comparison.identified;
    const std::optional<bool> passed = result.assessment.evaluation.passed();
    const EvaluationOptions& settings = result.assessment.evaluation.settings;
    table.start_row();
    table.put("file", "", result.file);
    table.put("status", "", std::string(status_name(result.status)));
    table.put("error", "", result.error);
    table.put("warnings", "", joined(result.warnings, " "));
    table.put("converged", "", alignment.converged ? "yes" : "no");
    table.put("verdict", "", verdict_cell(passed));
    table.put("yaw", "°", yaw_of(alignment));
    for (const auto& [name, estimate] : {std::pair{"feed", identified.feed_um},
                                         {"stepover", identified.stepover_um},
                                         {"runout", identified.runout_um},
                                         {"offset", result.comparison.recurring.offset_um},
                                         {"wear", identified.wear_um}}) {
      table.put(name, "µm", estimate.value);
      table.put(std::string(name) + " uncertainty", "µm", estimate.uncertainty);
    }
    table.put("residual RMS", "µm", alignment.residual_rms_um);
    table.put("rigid residual RMS", "µm", alignment.rigid_residual_rms_um);
    table.put("stochastic RMS", "µm", result.stochastic_rms_um);
    table.put("explained", "%", alignment.explained_pct);
    table.put("depth ratio", "", identified.depth_ratio.value);
    const std::optional<VarianceBudget>& budget = result.comparison.budget;
    for (const BudgetEntry& entry : budget_entries)
      table.put(fmt::format("{} share", entry.key), "%", budget ? Cell(*budget.*entry.share) : Cell());
    const std::vector<Vibration>& waves = result.comparison.vibration;
    table.put("vibration amplitude", "µm", waves.empty() ? Cell() : Cell(waves[0].amplitude_um));
    table.put("vibration wavelength", "µm", waves.empty() ? Cell() : Cell(waves[0].wavelength_um));
    table.put("excluded", "%", result.was_compared ? Cell(result.excluded_pct) : Cell());
    table.put("lambda_s", "µm", settings.lambda_s_um > 0 ? settings.lambda_s_um : std::nullopt);
    table.put("lambda_c", "µm", settings.lambda_c_um > 0 ? settings.lambda_c_um : std::nullopt);
    table.put("", result.assessment.sets, false);
    for (const Direction& direction : result.assessment.directions)
      table.put(direction.name + " ", direction.sets, true);
  }
  return std::move(table).take();
}

std::string terminal_text(const Results& results, const report::LengthUnit& unit) {
  std::string closing;
  for (const std::string& warning : results.warnings) closing += "Warning: " + report::printable(warning) + "\n";
  if (const BatchOutcome outcome = results.tally.outcome(); outcome.passed) closing += verdict_sentence(outcome) + "\n";
  if (results.scans.size() == 1) return scan_text(results.scans.front(), unit) + closing;
  std::string text = to_text(in_unit(overview_table(results), unit));
  for (const Result& result : results.scans) {
    if (result.status == ScanStatus::failed) text += report::printable(result.file + ": " + result.error) + "\n";
  }
  const auto warned =
      std::ranges::count_if(results.scans, [](const Result& result) { return !result.warnings.empty(); });
  if (warned > 0) text += fmt::format("Scans with warnings, which the report and the tables give: {}\n", warned);
  return text + closing;
}

}  // namespace asperity::comparing
