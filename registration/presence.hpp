#pragma once

#include "registration/evidence.hpp"

namespace asperity::registration {

/// How far marks stand out of the rest of a scan, at their own wavelengths and directions.
struct Presence {
  double strength = 0;  ///< the squared ratio of their depth to its standard error; it ranks rival fits
  double margin = -1;   ///< twice the log-odds by which they exceed what a search finds by chance

  bool is_beyond_chance() const { return margin > 0; }
};

struct MarkBand {
  double period_um = 0;  ///< the longest of the marks
  double finest_um = 0;  ///< the shortest; their harmonics count too
  double freedom = 0;    ///< how many values were fitted to place single marks
  double trials = 1;     ///< how many independent poses were searched
  double depth = 1;      ///< against the ideal marks
  Tiles tiles;           ///< each along one whole mark
};

/// `shape` is the fitted marks, and `rest` what they and the waviness leave of the scan, on one grid.
/// A matched filter, whose noise is the spectrum of `rest` near each wave of `shape` and in the same direction.
Presence presence_of(const Surface& shape, const Surface& rest, const MarkBand& band);

}  // namespace asperity::registration
