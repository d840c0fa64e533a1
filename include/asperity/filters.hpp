#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/surface.hpp"

// Form removal and filters for profiles and maps. Unmeasured points take no part and stay unmeasured.
// A surface taken by value lends its memory to the result: pass it with std::move where it is no longer needed.
// A wrong setting throws UsageError; a surface that cannot support the operation throws Error.
namespace asperity {

/// `linear` is a profile's line and a map's plane. On a profile, `sphere` and `cylinder` are its circle.
enum class FormShape { none, mean, linear, polynomial, circle, sphere, cylinder };

struct Form {
  FormShape shape = FormShape::linear;
  int degree = 2;  ///< total degree of `polynomial`, 1 to 12

  bool operator==(const Form&) const = default;
};

struct FittedForm {
  std::string description;          ///< such as "convex sphere of radius 5.002 mm"
  std::optional<double> slope_x;    ///< dz/dx of a line or plane, where the spacing is known
  std::optional<double> slope_y;    ///< dz/dy of a plane
  std::optional<double> radius_um;  ///< positive if convex, negative if hollow; absent if the data are flat
  std::optional<Point> centre;      ///< of a circle or sphere, or a point on a cylinder's axis
  std::optional<double> axis_deg;   ///< of a cylinder seen from above, anticlockwise from x, in [0, 180)
};

struct FormRemoval {
  Surface surface;  ///< on the same grid; heights above a circle, sphere or cylinder count along its normal
  FittedForm form;
  std::vector<std::string> warnings;
};

/// Least squares: of the heights for polynomials, of the true distances for circle, sphere and cylinder.
FormRemoval remove_form(Surface surface, const Form& form = {});

enum class FilterType {
  gaussian,         ///< ISO 16610-21 and -61
  double_gaussian,  ///< ISO 13565-1: a second pass with the valleys cut off
  robust,           ///< ISO 16610-31 and -71: Gaussian regression of degree 2 with biweights
  spline,           ///< ISO 16610-22; a map is filtered along both axes
  two_rc,           ///< the two RC stages of older instruments, which pass 75 % at the cut-off and shift the phase
  pc75,             ///< their gain without the shift. Both are for profiles only.
};

/// What the Gaussian and the double Gaussian do where the kernel lacks data.
enum class EndTreatment {
  linear,    ///< regression of degree 1: no error on a tilt, at the ends or beside gaps
  constant,  ///< regression of degree 0: the weights that remain are scaled to a sum of 1
  mirror,    ///< the ends reflected, … b a | a b …; gaps as for `constant`
};

struct FilterOptions {
  double cutoff_um = 0;  ///< the wavelength that passes at 50 %
  FilterType type = FilterType::gaussian;
  EndTreatment ends = EndTreatment::linear;
  double truncation = 1;    ///< half the width of the Gaussian kernel in cut-offs, 0.5 to 3
  double tension = 0;       ///< β of the spline, 0 to 1
  bool row_by_row = false;  ///< filter each row of a map as a profile of its own
};

struct Filtered {
  Surface surface;
  int passes = 1;  ///< of the robust filter
  std::vector<std::string> warnings;
};

/// The mean line or mean surface: the primary profile for λs, the waviness for λc.
Filtered low_pass(Surface surface, const FilterOptions& options);
/// The surface minus its mean line: the roughness for λc.
Filtered high_pass(Surface surface, const FilterOptions& options);

/// ISO 16610-41 with a disk, or for a map a ball.
enum class Morphology {
  dilation,  ///< the path of the ball's lowest point: what a stylus of that radius records
  erosion,   ///< tip correction: from such a record to the mechanical surface
  closing,   ///< the upper envelope
  opening,   ///< the lower envelope
};

Surface morphological_filter(const Surface& surface, Morphology operation, double radius_um);

struct Repair {
  Surface surface;
  double changed_pct = 0;  ///< of all points
};

/// Marks as unmeasured the points that stand more than `threshold` robust standard deviations off their neighbours.
Repair remove_spikes(const Surface& surface, double threshold = 6);

/// Gives every unmeasured point a height: along a straight line in a profile, as a stretched membrane in a map.
Repair fill_gaps(Surface surface);

/// The profile from one position on a map to another, whose heights play no part. Its x is the distance from `from`.
/// A spacing of 0 takes one point per grid step along the line. Throws Error if an end lies outside the map.
Surface extract_profile(const Surface& map, const Point& from, const Point& to, double spacing_um = 0);

}  // namespace asperity
