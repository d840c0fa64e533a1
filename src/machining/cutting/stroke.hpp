#pragma once

#include <optional>
#include <span>

#include "machining/cutting/cutter.hpp"
#include "machining/cutting/track.hpp"

namespace asperity::machining {

/// A flute's frame at one instant. It is left-handed for a clockwise spindle, so that the edge always moves towards +y.
struct Placement {
  Vector origin;
  Frame frame;
};

/// The tool's frame before the spindle turns it.
Frame resting_frame(const Vector& axis);

/// A line, and its lowest crossing with an edge.
struct Trial {
  const Line* line = nullptr;
  double height_um = 0;  ///< at first its top, above which crossings do not count
  double spindle_rad = 0;
};

/// One flute during a short stretch of a track.
///
/// At any instant a line enters the flute's body of revolution at one point. The edge crosses the line when that point
/// lies on the edge, which leaves one equation for the spindle's angle.
class Stroke {
 public:
  Stroke(const Cutter& cutter, const Flute& flute, SpindleDirection direction, const Track& track,
         const Stretch& stretch);

  const Placement& at_middle() const { return middle_; }

  /// `speed` bounds how fast the lines move relative to the tool's axis, in µm per radian.
  /// `regular` lines stay so far from the axis that the edge overtakes them just once.
  void cross(std::span<Trial> trials, double speed, bool regular) const;

 private:
  struct Sample;
  struct Search;
  struct Chase;

  Placement place(double spindle_rad) const;
  Placement place_anywhere(double spindle_rad) const;
  Sample sample(const Placement& placement, double spindle_rad, const Line& line) const;
  Sample edge_sample(double spindle_rad, const Line& line) const;
  void chase(std::span<Trial> trials, double speed, double& rad_per_lead) const;
  void search(Trial& trial, double speed) const;
  void subdivide(Search& search, const Stretch& stretch, const Sample& begin, const Sample& end) const;
  void close_in(Search& search, const Stretch& stretch, Sample begin, Sample end) const;

  const Cutter& cutter_;
  const Flute& flute_;
  const Track& track_;
  Stretch stretch_;
  double handedness_;
  Placement middle_;
  std::optional<Vector> velocity_;
};

}  // namespace asperity::machining
