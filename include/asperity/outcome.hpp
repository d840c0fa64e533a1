#pragma once

#include <cstddef>
#include <optional>

namespace asperity {

/// A file is skipped only if it is known to be no scan, and was not named itself.
enum class ScanStatus { ok, failed, skipped };

/// How a job over several scans ended.
struct BatchOutcome {
  std::size_t ok = 0;
  std::size_t failed = 0;
  std::size_t skipped = 0;
  std::optional<bool> passed;  ///< by each limit's rule, and never with a scan that failed; absent without limits
  std::size_t not_judged = 0;  ///< of the scans, failed ones included, those that cannot show whether they meet a limit
  bool undecided = false;      ///< nothing but those keeps the batch from passing
};

}  // namespace asperity
