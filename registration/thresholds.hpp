#pragma once

#include <algorithm>
#include <cmath>

// The numbers that decide whether a scan matches. Odds are twice the logarithm of a likelihood ratio, as χ² is.
namespace asperity::registration {

/// Marks are there if their odds exceed this, after the search and the fit have had their share. The χ² of one value
/// does so once in eight million. Real roughness is not normal, so `bench/false_matches.py` tries it.
inline constexpr double least_odds = 28;
/// What a fitted value gains on noise, as Akaike has it.
inline constexpr double chance_per_freedom = 2;
/// Real surfaces have single kinks that no spectrum foresees. So odds count in full only over two periods.
inline double share_of_odds(double periods) { return std::clamp(periods / 2, 0.5, 1.0); }

/// Marks of an unlikely depth need more evidence: real ones scatter by a factor of 1.5, but a wrong unit gives any.
inline double depth_odds(double ratio) { return std::fmin(std::pow(std::log(ratio) / std::log(1.5), 2), 20.0); }

/// Grooves with odds about those of chance may yet prove themselves by their feed marks, or without foreign areas.
inline constexpr double promising_margin = -least_odds - 6;
/// A second pose is a rival if it has this share of the best one's odds, which noise could then reverse.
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
/// Whether marks are as deep as the tool would make them.
inline bool is_ideal_depth(double ratio) { return ratio > 0.6 && ratio < 1.6; }

}  // namespace asperity::registration
