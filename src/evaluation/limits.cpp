#include "evaluation/limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "core/statistics.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

constexpr auto rule_names = std::to_array<std::pair<std::string_view, AcceptanceRule>>({
    {"max", AcceptanceRule::max},
    {"16%", AcceptanceRule::sixteen_percent},
    {"median", AcceptanceRule::median},
    {"tmax", AcceptanceRule::max},  // as on drawings under ISO 21920
    {"t16%", AcceptanceRule::sixteen_percent},
    {"tmed", AcceptanceRule::median},
});

struct Relation {
  std::string_view sign;
  bool less;
  bool inclusive;
};

constexpr auto relations = std::to_array<Relation>({{"<=", true, true},
                                                    {"≤", true, true},
                                                    {"<", true, false},
                                                    {">=", false, true},
                                                    {"≥", false, true},
                                                    {">", false, false}});

[[noreturn]] void reject(std::string_view text, std::string_view rule) {
  throw UsageError(fmt::format("The limit '{}' {}.", text, rule));
}

/// Takes a rule's name off the end. It must follow a bound, since "Mr1<= 16%" has no rule.
std::optional<AcceptanceRule> take_rule(std::string_view& last_term) {
  const std::size_t blank = last_term.rfind(' ');
  if (blank == std::string_view::npos) return std::nullopt;
  const std::string word = lower_case(last_term.substr(blank + 1));
  for (const auto& [name, rule] : rule_names) {
    if (word != name) continue;
    last_term = trimmed(last_term.substr(0, blank));
    return rule;
  }
  return std::nullopt;
}

bool starts_like_a_number(std::string_view term) { return term.find_first_of("0123456789+-.,") == 0; }

double bound_value(std::string_view text, std::string_view term, const ParameterDefinition& parameter) {
  const std::string_view digits = term.substr(0, term.find_first_not_of("+-0123456789,"));
  if (has_doubtful_comma(digits)) {
    reject(text,
           fmt::format("has {}, where the comma may set off decimals or thousands; write a point, or no mark", digits));
  }
  if (parameter.unit == "µm") return parse_length_um(term, fmt::format("The bound in the limit '{}'", text));
  if (parameter.unit == "°" && term.ends_with("deg")) term.remove_suffix(3);
  if (term.ends_with(parameter.unit)) term.remove_suffix(parameter.unit.size());
  if (const auto value = parse_number(term)) return *value;
  reject(text, parameter.unit.empty() ? fmt::format("must give {} a number without a unit", parameter.symbol)
                                      : fmt::format("must give {} a number in {}", parameter.symbol, parameter.unit));
}

}  // namespace

bool Limit::admits(double value) const {
  return (!lower || (lower->inclusive ? value >= lower->value : value > lower->value)) &&
         (!upper || (upper->inclusive ? value <= upper->value : value < upper->value));
}

Limit parse_limit(std::string_view text) {
  std::vector<std::string_view> terms;
  std::vector<Relation> signs;
  std::size_t start = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto sign =
        std::ranges::find_if(relations, [&](const Relation& r) { return text.substr(at).starts_with(r.sign); });
    if (sign == relations.end()) continue;
    terms.push_back(trimmed(text.substr(start, at - start)));
    signs.push_back(*sign);
    start = at + sign->sign.size();
    at = start - 1;
  }
  terms.push_back(trimmed(text.substr(start)));
  Limit limit;
  limit.rule = take_rule(terms.back());
  const std::size_t symbol_at = starts_like_a_number(terms.front()) ? 1 : 0;
  const bool two_sided = signs.size() == 2 && symbol_at == 1 && signs[0].less == signs[1].less;
  if ((signs.size() != 1 && !two_sided) || std::ranges::count(terms, "") > 0) {
    reject(text, "must look like Ra<=0.8um, Rsk>=-1 or 0.2um<=Ra<=0.8um, in quotes on the command line");
  }
  const ParameterDefinition parameter = parameter_definition(terms[symbol_at]);
  limit.symbol = parameter.symbol;
  for (std::size_t i = 0; i < signs.size(); ++i) {
    const bool after_symbol = i == symbol_at;
    const double value = bound_value(text, terms[after_symbol ? i + 1 : i], parameter);
    (signs[i].less == after_symbol ? limit.upper : limit.lower) = Limit::Bound{value, signs[i].inclusive};
  }
  if (limit.lower && limit.upper && limit.lower->value > limit.upper->value) {
    reject(text, "has its lower bound above its upper one");
  }
  return limit;
}

std::string format_limit(const Limit& limit) {
  const std::string_view unit = parameter_definition(limit.symbol).unit == "µm" ? "um" : "";
  const auto equal = [](const Limit::Bound& bound) { return bound.inclusive ? "=" : ""; };
  std::string text = limit.symbol;
  if (limit.lower && limit.upper) {
    text = fmt::format("{}{}<{}{}", limit.lower->value, unit, equal(*limit.lower), text);
  } else if (limit.lower) {
    text += fmt::format(">{}{}{}", equal(*limit.lower), limit.lower->value, unit);
  }
  if (limit.upper) text += fmt::format("<{}{}{}", equal(*limit.upper), limit.upper->value, unit);
  return limit.rule ? fmt::format("{} {}", text, rule_name(*limit.rule)) : text;
}

std::string shown_limit(const Limit& limit) {
  constexpr int digits = 8;
  const auto less = [](const Limit::Bound& bound) { return bound.inclusive ? " ≤ " : " < "; };
  std::string text = limit.symbol;
  if (limit.lower && limit.upper) {
    text = format_number(limit.lower->value, digits) + less(*limit.lower) + text;
  } else if (limit.lower) {
    text += (limit.lower->inclusive ? " ≥ " : " > ") + format_number(limit.lower->value, digits);
  }
  if (limit.upper) text += less(*limit.upper) + format_number(limit.upper->value, digits);
  const std::string unit = parameter_definition(limit.symbol).unit;
  return unit.empty() ? text : text + " " + unit;
}

AcceptanceRule parse_rule(std::string_view name) {
  for (const auto& [known, rule] : rule_names) {
    if (lower_case(trimmed(name)) == known) return rule;
  }
  throw UsageError(fmt::format("The rule '{}' is unknown; use max, 16% or median.", name));
}

std::string_view rule_name(AcceptanceRule rule) {
  return std::ranges::find_if(rule_names, [&](const auto& entry) { return entry.second == rule; })->first;
}

bool accepted(const Limit& limit, AcceptanceRule rule, std::span<const double> values) {
  if (values.empty()) return false;
  if (rule == AcceptanceRule::median) {
    std::vector<double> copy(values.begin(), values.end());
    return limit.admits(median(copy));
  }
  // The 16 % apply to each bound by itself.
  const std::size_t allowed = rule == AcceptanceRule::max ? 0 : values.size() * 16 / 100;
  const auto holds = [&](const Limit& side) {
    return static_cast<std::size_t>(std::ranges::count_if(values, [&](double v) { return !side.admits(v); })) <=
           allowed;
  };
  return holds({.lower = limit.lower}) && holds({.upper = limit.upper});
}

}  // namespace asperity
