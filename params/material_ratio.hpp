#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace asperity {

/// The construction of ISO 13565-2. Ratios are fractions.
struct Core {
  double top_um = 0;        ///< the equivalent line at ratio 0
  double bottom_um = 0;     ///< and at ratio 1; Rk is the difference
  double peak_ratio = 0;    ///< Mr1
  double valley_ratio = 1;  ///< Mr2
  double peak_area_um = 0;  ///< A1
  double valley_area_um = 0;
  double reduced_peak_um = 0;    ///< Rpk
  double reduced_valley_um = 0;  ///< Rvk
  double window_start = 0;       ///< where the flattest 40 % begin
  bool s_shaped = true;          ///< false if they lie at an end of the curve
};

/// The Abbott-Firestone curve from every measured point. Ratios are fractions.
/// All but size() need at least one point.
class MaterialRatioCurve {
 public:
  /// Heights count from `reference_um`: 0 for a profile, the mean for a map.
  explicit MaterialRatioCurve(std::span<const double> heights_um, double reference_um = 0);

  std::size_t size() const { return heights_.size(); }
  /// From the highest down; point i lies at the ratio (i + ½) / n.
  std::span<const double> heights() const { return heights_; }

  /// Interpolated between the points; 0 gives the highest and 1 the lowest.
  double height_at(double ratio) const;
  /// The share of the points at or above a height.
  double ratio_at(double height_um) const;
  /// The mean thickness of the material above a height, in µm³/µm².
  double material_above(double height_um) const;
  /// The mean depth of the void below a height.
  double void_below(double height_um) const;
  /// `secant` takes the chord of the flattest 40 % for their least-squares line.
  Core core(bool secant = false) const;

 private:
  std::vector<double> heights_;
};

}  // namespace asperity
