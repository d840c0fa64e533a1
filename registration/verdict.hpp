#pragma once

#include <span>
#include <string>

#include "asperity/compare.hpp"
#include "registration/points.hpp"

// What the rigid and the identifying fit conclude in the same way.
namespace asperity::registration {

/// How far feed or stepover may be off before the scan counts as that of another process.
inline constexpr double pitch_tolerance = 0.075;

/// A higher degree of form is taken only if it leaves at most this share of the variance.
inline constexpr double form_gain = 0.6;

/// A comparison with the alignment, `measured` and `kinematic` filled in.
struct Fitted {
  Comparison comparison;
  Polynomial form;  ///< the height in the scan of the simulated z = 0
};

inline bool is_within_tolerance(double value, double nominal) {
  return std::abs(value / nominal - 1) <= pitch_tolerance;
}

/// Whether the scan follows the second of two fits in all that they differ, beyond chance. Fits that are wrong in
/// different ways do not pass, however their errors happen to compare.
bool follows_second(std::span<const Point> points, std::span<const double> first_residuals,
                    std::span<const double> second_residuals, const Tiles& tiles);

void set_form(Alignment& alignment, const Polynomial& form);

/// Each of these marks the alignment as failed, with the likely cause.
void reject(Alignment& alignment, Mismatch mismatch, const std::string& cause);
void reject_as_mirrored(Alignment& alignment);
void reject_as_inverted(Alignment& alignment);
void reject_as_unsettled(Alignment& alignment);
/// For a shape that is absent or has the wrong depth. The reliefs are the RMS heights of both sides.
void reject_shape(Alignment& alignment, const Evidence& evidence, double scan_relief_um, double simulated_relief_um);

/// Marks the alignment as converged, and warns of a depth that is noticeably off.
void accept(Comparison& comparison, const Evidence& evidence);

}  // namespace asperity::registration
