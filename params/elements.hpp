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
  /// For TalyProfile: the smaller of the lowest hill and dale side by side goes, until all such pairs are this high.
  double least_height_um = 0;
  bool both_directions = false;
  bool wide_first_element = false;  ///< see add_wide_first_element()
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

/// How often the profile rises above `upper_um` and later falls below `lower_um`.
std::size_t count_peaks(std::span<const double> z, double upper_um, double lower_um);

/// How often it rises through a height.
std::size_t count_rises(std::span<const double> z, double height_um);

}  // namespace asperity
