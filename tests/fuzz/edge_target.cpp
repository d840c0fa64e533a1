// needs: src/machining/process/measured_edge.cpp src/machining/cutting/outline.cpp
#include "io/encoding.hpp"
#include "machining/process/measured_edge.hpp"
#include "tests/fuzz/target.hpp"

namespace asperity::fuzz {
namespace {

void read_edge_table(const std::string& input) {
  const Tool tool{.type = ToolType::insert, .corner_radius_um = 400};
  machining::edge_table(machining::edge_in(io::parse_table(io::decode_text(input), "edge.csv"), tool, {}));
}

std::vector<Target> edge_targets() {
  return {{"edge",
           read_edge_table,
           {"arc_um,deviation_um\n-50,0\n0,-0.5\n50,0.25\n", "arc [mm];deviation [nm]\n0;1\n0,1;2\n0,4;-3\n"}}};
}

const Registration edge_registration(edge_targets);

}  // namespace
}  // namespace asperity::fuzz
