#pragma once

#include <nlohmann/json_fwd.hpp>

#include "machining/nc/program_run.hpp"
#include "report/document.hpp"

namespace asperity::nc {

/// Blocks, lengths and times, or the refusals.
nlohmann::ordered_json run_json(const ProgramRun& run);
report::Facts run_facts(const ProgramRun& run);
/// A line for each operation, for the terminal. Empty for a single one.
std::string operations_text(const Program& program);

/// Programmed against actual feed along the feed moves from `first` to `last`.
report::Chart feed_chart(std::string title, const Program& program, const FeedPlan& plan, std::size_t first,
                         std::size_t last);

/// "42.0 s", "3 min 05 s".
std::string format_duration(double seconds);

}  // namespace asperity::nc
