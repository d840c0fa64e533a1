#pragma once

#include "registration/marks/mark_fit.hpp"

namespace asperity::registration {

/// Of the variance. Less changes the remainder by under 1.5 %, and is not worth a fit.
inline constexpr double least_gain = 0.03;

/// Learns what each flute's edge leaves standing, by the place along the edge. The wear lifts a mark before the lowest
/// one is taken, so that the next tooth cuts away what it can reach of a chip's ridge.
class WearSearch {
 public:
  /// `sample` is a part of `points` for the fits, and must outlive the search.
  WearSearch(std::span<const Point> points, std::span<const Point> sample, const Grid& grid);

  /// Adds to the wear what the points show beyond chance. A sharp pattern stays so unless that is worth it. Returns
  /// whether the pattern has wear.
  bool learn(MarkPattern& pattern) const;

  /// Mends flutes that came out alike only because each pass has them in another order. They then have wear.
  void sort_flutes(MarkFit& fit) const;

  /// The ideal marks hardly show which way the tool went, or which passes of a zigzag return. The curved lines that
  /// chips leave do. Returns whether they tell the feed direction from its opposite.
  bool choose_sense(MarkFit& fit) const;

 private:
  double add_wear(MarkPattern& pattern) const;
  MarkFit fitted_with_wear(MarkFit fit) const;

  Points points_;
  std::span<const Point> sample_;
  double finest_um_;
};

}  // namespace asperity::registration
