#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "models/equation.hpp"

// Roughness as a function of cutting conditions, as `asperity fit` saves it or a person writes it.
namespace asperity::models {

/// What a factor means to the optimisers. Feeds and radii are mm, angles degrees and speeds m/min.
enum class Role { feed, surface_angle, lead, curvature_radius, cutting_speed, depth, nose_radius };

/// As in the model file: "feed", "surface_angle".
std::string_view role_name(Role role);

/// Throws UsageError, listing the roles.
Role parse_role(std::string_view name);

struct Response {
  std::string name;  ///< such as "Ra"
  std::string unit;  ///< empty if not stated
  /// Piece i holds up to and including breaks[i] of the factor `break_factor`, and the last one above them all.
  std::vector<Equation> pieces;
  std::size_t break_factor = 0;
  std::vector<double> breaks;

  /// `values` has one entry for each of the model's factors, in their order. NaN for the logarithm of a value ≤ 0.
  double predict(std::span<const double> values) const { return piece_at(values).value(values); }
  const Equation& piece_at(std::span<const double> values) const { return pieces[piece_index(values)]; }
  std::size_t piece_index(std::span<const double> values) const;
};

/// The tool with which the experiments were made, as far as it is known.
struct ModelTool {
  std::optional<double> diameter_mm;
  std::optional<double> corner_radius_mm;
};

struct EmpiricalModel {
  std::string description;
  std::vector<std::string> notes;  ///< cautions that go out with every prediction
  ModelTool tool;
  std::vector<Factor> factors;
  std::vector<Response> responses;

  /// Null if the model has no response of this name.
  const Response* response(std::string_view name) const;
};

/// The factor that states this role, or else the one with a usual name for it, such as f, feed_mm_rev or delta.
std::optional<std::size_t> factor_with_role(std::span<const Factor> factors, Role role);

/// Whether the file is meant as an empirical model, rather than a stochastic one. Throws Error if it is not JSON.
bool is_empirical_model(const std::filesystem::path& file);

/// Throws Error, naming the file and the key, for anything but a valid model.
EmpiricalModel read_empirical_model(const std::filesystem::path& file);

std::string model_text(const EmpiricalModel& model);

}  // namespace asperity::models
