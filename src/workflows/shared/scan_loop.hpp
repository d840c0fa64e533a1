#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "asperity/recipe.hpp"
#include "workflows/shared/inputs.hpp"
#include "workflows/shared/tally.hpp"

namespace asperity {

/// The settings for one file, which many files share.
struct ScanPlan {
  Settings settings;
  ScanOptions options;
  std::string recipe;  ///< the same as TOML
};

/// How every job goes through its scans: on all threads, within the memory, and past the files that fail.
class ScanLoop {
 public:
  struct Steps {
    /// On any thread. What it throws is that scan's fault, but for wrong settings, a full disk and Cancelled.
    std::function<void(std::size_t)> work;
    /// Likewise, for a scan that failed or was skipped, with a sentence that names it.
    std::function<void(std::size_t, ScanStatus, const std::string&)> fault;
    /// If given: for each scan in turn, on the calling thread, while few are waiting.
    std::function<void(std::size_t)> done;
  };

  /// Throws UsageError if the settings for some file do not go together. `inputs` must outlive the loop.
  ScanLoop(std::span<const batch::Input> inputs, const Recipe& recipe);

  const ScanPlan& plan(std::size_t index) const { return *plan_of_input_[index]; }

  /// `memory_bytes` are for the scans in work at one time; 0 takes half of what is free.
  void run(const Steps& steps, const Progress& progress, std::uint64_t memory_bytes = 0) const;

 private:
  void attempt(std::size_t index, const Steps& steps) const;

  std::span<const batch::Input> inputs_;
  std::map<Settings, ScanPlan> plans_;
  std::vector<const ScanPlan*> plan_of_input_;
};

/// The recipe's own warnings, and one for each override that matches none of the files.
std::vector<std::string> recipe_warnings(const Recipe& recipe, std::span<const batch::Input> inputs);

/// Whether a scan of this many points must have the memory to itself.
bool runs_alone(std::uint64_t points, std::uint64_t memory_bytes, std::size_t threads);

}  // namespace asperity
