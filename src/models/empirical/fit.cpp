#include "models/empirical/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "models/empirical/diagnostics.hpp"

namespace asperity {
namespace {

using models::Factor;
using models::Observation;
using models::Term;

struct Shape {
  int degree = 1;
  bool interactions = false;
  bool logarithms = false;   ///< of the factors
  bool logarithmic = false;  ///< in the response
};

Shape shape_named(const std::string& model) {
  constexpr int highest_degree = 12;
  if (model == "linear") return {};
  if (model == "interactions") return {.interactions = true};
  if (model == "quadratic") return {.degree = 2, .interactions = true};
  if (model == "logarithmic") return {.logarithms = true};
  if (model == "power") return {.logarithms = true, .logarithmic = true};
  for (int degree = 2; degree <= highest_degree; ++degree) {
    if (model == fmt::format("poly{}", degree)) return {.degree = degree, .interactions = true};
  }
  throw UsageError(fmt::format(
      "`model` is \"{}\" but must be linear, interactions, quadratic, power, logarithmic or poly2 to poly{}.", model,
      highest_degree));
}

std::vector<Term> terms_of(const Shape& shape, std::span<const Factor> factors) {
  std::vector<Term> terms(1);
  std::vector<std::size_t> numeric;
  for (std::size_t index = 0; index < factors.size(); ++index) {
    for (std::size_t level = 1; level < factors[index].levels.size(); ++level) {
      terms.push_back({{{.factor = index, .level = level}}});
    }
    if (!factors[index].levels.empty()) continue;
    numeric.push_back(index);
    terms.push_back({{{index, 1, shape.logarithms}}});
  }
  for (int power = 2; power <= shape.degree; ++power) {
    for (const std::size_t index : numeric) terms.push_back({{{index, power}}});
  }
  for (std::size_t first = 0; first < numeric.size() && shape.interactions; ++first) {
    for (std::size_t second = first + 1; second < numeric.size(); ++second) {
      terms.push_back({{{numeric[first]}, {numeric[second]}}});
    }
  }
  return terms;
}

std::vector<Term> listed_terms(std::span<const std::string> names, std::span<const Factor> factors) {
  std::vector<Term> terms(1);
  try {
    for (const std::string& name : names) {
      const Term term = models::parse_term(name, factors);
      if (std::find(terms.begin(), terms.end(), term) == terms.end()) terms.push_back(term);
    }
  } catch (const Error& error) {
    throw UsageError(fmt::format("`terms`: {}.", error.what()));
  }
  const auto degree = [](const Term& term) {
    int sum = 0;
    for (const Term::Part& part : term.parts) sum += part.power;
    return sum;
  };
  std::stable_sort(terms.begin(), terms.end(), [&](const Term& a, const Term& b) { return degree(a) < degree(b); });
  return terms;
}

void check_computable(const Experiment& experiment, std::span<const Term> terms, bool logarithmic,
                      const std::string& source) {
  for (std::size_t row = 0; row < experiment.observations.size(); ++row) {
    const Observation& observation = experiment.observations[row];
    std::string failed = logarithmic && observation.response <= 0 ? "ln(" + experiment.response + ")" : "";
    for (const Term& term : terms) {
      if (!std::isfinite(term.value(observation.factors))) failed = term.name(experiment.factors);
    }
    if (failed.empty()) continue;
    throw Error(
        fmt::format("{}, {}: {} has no value, since a logarithm needs a number above 0; choose another `model`.",
                    source, experiment.places[row], failed));
  }
}

std::size_t numeric_factor(std::span<const Factor> factors, const std::string& name, std::string_view flag) {
  for (const bool exact : {true, false}) {
    for (std::size_t index = 0; index < factors.size(); ++index) {
      const bool same = exact ? factors[index].name == name : lower_case(factors[index].name) == lower_case(name);
      if (same && factors[index].levels.empty()) return index;
    }
  }
  throw UsageError(fmt::format("{} names {}, which is not one of the numeric `factors`.", flag, name));
}

/// Any break between two neighbouring levels fits the same. The pieces' crossing is the one that leaves no step.
double where_pieces_meet(const models::Regression& lower, const models::Regression& upper, std::vector<double> values,
                         std::size_t factor, double from, double to) {
  constexpr int steps = 100;
  double best = from;
  double least_step = INFINITY;
  for (int step = 0; step < steps; ++step) {
    values[factor] = from + (to - from) * step / steps;
    const double difference = std::abs(lower.equation.value(values) - upper.equation.value(values));
    if (difference >= least_step) continue;
    least_step = difference;
    best = values[factor];
  }
  return best;
}

/// The break that leaves the least sum of squares, among those that let both pieces have all terms.
double search_break(ResponseFit& fit, std::span<const Term> terms, bool logarithmic) {
  constexpr std::size_t most_candidates = 400;
  const std::vector<Observation>& observations = fit.experiment.observations;
  const std::size_t factor = fit.response.break_factor;
  std::set<double> distinct;
  std::vector<double> middle(fit.experiment.factors.size());
  for (const Observation& one : observations) {
    distinct.insert(one.factors[factor]);
    for (std::size_t i = 0; i < middle.size(); ++i) {
      if (fit.experiment.factors[i].levels.empty())
        middle[i] += one.factors[i] / static_cast<double>(observations.size());
    }
  }
  const std::vector<double> levels(distinct.begin(), distinct.end());
  const models::Regression whole = models::regress(observations, terms, logarithmic);
  double least_ss = INFINITY;
  double best = NAN;
  std::size_t best_level = 0;
  for (std::size_t level = 0; level + 1 < levels.size(); level += levels.size() / most_candidates + 1) {
    const auto rows = rows_by_piece(observations, {.break_factor = factor, .breaks = {levels[level]}});
    const auto lower = models::regress(selected(observations, rows[0]), whole.equation.terms, logarithmic);
    const auto upper = models::regress(selected(observations, rows[1]), whole.equation.terms, logarithmic);
    const bool complete = lower.dropped.empty() && upper.dropped.empty();
    if (!complete || lower.residual_df() == 0 || upper.residual_df() == 0) continue;
    if (lower.residual_ss + upper.residual_ss > least_ss + 1e-12 * whole.total_ss) continue;
    least_ss = lower.residual_ss + upper.residual_ss;
    best = where_pieces_meet(lower, upper, middle, factor, levels[level], levels[level + 1]);
    best_level = level;
  }
  const std::string& name = fit.experiment.factors[factor].name;
  if (std::isnan(best)) {
    throw Error(
        fmt::format("{} has too few levels for two pieces with all terms; use fewer terms, or give the break "
                    "as `break` {}=VALUE.",
                    name, name));
  }
  fit.warnings.push_back(fmt::format(
      "The break was searched for and lies between {} = {} and {}; it is set where the pieces come closest. The "
      "statistics take it as known, so they are somewhat too good.",
      name, format_number(levels[best_level], 6), format_number(levels[best_level + 1], 6)));
  return best;
}

std::string piece_range(const ResponseFit& fit, std::size_t piece) {
  const std::vector<double>& breaks = fit.response.breaks;
  if (breaks.empty()) return {};
  const std::string& name = fit.experiment.factors[fit.response.break_factor].name;
  if (piece == breaks.size()) return fmt::format("{} > {}", name, format_number(breaks.back(), 6));
  const std::string below = fmt::format("{} ≤ {}", name, format_number(breaks[piece], 6));
  return piece == 0 ? below : fmt::format("{} < {}", format_number(breaks[piece - 1], 6), below);
}

ResponseFit fit_response(const io::Table& table, const std::string& response, const FitDesign& design) {
  const Shape shape = shape_named(design.model);
  ResponseFit fit{read_experiment(table, response, design.columns)};
  Experiment& experiment = fit.experiment;
  for (const auto& [role, name] : design.roles) {
    experiment.factors[numeric_factor(experiment.factors, name, "`role`")].role = models::role_name(role);
  }
  fit.warnings = table.warnings;
  fit.warnings.insert(fit.warnings.end(), experiment.warnings.begin(), experiment.warnings.end());
  for (const Factor& factor : experiment.factors) {
    if (factor.levels.size() != 1) continue;
    fit.warnings.push_back(
        fmt::format("{} is '{}' in every row, so it is not in the model.", factor.name, factor.levels[0]));
  }
  const std::vector<Term> terms =
      design.terms.empty() ? terms_of(shape, experiment.factors) : listed_terms(design.terms, experiment.factors);
  check_computable(experiment, terms, shape.logarithmic, table.source);

  fit.response = {experiment.response, experiment.unit};
  if (!design.break_factor.empty()) {
    fit.response.break_factor = numeric_factor(experiment.factors, design.break_factor, "`break`");
    fit.response.breaks = design.breaks;
    if (design.breaks.empty()) fit.response.breaks = {search_break(fit, terms, shape.logarithmic)};
    std::sort(fit.response.breaks.begin(), fit.response.breaks.end());
  }
  for (const auto& rows : rows_by_piece(experiment.observations, fit.response)) {
    FittedPiece piece{piece_range(fit, fit.pieces.size())};
    if (rows.empty()) throw Error(fmt::format("{} has no row with {}; move the `break`.", table.source, piece.range));
    const std::vector<Observation> observations = selected(experiment.observations, rows);
    piece.regression = models::regress(observations, terms, shape.logarithmic);
    if (design.remove_above_p) {
      piece.regression = models::without_insignificant(observations, piece.regression, experiment.factors,
                                                       *design.remove_above_p, piece.removed);
    }
    piece.anova = models::adjusted_anova(observations, piece.regression, experiment.factors);
    fit.response.pieces.push_back(piece.regression.equation);
    fit.pieces.push_back(std::move(piece));
  }
  diagnose(fit);
  fit.ideal = ideal_roughness(experiment, design.nose_radius_mm);
  return fit;
}

/// A model is valid only where all its responses were observed.
void narrow_ranges(std::vector<Factor>& factors, const Experiment& experiment) {
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& other = experiment.factors[index];
    factors[index].min = std::max(factors[index].min, other.min);
    factors[index].max = std::min(factors[index].max, other.max);
    if (factors[index].levels == other.levels && factors[index].min <= factors[index].max) continue;
    throw Error(fmt::format("{} was measured at other values of {} than the first response; fit it on its own.",
                            experiment.response, other.name));
  }
}

}  // namespace

void validate(const FitDesign& design) {
  if (design.responses.empty()) throw UsageError("Name the column to be explained with `response`, such as Ra.");
  if (design.columns.factors.empty()) throw UsageError("Name the columns that explain it with `factors` a,b.");
  if (design.remove_above_p && !(*design.remove_above_p > 0 && *design.remove_above_p < 1)) {
    throw UsageError("`remove_above` is a p-value between 0 and 1, such as 0.05.");
  }
  shape_named(design.model);
}

FitResult fit_table(const io::Table& table, const FitDesign& design) {
  FitResult result;
  models::EmpiricalModel& model = result.model;
  model.description = fmt::format("Fitted to {} ({}).", io::utf8(io::path_from_utf8(table.source).filename()),
                                  design.terms.empty() ? design.model : "chosen terms");
  model.tool.corner_radius_mm = design.nose_radius_mm;
  for (const std::string& response : design.responses) {
    const ResponseFit& fit = result.fits.emplace_back(fit_response(table, response, design));
    if (model.response(fit.response.name) != nullptr) throw UsageError("`response` names " + response + " twice.");
    if (model.responses.empty()) model.factors = fit.experiment.factors;
    narrow_ranges(model.factors, fit.experiment);
    model.responses.push_back(fit.response);
    if (fit.hardly_predicts())
      model.notes.push_back(fit.response.name + " is predicted little or no better than by its mean.");
  }
  return result;
}

}  // namespace asperity
