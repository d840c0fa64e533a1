#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/model.hpp"
#include "asperity/process.hpp"
#include "models/equation.hpp"
#include "models/stochastic/correlation.hpp"
#include "models/stochastic/rebuilt_curve.hpp"

// The content of a stochastic model. Each of its quantities is an equation in the predictors.
namespace asperity::models {

inline constexpr std::string_view force_predictor = "force_n";
/// The cutting speed where the tool touches the finished part. It falls towards 0 as a ball's tip comes to rub.
inline constexpr std::string_view effective_speed_predictor = "effective_speed_m_min";

Predictor::Source source_of(const std::string& name);
/// Of a predictor whose source is the process.
std::optional<double> process_predictor(const Process& process, const std::string& name);

/// Moved by `errors` standard errors of a new observation. Throws Error, with the `name`, if there is no value.
double law_value(const Equation& law, std::span<const double> predictors, std::string_view name, double errors = 0);

using Method = ModelMethod;
std::string_view method_name(Method method);

/// Arrays by direction have the feed first, and then the stepover.
inline constexpr std::array<std::string_view, 2> direction_names{"feed", "stepover"};
/// Of a profile that runs at `yaw_deg` to the feed.
std::size_t nearest_direction(double yaw_deg);

/// In the order of AbbottValues.
using AbbottLaws = std::array<Equation, 5>;
/// As in the model file: "Sk_um" … "Smr2_pct" for an areal curve, and otherwise "Rk_um" … "Mr2_pct".
std::string_view abbott_key(std::size_t index, bool areal);

/// The correlation along one direction: either measured differences, or a length and a shape.
struct CorrelationLaws {
  std::vector<double> lags_um;
  std::vector<Equation> rms_differences_um;  ///< between heights that are each of the lags apart
  std::optional<Equation> length_um;         ///< at which the autocorrelation is 0.2
  bool gaussian = false;                     ///< rather than exponential
};

/// How a size follows the ideal depth of the marks. It is 1 for the shallowest calibrated marks. Below these it comes
/// to fall in proportion to the depth, so that it never swamps fine marks.
struct Growth {
  double least_depth_um = 0;
  double most_depth_um = 0;
  double exponent = 1;

  double factor(double depth_um) const;
};

/// What every pass or revolution repeats: one period of a shape, and its size.
struct Pattern {
  Equation size_um;
  /// Rows across the pass, from its middle to that of the next; columns along one turn of the spindle.
  std::vector<std::vector<double>> shape;
  std::optional<Growth> growth;
};

/// How the real edge differs from the nominal one. The simulator takes it, so it holds for any feed and radius.
struct ToolEdge {
  double flank_wear_um = 0;
  Surface deviation;  ///< as MeasuredEdge::deviation, or empty
};

/// Vibration: a wave that is not locked to the teeth.
struct Wave {
  Equation amplitude_um;
  Equation wavelength_um;
  double direction_deg = 0;            ///< from the feed
  std::optional<double> frequency_hz;  ///< sets the wavelength, if the process has a speed
};

struct Waviness {
  Equation rms_um;
  std::array<double, 2> length_um{};  ///< by direction; the autocorrelation is exp(−(lag / length)²)
};

/// A defect of the height h·exp(−r^flatness), where r is 1 on an ellipse with these radii along the feed and across.
struct Spot {
  double height_um = 0;
  double along_um = 0;
  double across_um = 0;
  double flatness = 2;
};

struct DefectLaw {
  Equation per_mm2;
  std::vector<Spot> examples;  ///< equally likely
};

/// Standard deviations of the logarithms of one cut's sizes about their laws, from the errors on left-out cuts.
struct Scatter {
  double marks = 0;
  double remainder = 0;
};

struct ReadingSource {
  std::vector<std::string> symbols;
  double lambda_s_um = 0;
  double lambda_c_um = 0;
  bool with_scans = false;
};

struct SourceScan {
  std::string file;
  std::string sha256;
  std::size_t condition = 0;
  std::vector<double> predictors;
  std::string filters;  ///< with which it was validated
};

struct StochasticDefinition {
  static const StochasticDefinition& of(const StochasticModel& model) { return *model.definition_; }
  StochasticModel to_model() const { return StochasticModel(std::make_shared<const StochasticDefinition>(*this)); }

  Method method = Method::correlated;
  std::string description;
  std::string tool;  ///< as tool_label() gives it; empty if the model is for any
  std::vector<Factor> predictors;

  /// Either the areal curve, or those of one or both directions.
  std::optional<AbbottLaws> areal;
  std::array<std::optional<AbbottLaws>, 2> directional;
  std::array<std::optional<CorrelationLaws>, 2> correlation;
  double obliquity = 0;

  std::optional<Pattern> pass_pattern;
  std::optional<Pattern> tooth_pattern;
  std::vector<double> flute_error_um;  ///< how much deeper each flute cuts than the first
  bool random_pass_phase = false;

  /// Schema 2: the laws level off beyond their ranges, and the members down to `readings` may be used.
  bool is_cautious = false;
  std::optional<Equation> depth_ratio;  ///< of the real marks to those that the edge would leave
  ToolEdge edge;
  std::vector<Wave> vibration;
  std::optional<Waviness> waviness;
  std::vector<DefectLaw> defects;
  std::optional<Scatter> scatter;
  std::optional<ReadingSource> readings;

  std::vector<SourceScan> scans;
  std::string stored_scans;  ///< their JSON in the file that was read, which is passed on as it is
};

/// Such as "ball, diameter 10 mm, flutes 2".
std::string tool_label(const Tool& tool);

/// What a model gives for one set of predictors.
struct Remainder {
  std::optional<AbbottValues> areal;
  std::array<std::optional<AbbottValues>, 2> directional;
  AbbottValues used;                         ///< for the heights of the map or profile
  std::array<std::vector<Scale>, 2> scales;  ///< empty for white noise
  std::vector<std::string> warnings;

  /// Flat names with their values, such as Sk_um and feed_correlation_length_um.
  std::vector<std::pair<std::string, double>> named() const;
};

/// Always possible: a law that leaves the possible values is held back, with a warning. The sizes are moved by
/// `errors` standard errors of a new observation. It is for a map, unless a profile's angle to the feed is given.
Remainder predict_remainder(const StochasticDefinition& model, std::span<const double> predictors, double errors = 0,
                            std::optional<double> profile_yaw_deg = {});

}  // namespace asperity::models
