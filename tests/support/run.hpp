#pragma once

#include <sstream>
#include <string>
#include <vector>

#include "cli/command.hpp"

namespace asperity::test {

struct Outcome {
  int exit_code = 0;
  std::string out;
  std::string err;
};

/// Runs the command line within this process.
inline Outcome run_asperity(const std::vector<std::string>& arguments) {
  std::ostringstream out;
  std::ostringstream err;
  cli::Console console{out, err};
  const auto code = static_cast<int>(cli::run(arguments, console));
  return {code, out.str(), err.str()};
}

}  // namespace asperity::test
