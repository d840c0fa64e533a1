#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/surface.hpp"

// Parameters of profiles and maps that are already levelled and filtered. Unmeasured points take no part.
namespace asperity {

/// What a parameter is taken on: a P, R or W profile, or a map.
enum class Texture { primary, roughness, waviness, areal };

/// `spacing` holds the spatial parameters of maps too.
enum class Family { height, spacing, hybrid, material_ratio, volume, probability, feature };

struct ParameterDefinition {
  std::string symbol;
  std::string unit;  ///< "µm", "%", "°", "1/cm" …; empty for a pure number
  Texture texture = Texture::roughness;
  Family family = Family::height;
  std::string meaning;
  bool is_default = false;  ///< computed when no parameters are named
};

/// Every parameter, in the order of reports.
std::span<const ParameterDefinition> parameter_definitions();

/// The definition of a symbol in any case, or of another name for it (Rsm, Rz1max, Rmrk1). Material-ratio symbols
/// may carry their own levels: Rmr(0.5um), Rmr(25%Rz;5%), Rmc(-1um), Rcm(10%), Rdc(20%;80%), Smr, Smc, Sdc, Vm, Vv.
/// RPc(0.5um), RPc(1um;-0.2um) and HSC(1um) count through those levels.
/// The result's `symbol` is the spelling that results use. Throws UsageError with the nearest known symbol.
ParameterDefinition parameter_definition(std::string_view symbol);

/// `asme` is ASME B46.1, and `jis1994` is JIS B 0601:1994, whose Rz is the ten-point height.
enum class ProfileStandard { iso21920, iso4287, asme, jis1994 };

/// Another program's rules, where they are known to differ from the standard's.
enum class Conventions { iso, mitutoyo, talyprofile, mountains };

/// Which hills and dales of a map count: those whose summit is off the border, those wholly off it, or all.
enum class BorderRule { inner_summits, closed, all };

/// A length, or a share of a height parameter of the same profile. On a map both shares are of Sz.
struct Level {
  enum class Unit { um, percent_of_rz, percent_of_rt };
  double value = 0;
  Unit unit = Unit::um;

  bool operator==(const Level&) const = default;
};

struct ParameterOptions {
  /// Symbols, families such as "height" or "material-ratio", "default" and "all". Empty means "default".
  /// Symbols of another texture are passed over.
  std::vector<std::string> parameters;

  ProfileStandard standard = ProfileStandard::iso21920;
  /// Counted from the first point. 0 takes as many as fit if there is a `section_length_um`, else 5 equal ones,
  /// or a single one for the primary profile under ISO 4287. Rt and the material ratio always use every point.
  std::size_t sections = 0;
  double section_length_um = 0;  ///< 0 divides the profile into equal parts

  /// How far a hill or a dale must reach from the mean line to count for RSm, Rc and RPc.
  /// Default: 10 % of Rp and of Rv under ISO 21920, 5 % of Rz on either side under ISO 4287.
  std::optional<Level> element_height;
  /// How wide it must be, in % of a section. Default: no limit.
  double element_width_pct = 0;

  /// Rmr is the material ratio at `mr_depth` below the height that has the ratio `mr_reference_pct`;
  /// a reference of 0 is the highest point.
  Level mr_depth{25, Level::Unit::percent_of_rz};
  double mr_reference_pct = 5;

  Level wolf_pruning{5, Level::Unit::percent_of_rz};  ///< the least prominence of a peak or pit
  double correlation_threshold = 0.2;                 ///< for Ral, Sal and Str

  Conventions conventions = Conventions::iso;
  std::optional<BorderRule> border_rule;  ///< absent: `closed` for MountainsMap, otherwise `inner_summits`
};

/// Throws UsageError for a setting that no surface could satisfy.
void validate(const ParameterOptions& options);

struct Parameter {
  std::string symbol;
  std::optional<double> value;  ///< in the unit of its definition; finite
  std::string reason;           ///< why there is no value
  /// Bounds, where there is no value or it may mislead: Str along endless grooves, or Rz if a section has no peak.
  std::optional<double> at_least;
  std::optional<double> at_most;
};

struct Parameters {
  std::vector<Parameter> values;  ///< in the order asked for
  std::size_t sections = 0;       ///< as used, for a profile
  double section_length_um = 0;
  std::vector<std::string> warnings;

  /// Null if it was not asked for.
  const Parameter* find(std::string_view symbol) const;
  /// Throws Error, with the reason, if there is no value.
  double at(std::string_view symbol) const;
};

/// Heights count from z = 0, which is the mean line. `texture` gives the symbols their first letter.
Parameters profile_parameters(const Surface& profile, Texture texture, const ParameterOptions& options = {});

/// ISO 25178-2. Heights count from the mean of the map.
Parameters areal_parameters(const Surface& map, const ParameterOptions& options = {});

/// The material ratio curve. Heights count from the mean line of a profile, or from the mean of a map.
struct AbbottCurve {
  std::vector<double> ratio_pct;  ///< evenly spaced from 0 to 100
  std::vector<double> height_um;
  double core_top_um = 0;  ///< the equivalent line of ISO 13565-2 at 0 %
  double core_bottom_um = 0;
};

/// Throws Error if fewer than 3 points are measured, and UsageError for fewer than 2 `points`.
AbbottCurve material_ratio_curve(const Surface& surface, std::size_t points = 1001);

/// One-sided, with a Hann window: the sum of density × frequency step estimates the variance of the heights.
struct PowerSpectrum {
  std::vector<double> frequency_per_um;  ///< cycles, evenly spaced, without 0; empty if there are too few points
  std::vector<double> density_um3;
};

/// Of a profile, or the mean over the rows of a map, about the mean height. Throws Error without a spacing.
PowerSpectrum power_spectrum(const Surface& surface);

}  // namespace asperity
