#pragma once

#include <string>
#include <vector>

#include "asperity/process.hpp"
#include "machining/cutting/engine.hpp"
#include "machining/forces/engagement.hpp"

namespace asperity::machining {

/// Throws Error if the process has no depth of cut.
void require_depth(const Process& process);

/// For this cut's mean chip. Throws Error if the process lacks a material or a depth.
Coefficients process_coefficients(const Process& process, std::vector<std::string>& warnings);

/// How far a force at the tool bends the beam at a distance from the clamp, at the tool or beyond it.
/// At the free end this is Layegh's equation 4.
double compliance_um_n(const Cantilever& beam, double distance_um);

/// What a cantilever adds to the heights: it gives way under the force of the instant at which a point is cut, so that
/// more is left. The model is static, and the deflection does not change the chip.
class Deflection {
 public:
  /// Nothing is added unless the process asks for it.
  explicit Deflection(const Process& process);

  double at(const Cut& cut, bool backwards) const;

 private:
  std::vector<double> forwards_um_;  ///< over one revolution
  std::vector<double> backwards_um_;
};

}  // namespace asperity::machining
