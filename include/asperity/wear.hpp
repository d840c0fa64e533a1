#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/surface.hpp"

// What a surface has lost between two scans of the same place.
namespace asperity {

struct WearAmount {
  double value = 0;
  double uncertainty = 0;  ///< one standard deviation, without the instrument's calibration
};

/// The regions that lie below the earlier surface, or those above it. All values are positive.
struct HeightChange {
  WearAmount volume_um3;  ///< for a profile, the area of the section in µm²
  WearAmount extreme_um;  ///< the greatest depth or height, of medians of neighbouring points
  WearAmount area_pct;    ///< of the shared area
  double area_um2 = 0;    ///< for a profile, a length in µm
  double mean_um = 0;
  std::size_t regions = 0;
};

struct Wear {
  bool is_aligned = false;  ///< otherwise only `diagnosis` and `significance` are set
  std::string diagnosis;
  double significance = 0;  ///< of the shared texture, in standard errors

  /// Seen from above, the earlier point p lies in the scan at R(yaw)·p + shift.
  double yaw_deg = 0;
  double shift_x_um = 0;
  double shift_y_um = 0;
  double overlap_pct = 0;    ///< of the scan's measured points
  double reference_pct = 0;  ///< of the shared area: unchanged, and so used for the alignment

  HeightChange lost;
  HeightChange gained;        ///< pile-up, transferred material or dirt
  double noise_um = 0;        ///< the RMS difference in the unchanged part
  double noise_floor_um = 0;  ///< a small scar that is shallower than this is not found
  double filled_pct = 0;      ///< of the worn area: unmeasured, and interpolated

  // On the scan's grid, in the earlier scan's heights, and unmeasured outside the shared area.
  Surface earlier;
  Surface difference;  ///< the scan minus `earlier`
  Surface regions;     ///< -1 where worn, 1 where gained, otherwise 0
  std::vector<std::string> warnings;
};

/// Aligns two maps, or two profiles, on the texture that they share, from any starting pose. Throws Error for scans
/// that cannot be compared at all. Scans that share no texture are a result.
Wear measure_wear(const Surface& scan, const Surface& earlier);

}  // namespace asperity
