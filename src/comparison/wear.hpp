#pragma once

#include "asperity/wear.hpp"
#include "core/regions.hpp"

namespace asperity::wearing {

/// As measure_wear(). The unmeasured points of the scan that `excluded` marks, unless it is empty, are not filled in.
Wear measure(const Surface& scan, const Surface& earlier, const Marked& excluded);

}  // namespace asperity::wearing
