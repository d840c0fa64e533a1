#pragma once

#include <functional>
#include <optional>
#include <string>

namespace asperity::io {

/// Runs a parser that is not ours in a process of its own, so that its crash or endless loop costs only one file.
/// Returns what `parse` returns, or nothing if it died or used more than `cpu_seconds`. Refusal and std::bad_alloc
/// arrive as thrown. `parse` must not use threads or locks. Where there is no fork(), it is simply called.
std::optional<std::string> run_isolated(const std::function<std::string()>& parse, unsigned cpu_seconds);

}  // namespace asperity::io
