#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/feed_plan.hpp"
#include "report/document.hpp"

namespace asperity::nc {

/// A program on a machine.
struct ProgramRun {
  Program program;
  std::optional<Machine> machine;
  std::optional<FeedPlan> plan;  ///< absent if the program has refusals

  /// Those of the program and of the plan.
  std::vector<std::string> warnings() const;
};

/// `machine` may be empty. Throws Error for a file that cannot be opened and for a move that the machine cannot make.
ProgramRun run_program(Program program, const std::filesystem::path& machine);

/// Blocks, lengths and times, or the refusals.
nlohmann::ordered_json run_json(const ProgramRun& run);
report::Facts run_facts(const ProgramRun& run);

/// Programmed against actual feed along the feed moves from `first` to `last`.
report::Chart feed_chart(std::string title, const Program& program, const FeedPlan& plan, std::size_t first,
                         std::size_t last);

/// "42.0 s", "3 min 05 s".
std::string format_duration(double seconds);

}  // namespace asperity::nc
