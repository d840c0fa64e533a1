#pragma once

#include <vector>

namespace asperity::registration {

/// A scan, seen along one kind of marks.
struct MarkView {
  struct Crossing {
    double weight;
    double position_um;  ///< across the marks
    double marks_um;
    double waviness_um;
    double scan_um;  ///< without that waviness

    /// Makes this a weighted sum.
    void add(const Crossing& point) {
      weight += point.weight;
      for (const auto part : {&Crossing::position_um, &Crossing::marks_um, &Crossing::waviness_um, &Crossing::scan_um})
        this->*part += point.weight * point.*part;
    }
  };

  std::vector<Crossing> crossings;
  double period_um = 0;
  double repeat_um = 0;             ///< the period, or that in which unequal marks come round
  double spacing_um = 0;            ///< of the scan's points
  double shortest_waviness_um = 0;  ///< 0 if there is none
  int form_degree = 2;
};

struct MarkOdds {
  double odds = 0;     ///< twice the logarithm of the likelihood ratio
  double periods = 0;  ///< how many the profile spans
};

/// How much likelier the scan's mean profile is as these marks plus roughness than as roughness alone.
/// Roughness has any smooth spectrum, which each side fits for itself, so it covers waviness and scratches.
MarkOdds odds_of(const MarkView& view);

}  // namespace asperity::registration
