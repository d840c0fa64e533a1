#pragma once

#include <vector>

#include "machining/process/keys.hpp"

namespace asperity::nc {

/// The keys of [program]. The reader of the process file resolves `file` and `machine`.
std::vector<machining::ProcessKey> program_keys();

/// Throws UsageError if the process names a program: for what knows straight passes only.
void require_straight_passes(const Process& process);

}  // namespace asperity::nc
