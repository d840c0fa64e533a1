#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "machining/nc/program.hpp"

// The moves that cycles make, from their numbers in mm. A lathe's x is a radius.
namespace asperity::nc {

struct Step {
  Motion motion = Motion::rapid;
  Vector end;
  std::optional<Arc> arc;
  double seconds = 0;      ///< of a dwell
  std::size_t source = 0;  ///< see offset_path()
};

/// A cycle's moves as they are made. Throws Refusal if they become too many.
class Trail {
 public:
  Trail(const Vector& start, std::size_t most) : at_(start), most_(most) {}

  void add(const Step& step);
  /// Leaves out a move of no length.
  void go(Motion motion, const Vector& to);
  void go(Motion motion, std::size_t axis, double to);
  Vector at() const { return at_; }
  const std::vector<Step>& steps() const { return steps_; }

 private:
  Vector at_;
  std::size_t most_;
  std::size_t tried_ = 0;
  std::vector<Step> steps_;
};

/// The levels are coordinates along `axis`.
struct Hole {
  Vector place;
  std::size_t axis = 2;
  double approach = 0;  ///< at which the tool comes over the hole
  double start = 0;     ///< of the feed
  double bottom = 0;
  double leave = 0;
  double peck = 0;  ///< 0 for none
  double peck_decrease = 0;
  double least_peck = 0;
  bool clears_chips = false;  ///< comes right out after each peck
  double dwell_s = 0;
  std::optional<double> feeds_out_to;
};
void drill(const Hole& hole, Trail& trail);

/// G90, G92 and G94: in across the axis `along`, a cut along it to `end`, out and back. The cut starts `taper` aside.
void cut_box(const Vector& end, std::size_t along, double taper, Motion cut, Trail& trail);

/// G74 and G75: pecks along `axis` to `end`, repeated every `pitch` across it.
void peck_grooves(const Vector& end, std::size_t axis, double peck, double pitch, double back_off, Trail& trail);

/// G76
struct Thread {
  Vector end;  ///< at the root
  double taper = 0;
  double height = 0;
  double first_depth = 0;
  double degression = 2;  ///< pass n reaches the first depth times this root of n
  double least_step = 0;
  double allowance = 0;
  double last_passes = 1;  ///< at the full depth
  double flank_deg = 0;    ///< of the infeed
  bool linuxcnc = false;   ///< backs off by the same distance after each pass, and stays at the end
};
void cut_thread(const Thread& thread, Trail& trail);

/// G71 and G72: passes along the axis `along`, `depth` apart, and one along the contour, whose first step is its start.
void rough_out(const std::vector<Step>& contour, std::size_t along, double depth, double back_off, bool linuxcnc,
               Trail& trail);

/// One pass along the contour, shifted.
void follow(const std::vector<Step>& contour, const Vector& shift, Trail& trail);

}  // namespace asperity::nc
