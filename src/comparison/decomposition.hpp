#pragma once

#include "comparison/verdict.hpp"
#include "registration/marks/mark_pattern.hpp"

namespace asperity::comparing {

/// A scan with what was found in it.
struct Reading {
  registration::MarkPattern pattern;
  Surface machined;  ///< the scan without its foreign areas
  Surface steps;     ///< between stitched fields; or empty
  Surface residual;  ///< what the pattern and the steps leave of `machined`
  std::size_t first_flute = 0;
};

/// The pattern's cut where `area` is measured.
Surface rendered(const registration::MarkPattern& pattern, Surface area);

/// Moves adhesions, craters and spikes from the stochastic remainder to the defects. `relief_um` is the marks' height.
void take_defects(Comparison& result, double relief_um);

/// Splits the scan into the surfaces of a comparison, and fills the form, the defects and the budget.
/// With `keeps_degree`, the form stays of the degree that it has.
void decompose(Fitted& fitted, Reading reading, bool keeps_degree);

/// Lists the areas of `scan` that the comparison lacks.
void add_foreign_areas(Fitted& fitted, const Surface& scan);

}  // namespace asperity::comparing
