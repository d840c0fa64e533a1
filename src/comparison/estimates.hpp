#pragma once

#include "asperity/compare.hpp"
#include "registration/marks/pattern_search.hpp"

namespace asperity::registration {

/// Only the nominal values, with `reason` for the missing ones.
Identified unidentified(const Kinematics& kinematics, const std::string& reason);

/// The values of a finding in the machining frame, whose origin is the texture's own. `nominal` are the marks of the
/// process as it is written, and `points` a sample of the scan.
Identified estimates(const PatternFit& finding, const Kinematics& kinematics, const Marks& nominal,
                     std::span<const Point> points);

/// The same surface, described so that the first flute is the one that the process calls first, the deepest is as
/// deep as the process has it, and the origin lies on the first flute's mark in the pass nearest to the old origin.
void normalise(MarkFit& fit, const Marks& nominal);

}  // namespace asperity::registration
