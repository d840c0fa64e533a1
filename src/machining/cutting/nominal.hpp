#pragma once

#include <optional>

#include "asperity/process.hpp"
#include "core/vector.hpp"

namespace asperity::machining {

struct SurfacePoint {
  Vector position;
  Vector normal{0, 0, 1};
};

/// The point of a milled part above x and y, unless the part has ended or become steeper than about 80°.
/// A height map continues beyond its borders along its tangents.
std::optional<SurfacePoint> milled_point(const Part& part, double x_um, double y_um);

/// Throws the Error for a point of the patch that is not on the part.
[[noreturn]] void throw_off_part(double x_um, double y_um);

}  // namespace asperity::machining
