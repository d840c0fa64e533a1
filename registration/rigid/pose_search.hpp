#pragma once

#include <span>
#include <vector>

#include "core/fft.hpp"
#include "registration/rigid/icp.hpp"

namespace asperity::registration {

/// A level pose, good to about a cell.
struct Placement {
  Pose pose;
  double correlation = 0;
  double overlap = 0;  ///< as a share of the smaller surface
};

/// Finds where a scan may lie on a simulated surface, without a starting pose.
class PoseSearch {
 public:
  /// Both surfaces are looked at in square cells of `cell_um`. `marks_only` drops what does not change along
  /// the simulated x axis, as the grooves of milling.
  PoseSearch(const Surface& scan, const Surface& simulated, double cell_um, bool marks_only = false);

  /// The yaws at which the two spectra agree best.
  std::vector<double> likely_yaws() const;
  /// Yaws so close together that one of them fits within a cell.
  std::vector<double> all_yaws() const;

  /// The `most` best correlations over the measured points (Padfield's masked correlation), and as many again that
  /// are good over a large overlap.
  std::vector<Placement> placements(std::span<const double> yaws_rad, std::size_t most) const;

 private:
  struct Spectra {
    fft::Complexes mask;
    fft::Complexes heights;
    fft::Complexes squares;
    double count = 0;
  };

  Spectra transform(Surface image) const;
  fft::Reals correlate(const fft::Complexes& simulated, const fft::Complexes& scan) const;
  Surface turned_scan(double yaw_rad) const;
  std::vector<Placement> placements_at(double yaw_rad, std::size_t most) const;

  double cell_um_;
  bool marks_only_;
  Surface scan_;
  Surface simulated_;
  std::size_t reach_ = 0;  // in cells, from the middle of the scan to its corners
  std::size_t nx_ = 0;
  std::size_t ny_ = 1;
  Spectra simulated_spectra_;
};

}  // namespace asperity::registration
