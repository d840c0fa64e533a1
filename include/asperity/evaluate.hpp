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

// The whole chain for one surface: repairs, form, λs, λc, trim, parameters and limits.
namespace asperity {

/// How the values of several scans of one surface are held against a limit. For one value all rules agree.
enum class AcceptanceRule { max, sixteen_percent, median };

/// A tolerance, in the unit of its parameter.
struct Limit {
  struct Bound {
    double value = 0;
    bool inclusive = true;
  };

  std::string symbol;
  std::optional<Bound> lower;
  std::optional<Bound> upper;
  std::optional<AcceptanceRule> rule;  ///< absent: that of the standard

  bool admits(double value) const;
};

/// "Ra<=0.8um", "Rsk>=-1", "0.2um<=Ra<=0.8um" or "Rz<=6.3um 16%" (or max, median). Throws UsageError.
Limit parse_limit(std::string_view text);
/// The text that parse_limit reads.
std::string format_limit(const Limit& limit);

/// Whether the values of several scans meet a limit. No values never do.
bool accepted(const Limit& limit, AcceptanceRule rule, std::span<const double> values);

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
};

/// Throws UsageError for settings that no surface could satisfy.
void validate(const EvaluationOptions& options);

/// Profile parameters over the rows or the columns of a map: R parameters with a λc, otherwise P parameters.
struct LineParameters {
  std::size_t lines = 0;
  Parameters mean;
  Parameters spread;  ///< standard deviations
};

struct LimitCheck {
  Limit limit;
  std::optional<double> value;
  bool passed = false;     ///< never without a value
  std::string note;        ///< why there is no value, or where it was taken
  bool undecided = false;  ///< the scan cannot show whether the limit is met, and so has not passed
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
