#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

namespace asperity::models {

/// Rk, Rpk, Rvk, Mr1 and Mr2 of ISO 13565-2, or their areal equivalents.
struct AbbottValues {
  double core_um = 0;
  double peak_um = 0;
  double valley_um = 0;
  double mr1_pct = 0;
  double mr2_pct = 100;

  std::array<double, 5> listed() const { return {core_um, peak_um, valley_um, mr1_pct, mr2_pct}; }
};

/// Why no surface has these values, naming them; empty if one does.
std::string why_impossible(const AbbottValues& values);

/// `values` if they are possible, and otherwise possible ones near them.
AbbottValues nearest_possible(AbbottValues values);

/// A smooth, falling Abbott-Firestone curve that has the given five values (Denkena et al. 2011, section 4.3).
/// The core is a cubic spline that follows the equivalent line over 40 %, and the peaks and valleys are Bézier
/// curves that enclose the areas of their triangles. The slope is continuous at all joints.
class RebuiltCurve {
 public:
  /// Throws Error for impossible values.
  explicit RebuiltCurve(const AbbottValues& values);

  /// The height above the mean at a material ratio from 0 to 1.
  double height_um(double ratio) const;
  /// `count` heights at evenly spaced material ratios, the lowest first.
  std::vector<double> rising_heights(std::size_t count) const;
  double variance_um2() const;

 private:
  double interpolated(std::size_t next, double ratio) const;

  std::vector<double> ratios_;
  std::vector<double> heights_um_;
};

}  // namespace asperity::models
