#include "models/regression.hpp"

#include <algorithm>

#include "core/distributions.hpp"
#include "core/least_squares.hpp"

namespace asperity::models {
namespace {

bool same_variable(const Term::Part& left, const Term::Part& right) {
  return left.factor == right.factor && left.logarithm == right.logarithm && left.level == right.level;
}

int power_of(const Term& term, const Term::Part& variable) {
  for (const Term::Part& part : term.parts) {
    if (same_variable(part, variable)) return part.power;
  }
  return 0;
}

/// Whether `higher` is `lower` times something.
bool contains(const Term& higher, const Term& lower) {
  return std::all_of(lower.parts.begin(), lower.parts.end(),
                     [&](const Term::Part& part) { return power_of(higher, part) >= part.power; });
}

/// A shift of the variable leaves the model the same only if each term's next lower power is in it too.
bool may_be_centred(const Term::Part& variable, std::span<const Term> terms) {
  return std::all_of(terms.begin(), terms.end(), [&](Term lower) {
    for (Term::Part& part : lower.parts) part.power -= same_variable(part, variable) ? 1 : 0;
    std::erase_if(lower.parts, [](const Term::Part& part) { return part.power == 0; });
    return std::find(terms.begin(), terms.end(), lower) != terms.end();
  });
}

const Coding* find_coding(std::span<const Coding> codings, const Term::Part& part) {
  const auto found = std::find_if(codings.begin(), codings.end(),
                                  [&](const Coding& coding) { return same_variable(coding.variable, part); });
  return found == codings.end() ? nullptr : &*found;
}

std::vector<Coding> codings_for(std::span<const Observation> observations, std::span<const Term> terms) {
  std::vector<Coding> codings;
  for (const Term& term : terms) {
    for (Term::Part part : term.parts) {
      if (part.level || find_coding(codings, part) != nullptr) continue;
      part.power = 1;
      double low = INFINITY;
      double high = -low;
      for (const Observation& observation : observations) {
        low = std::min(low, part.variable(observation.factors));
        high = std::max(high, part.variable(observation.factors));
      }
      const double centre = may_be_centred(part, terms) ? (low + high) / 2 : 0;
      const double half_range = centre == 0 ? std::max(high, -low) : (high - low) / 2;
      codings.push_back({part, centre, half_range > 0 ? half_range : 1});
    }
  }
  return codings;
}

std::vector<double> coded_column(std::span<const Observation> observations, const Term& term,
                                 std::span<const Coding> codings) {
  std::vector<double> column(observations.size(), 1);
  for (const Term::Part& part : term.parts) {
    const Coding* coding = find_coding(codings, part);
    for (std::size_t row = 0; row < observations.size(); ++row) {
      double value = part.variable(observations[row].factors);
      if (coding != nullptr) value = (value - coding->centre) / coding->half_range;
      for (int power = 0; power < part.power; ++power) column[row] *= value;
    }
  }
  return column;
}

/// The coefficient of `natural` when the coded term `coded` is multiplied out.
double expansion(const Term& coded, const Term& natural, std::span<const Coding> codings) {
  if (!contains(coded, natural)) return 0;
  double product = 1;
  for (const Term::Part& part : coded.parts) {
    const int kept = power_of(natural, part);
    const Coding* coding = find_coding(codings, part);
    if (coding == nullptr) {
      product *= kept;
      continue;
    }
    for (int i = 0; i < kept; ++i) product *= static_cast<double>(part.power - i) / (i + 1) / coding->half_range;
    for (int i = kept; i < part.power; ++i) product *= -coding->centre / coding->half_range;
  }
  return product;
}

std::vector<double> in_natural_units(const std::vector<double>& coded, const Regression& fit) {
  std::vector<double> natural;
  for (const Term& term : fit.equation.terms) {
    double sum = 0;
    for (std::size_t i = 0; i < coded.size(); ++i) {
      sum += coded[i] * expansion(fit.equation.terms[i], term, fit.codings);
    }
    natural.push_back(sum);
  }
  return natural;
}

std::vector<Estimate> estimates(const std::vector<double>& coefficients, const std::vector<std::vector<double>>& root,
                                const Regression& fit) {
  std::vector<Estimate> result;
  const Uncertainty uncertainty{fit.residual_std(), fit.residual_df(), root};
  for (std::size_t index = 0; index < coefficients.size(); ++index) {
    const double error = uncertainty.std_error(index);
    result.push_back({coefficients[index], error, t_p_value(coefficients[index] / error, fit.residual_df())});
  }
  return result;
}

std::vector<double> responses(std::span<const Observation> observations, bool logarithmic) {
  std::vector<double> values;
  for (const Observation& one : observations) values.push_back(logarithmic ? std::log(one.response) : one.response);
  return values;
}

/// Multiplying out the coded terms cancels digits. A second fit, to residuals of twice the precision, restores them.
void refine(Regression& fit, const GrowingQr& qr, std::span<const Observation> observations) {
  std::vector<double>& coefficients = fit.equation.coefficients;
  std::vector<double> weights{1};
  for (const double coefficient : coefficients) weights.insert(weights.end(), 2, -coefficient);
  std::vector<double> residuals = responses(observations, fit.equation.logarithmic);
  std::vector<double> summands;
  for (std::size_t row = 0; row < residuals.size(); ++row) {
    summands = {residuals[row]};
    for (const Term& term : fit.equation.terms) {
      double value = 1;
      double lost = 0;
      for (const Term::Part& part : term.parts) {
        const double variable = part.variable(observations[row].factors);
        for (int power = 0; power < part.power; ++power) {
          const double product = value * variable;
          lost = lost * variable + std::fma(value, variable, -product);
          value = product;
        }
      }
      summands.insert(summands.end(), {value, lost});
    }
    residuals[row] = dot(summands, weights);
  }
  const std::vector<double> steps = in_natural_units(qr.solve(residuals), fit);
  for (std::size_t i = 0; i < steps.size(); ++i) coefficients[i] += steps[i];
}

/// What is left of the responses after a fit of `terms`.
double residual_ss(std::span<const Observation> observations, std::span<const Term> terms, const Regression& fit) {
  GrowingQr qr;
  for (const Term& term : terms) qr.add(coded_column(observations, term, fit.codings));
  std::vector<double> values = responses(observations, fit.equation.logarithmic);
  qr.solve(values);
  return dot(values, values);
}

void add_residuals(Regression& fit, const GrowingQr& qr, const std::vector<double>& residuals) {
  fit.residual_ss = static_cast<double>(dot(residuals, residuals));
  fit.press = 0;
  for (std::size_t row = 0; row < residuals.size(); ++row) {
    fit.residuals.push_back(static_cast<double>(residuals[row]));
    fit.leverages.push_back(static_cast<double>(qr.leverage(row)));
    const double freedom = 1 - fit.leverages.back();
    fit.press += freedom > 1e-10 ? std::pow(fit.residuals.back() / freedom, 2) : NAN;
  }
}

std::vector<Term> without(std::vector<Term> terms, std::span<const Term> unwanted) {
  for (const Term& term : unwanted) std::erase(terms, term);
  return terms;
}

}  // namespace

double Regression::residual_std() const {
  return residual_df() > 0 ? std::sqrt(residual_ss / static_cast<double>(residual_df())) : NAN;
}

double Regression::r2() const { return total_ss > 0 ? 1 - residual_ss / total_ss : NAN; }

double Regression::r2_adjusted() const {
  return total_ss > 0 ? 1 - std::pow(residual_std(), 2) * static_cast<double>(residuals.size() - 1) / total_ss : NAN;
}

double Regression::r2_predicted() const { return total_ss > 0 ? 1 - press / total_ss : NAN; }

Regression regress(std::span<const Observation> observations, std::span<const Term> terms, bool logarithmic) {
  // The fit is made in coded units, where even high powers are far from parallel, and then multiplied out.
  Regression fit;
  fit.equation.logarithmic = logarithmic;
  fit.codings = codings_for(observations, terms);
  GrowingQr qr;
  for (const Term& term : terms) {
    if (qr.add(coded_column(observations, term, fit.codings))) {
      fit.equation.terms.push_back(term);
      continue;
    }
    // Without a term, those that contain it would depend on where the factors' zeros lie, so they go too.
    std::vector<Term> gone;
    std::copy_if(terms.begin(), terms.end(), std::back_inserter(gone),
                 [&](const Term& other) { return contains(other, term); });
    fit = regress(observations, without({terms.begin(), terms.end()}, gone), logarithmic);
    fit.dropped.insert(fit.dropped.begin(), gone.begin(), gone.end());
    return fit;
  }

  std::vector<double> values = responses(observations, logarithmic);
  const bool constant = std::all_of(values.begin(), values.end(), [&](double value) { return value == values[0]; });
  fit.total_ss = constant ? 0 : residual_ss(observations, terms.first(1), fit);
  const std::vector<double> coded = qr.solve(values);
  add_residuals(fit, qr, values);
  fit.equation.coefficients = in_natural_units(coded, fit);
  refine(fit, qr, observations);

  std::vector<std::vector<double>> coded_root;
  std::vector<std::vector<double>> natural_root;
  for (std::size_t index = 0; index < qr.size(); ++index) {
    const std::vector<double> column = qr.inverse_column(index);
    coded_root.emplace_back(column.begin(), column.end());
    natural_root.push_back(in_natural_units(column, fit));
  }
  fit.coded = estimates(coded, coded_root, fit);
  fit.natural = estimates(fit.equation.coefficients, natural_root, fit);
  if (fit.residual_df() > 0) {
    fit.equation.uncertainty = {fit.residual_std(), fit.residual_df(), natural_root};
    if (!constant) fit.equation.uncertainty->r2 = std::max(fit.r2(), 0.0);
  }
  return fit;
}

AnovaRow tested(std::string source, double ss, std::size_t df, const AnovaRow& error) {
  AnovaRow row{std::move(source), df, std::max(ss, 0.0)};
  if (df == 0 || error.df == 0) return row;
  row.f = row.ss / static_cast<double>(df) / (error.ss / static_cast<double>(error.df));
  row.p = f_p_value(row.f, df, error.df);
  return row;
}

std::vector<AnovaRow> adjusted_anova(std::span<const Observation> observations, const Regression& fit,
                                     std::span<const Factor> factors) {
  std::vector<AnovaRow> rows;
  for (const Term& term : fit.equation.terms) {
    if (term.parts.empty()) continue;
    const bool is_level = term.parts.size() == 1 && term.parts[0].level;
    const std::string source = is_level ? factors[term.parts[0].factor].name : term.name(factors);
    if (rows.empty() || rows.back().source != source) rows.push_back({source});
    rows.back().terms.push_back(term);
  }
  const AnovaRow error{.df = fit.residual_df(), .ss = fit.residual_ss};
  for (AnovaRow& row : rows) {
    std::vector<Term> terms = std::move(row.terms);
    const double rise = residual_ss(observations, without(fit.equation.terms, terms), fit) - fit.residual_ss;
    row = tested(row.source, rise, terms.size(), error);
    row.terms = std::move(terms);
  }
  return rows;
}

Regression without_insignificant(std::span<const Observation> observations, Regression fit,
                                 std::span<const Factor> factors, double level, std::vector<AnovaRow>& removed) {
  while (true) {
    const std::vector<Term>& terms = fit.equation.terms;
    AnovaRow weakest{.p = level};
    for (const AnovaRow& row : adjusted_anova(observations, fit, factors)) {
      const bool needed = std::any_of(terms.begin(), terms.end(), [&](const Term& other) {
        return other != row.terms[0] && contains(other, row.terms[0]);
      });
      if (!needed && row.p > weakest.p) weakest = row;
    }
    if (weakest.terms.empty()) return fit;
    Regression smaller = regress(observations, without(terms, weakest.terms), fit.equation.logarithmic);
    smaller.dropped = fit.dropped;
    fit = std::move(smaller);
    removed.push_back(weakest);
  }
}

}  // namespace asperity::models
