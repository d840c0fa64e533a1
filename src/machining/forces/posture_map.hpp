#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "asperity/process.hpp"

// The mechanics of a cut over lead and tilt, after Layegh, Yigit and Lazoglu (2015).
namespace asperity::machining {

struct PostureOptions {
  double range_deg = 30;  ///< either side of upright
  std::size_t points = 61;
  std::optional<double> max_cusp_um;  ///< by default 5 % above that of the process's own posture
};

struct Posture {
  double lead_deg = 0;
  double tilt_deg = 0;
  double max_resultant_n = 0;
  double max_normal_n = 0;
  double max_torque_nm = 0;
  std::optional<double> deflection_um;  ///< of a cantilever's free end
  std::optional<double> cusp_um;        ///< of feed and stepover together
  bool tip_cuts = false;
  bool gouges = false;
};

struct PostureMap {
  std::size_t points = 0;
  std::vector<Posture> postures;  ///< points × points, the lead varying fastest
  Posture own;
  double max_cusp_um = 0;
  /// The least deflection, or without a cantilever the least force, with a free tip, no gouge and a cusp within the
  /// limit.
  std::optional<Posture> recommended;
};

/// Throws UsageError for turning and for impossible options, and Error without a material or a depth.
PostureMap posture_map(const Process& process, const PostureOptions& options = {});

/// Whether the tip of a ball is in the cut by Layegh's equations 5 and 6.
bool tip_cuts_by_layegh(const Process& process, double lead_deg, double tilt_deg);

}  // namespace asperity::machining
