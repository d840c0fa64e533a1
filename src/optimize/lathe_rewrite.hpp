#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "machining/nc/program.hpp"

namespace asperity::optimize {

/// A move as equal pieces.
struct Split {
  std::size_t move = 0;
  std::vector<double> feeds;  ///< one per piece: the number after F
  bool ends_run = false;      ///< the program's own feed must be in force again after it
};

/// Whether the block has nothing that acts at the end of its move, and would come too early in a first piece.
bool can_split(const nc::Program& program, std::size_t move);

struct Rewritten {
  std::string bytes;
  nc::Program program;  ///< as read back from `bytes`
  double deviation_mm = 0;
  double last_digit_mm = 0;
};

/// Throws Error unless the result, read back, differs from the program in nothing but these splits and feeds.
Rewritten rewrite(const nc::Program& program, const nc::ReadOptions& options, const std::vector<Split>& splits);

}  // namespace asperity::optimize
