#include "evaluation/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/units.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/limits.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

constexpr double boundless = std::numeric_limits<double>::infinity();

/// The values that the surface may really have, and why they are not just the one measured.
struct Possible {
  double low = -boundless;
  double high = boundless;
  std::string why;
};

std::string percent(double share) { return format_number(100 * share, 3) + " %"; }

std::optional<Possible> possible_with_gaps(Quantity quantity, double value, const Gaps& gaps) {
  const bool extreme = rests_on_extremes(quantity);
  const bool mean = quantity == Quantity::a || quantity == Quantity::q;
  // A gap can only have hidden a higher peak, and at best it was smooth.
  const double least = extreme ? value : mean ? value * (1 - gaps.share) : -boundless;
  const std::string_view lost = gaps.filled_share > 0 ? "unmeasured or filled in" : "unmeasured";
  if (gaps.share > 0.5)
    return Possible{least, boundless,
                    fmt::format("only {} of the evaluated part is measured", percent(1 - gaps.share))};
  const double smoothing = 1 / (1 - gaps.filled_share);
  if (gaps.selective && (mean || (extreme ? gaps.at_extreme : gaps.share > 0.02))) {
    // What was lost may well reach twice as far as anything that was measured.
    const double reach = 2 * gaps.peak_over_mean;
    const double factor =
        quantity == Quantity::a ? 1 + gaps.share * (reach - 1) : std::sqrt(1 + gaps.share * (reach * reach - 1));
    return Possible{mean ? value : least, mean ? value * factor * smoothing : boundless,
                    fmt::format("{} of the points are {}, above all at peaks or pits", percent(gaps.share), lost)};
  }
  const std::string why =
      fmt::format("{} of the points are {}, which could hide the answer", percent(gaps.share), lost);
  if (!mean && !extreme)
    return std::max(gaps.wide_share, gaps.filled_share) > 0.25 ? std::optional(Possible{.why = why}) : std::nullopt;
  // Scattered dropouts are like the points beside them. A wide gap may be three times as rough as the rest.
  return Possible{extreme ? value : value * (1 - gaps.wide_share), value * (1 + 2 * gaps.wide_share) * smoothing, why};
}

std::vector<Possible> possible_values(const Parameter& parameter, const Doubts& doubts) {
  if (doubts.flat) return {{.why = "the scan is flat, and shows no texture at all"}};
  if (!parameter.value && (!doubts.clipped.empty() || doubts.gaps.share > 0.5)) return {{.why = parameter.reason}};
  if (!parameter.value)
    return {{parameter.at_least.value_or(-boundless), parameter.at_most.value_or(boundless), parameter.reason}};
  const double value = *parameter.value;
  const Quantity quantity = quantity_of(parameter.symbol);
  std::vector<Possible> ranges;
  if (!doubts.clipped.empty()) {
    const bool grows = rests_on_extremes(quantity) || quantity == Quantity::a || quantity == Quantity::q;
    ranges.push_back({grows ? value : -boundless, boundless, "the scan is clipped: " + doubts.clipped});
  }
  if (doubts.gaps.share > 0) {
    if (auto range = possible_with_gaps(quantity, value, doubts.gaps)) ranges.push_back(std::move(*range));
  }
  if (parameter.at_most) ranges.push_back({value, *parameter.at_most, "a section without a peak or a pit counts as 0"});
  return ranges;
}

bool is_wholly_outside(const Limit& limit, const Possible& range) {
  return !Limit{.upper = limit.upper}.admits(range.low) || !Limit{.lower = limit.lower}.admits(range.high);
}

LimitCheck check_one(const Limit& limit, const Parameter& parameter, const Doubts& doubts, const std::string& place) {
  LimitCheck check{limit, parameter.value, parameter.value && limit.admits(*parameter.value), place};
  const auto note = [&](const std::string& text) { check.note = place.empty() ? text : text + "; " + place; };
  for (const Possible& range : possible_values(parameter, doubts)) {
    const bool inside = limit.admits(range.low) && limit.admits(range.high);
    if (!parameter.value) {
      check.passed = inside;
      note(range.why);
    }
    if (inside || is_wholly_outside(limit, range)) continue;
    check.passed = false;
    check.undecided = true;
    note(range.why);
    break;
  }
  return check;
}

/// Larger is worse: failed, undecided, passed, and within each by how far the value lies towards a bound.
std::pair<int, double> severity(const LimitCheck& check) {
  const Limit& limit = check.limit;
  const double value = check.value.value_or(0);
  const double excess = std::max(limit.upper ? value - limit.upper->value : -boundless,
                                 limit.lower ? limit.lower->value - value : -boundless);
  return {check.passed ? 0 : check.undecided ? 1 : 2, check.value ? excess : boundless};
}

void flag_marginal(LimitCheck& check, const std::string& symbol, const std::vector<Interval>& intervals,
                   Evaluation& result) {
  const auto interval = std::ranges::find(intervals, symbol, &Interval::symbol);
  if (interval == intervals.end() || !check.value || check.undecided) return;
  const auto lies_within = [&](double widths) {
    return std::ranges::any_of(std::array{check.limit.lower, check.limit.upper}, [&](const auto& bound) {
      return bound && bound->value >= *check.value - widths * (*check.value - interval->low) &&
             bound->value <= *check.value + widths * (interval->high - *check.value);
    });
  };
  check.marginal = lies_within(1);
  if (check.marginal) {
    check.note = "the limit lies within the sampling interval" + (check.note.empty() ? "" : "; " + check.note);
    add_warning(result.warnings,
                fmt::format("The limit {} lies within the sampling interval of the value, so another place on "
                            "the part may give the other verdict; measure more places.",
                            shown_limit(check.limit)));
  } else if (interval->spiky && check.passed && lies_within(2)) {
    add_warning(result.warnings,
                fmt::format("Rare peaks or pits make the sampling interval too narrow, and the limit {} lies "
                            "close to it; measure more places.",
                            shown_limit(check.limit)));
  }
}

/// Scratches show across their length only, so no direction may excuse the other.
LimitCheck check_lines(const Limit& limit, const std::string& symbol, const Doubts& doubts, Evaluation& result) {
  std::vector<LimitCheck> checks;
  std::vector<const LineParameters*> directions;
  for (const auto& [axis, lines] : {std::pair{'x', &result.along_x}, {'y', &result.along_y}}) {
    const Parameter& mean = *lines->mean.find(symbol);
    if (!mean.value) {
      Parameter missing = mean;
      missing.reason = fmt::format("along {}, {}", axis, mean.reason) +
                       worded("; choose another `lambda_c`, or one direction with `line`");
      checks.push_back(check_one(limit, missing, doubts, ""));
    } else if (is_worst_case(symbol, result.settings.parameters.standard)) {
      for (const Parameters* const each : {&lines->highest, &lines->lowest})
        checks.push_back(
            check_one(limit, *each->find(symbol), doubts, fmt::format("the worst line, which runs along {}", axis)));
    } else {
      checks.push_back(
          check_one(limit, mean, doubts, fmt::format("mean of the lines along {}, the worse direction", axis)));
    }
    directions.resize(checks.size(), lines);
  }
  const auto worst = std::ranges::max_element(checks, {}, severity);
  flag_marginal(*worst, symbol, directions[static_cast<std::size_t>(worst - checks.begin())]->intervals, result);
  return *worst;
}

}  // namespace

bool is_worst_case(const std::string& symbol, ProfileStandard standard) {
  using enum Quantity;
  const ParameterDefinition definition = parameter_definition(symbol);
  const Quantity quantity = requests_for(definition.texture, {{symbol}, standard}).front().quantity;
  return quantity == t || quantity == max || quantity == zx || quantity == pt || quantity == vt;
}

LimitCheck judge(const Limit& limit, const Doubts& doubts, Evaluation& result) {
  const ParameterDefinition definition = parameter_definition(limit.symbol);
  const std::string& symbol = definition.symbol;
  LimitCheck check = result.along_x.mean.find(symbol) != nullptr
                         ? check_lines(limit, symbol, doubts, result)
                         : check_one(limit, *result.parameters.find(symbol), doubts, "");
  flag_marginal(check, symbol, result.intervals, result);
  if (!check.passed || !limit.upper) return check;
  if (rests_on_extremes(quantity_of(symbol)) && doubts.gaps.wide_share > 0) {
    add_warning(result.warnings,
                fmt::format("The scan has gaps that are wide enough to hide a scratch or a pit from {}.", symbol));
  }
  if (result.settings.level_lines && !result.surface().grid().is_profile())
    add_warning(result.warnings,
                worded("`level_lines` also removes any groove that runs along x, so the limits do not see it."));
  // No filter stands between these and the form, which may be the very fault that the limit is there for.
  const bool sees_form = result.roughness.heights().empty() || definition.texture == Texture::primary;
  if (sees_form && !result.form_reason.empty()) {
    add_warning(
        result.warnings,
        worded(fmt::format("{} is met after the curvature was removed ({}); if the part should be flat, set `form`.",
                           shown_limit(limit), result.form_reason)));
  }
  return check;
}

std::string undecided_reason(const std::vector<LimitCheck>& checks) {
  if (std::ranges::any_of(checks, [](const LimitCheck& check) { return !check.passed && !check.undecided; })) return {};
  const auto first = std::ranges::find_if(checks, &LimitCheck::undecided);
  return first == checks.end() ? "" : first->note;
}

}  // namespace asperity
