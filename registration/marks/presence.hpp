#pragma once

#include "registration/marks/mark_fit.hpp"

namespace asperity::registration {

/// How far marks stand out of the rest of a scan, at their own wavelengths and directions.
struct Presence {
  /// By how much their odds exceed what a search finds by chance.
  double margin = -std::numeric_limits<double>::infinity();

  bool is_beyond_chance() const { return margin > 0; }
  bool is_promising() const { return margin > promising_margin; }
  /// The odds that remain after the search and the fit have had their share.
  double odds() const { return margin + least_odds; }
};

/// Adds up the odds of the grooves and of the feed marks, and takes off what the search and the fit gain on any
/// roughness.
Presence presence_of(const MarkFit& fit, const Surface& scan);

}  // namespace asperity::registration
