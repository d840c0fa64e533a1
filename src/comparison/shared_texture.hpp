#pragma once

#include "registration/rigid/icp.hpp"

// Where one scan lies on another of the same place, whatever has happened to a part of it.
namespace asperity::wearing {

struct SharedTexture {
  enum class Finding { none, ambiguous, found };

  Finding finding = Finding::none;
  double significance = 0;
  registration::Pose pose;  ///< level, from the scan to the earlier one
  /// On a grid over the scan: the local correlation of the two textures.
  Surface agreement;
};

SharedTexture find_shared_texture(const Surface& scan, const Surface& earlier);

/// What the best tenth of the area reaches.
double best_agreement(const Surface& agreement);

/// The wider spacing.
inline double pitch_um(const Grid& grid) {
  return grid.is_profile() || grid.dx_um > grid.dy_um ? grid.dx_um : grid.dy_um;
}

/// A Gaussian mean that does not swing out at borders and gaps.
Surface local_mean(Surface surface, double cutoff_um);

}  // namespace asperity::wearing
