#pragma once

#include <optional>
#include <string>
#include <vector>

#include "report/document.hpp"

namespace asperity {

/// One result of the program against a value that mathematics gives.
struct SelfCheck {
  std::string surface;
  std::string quantity;
  std::string unit;
  double expected = 0;
  double tolerance = 0;  ///< absolute
  std::optional<double> found;
  std::string reason;  ///< why nothing was found

  bool passed() const;
};

/// Evaluates surfaces that it makes in memory, by the same code as scans.
std::vector<SelfCheck> run_selftest();

report::Table selftest_table(const std::vector<SelfCheck>& checks);

}  // namespace asperity
