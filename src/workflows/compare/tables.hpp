#pragma once

#include "workflows/compare/compare.hpp"

namespace asperity::comparing {

/// Feed, stepover, flute errors and offset beside their nominal values.
report::Table identified_table(const Comparison& comparison, bool brief);

/// Each side's values with the deviations. Where there are R parameters, P and W are left to the JSON; and `brief`
/// keeps only the best known.
report::Table deviation_table(std::string title, const ParameterSets& sets, bool brief);

report::Table vibration_table(const Comparison& comparison);
/// The largest of them.
report::Table defect_table(const Comparison& comparison);
report::Facts alignment_facts(const Result& result);

/// A row per scan, short enough for a page.
report::Table overview_table(const Results& results);

}  // namespace asperity::comparing
