#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "asperity/surface.hpp"
#include "params/request.hpp"

namespace asperity {

/// A peak, or a pit of the surface turned over.
struct Summit {
  double height_um = 0;
  double curvature_per_um = 0;  ///< positive; NaN where points around it are missing
  // Of its hill on a map, if asked for.
  bool closed = false;  ///< whether it has no point on the border
  double points = 0;
  double height_sum_um = 0;  ///< of the points above its highest saddle
};

struct Summits {
  std::vector<Summit> found;
  double searched_points = 0;  ///< the measured ones and the small gaps that the search bridged
};

// The peaks (`sign` 1) or pits (-1) that rise at least `least_prominence_um` above their highest saddle: those that
// Wolf pruning keeps. Those at an end, on the border or beside a wide gap may be mere flanks and are left out.
Summits profile_summits(std::span<const double> z, double dx_um, double sign, double least_prominence_um);
Summits areal_summits(const Surface& map, double sign, double least_prominence_um,
                      BorderRule rule = BorderRule::inner_summits, bool measure_hills = false);

/// The feature family from the summits that `find(sign)` returns.
class Features {
 public:
  struct Scales {
    double reference_um = 0;  ///< the mean line or plane
    double full_density = 0;  ///< if every point were a summit
    double peak_curvature = 0;
    double pit_curvature = 0;  ///< from Summit::curvature_per_um to the parameter
    double point_area_um2 = 0;
    bool open_hills = false;  ///< whether hills that the border cuts count for areas and volumes
  };

  Features(std::function<Summits(double)> find, const Scales& scales);
  Value value(Quantity quantity);

 private:
  const Summits& summits(bool peaks);
  Value mean_curvature(bool peaks);
  Value five_point_height(bool peaks);
  Value mean_size(bool peaks, double Summit::*size);

  std::function<Summits(double)> find_;
  Scales scales_;
  std::optional<Summits> peaks_;
  std::optional<Summits> pits_;
};

/// Of a profile, on seven points (ISO 4287, ISO 21920-2). Point i needs three more on each side.
inline double seven_point_slope(std::span<const double> z, std::size_t i, double dx) {
  return (z[i + 3] - z[i - 3] - 9 * (z[i + 2] - z[i - 2]) + 45 * (z[i + 1] - z[i - 1])) * (1 / (60 * dx));
}

}  // namespace asperity
