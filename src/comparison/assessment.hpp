#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "asperity/compare.hpp"
#include "asperity/evaluate.hpp"
#include "params/spectrum.hpp"

// The parameters of both sides of a comparison, taken over the same points and with the same filters.
namespace asperity::comparing {

enum Side : std::size_t { measured, kinematic, residual, combined };
inline constexpr std::array<const char*, 4> side_names{"measured", "kinematic", "residual", "combined"};

template <class Value>
using BySide = std::array<Value, side_names.size()>;

using ParameterSets = BySide<std::optional<Parameters>>;

/// Profiles in one direction.
struct Direction {
  std::string name;
  double angle_deg = 0;  ///< from the feed direction
  std::size_t lines = 0;
  std::string reason;       ///< why there are none
  ParameterSets sets;       ///< means over the lines
  BySide<Surface> example;  ///< a line near the middle, not filtered
  BySide<PowerSpectrum> spectra;
};

struct Assessment {
  Evaluation evaluation;  ///< of the measured side, with the settings that all sides share
  ParameterSets sets;
  BySide<Surface> filtered;
  std::vector<Direction> directions;  ///< feed, stepover, and then the sections
};

/// All of the levelled scan.
Surface with_foreign_areas(const Comparison& comparison);

/// `prediction` is the kinematic surface with a model's remainder, or empty. `options` must not repair the scan, and
/// `sections_deg` count from the feed direction. Of a scan that does not match, only the measured side is evaluated.
Assessment assess(const Comparison& comparison, const Surface& prediction, const EvaluationOptions& options,
                  const std::vector<double>& sections_deg = {});

/// The settings with which assess() evaluates profiles, with the automatic choices made for the measured side.
EvaluationOptions line_settings(const Comparison& comparison, EvaluationOptions options);

/// As assess() gives them at `angle_deg` from the x axis, for a map or profile that holds `kinematic_map`.
Parameters line_parameters(const Surface& map, const Surface& kinematic_map, double angle_deg,
                           const EvaluationOptions& settings);

/// In % of the measured value; absent for an angle, or where a side has no value.
std::optional<double> deviation_pct(const ParameterSets& sets, Side side, const std::string& symbol);

}  // namespace asperity::comparing
