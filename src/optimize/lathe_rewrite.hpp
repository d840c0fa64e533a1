#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "optimize/outcome.hpp"

namespace asperity::optimize {

/// A block with its new feeds.
struct Split {
  std::size_t move = 0;
  std::size_t last_move = 0;  ///< a block with several moves stays whole
  std::vector<double> ends;   ///< of the pieces, as shares of the move; the last is 1
  std::vector<double> feeds;  ///< one per piece: the number after F
  bool ends_run = false;      ///< the program's own feed must be in force again after it
};

/// Why the move's block must stay whole, or nothing if it may be split.
std::optional<std::string> why_whole(const nc::Program& program, std::size_t index);

struct Rewritten {
  std::string bytes;
  nc::Program program;  ///< as read back from `bytes`
  std::vector<Change> changes;
  std::vector<std::array<std::size_t, 2>> moves;  ///< the first and last of each split, in `program`
  double deviation_mm = 0;
  double last_digit_mm = 0;
};

/// Throws Error unless the result, read back, differs from the program in nothing but these splits and feeds.
Rewritten rewrite(const nc::Program& program, const nc::ReadOptions& options, const std::vector<Split>& splits);

}  // namespace asperity::optimize
