#pragma once

#include "machining/nc/readers.hpp"

namespace asperity::nc {

/// What must be known of a whole G-code program before its first block can be understood.
struct Survey {
  Dialect dialect;
  Mode initial;
  Vector start;  ///< unknown along each axis that the program moves, and 0 along the others
  int decimals = 0;
  bool dialect_evident = false;
  bool states_units = false;
  bool states_x_mode = false;
  bool states_feed_mode = false;
  /// Fanuc's system A for lathes, in which G90, G92 and G94 are cycles.
  bool has_box_cycles = false;
  bool has_absolute_g90 = false;  ///< as well, which belongs to another system
  bool has_c_axis = false;        ///< of a lathe, where C is otherwise a chamfer
};

Survey survey(const Program& program, const Givens& givens);

}  // namespace asperity::nc
