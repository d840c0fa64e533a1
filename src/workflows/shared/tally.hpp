#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/outcome.hpp"
#include "asperity/recipe.hpp"
#include "workflows/shared/name_pattern.hpp"

// From the checks of single scans to the verdict on all of them.
namespace asperity {

std::string_view status_name(ScanStatus status);

/// Where a file's name puts its scan.
struct Placement {
  std::optional<Fields> fields;       ///< absent if the name does not match the pattern
  Fields group;                       ///< empty for none
  std::vector<AcceptanceRule> rules;  ///< for each limit, within that group
};

Placement place_scan(std::string_view file, const ScanOptions& options);

/// The checks of a scan that could not be evaluated.
std::vector<LimitCheck> unmet_checks(const ScanOptions& options);

/// One limit over the scans of a group.
struct GroupCheck {
  Limit limit;
  AcceptanceRule rule = AcceptanceRule::max;
  std::vector<double> values;
  std::size_t without_value = 0;

  std::size_t beyond() const;
  bool passed() const;
  /// Whatever the scans without a value may have.
  bool surely_fails() const;
};

/// "Verdict: pass.", with the number of files that were not judged. Empty without limits.
std::string verdict_sentence(const BatchOutcome& outcome);

class Tally {
 public:
  using Checks = std::map<std::string, GroupCheck>;

  void add(ScanStatus status, const Placement& placement, std::span<const LimitCheck> checks);

  BatchOutcome outcome() const;
  const std::map<Fields, Checks>& groups() const { return groups_; }
  /// Absent without limits.
  std::optional<bool> passed(const Fields& group) const;

 private:
  BatchOutcome counts_;
  std::map<Fields, Checks> groups_;
};

}  // namespace asperity
