#pragma once

#include <vector>

#include "machining/nc/machine.hpp"
#include "machining/nc/speed_profile.hpp"

namespace asperity::nc {

/// A point of a path in the machine's axes.
struct Node {
  Joints joints{};
  double length = 0;  ///< of the path from the node before
  double speed = 0;   ///< programmed for that piece, per second
  double corner = 0;  ///< the change of direction that the program asks for here; 0 within a block
};

/// From rest to rest along the nodes, with each axis within its limits. The nodes are joined as a control joins them:
/// by a curve with continuous acceleration that rounds each corner within the machine's tolerance.
std::vector<Profile> plan_path(std::vector<Node> nodes, const Machine& machine);

}  // namespace asperity::nc
