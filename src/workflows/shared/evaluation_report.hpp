#pragma once

#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "report/document.hpp"

// The parts of a report that show an evaluation.
namespace asperity {

/// Empty without limits.
report::Cell verdict_cell(std::optional<bool> passed, bool undecided = false);

struct NamedParameters {
  std::string label;
  const Parameters& parameters;
};

/// A row per symbol with its unit and meaning, and a column per set.
report::Table parameter_table(std::string title, const std::vector<NamedParameters>& sets);

/// Of one surface, with R, P and W side by side.
report::Table parameter_table(const Parameters& parameters);

/// The settings used, with the reasons for the automatic ones, and the share of points measured.
report::Facts settings_facts(const Evaluation& evaluation);

/// Form, cut-offs with their reasons, filter, trim and sections, a line each, for the terminal.
std::string settings_text(const Evaluation& evaluation);

/// A row per limit with its value and verdict.
report::Table limit_table(const Evaluation& evaluation);

/// The height map with a section through it, or the profile with its mean line and the roughness, and then the
/// Abbott curve with its core.
std::vector<report::Block> evaluation_figures(const Evaluation& evaluation);

/// The verdict with its limits, the main values, warnings, the whole scan and the figures, settings and all parameters.
std::vector<report::Block> evaluation_blocks(const Evaluation& evaluation);

}  // namespace asperity
