#pragma once

#include <array>
#include <string>
#include <string_view>

#include "asperity/compare.hpp"

// What a matching scan shows, in words.
namespace asperity::comparing {

struct BudgetEntry {
  std::string_view key;    ///< in JSON
  std::string_view label;  ///< in a legend
  std::string_view cause;  ///< in a sentence
  double VarianceBudget::*share;
};

inline constexpr std::array<BudgetEntry, 7> budget_entries{{
    {"waviness", "Waviness", "waviness", &VarianceBudget::waviness},
    {"marks", "Ideal marks", "the marks of the ideal tool", &VarianceBudget::marks},
    {"edge", "Edge", "the real cutting edges", &VarianceBudget::edge},
    {"passes", "Passes", "uneven passes", &VarianceBudget::passes},
    {"vibration", "Vibration", "vibration", &VarianceBudget::vibration},
    {"defects", "Defects", "defects and spikes", &VarianceBudget::defects},
    {"stochastic", "Stochastic", "stochastic roughness", &VarianceBudget::stochastic},
}};

/// From variances to % of their sum.
VarianceBudget as_shares(VarianceBudget variances);

/// The verdict, and for a match the main causes of the roughness.
std::string headline(const Comparison& comparison);

/// As in JSON, such as "uncut_stock".
std::string_view defect_name(DefectKind kind);

/// Warns of depth, wear, vibration, defects and foreign areas, where they are plain.
void warn_of_findings(Comparison& comparison);

}  // namespace asperity::comparing
