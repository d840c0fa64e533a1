#pragma once

#include <optional>

#include "machining/cutter.hpp"
#include "machining/track.hpp"

namespace asperity::machining {

/// A flute's frame at one instant. It is left-handed for a clockwise spindle, so that the edge always moves towards +y.
struct Placement {
  Vector origin;
  Frame frame;
};

/// The tool's frame before the spindle turns it.
Frame resting_frame(const Vector& axis);

struct Crossing {
  double height_um = 0;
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

  /// The lowest crossing. `speed` bounds how fast the line moves relative to the tool's axis, in µm per radian.
  /// A `regular` line stays so far from the axis that the edge overtakes it just once.
  std::optional<Crossing> cross(const Line& line, double speed, bool regular);

 private:
  struct Sample;
  struct Search;

  Placement place(double spindle_rad) const;
  Sample sample(const Placement& placement, double spindle_rad, const Line& line) const;
  Sample edge_sample(double spindle_rad, const Line& line) const;
  bool overtake(const Line& line, double speed, std::optional<Crossing>& crossing);
  void subdivide(Search& search, const Stretch& stretch, const Sample& begin, const Sample& end) const;
  void close_in(Search& search, const Stretch& stretch, Sample begin, Sample end) const;

  const Cutter& cutter_;
  const Flute& flute_;
  const Track& track_;
  Stretch stretch_;
  double handedness_;
  Placement middle_;
  double rad_per_lead_ = 0;  ///< how long the edge takes to gain a radian on the lines; 0 until one is solved
};

}  // namespace asperity::machining
