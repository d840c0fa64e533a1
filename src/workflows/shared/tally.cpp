#include "workflows/shared/tally.hpp"

#include <algorithm>
#include <array>

#include "evaluation/limits.hpp"

namespace asperity {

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

std::size_t GroupCheck::beyond() const {
  return static_cast<std::size_t>(std::ranges::count_if(values, [&](double value) { return !limit.admits(value); }));
}

bool GroupCheck::passed() const { return without_value == 0 && accepted(limit, rule, values); }

void Tally::add(ScanStatus status, const Placement& placement, std::span<const LimitCheck> checks) {
  if (status == ScanStatus::skipped) {
    ++counts_.skipped;
    return;
  }
  ++(status == ScanStatus::ok ? counts_.ok : counts_.failed);
  Checks& group = groups_[placement.group];
  for (std::size_t i = 0; i < checks.size(); ++i) {
    const LimitCheck& check = checks[i];
    const AcceptanceRule rule = placement.rules.at(i);
    const std::string key = format_limit(check.limit).append(" ").append(rule_name(rule));
    GroupCheck& sum = group.try_emplace(key, GroupCheck{check.limit, rule}).first->second;
    // A value stands for its scan only if the scan's own verdict follows from it.
    if (status == ScanStatus::ok && check.value && !check.undecided &&
        check.limit.admits(*check.value) == check.passed) {
      sum.values.push_back(*check.value);
    } else {
      ++sum.without_value;
    }
  }
}

std::optional<bool> Tally::passed(const Fields& group) const {
  const Checks& checks = groups_.at(group);
  if (checks.empty()) return std::nullopt;
  return std::ranges::all_of(checks, [](const auto& entry) { return entry.second.passed(); });
}

BatchOutcome Tally::outcome() const {
  BatchOutcome outcome = counts_;
  for (const auto& [group, checks] : groups_) {
    if (const auto met = passed(group)) outcome.passed = outcome.passed.value_or(true) && *met && outcome.failed == 0;
  }
  return outcome;
}

}  // namespace asperity
