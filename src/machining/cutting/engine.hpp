#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "asperity/process.hpp"
#include "asperity/surface.hpp"
#include "core/vector.hpp"
#include "machining/cutting/cutter.hpp"

namespace asperity::machining {

struct Pose {
  /// The time, as the angle through which the spindle has turned. At 0 the first flute points along x, once x has
  /// taken the shortest rotation that carries z to `axis`.
  double spindle_rad = 0;
  Vector tip;
  Vector axis{0, 0, 1};  ///< unit vector from the tip to the spindle
};

/// Poses at rising spindle angles, in steps of any size. Tip and axis are linear between them.
using Pass = std::vector<Pose>;

/// The height of a stock that does not limit the cut.
inline constexpr double endless_stock_um = 1e9;

/// One line of the net (N-buffer). Material fills it up to origin + stock · direction.
struct Line {
  Vector origin;
  Vector direction{0, 0, 1};  ///< unit vector
  double stock_um = endless_stock_um;
};

/// The deepest crossing of an edge with a line.
struct Cut {
  double height_um = unmeasured;  ///< along the line; its stock if nothing cut it, or NaN if that is endless
  double spindle_rad = 0;
  int pass = 0;
  int flute = -1;  ///< from 0, or -1 if nothing cut the line
};

/// Cuts lines with the rotating edges of an end mill. Safe to use from several threads.
class Engine {
 public:
  Engine(const Tool& tool, SpindleDirection direction, std::vector<Pass> passes, const Seating& seating = {});

  /// Lines in any order.
  std::vector<Cut> cut(std::span<const Line> lines) const;

  /// One line per grid point, without holding them all. Both functions get ix and iy, on several threads at once.
  void cut(const Grid& grid, const std::function<Line(std::size_t, std::size_t)>& line_at,
           const std::function<void(std::size_t, std::size_t, const Cut&)>& store) const;

  /// What is left of a stock surface, along z. Where it is unmeasured the stock is endless.
  Surface cut(Surface stock) const;

  struct Setup;

 private:
  std::shared_ptr<const Setup> setup_;
};

}  // namespace asperity::machining
