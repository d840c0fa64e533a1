#pragma once

#include <optional>
#include <span>
#include <string>

#include "core/vector_kernels.hpp"
#include "params/material_ratio.hpp"
#include "params/probability.hpp"
#include "params/request.hpp"

namespace asperity {

/// Ra, Rq, Rsk or Rku from the sums over some points, of which there are at least one.
Value moment_parameter(Quantity quantity, const kernels::Extent& extent, const kernels::Powers& powers);

/// The parameters that depend on the heights alone, not on where they lie. They are the same for profiles and maps.
class Distribution {
 public:
  /// Heights count from the mean if `centred`, otherwise from 0. `z` must outlive this object.
  Distribution(std::span<const double> z, bool centred, bool secant_core = false);

  double count() const { return extent_.count; }
  bool is_flat() const { return is_flat_; }
  double reference() const { return reference_; }
  double total_height() const { return is_flat_ ? 0 : extent_.max - extent_.min; }

  /// Whether value() of a request needs the heights sorted.
  static bool needs_curve(const Request& request);
  const MaterialRatioCurve& curve();

  /// a, q, sk, ku, t, pt, vt, and the material-ratio, volume and probability families.
  /// `level_um` is the request's level. Needs at least one measured point.
  Value value(const Request& request, double level_um);

  /// If the core was constructed on a curve that does not suit it.
  std::optional<std::string> core_warning(const std::string& symbol) const;

 private:
  Value flat_value(const Request& request) const;
  Value core_value(Quantity quantity);
  Value probability_value(Quantity quantity);

  std::span<const double> z_;
  kernels::Extent extent_;
  bool secant_core_;
  bool is_flat_ = false;
  double reference_ = 0;
  std::optional<kernels::Powers> powers_;
  std::optional<MaterialRatioCurve> curve_;
  std::optional<Core> core_;
  std::optional<PlateauAndDales> parts_;
};

}  // namespace asperity
