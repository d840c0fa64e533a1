#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/simulate.hpp"
#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/paths.hpp"

namespace asperity {
namespace {

double arc_height(double x, double radius) { return radius - std::sqrt(radius * radius - x * x); }

/// Each tool whose marks along the feed are the outline of its corner.
Process tool_of_kind(int kind) {
  Process process = test::turning();
  if (kind == 1) {
    process = test::ball_milling();
    process.cut.lead_deg = 30;
  } else if (kind == 2) {
    process = {.tool = {.type = ToolType::toroidal, .diameter_um = 40000, .corner_radius_um = 800, .dish_deg = 90},
               .cut = {.feed_um = 200, .stepover_um = 30000, .spindle_tilt_um = {40, 0}}};
  }
  process.patch = {.size_x_um = 3 * process.cut.feed_um, .points = {{600, 1}}};
  return process;
}

}  // namespace

TEST_CASE("flank wear cuts the bottom off every mark") {
  Process process = tool_of_kind(GENERATE(0, 1));
  const Surface sharp = simulate(process).surface;
  process.tool.flank_wear_um = 0.2;
  const Surface worn = simulate(process).surface;
  for (std::size_t ix = 0; ix < sharp.grid().nx; ++ix)
    REQUIRE(worn(ix) == Approx(std::max(sharp(ix), 0.2)).margin(1e-4));
}

TEST_CASE("an effective edge far from the nominal radius survives its file and cuts as it is") {
  const int kind = GENERATE(0, 1);
  const double share = GENERATE(0.3, 6.0);
  Process process = tool_of_kind(kind);
  const double nominal = machining::corner_radius_um(process.tool);
  const double real = share * nominal;
  // A circle of another radius that touches the nominal one at the point of contact.
  const double contact = machining::edge_place(process, 0, 0)->arc_um;
  CHECK(contact == Approx(radians(process.cut.lead_deg) * nominal).margin(1e-6));
  Surface deviation({.nx = 1201, .dx_um = 0.25, .x0_um = contact - 150});
  for (std::size_t index = 0; index < 1201; ++index) {
    const double angle = (deviation.grid().x_um(index) - contact) / nominal;
    const double offset = nominal - real;
    deviation(index) =
        offset * std::cos(angle) + std::sqrt(real * real - std::pow(offset * std::sin(angle), 2)) - nominal;
  }
  const test::TempFolder folder;
  write_edge(folder / "edge.csv", effective_edge(deviation, process.tool));
  const ProcessOverrides file{{"edge_file", "edge.csv"}};
  process.tool.edge =
      parse_process("tool = {type = 'insert', corner_radius_mm = 5}\ncut.feed_per_rev_mm = 0.1", file, folder.path())
          .tool.edge;
  CHECK(effective_edge(deviation, process.tool).fitted_radius_um == Approx(real).epsilon(1e-3));
  const Surface profile = simulate(process).surface;
  for (std::size_t ix = 0; ix < profile.grid().nx; ++ix) {
    const double x = std::remainder(profile.grid().x_um(ix), process.cut.feed_um);
    REQUIRE(profile(ix) == Approx(arc_height(x, real)).margin(1e-3));
  }
}

TEST_CASE("a chip with steep walls leaves a ridge where edge_place says") {
  Process process = tool_of_kind(GENERATE(0, 2));
  const Surface sharp = simulate(process).surface;
  Surface deviation({.nx = 4001, .dx_um = 0.1, .x0_um = -200}, 0.0);
  for (std::size_t index = 1400; index <= 1700; ++index) deviation(index) = -4;
  process.tool.edge = effective_edge(deviation, process.tool);
  const Surface chipped = simulate(process).surface;
  const auto first = sharp.heights().begin() + 200;
  const auto bottom = static_cast<std::size_t>(std::min_element(first, first + 200) - sharp.heights().begin());
  for (std::size_t ix = bottom - 90; ix < bottom + 90; ++ix) {
    const auto place = *machining::edge_place(process, sharp.grid().x_um(ix) - sharp.grid().x_um(bottom), 0);
    if (std::abs(std::abs(place.arc_um + 45) - 15) < 2) continue;
    const double ridge = std::abs(place.arc_um + 45) < 15 ? 4 / place.closing : 0;
    REQUIRE(chipped(ix) - sharp(ix) == Approx(ridge).margin(2e-3));
  }
}

}  // namespace asperity
