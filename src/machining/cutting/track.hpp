#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "machining/cutting/cutter.hpp"
#include "machining/cutting/engine.hpp"

namespace asperity::machining {

/// A stretch of time within a pass, and the poses before and after it.
struct Stretch {
  double begin_rad = 0;
  double end_rad = 0;
  std::size_t first = 0;
  std::size_t last = 0;

  double span() const { return end_rad - begin_rad; }
  double middle() const { return (begin_rad + end_rad) / 2; }
  std::size_t steps() const { return last - first; }
};

/// Largest rates per radian of the spindle.
struct Rates {
  double tip_um = 0;
  double axis = 0;
};

/// A pass, with a binary tree over its poses that bounds where the tool can be in any stretch.
class Track {
 public:
  /// A stretch of more steps must be the whole track or come from halves().
  static constexpr std::size_t few_steps = 8;

  /// Throws UsageError if the spindle's angle falls or a pose is not finite.
  explicit Track(Pass poses);

  bool empty() const { return poses_.size() < 2; }
  Stretch whole() const { return {poses_.front().spindle_rad, poses_.back().spindle_rad, 0, poses_.size() - 1}; }
  /// Split at a pose if there is one inside, and otherwise in the middle.
  std::pair<Stretch, Stretch> halves(const Stretch& stretch) const;
  Stretch part(const Stretch& stretch, double begin_rad, double end_rad) const;

  Pose at(const Stretch& stretch, double spindle_rad) const {
    const std::size_t step = step_at(stretch, spindle_rad);
    const Pose& from = poses_[step];
    const Pose& to = poses_[step + 1];
    const double share = (spindle_rad - from.spindle_rad) / (to.spindle_rad - from.spindle_rad);
    return {spindle_rad, mix(from.tip, to.tip, share),
            from.axis == to.axis ? from.axis : unit(mix(from.axis, to.axis, share))};
  }

  /// The poses strictly within a stretch.
  std::span<const Pose> inner_poses(const Stretch& stretch) const {
    return std::span(poses_).subspan(stretch.first + 1, stretch.steps() - 1);
  }

  /// A lower bound of normal · point over all that `body` sweeps in the stretch.
  double support(const Stretch& stretch, const Body& body, const Vector& normal) const;

  /// How far the tip strays from a straight line; 0 for a stretch of few steps.
  double wander_um(const Stretch& stretch) const;

  /// The tip's motion per radian, if that and the axis are constant throughout the stretch.
  std::optional<Vector> translation(const Stretch& stretch) const;

  /// For a stretch of few steps.
  Rates rates(const Stretch& stretch) const;

 private:
  /// The largest distances from the chords between a stretch's ends.
  struct Wander {
    double tip_um = 0;
    double axis = 0;
  };
  Wander build(std::size_t first, std::size_t last);

  std::size_t step_at(const Stretch& stretch, double spindle_rad) const {
    std::size_t low = stretch.first;
    for (std::size_t high = stretch.last; high - low > 1;) {
      const std::size_t middle = (low + high) / 2;
      (poses_[middle].spindle_rad <= spindle_rad ? low : high) = middle;
    }
    return low;
  }

  Pass poses_;
  std::vector<Wander> wander_;  ///< by the pose at which a stretch is split
};

}  // namespace asperity::machining
