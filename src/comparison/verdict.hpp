#pragma once

#include <span>
#include <string>

#include "asperity/compare.hpp"
#include "registration/evidence.hpp"
#include "registration/thresholds.hpp"

// What the rigid and the identifying fit conclude in the same way.
namespace asperity::registration {

/// A comparison with the alignment, `measured` and `kinematic` filled in.
struct Fitted {
  Comparison comparison;
  Polynomial form;  ///< the height in the scan of the simulated z = 0
};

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
