#pragma once

#include <vector>

#include "asperity/compare.hpp"
#include "registration/marks/mark_pattern.hpp"

namespace asperity::comparing {

/// The points of a scan in the coordinates that repeat with each pass and each revolution.
class FoldedScan {
 public:
  /// `pattern` must outlive it. A revolution begins at the mark of `first_flute`.
  FoldedScan(const registration::MarkPattern& pattern, Surface area, std::size_t first_flute);

  /// The pattern's cut where the scan is measured.
  const Surface& kinematic() const { return kinematic_; }

  /// `known`, plus the mean of `residual` over the passes, and of what then remains over the revolutions. A mean counts
  /// only as far as two halves of the data agree on it, so that noise stays in the stochastic remainder.
  Recurring recurring_effects(const Surface& residual, const Surface& known) const;

 private:
  struct Place {
    float across_um = 0;
    float turn = 0;  // in [0, 1]
    bool groove_half = false;
    bool tooth_half = false;
  };

  const registration::MarkPattern& pattern_;
  Surface kinematic_;
  std::vector<Place> places_;
};

}  // namespace asperity::comparing
