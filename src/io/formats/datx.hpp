#pragma once

#include <optional>
#include <string_view>

#include "asperity/surface.hpp"

// The helper program is sent the ReadLimits and then the file. Its answer starts with one of these letters.
namespace asperity::io::datx {

inline constexpr char heights = 'h';
inline constexpr char refusal = 'r';
inline constexpr char out_of_memory = 'm';
/// Tells a whole answer, since a host program may collect exit codes itself.
inline constexpr std::string_view end_mark = "end of answer 1";

/// The heights follow, and then the name of their unit.
struct Head {
  Grid grid;
  double no_height = 0;
  std::optional<double> fringe_um;
};

}  // namespace asperity::io::datx
