#include "models/equation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/distributions.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::models {
namespace {

constexpr int highest_power = 20;

std::string part_name(const Term::Part& part, std::span<const Factor> factors) {
  const Factor& factor = factors[part.factor];
  if (part.level) return fmt::format("{}[{}]", factor.name, factor.levels[*part.level]);
  const std::string base = part.logarithm ? fmt::format("ln({})", factor.name) : factor.name;
  return part.power == 1 ? base : fmt::format("{}^{}", base, part.power);
}

/// Names are matched whole, because a column's name may itself hold brackets, stars or carets.
std::optional<Term::Part> parse_part(std::string_view text, std::span<const Factor> factors) {
  for (std::size_t index = 0; index < factors.size(); ++index) {
    std::vector<Term::Part> candidates;
    for (std::size_t level = 0; level < factors[index].levels.size(); ++level) {
      candidates.push_back({.factor = index, .level = level});
    }
    for (int power = 1; power <= highest_power && factors[index].levels.empty(); ++power) {
      for (const bool logarithm : {false, true}) candidates.push_back({index, power, logarithm});
    }
    for (const Term::Part& part : candidates) {
      if (part_name(part, factors) == text) return part;
    }
  }
  return std::nullopt;
}

void multiply(Term& term, const Term::Part& part) {
  for (Term::Part& present : term.parts) {
    if (present.factor != part.factor || present.logarithm != part.logarithm || present.level) continue;
    present.power += part.power;
    return;
  }
  term.parts.push_back(part);
}

}  // namespace

bool Factor::covers(double value) const {
  const double margin = 1e-9 * std::abs(value) + 1e-12;
  return value >= min - margin && value <= max + margin;
}

std::vector<double> middle_of(std::span<const Factor> factors) {
  std::vector<double> middle;
  middle.reserve(factors.size());
  for (const Factor& factor : factors) middle.push_back((factor.min + factor.max) / 2);
  return middle;
}

std::vector<std::string> range_warnings(std::span<const Factor> factors, std::span<const double> values) {
  std::vector<std::string> warnings;
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& factor = factors[index];
    if (factor.covers(values[index])) continue;
    warnings.push_back(fmt::format("{} = {} lies outside the model's range of {} to {}, so this is an extrapolation.",
                                   factor.name, format_number(values[index], 6), format_number(factor.min, 6),
                                   format_number(factor.max, 6)));
  }
  return warnings;
}

double Term::Part::variable(std::span<const double> values) const {
  const double value = values[factor];
  if (level) return value == static_cast<double>(*level) ? 1 : 0;
  if (logarithm) return value > 0 ? std::log(value) : NAN;
  return value;
}

double Term::value(std::span<const double> values) const {
  double product = 1;
  for (const Part& part : parts) product *= std::pow(part.variable(values), part.power);
  return product;
}

std::string Term::name(std::span<const Factor> factors) const {
  std::vector<std::string> names;
  names.reserve(parts.size());
  for (const Part& part : parts) names.push_back(part_name(part, factors));
  return parts.empty() ? "1" : joined(names, "*");
}

Term parse_term(std::string_view text, std::span<const Factor> factors) {
  Term term;
  if (trimmed(text) == "1") return term;
  std::size_t begin = 0;
  for (std::size_t end = 0; end <= text.size(); ++end) {
    if (end < text.size() && text[end] != '*') continue;
    if (const auto part = parse_part(trimmed(text.substr(begin, end - begin)), factors)) {
      multiply(term, *part);
      begin = end + 1;
    }
  }
  if (begin <= text.size()) {
    std::vector<std::string> names;
    for (const Factor& factor : factors) names.push_back(factor.name);
    throw Error(fmt::format("the term \"{}\" is not 1 or a product such as a, a^2, a*b or ln(a) of the factors ({})",
                            text, names.empty() ? "none are listed" : joined(names, ", ")));
  }
  std::sort(term.parts.begin(), term.parts.end(), [](const Term::Part& left, const Term::Part& right) {
    return std::pair(left.factor, left.logarithm) < std::pair(right.factor, right.logarithm);
  });
  return term;
}

double Uncertainty::std_error(std::size_t term) const {
  double length = 0;
  for (const std::vector<double>& row : covariance_root) length = std::hypot(length, row[term]);
  return residual_std * length;
}

double Equation::value(std::span<const double> values) const { return value_off_by(values, 0); }

double Equation::value_off_by(std::span<const double> values, double errors) const {
  double sum = 0;
  for (std::size_t index = 0; index < terms.size(); ++index) sum += coefficients[index] * terms[index].value(values);
  if (errors != 0 && uncertainty) {
    double leverage = 0;
    for (const std::vector<double>& row : uncertainty->covariance_root) {
      double product = 0;
      for (std::size_t index = 0; index < terms.size(); ++index) product += row[index] * terms[index].value(values);
      leverage += product * product;
    }
    sum += errors * uncertainty->residual_std * std::sqrt(1 + leverage);
  }
  return logarithmic ? std::exp(sum) : sum;
}

std::optional<Interval> Equation::prediction_interval(std::span<const double> values, double confidence) const {
  if (!uncertainty) return std::nullopt;
  const double errors = t_quantile((1 + confidence) / 2, uncertainty->degrees_of_freedom);
  return Interval{value_off_by(values, -errors), value_off_by(values, errors)};
}

std::string Equation::text(std::string_view response, std::span<const Factor> factors) const {
  std::string line = logarithmic ? fmt::format("ln({}) = ", response) : fmt::format("{} = ", response);
  for (std::size_t index = 0; index < terms.size(); ++index) {
    const bool negative = coefficients[index] < 0;
    if (index > 0) line += negative ? " − " : " + ";
    if (index == 0 && negative) line += "−";
    line += format_number(std::abs(coefficients[index]), 6);
    if (!terms[index].parts.empty()) line += "·" + terms[index].name(factors);
  }
  return line;
}

}  // namespace asperity::models
