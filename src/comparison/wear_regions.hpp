#pragma once

#include "asperity/wear.hpp"
#include "core/regions.hpp"

// From the difference of two aligned scans to the regions that changed, and their size.
namespace asperity::wearing {

/// In points: the edge of a region fades into the noise, so its volume is taken this far beyond it.
inline constexpr double fringe_points = 2;

struct Changes {
  Surface despiked;     ///< the medians of three by three points
  double sigma_um = 0;  ///< their standard deviation where nothing changed
  Marked lost;
  Marked gained;

  double floor_um() const;
  /// The points that are well clear of both.
  Marked unchanged() const;
};

/// `reference` marks points that most likely did not change. Differences below `least_sigma_um` count as noise.
Changes find_changes(const Surface& difference, const Marked& reference, double least_sigma_um);

/// `sign` is -1 for the loss and 1 for the gain. `filled` marks the points of `difference` that were interpolated.
HeightChange size_of_change(const Surface& difference, const Changes& changes, double sign, const Marked& reference,
                            const Marked& filled);

/// The measured points of a set, with their heights.
std::vector<Point> marked_points(const Surface& surface, const Marked& set);

}  // namespace asperity::wearing
