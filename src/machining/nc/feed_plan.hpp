#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "machining/nc/machine.hpp"
#include "machining/nc/program.hpp"
#include "machining/nc/speed_profile.hpp"

namespace asperity::nc {

/// The feed that a move asks for at `share` of its way, in mm/min. 0 if the program does not say.
double programmed_feed(const Program& program, std::size_t move, double share);

/// Where the tool is on the part. Throws Error if that takes a machine and there is none.
ToolPose tool_pose(const Program& program, const std::optional<Machine>& machine, std::size_t move, double share);

/// Makes every angle of an axis that takes the shortest way differ from the one before by at most 180°.
void unwind_rotaries(Program& program, const Machine& machine);

struct Moment {
  double seconds = 0;  ///< since the start of the program
  double feed_mm_min = 0;
};

struct Totals {
  double feed_length_mm = 0;
  double rapid_length_mm = 0;
  double programmed_s = 0;  ///< of the feed moves, at their programmed feeds
  double feed_s = 0;
  double rapid_s = 0;
  double dwell_s = 0;
  std::optional<Remark> unknown_because;  ///< a move has no feed, so that the times leave it out

  double seconds() const { return feed_s + rapid_s + dwell_s; }
};

/// When the tool is where. Without a machine every feed is reached at once, and rapids take no time.
class FeedPlan {
 public:
  /// Throws Error, naming the line, for a move that the machine cannot make.
  FeedPlan(const Program& program, const std::optional<Machine>& machine);

  Moment at(std::size_t move, double share) const;
  const Totals& totals() const { return totals_; }
  const std::vector<Remark>& warnings() const { return warnings_; }

 private:
  class Builder;
  struct Place {
    double end = 0;            ///< along the whole path
    double mm_per_extent = 0;  ///< below 1 where mainly rotary axes move
  };
  struct Timed {
    double start = 0;
    double seconds = 0;
    Profile profile;
  };

  std::vector<Place> places_;  ///< one per move
  std::vector<Timed> profiles_;
  Totals totals_;
  std::vector<Remark> warnings_;
};

}  // namespace asperity::nc
