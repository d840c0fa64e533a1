#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "machining/nc/machine.hpp"
#include "optimize/outcome.hpp"

// Where a cutter-location path touches the part.
namespace asperity::optimize {

struct Contact {
  std::size_t move = 0;  ///< that ends here
  Vector point;
  Vector normal;
  Vector forward;
  double along_mm = 0;
  double curvature_per_mm = 0;     ///< along the feed; positive for concave
  std::optional<double> lead_deg;  ///< as programmed; none for a contour
  double tilt_deg = 0;

  /// The cutter touching here with another lead.
  nc::ToolPose pose(const nc::Cutter& cutter, double new_lead_deg) const;
};

using ContactPass = std::vector<Contact>;

/// Points that feed moves join without a corner, as indices of the moves that end at them.
using PointRun = std::vector<std::size_t>;

/// Those of three points or more that do not plunge, without the engage and retract moves that the file marks.
std::vector<PointRun> smooth_runs(const nc::Program& program, const Request& request);

/// With `points_are_contacts` the coordinates are the contour itself rather than tool tips. Throws Error.
ContactPass contacts_of(const nc::Program& program, const PointRun& run, const nc::Cutter& cutter,
                        bool points_are_contacts, std::vector<std::string>& warnings);

/// Points of the finished surface, for finding those that a cutter would remove.
class SurfacePoints {
 public:
  SurfacePoints(const nc::Cutter& cutter, const std::vector<ContactPass>& passes);

  /// How far the cutter reaches below any of the points; 0 if it clears them all.
  double gouge_mm(const nc::ToolPose& pose) const;
  /// Forgets the points that the cutter removes by more than `depth_mm`.
  void remove(const nc::ToolPose& pose, double depth_mm);

 private:
  using Cell = std::array<long, 3>;
  Cell cell_of(const Vector& point) const;
  std::vector<Cell> cells_near(const nc::ToolPose& pose) const;
  double depth_in(const nc::ToolPose& pose, const Vector& point) const;

  nc::Cutter cutter_;
  std::map<Cell, std::vector<Vector>> cells_;
};

}  // namespace asperity::optimize
