#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/model.hpp"
#include "asperity/process.hpp"
#include "models/empirical/empirical_model.hpp"

// What either kind of model predicts for the parameters that have limits.
namespace asperity::optimize {

using Range = std::array<double, 2>;

struct ForecastOptions {
  std::vector<std::filesystem::path> models;  ///< one, or an empirical one each for concave and convex surfaces
  std::vector<Limit> limits;
  std::vector<std::string> fixed;  ///< "ap=0.7": the factors or predictors that a program does not give
  // For a stochastic model.
  std::filesystem::path process;
  std::optional<double> force_n;
  std::optional<double> lambda_s_um;
  std::optional<double> lambda_c_um;
  std::uint64_t seed = 1;
};

/// The feed optimiser gives the first three, and the lead optimiser the others.
struct Conditions {
  double feed_mm = 0;
  double surface_angle_deg = 0;
  double cutting_speed_m_min = 0;
  double lead_deg = 0;
  double curvature_per_mm = 0;  ///< positive for concave
};

struct Forecast {
  std::vector<double> values;  ///< one per limit; NaN outside the model's range
  double excess = 0;           ///< the largest, as a share of its limit
  bool met = false;
  std::string outside;  ///< which condition the model does not cover, if any
};

class Forecaster {
 public:
  /// `chosen` is feed or lead. Throws UsageError if the models cannot answer for the limits.
  Forecaster(ForecastOptions options, models::Role chosen);

  Forecast at(const Conditions& conditions);
  /// Of the chosen quantity.
  Range valid_range(double curvature_per_mm = 0) const;
  /// The surface angles at which a piecewise model changes its equation.
  std::vector<double> angle_breaks() const;

  const std::vector<Limit>& limits() const { return options_.limits; }
  const std::optional<Process>& process() const { return process_; }
  models::ModelTool tool() const { return empirical_.empty() ? models::ModelTool{} : empirical_[0].model.tool; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  struct Input {
    double Conditions::*source = nullptr;  ///< null for a fixed value
    double scale = 1;                      ///< or that value
  };
  struct Empirical {
    models::EmpiricalModel model;
    std::vector<Input> inputs;  ///< by factor
    std::size_t chosen = 0;
    std::string surface;
    std::vector<std::size_t> responses;  ///< by limit
    std::vector<double> um_per_unit;
  };

  void add_empirical(const std::filesystem::path& file);
  Input input_for(const models::EmpiricalModel& model, std::size_t factor) const;
  void set_stochastic();
  const Empirical& empirical_for(double curvature_per_mm) const;
  Forecast from_equations(const Conditions& conditions) const;
  Forecast from_surfaces(const Conditions& conditions);
  const Forecast& simulated(long node, double value);
  void warn(const std::string& text);

  ForecastOptions options_;
  models::Role chosen_;
  std::map<std::string, std::string> fixed_;
  std::vector<Empirical> empirical_;
  std::optional<StochasticModel> stochastic_;
  std::optional<Process> process_;
  std::map<long, Forecast> simulated_;
  std::vector<std::string> warnings_;
};

}  // namespace asperity::optimize
