#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// A sum of terms with coefficients: the form that empirical and stochastic models share.
namespace asperity::models {

struct Factor {
  std::string name;
  double min = -std::numeric_limits<double>::infinity();  ///< the range in which the model is valid
  double max = std::numeric_limits<double>::infinity();
  std::string unit;
  std::string role;
  std::string surface;  ///< of a radius of curvature: "concave", "convex", or empty for either
  /// The names of a categorical factor's levels. Its value is then an index into them.
  std::vector<std::string> levels;

  /// With a margin for rounding.
  bool covers(double value) const;
};

/// Of each range.
std::vector<double> middle_of(std::span<const Factor> factors);

/// A sentence for each value that lies outside its factor's range.
std::vector<std::string> range_warnings(std::span<const Factor> factors, std::span<const double> values);

/// A product of functions of the factors. Without parts it is the constant.
struct Term {
  struct Part {
    std::size_t factor = 0;
    int power = 1;
    bool logarithm = false;
    std::optional<std::size_t> level;  ///< 1 at this level of a categorical factor, and 0 at the others

    /// Before the power is taken.
    double variable(std::span<const double> values) const;
    bool operator==(const Part&) const = default;
  };
  std::vector<Part> parts;

  double value(std::span<const double> values) const;
  /// "1", "f", "f^2", "vc*f", "ln(f)", "coolant[dry]".
  std::string name(std::span<const Factor> factors) const;
  bool operator==(const Term&) const = default;
};

/// The inverse of Term::name. Throws Error, with a clause that the caller puts a place in front of.
Term parse_term(std::string_view text, std::span<const Factor> factors);

struct Interval {
  double low = 0;
  double high = 0;
};

/// What a fit knows about its own error.
struct Uncertainty {
  double residual_std = 0;
  std::size_t degrees_of_freedom = 0;
  /// G with covariance of the coefficients = residual_std² · GᵀG. Unlike the covariance, it loses no digits in use.
  std::vector<std::vector<double>> covariance_root;
  std::optional<double> r2;

  double std_error(std::size_t term) const;
};

struct Equation {
  std::vector<Term> terms;
  std::vector<double> coefficients;
  bool logarithmic = false;  ///< the sum is ln(response), as in a power law
  std::optional<Uncertainty> uncertainty;

  double value(std::span<const double> values) const;
  /// The value moved by `errors` standard errors of a new observation. Unmoved without `uncertainty`.
  double value_off_by(std::span<const double> values, double errors) const;
  /// Holds a new observation with the probability `confidence`. Absent without `uncertainty`.
  std::optional<Interval> prediction_interval(std::span<const double> values, double confidence) const;
  /// Such as "Ra = 0.412 + 2.052·f".
  std::string text(std::string_view response, std::span<const Factor> factors) const;
};

}  // namespace asperity::models
