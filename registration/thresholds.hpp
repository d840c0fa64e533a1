#pragma once

#include <algorithm>
#include <cmath>

// The numbers that decide whether a scan matches. Odds are twice the logarithm of a likelihood ratio, as χ² is.
namespace asperity::registration {

/// Marks are there if their odds exceed this, after the search and the fit have had their share. Normal noise reaches
/// it once in a million. Real roughness is not normal, and the other shares below were checked on real scans of both
/// kinds.
inline constexpr double least_odds = 24;
/// What a value gains on noise if it is searched over its range, as the phase of a pass is.
inline constexpr double chance_per_freedom = 3;
/// The marks must agree with each other, by a t statistic of half the root of the odds: about 2.7. One scratch gives 1.
inline constexpr double odds_per_agreement = 4;

/// Marks of an unlikely depth need more evidence: real ones scatter by a factor of 1.5, but a wrong unit gives any.
inline double depth_odds(double ratio) { return std::min(std::pow(std::log(ratio) / std::log(1.5), 2), 20.0); }
/// Passes that are fitted one by one find cusps in any roughness, so they add at most this to the odds of even ones,
/// and only if they are as deep as the tool's.
inline constexpr double most_odds_of_passes = 15;

/// Below this margin, grooves are not worth a search for their feed marks.
inline constexpr double promising_margin = -30;
/// A second pose is a rival if it has this share of the best one's strength, which noise could then reverse.
inline constexpr double rival_share = 0.75;
/// Poses whose directions differ by less are the same pose.
inline constexpr double same_direction_deg = 4;

/// How far feed or stepover may be off before the scan counts as that of another process. It allows for an override
/// of 5 % and an instrument's scale.
inline constexpr double pitch_tolerance = 0.075;
/// A feed that is less certain than this share is not reported.
inline constexpr double widest_feed_uncertainty = 0.01;

/// Wear and burrs change the depth by a few times at most. Inches for millimetres change it by 25.
inline constexpr double widest_depth_ratio = 20;

/// Against a simulated surface, well beyond what a search over many poses finds in noise.
inline constexpr double least_rigid_significance = 6.5;
/// There, a higher degree of form is taken only if it leaves at most this share of the variance.
inline constexpr double form_gain = 0.6;

inline bool is_within_tolerance(double value, double nominal) {
  return std::abs(value / nominal - 1) <= pitch_tolerance;
}
inline bool is_possible_depth(double ratio) { return ratio > 1 / widest_depth_ratio && ratio < widest_depth_ratio; }
/// Whether marks are as deep as the tool would make them. It tells which marks a wave is, and refuses nothing.
inline bool is_ideal_depth(double ratio) { return ratio > 0.6 && ratio < 1.6; }

}  // namespace asperity::registration
