#pragma once

#include <optional>
#include <string>

#include "asperity/process.hpp"

namespace asperity::machining {

struct ProcessFault {
  std::string key;        ///< "table.key"
  std::string complaint;  ///< the rest of a sentence that starts with the key
};

/// The first reason why a process cannot be.
std::optional<ProcessFault> find_fault(const Process& process);

/// As validate(), but [cut] must give the feed and the stepover even beside a program.
void validate_cut(Process process);

}  // namespace asperity::machining
