#pragma once

#include <span>
#include <vector>

// The speed along a path under limits on speed, acceleration and jerk that change from place to place.
namespace asperity::nc {

/// A piece of path within which the limits are constant.
struct Stretch {
  double length = 0;
  double speed = 0;
  double acceleration = 0;
  double jerk = 0;
};

struct Passage {
  double seconds = 0;
  double speed = 0;
};

/// An S-curve up from `entry`, a cruise at `peak`, and an S-curve down to `exit`.
struct Profile {
  double length = 0;
  double entry = 0;
  double peak = 0;
  double exit = 0;
  double acceleration = 1;
  double jerk = 1;

  double seconds() const;
  Passage at(double distance) const;
};

/// From rest to rest, within the limits of every stretch. The acceleration is 0 where two profiles meet.
std::vector<Profile> plan_speed(std::span<const Stretch> stretches);

}  // namespace asperity::nc
