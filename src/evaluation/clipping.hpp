#pragma once

#include <string>

#include "asperity/io.hpp"

namespace asperity {

/// What shows that the heights ran into the end of the measuring range; empty if nothing does.
/// The surface must not be filtered yet.
std::string clipping_of(const Surface& surface, const StatedSettings& stated);

}  // namespace asperity
