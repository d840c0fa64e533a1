#pragma once

#include <cstddef>
#include <span>
#include <vector>

// Positions and widths count in points. The profile is taken to run straight across its gaps.
namespace asperity {

/// A hill or a dale: the stretch between two crossings of the mean line.
struct Excursion {
  double start = 0;    ///< NaN for the first run, whose crossing lies before the profile
  double end = 0;      ///< NaN for the last
  double extreme = 0;  ///< the height furthest from the mean line
  std::size_t extreme_at = 0;
};

std::vector<Excursion> find_runs(std::span<const double> z);

struct ElementRule {
  double least_peak_um = 0;
  double least_pit_um = 0;
  double least_width = 0;
  bool both_directions = false;
};

/// A hill with its neighbouring dale.
struct Element {
  double start = 0;
  double end = 0;
  double height_um = 0;

  double width() const { return end - start; }
};

/// The complete elements, without those that have a gap wide enough to hide another.
std::vector<Element> find_elements(std::span<const double> z, std::span<const Excursion> runs, const ElementRule& rule);

}  // namespace asperity
