#include "workflows/shared/tally.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "evaluation/limits.hpp"

namespace asperity {
namespace {

double value_within(const Limit& limit) {
  if (limit.lower && limit.upper) return (limit.lower->value + limit.upper->value) / 2;
  return limit.upper ? std::nextafter(limit.upper->value, -HUGE_VAL)
                     : std::nextafter(limit.lower.value().value, HUGE_VAL);
}

/// Where a bound or the worst line decided a check, the rules need a value on that side of the limit.
double deciding_value(const LimitCheck& check) {
  if (check.value && check.limit.admits(*check.value) == check.passed) return *check.value;
  if (check.passed) return value_within(check.limit);
  return check.limit.upper ? HUGE_VAL : -HUGE_VAL;
}

}  // namespace

std::string_view status_name(ScanStatus status) {
  return std::array{"ok", "failed", "skipped"}.at(static_cast<std::size_t>(status));
}

Placement place_scan(std::string_view file, const ScanOptions& options) {
  Placement placement{options.fields.empty() ? Fields{} : match_name(options.fields, file)};
  for (const std::string& name : options.group_by) {
    if (placement.fields)
      placement.group.push_back(*std::ranges::find(*placement.fields, name, &Fields::value_type::first));
  }
  // Scans of different parts must not excuse each other, so the default of ISO 4288 holds only within a group.
  // It takes the standard that the user named: what a file states never loosens the acceptance.
  const bool lenient = !placement.group.empty() && options.evaluation.parameters.standard == ProfileStandard::iso4287;
  const bool stray = placement.group.empty() && !options.group_by.empty();
  for (const Limit& limit : options.evaluation.limits) {
    const AcceptanceRule usual = lenient ? AcceptanceRule::sixteen_percent : AcceptanceRule::max;
    placement.rules.push_back(stray ? AcceptanceRule::max : limit.rule.value_or(usual));
  }
  return placement;
}

std::vector<LimitCheck> unmet_checks(const ScanOptions& options) {
  std::vector<LimitCheck> checks;
  checks.reserve(options.evaluation.limits.size());
  for (const Limit& limit : options.evaluation.limits)
    checks.push_back({limit, {}, false, "the scan could not be evaluated", true});
  return checks;
}

std::string verdict_sentence(const BatchOutcome& outcome) {
  if (!outcome.passed) return {};
  std::string sentence =
      fmt::format("Verdict: {}.", outcome.undecided ? "cannot be judged" : verdict_name(*outcome.passed));
  if (const std::size_t left = outcome.not_judged + outcome.skipped; left > 0) {
    sentence += fmt::format(" Not judged: {} of {} files", left, outcome.ok + outcome.failed + outcome.skipped);
    if (outcome.skipped > 0) sentence += fmt::format(", {} of them no scan", outcome.skipped);
    sentence += '.';
  }
  return sentence;
}

std::size_t GroupCheck::beyond() const {
  return static_cast<std::size_t>(std::ranges::count_if(values, [&](double value) { return !limit.admits(value); }));
}

bool GroupCheck::passed() const { return without_value == 0 && accepted(limit, rule, values); }

bool GroupCheck::surely_fails() const {
  std::vector<double> at_best = values;
  at_best.insert(at_best.end(), without_value, value_within(limit));
  return !accepted(limit, rule, at_best);
}

void Tally::add(ScanStatus status, const Placement& placement, std::span<const LimitCheck> checks) {
  if (status == ScanStatus::skipped) {
    ++counts_.skipped;
    return;
  }
  ++(status == ScanStatus::ok ? counts_.ok : counts_.failed);
  bool is_judged = true;
  Checks& group = groups_[placement.group];
  for (std::size_t i = 0; i < checks.size(); ++i) {
    const LimitCheck& check = checks[i];
    const AcceptanceRule rule = placement.rules.at(i);
    const std::string key = format_limit(check.limit).append(" ").append(rule_name(rule));
    GroupCheck& sum = group.try_emplace(key, GroupCheck{check.limit, rule}).first->second;
    if (status == ScanStatus::ok && !check.undecided && (check.value || check.passed)) {
      sum.values.push_back(deciding_value(check));
    } else {
      ++sum.without_value;
      is_judged = false;
    }
  }
  if (!is_judged) ++counts_.not_judged;
}

std::optional<bool> Tally::passed(const Fields& group) const {
  const Checks& checks = groups_.at(group);
  if (checks.empty()) return std::nullopt;
  return std::ranges::all_of(checks, [](const auto& entry) { return entry.second.passed(); });
}

BatchOutcome Tally::outcome() const {
  BatchOutcome outcome = counts_;
  bool surely_fails = false;
  for (const auto& [group, checks] : groups_) {
    for (const auto& [key, check] : checks) surely_fails = surely_fails || check.surely_fails();
    if (const auto met = passed(group)) outcome.passed = outcome.passed.value_or(true) && *met && outcome.failed == 0;
  }
  outcome.undecided = outcome.passed == false && !surely_fails;
  return outcome;
}

}  // namespace asperity
