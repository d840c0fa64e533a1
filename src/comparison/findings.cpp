#include "comparison/findings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::comparing {
namespace {

/// A cause with a smaller share of the variance is left to the budget.
constexpr double least_named_pct = 5;
/// Within this share, a depth is as ideal as a tool's radius is true.
constexpr double usual_depth_error = 0.15;

void warn_of_edge(Comparison& comparison) {
  const Estimate& depth = comparison.identified.depth_ratio;
  if (depth.value && std::abs(*depth.value - 1) > std::max(usual_depth_error, 3 * depth.uncertainty.value_or(0))) {
    comparison.warnings.push_back(fmt::format(
        "The marks have {} times the ideal depth: {}, or the tool has another radius.", format_number(*depth.value, 2),
        *depth.value < 1 ? "the edge is worn, the cusps are smeared" : "material has flowed aside"));
  }
  const Estimate& wear = comparison.identified.wear_um;
  const double further = wear.value.value_or(0) - wear.nominal.value_or(0);
  if (further >
      std::max(4 * wear.uncertainty.value_or(0), 0.05 * height_statistics(comparison.kinematic.heights()).std_um)) {
    comparison.warnings.push_back(
        fmt::format("The edge has lost about {} µm where it cuts deepest.", format_number(wear.value.value_or(0), 2)));
  }
}

void warn_of_defects(Comparison& comparison) {
  const auto count = [&](DefectKind kind) { return std::ranges::count(comparison.defects, kind, &Defect::kind); };
  if (comparison.excluded_pct > 0) {
    const bool has_stock = count(DefectKind::uncut_stock) > 0;
    comparison.warnings.push_back(
        fmt::format("{} % of the scan is {}, and is left out of the comparison but not of the limits.",
                    format_number(comparison.excluded_pct, 2),
                    !has_stock                               ? "other machining"
                    : count(DefectKind::other_machining) > 0 ? "uncut stock and other machining"
                                                             : "uncut stock"));
  }
  const VarianceBudget budget = comparison.budget.value_or(VarianceBudget{});
  if (budget.defects > 0.5 * budget.stochastic && budget.defects > 0.1) {
    const auto adhesions = count(DefectKind::adhesion);
    const auto craters = count(DefectKind::crater);
    comparison.warnings.push_back(fmt::format(
        "Spikes{} are in the difference, but not in the fit or the stochastic remainder.",
        adhesions + craters == 0 ? "" : fmt::format(" or defects (adhesions: {}, craters: {})", adhesions, craters)));
  }
}

}  // namespace

VarianceBudget as_shares(VarianceBudget variances) {
  double total = 1e-300;
  for (const BudgetEntry& entry : budget_entries) total += variances.*entry.share;
  for (const BudgetEntry& entry : budget_entries) variances.*entry.share *= 100 / total;
  return variances;
}

std::string headline(const Comparison& comparison) {
  if (!comparison.budget) return comparison.alignment.diagnosis;
  const VarianceBudget& budget = *comparison.budget;
  auto entries = budget_entries;
  std::ranges::stable_sort(entries, std::greater(), [&](const BudgetEntry& entry) { return budget.*entry.share; });
  std::string causes;
  for (std::size_t i = 0; i < 3 && budget.*entries[i].share >= least_named_pct; ++i) {
    const bool is_last = i == 2 || budget.*entries[i + 1].share < least_named_pct;
    causes += fmt::format("{}{:.0f} %{} from {}",
                          i == 0    ? ""
                          : is_last ? " and "
                                    : ", ",
                          budget.*entries[i].share, i == 0 ? " of its variance comes" : "", entries[i].cause);
  }
  return fmt::format("The scan matches the simulation: {}.", causes);
}

std::string_view defect_name(DefectKind kind) {
  constexpr std::array names{"adhesion", "crater", "uncut_stock", "other_machining"};
  return names.at(static_cast<std::size_t>(kind));
}

void warn_of_findings(Comparison& comparison) {
  warn_of_edge(comparison);
  for (const Vibration& wave : comparison.vibration) {
    comparison.warnings.push_back(fmt::format(
        "Vibration or chatter leaves a wave of {} µm amplitude and {} µm length{}.",
        format_number(wave.amplitude_um, 2), format_number(wave.wavelength_um, 3),
        wave.frequency_hz ? fmt::format(", which is {} Hz or an alias of it", format_number(*wave.frequency_hz, 3))
                          : ""));
  }
  warn_of_defects(comparison);
}

}  // namespace asperity::comparing
