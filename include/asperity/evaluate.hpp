#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "asperity/filters.hpp"
#include "asperity/io.hpp"
#include "asperity/parameters.hpp"
#include "asperity/surface.hpp"

// The whole chain for one surface: masks, repairs, form, λs, λc, trim, parameters and limits.
namespace asperity {

/// How the values of several scans of one surface are held against a limit. For one value all rules agree.
enum class AcceptanceRule { max, sixteen_percent, median };

/// A tolerance, in the unit of its parameter.
struct Limit {
  struct Bound {
    double value = 0;
    bool inclusive = true;
  };
  struct Cutoffs {
    double lambda_s_um = 0;
    double lambda_c_um = 0;
    double trim_um = 0;
  };

  std::string symbol;
  std::optional<Bound> lower;
  std::optional<Bound> upper;
  std::optional<AcceptanceRule> rule;  ///< absent: that of the standard
  std::optional<Cutoffs> cutoffs;      ///< its own, where they are not those of the evaluation

  bool admits(double value) const;
};

/// "Ra<=0.8um", "Rsk>=-1", "0.2um<=Ra<=0.8um" or "Rz<=6.3um 16%" (or max, median). Throws UsageError.
Limit parse_limit(std::string_view text);
/// The text that parse_limit reads.
std::string format_limit(const Limit& limit);

/// Whether the values of several scans meet a limit. No values never do.
bool accepted(const Limit& limit, AcceptanceRule rule, std::span<const double> values);

/// A part of a scan, in the coordinates and heights of its file. The border belongs to a shape.
struct Mask {
  enum class Shape { rectangle, circle, polygon, above, below };

  Shape shape = Shape::rectangle;
  Region box;                 ///< of a rectangle
  std::vector<Point> points;  ///< a circle's centre, or a polygon's corners
  double length_um = 0;       ///< a circle's radius, or the height
};

/// "X0,X1[,Y0,Y1]", "circle:X,Y,R", "polygon:X,Y;X,Y;…", "above:Z" or "below:Z", with units. Throws UsageError.
Mask parse_mask(std::string_view text);
/// The text that parse_mask reads.
std::string format_mask(const Mask& mask);

/// A setting that is absent is chosen for the surface. A length of 0 means none.
struct EvaluationOptions {
  // Before the form is removed, in this order.
  double spike_threshold = 0;  ///< in robust standard deviations; 0 keeps spikes
  bool fill_gaps = false;
  double tip_radius_um = 0;      ///< the surface as a stylus of this radius would record it
  double tip_correction_um = 0;  ///< the radius of the stylus that did record it
  double closing_radius_um = 0;
  double opening_radius_um = 0;
  std::optional<std::pair<Point, Point>> line;  ///< evaluate the profile between these positions of a map

  Form form;
  std::optional<double> lambda_s_um;         ///< always a Gaussian; a map's S-filter
  std::optional<double> lambda_c_um;         ///< a map's L-filter
  FilterType filter = FilterType::gaussian;  ///< for λc
  std::optional<EndTreatment> ends;          ///< for λc; those of λs are linear
  double truncation = 1;
  double tension = 0;
  std::optional<double> trim_um;    ///< dropped at each edge after filtering
  std::optional<bool> prefiltered;  ///< whether the heights are the roughness already; absent: as the file says

  ParameterOptions parameters;  ///< with a λc, sections are that long unless a length is given
  bool along_lines = true;      ///< for a map, also profile parameters along x and y
  std::vector<Limit> limits;    ///< under ISO 21920 one on Ra, Rz, Rq or Rt selects the automatic cut-offs

  /// These four count as not given while they have their default value, unless they are marked here. The form then
  /// follows the curvature, each family gets its standard's filter, and the file may name standard and conventions.
  struct Named {
    bool form = false;
    bool filter = false;
    bool standard = false;
    bool conventions = false;
  };
  Named named;
  /// Whether a steep part is measured along its surface and not from above. Absent: if the form is not named.
  std::optional<bool> along_surface;

  // Before the repairs, in this order.
  std::vector<Mask> keep;     ///< if there are any, all else is excluded
  std::vector<Mask> exclude;  ///< unmeasured from the start, and never filled in
  bool invert = false;        ///< the heights change their sign, as for a replica
  bool level_lines = false;   ///< each row of a map loses its own straight line

  std::vector<Mask> level_on;    ///< the form and those lines are fitted here, and taken off everywhere
  double lambda_f_um = 0;        ///< the longest wave that counts as waviness
  bool step_height = false;      ///< ISO 5436-1
  double z_calibration_pct = 0;  ///< the instrument's expanded uncertainty, which widens the intervals of heights
  bool keep_surfaces = false;    ///< for `removed_form`, `waviness` and all points of `whole`

  /// What was done to the surface before it came here, in % of its points.
  struct Earlier {
    double excluded_pct = 0;
    double filled_pct = 0;
  };
  Earlier earlier;
  bool simulated = false;  ///< the heights are computed, so flats, steps and curvature belong to the texture
};

/// Throws UsageError for settings that no surface could satisfy.
void validate(const EvaluationOptions& options);

/// The 95 % sampling interval of a mean parameter: how far it would scatter from place to place on a uniform surface.
struct Interval {
  std::string symbol;
  double low = 0;
  double high = 0;
  std::size_t n = 0;   ///< sections of a profile; blocks or strips of a map
  bool spiky = false;  ///< rare high peaks or deep pits make it too narrow
};

/// Profile parameters over the rows or the columns of a map: R parameters with a λc, otherwise P parameters.
struct LineParameters {
  std::size_t lines = 0;
  Parameters mean;
  Parameters spread;  ///< standard deviations
  Parameters lowest;
  Parameters highest;
  std::vector<Interval> intervals;  ///< of the means of Ra, Rq and Rz, where parameters or limits name them
};

/// A groove, a ridge or a single step, measured on the unfiltered heights.
struct Step {
  std::optional<double> height_um;  ///< above 0; on a map the mean of the lines
  std::optional<double> std_um;     ///< over the lines of a map
  std::size_t lines = 0;
  std::string note;  ///< what was measured and where, or why there is no height
};

struct LimitCheck {
  Limit limit;
  std::optional<double> value;
  bool passed = false;     ///< never without a value
  std::string note;        ///< why there is no value, or where it was taken
  bool undecided = false;  ///< the scan cannot show whether the limit is met, and so has not passed
  bool marginal = false;   ///< a bound lies within the sampling interval of the value
};

struct Evaluation {
  /// With every automatic choice filled in. Pass them to evaluate() to treat another surface alike.
  EvaluationOptions settings;
  std::string lambda_s_reason;  ///< why it was chosen; empty if it was given
  std::string lambda_c_reason;
  std::string trim_reason;
  bool prefiltered = false;  ///< if so, form and cut-offs in `settings` were not applied here
  FittedForm form;

  Surface primary;    ///< the P profile or S-F surface, trimmed; empty if prefiltered
  Surface roughness;  ///< the R profile or S-L surface, trimmed; empty without λc

  Parameters parameters;  ///< R, P and W, or S; its warnings are in `warnings`
  LineParameters along_x;
  LineParameters along_y;
  std::vector<LimitCheck> checks;

  double measured_pct = 0;  ///< of the surface as it came
  double spikes_pct = 0;
  double filled_pct = 0;
  std::vector<std::string> warnings;

  /// Why the scan cannot be judged. Empty unless a limit is undecided and none has failed.
  std::string undecided;
  double excluded_pct = 0;   ///< of all points, by masks
  double evaluated_pct = 0;  ///< of all points, those that are measured and enter the parameters
  std::vector<Interval> intervals;
  std::optional<Step> step;
  std::string form_reason;  ///< why it is not a line or a plane; empty if it was given
  std::string standard_reason;
  std::size_t waviness_sections = 0;  ///< of Wp, Wv and Wz
  double waviness_section_length_um = 0;
  std::optional<FilterType> core_filter;  ///< of the Rk and Rpq families, where it is not that of `roughness`
  Surface core_roughness;                 ///< the profile that it leaves

  /// The primary surface, or a prefiltered one, before trimming. The grid of surface() tells which part is evaluated.
  /// A large map is thinned unless `keep_surfaces` is set.
  Surface whole;
  Surface removed_form;  ///< untrimmed
  Surface waviness;      ///< trimmed; empty without λc

  /// The roughness if there is one, otherwise the primary surface.
  const Surface& surface() const { return roughness.heights().empty() ? primary : roughness; }
  /// Absent without limits.
  std::optional<bool> passed() const;
};

/// Throws UsageError for wrong settings, and Error if the surface has too few measured points for them.
Evaluation evaluate(Surface surface, const EvaluationOptions& options = {});

/// Likewise, but what the instrument has filtered is not filtered again. The scan's warnings come first.
Evaluation evaluate(Scan scan, const EvaluationOptions& options = {});

}  // namespace asperity
