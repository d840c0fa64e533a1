#pragma once

#include <string>

#include "asperity/evaluate.hpp"
#include "evaluation/preparation.hpp"

// What may keep a scan from showing its surface.
namespace asperity {

/// Filled points count as gaps, and excluded ones count for nothing. Shares are fractions of the evaluated part.
struct Gaps {
  double share = 0;
  double filled_share = 0;
  double wide_share = 0;      ///< in gaps too wide for chance dropouts
  bool selective = false;     ///< they lie at peaks or pits more than elsewhere
  bool at_extreme = false;    ///< and one borders on a point that is about the highest or the lowest
  double peak_over_mean = 0;  ///< the largest height over the mean height, both without their sign
  double real_points = 0;
};

struct Doubts {
  bool flat = false;
  std::string clipped;  ///< what shows it; empty if it is not
  Gaps gaps;
};

/// Of the heights before any form or filter.
std::string clipping_of(const Surface& surface, const StatedSettings& stated);

/// `evaluated` is a part of the grid `whole`, which is that of the sets in `prepared`.
Gaps gaps_of(const Surface& evaluated, const Grid& whole, const Prepared& prepared,
             const EvaluationOptions::Earlier& earlier);

/// Whether the heights are so even that no real surface can have given them.
bool shows_no_texture(const Surface& evaluated);

}  // namespace asperity
