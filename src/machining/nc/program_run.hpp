#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/feed_plan.hpp"

namespace asperity::nc {

/// A program on a machine.
struct ProgramRun {
  Program program;
  std::optional<Machine> machine;
  std::optional<FeedPlan> plan;  ///< of the moves that are understood; absent if there are none

  /// Those of the program and of the plan.
  std::vector<std::string> warnings() const;
};

/// `machine` may be empty. Throws Error for a file that cannot be opened and for a move that the machine cannot make.
ProgramRun run_program(Program program, const std::filesystem::path& machine);

}  // namespace asperity::nc
