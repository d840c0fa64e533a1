// needs: src/evaluation/masks.cpp
#include <stdexcept>

#include "evaluation/masks.hpp"
#include "tests/fuzz/target.hpp"

namespace asperity::fuzz {
namespace {

void read_and_apply_region(const std::string& input) {
  const Mask mask = parse_mask(input);
  const Surface map(Grid{.nx = 7, .ny = 5, .dx_um = 1, .dy_um = 2}, 0.0);
  if (points_within(map, mask).size() != map.grid().size()) throw std::logic_error("A region has lost points.");
}

std::vector<Target> region_targets() {
  return {{"region",
           read_and_apply_region,
           {"0,5mm,1,5mm", "1um,2um,0,4um", "circle:1um,2um,3um", "polygon:0,0;4um,0;0,6um", "above:-1e-3mm"}}};
}

const Registration region_registration(region_targets);

}  // namespace
}  // namespace asperity::fuzz
