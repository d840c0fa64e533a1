#pragma once

#include <string>

#include "asperity/compare.hpp"
#include "core/regions.hpp"
#include "registration/polynomial_form.hpp"

// What the rigid and the identifying fit conclude in the same way.
namespace asperity::comparing {

/// A comparison with the alignment, `measured` and `kinematic` filled in.
struct Fitted {
  Comparison comparison;
  registration::Polynomial form;  ///< the height in the scan of the simulated z = 0
  Marked foreign;                 ///< empty if no area is
};

void set_form(Alignment& alignment, const registration::Polynomial& form);

/// Each of these marks the alignment as failed, with the likely cause.
void reject(Alignment& alignment, Mismatch mismatch, const std::string& cause);
void reject_as_mirrored(Alignment& alignment);
void reject_as_inverted(Alignment& alignment);
void reject_as_unsettled(Alignment& alignment);
void reject_depth(Alignment& alignment, double ratio);
/// For marks that are absent. The reliefs are the RMS heights of both sides.
void reject_shape(Alignment& alignment, double scan_relief_um, double simulated_relief_um);

void accept(Alignment& alignment);

}  // namespace asperity::comparing
