#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/compare_scans.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/machined_scans.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

using namespace asperity;
using namespace asperity::test;

namespace {

constexpr Grid stylus_trace{.nx = 4000, .dx_um = 1, .x0_um = 70};

double spread_of(const Surface& surface) { return height_statistics(surface.heights()).std_um; }
double found(const Estimate& estimate) { return estimate.value.value_or(NAN); }

Comparison explained(const Surface& scan, const Process& process, const ComparisonOptions& options = {}) {
  Comparison result = compare(scan, process, options);
  INFO(result.alignment.diagnosis);
  REQUIRE(result.alignment.converged);
  CHECK(largest_difference(result.residual, result.recurring.surface + result.stochastic + result.waviness +
                                                result.vibration_surface + result.defect_surface) < 1e-9);
  return result;
}

// Grooves of 150 µm from a nose of 0.8 mm, which are 3.52 µm deep.
Surface turned_with(const Staging& staging) {
  return turned_scan(
      800, [](int n) { return 150.0 * n; }, staging);
}

Process face_mill(double feed_um, double corner_um, double diameter_um) {
  return {.tool = {.type = ToolType::toroidal,
                   .diameter_um = diameter_um,
                   .corner_radius_um = corner_um,
                   .flutes = 2,
                   .dish_deg = 90},
          .cut = {.feed_um = feed_um, .stepover_um = diameter_um / 2}};
}

}  // namespace

TEST_CASE("the budget has the variances of waviness, marks, vibration and noise") {
  Process process = turning_process(150, 800);
  process.cut.spindle_rpm = 1200;
  const auto waves = [](double x, double /*y*/) {
    return 2 * std::sin(2 * pi * x / 1333) + 0.5 * std::sin(2 * pi * x / 410);
  };
  const Comparison result =
      explained(turned_with({.grid = stylus_trace, .extra_um = waves}), process, {.trace_angle_deg = 0});
  CHECK(found(result.identified.feed_um) == Approx(150).margin(0.1));
  REQUIRE(result.vibration.size() == 1);
  CHECK(result.vibration[0].amplitude_um == Approx(0.5).epsilon(0.05));
  CHECK(result.vibration[0].wavelength_um == Approx(410).epsilon(0.01));
  CHECK(result.vibration[0].frequency_hz.value_or(0) == Approx(20 * 150.0 / 410).epsilon(0.01));
  // A row of parabolas of depth d has a variance of 4 d² / 45.
  const double marks = 4 * squared(3.52) / 45;
  const double total = (2 + marks + 0.125 + 0.0225) / 100;
  const VarianceBudget budget = result.budget.value_or(VarianceBudget{});
  CHECK(budget.waviness == Approx(2 / total).margin(3));
  CHECK(budget.marks == Approx(marks / total).margin(3));
  CHECK(budget.vibration == Approx(0.125 / total).margin(0.5));
  CHECK(budget.stochastic == Approx(0.0225 / total).margin(0.1));
}

TEST_CASE("marks of half the ideal depth have a quarter of its variance in the budget") {
  const Comparison result = explained(turned_with({.grid = stylus_trace, .noise_um = 0.5}), turning_process(150, 400));
  const double marks = 4 * squared(3.52) / 45;
  CHECK(result.budget.value_or(VarianceBudget{}).stochastic == Approx(100 * 0.25 / (marks + 0.25)).margin(1.5));
}

TEST_CASE("a worn nose gives its wear, and an edge that simulates the scan") {
  const auto flat = [](double x, double /*y*/) { return std::max(0.0, 0.7 - squared(std::remainder(x, 150)) / 1600); };
  const Surface scan = turned_with({.grid = stylus_trace, .noise_um = 0.05, .extra_um = flat});
  Process process = turning_process(150, 800);
  const Comparison result = explained(scan, process);
  CHECK(found(result.identified.wear_um) == Approx(0.7).margin(0.04));
  CHECK(result.alignment.residual_rms_um > 0.2);
  CHECK(spread_of(result.stochastic) == Approx(0.05).epsilon(0.06));
  process.tool.edge = effective_edge(result.identified.edge.deviation, process.tool);
  CHECK(explained(scan, process).alignment.residual_rms_um.value_or(1) == Approx(0.05).epsilon(0.1));
}

TEST_CASE("stock, a crater and a stitching step stay out of the remainder, and stock fails a limit") {
  Surface scan = turned_with({.yaw_deg = 25});
  const Grid grid = scan.grid();
  for (std::size_t i = 0; i < grid.size(); ++i) {
    const std::size_t ix = i % grid.nx;
    const std::size_t iy = i / grid.nx;
    scan.heights()[i] +=
        (iy >= 80 ? 0.8 : 0) + (std::hypot(real(ix) - 50, real(iy) - 40) < 4 ? -3 : 0) + (ix >= 153 ? 30 : 0);
  }
  const Process process = turning_process(150, 800);
  const ScanComparison compared =
      compare_scan({scan}, process, {{"limit", {"Sz<=20um"}}, {"lambda_c", {"none"}}}, {.with_figures = false});
  const Comparison& result = compared.comparison;
  REQUIRE(result.defects.size() == 2);
  CHECK(result.defects[0].kind == DefectKind::uncut_stock);
  CHECK(result.defects[0].height_um == Approx(30).margin(1.5));
  CHECK(result.defects[1].kind == DefectKind::crater);
  CHECK(result.defects[1].centre.x_um == Approx(grid.x_um(50)).margin(10));
  CHECK(result.excluded_pct == Approx(11).margin(3));
  CHECK(spread_of(result.stochastic) == Approx(0.15).epsilon(0.04));
  CHECK(compared.outcome.passed == false);

  const ComparisonOptions options{
      .reference = Region{grid.x_um(156)}, .reference_height_um = 30, .crop = Region{0, grid.x_um(140)}};
  // The reference keeps its grooves, whose mean lies a third of their depth above their bottoms.
  CHECK(found(explained(scan, process, options).recurring.offset_um) == Approx(-3.52 / 3).margin(0.5));
}

TEST_CASE("a face mill gives the height of its inserts and of its back") {
  // Arcs of 5 mm every 400 µm. Every second one is 1.5 µm higher, and those of the back 2.5 µm higher still.
  const auto arcs = [](double x, double /*y*/) {
    double z = HUGE_VAL;
    for (const auto& [place, height] : {std::pair{0.0, 0.0}, {400.0, 1.5}, {210.0, 2.5}, {610.0, 4.0}})
      z = std::min(z, height + squared(std::remainder(x - place, 800)) / 1e4);
    return z;
  };
  const Grid grid{.nx = 3000, .dx_um = 2};
  const Identified identified =
      explained(sampled(grid, arcs) + white_noise(grid, 0.05, 1), face_mill(400, 5000, 40000)).identified;
  CHECK(found(identified.feed_um) == Approx(400).epsilon(0.001));
  CHECK(found(identified.flute_error_um.at(1)) == Approx(-1.5).margin(0.05));
  CHECK(found(identified.back_cut_um) == Approx(2.5).margin(0.1));
}

TEST_CASE("side flow and a smear on a face-milled trace are neither a back cut nor roughness") {
  // Arcs of 0.8 mm every 200 µm, at heights that follow a sine, with a ridge near each cusp and one long smear.
  const auto marks = [](double x, double /*y*/) {
    std::pair lowest{HUGE_VAL, 0.0};
    for (const double tooth : {std::floor(x / 200), std::ceil(x / 200)})
      lowest = std::min(lowest, {squared(x - 200 * tooth) / 1600 + 0.4 * std::sin(1.15 * tooth), x - 200 * tooth});
    return lowest.first + 1.2 * std::exp(-squared((lowest.second - 75) / 14)) +
           3 * std::exp(-std::pow((x - 2215) / 60, 4));
  };
  const Comparison result =
      explained(sampled(stylus_trace, marks) + white_noise(stylus_trace, 0.1, 2), face_mill(200, 800, 50000));
  CHECK(found(result.identified.feed_um) == Approx(200).epsilon(0.002));
  CHECK_FALSE(result.identified.back_cut_um.value);
  CHECK(spread_of(result.stochastic) == Approx(0.1).epsilon(0.12));
  REQUIRE_FALSE(result.defects.empty());
  CHECK(result.defects[0].centre.x_um == Approx(2215).margin(10));
  CHECK(result.defects[0].height_um == Approx(3).margin(0.5));
}

TEST_CASE("each sample process matches its own simulation") {
  for (const auto& entry : std::filesystem::directory_iterator(source_path("samples/processes"))) {
    if (entry.path().extension() != ".toml") continue;
    CAPTURE(entry.path().stem());
    Process process = read_process(entry.path(), {{"heights", "absolute"}});
    if (auto& points = process.patch.points; points && (*points)[1] > 1)
      points = {std::min<std::size_t>((*points)[0], 200), 150};
    const Comparison result = compare(simulate(process).surface, process);
    INFO(result.alignment.diagnosis);
    CHECK(result.alignment.converged);
    // The walls of a sharp corner fall between the points.
    if (process.tool.corner_radius_um > 0 || process.tool.dish_deg == 0)
      CHECK(result.alignment.explained_pct.value_or(0) > 95);
  }
}

TEST_CASE("the real face-milled traces match as face milling", "[shared]") {
  if (skip_without_shared()) return;
  const auto [name, feed, measured, least_pct] =
      GENERATE(table<std::string, double, double, double>({{"0.4", 400, 396.9, 90}, {"0.5", 500, 494.9, 70}}));
  const Comparison result =
      explained(read_scan(shared_path("machining/scans/face_milled_r5mm_fz" + name + ".csv")).surface,
                face_mill(feed, 5000, 20000));
  CHECK(found(result.identified.feed_um) == Approx(measured).epsilon(0.01));
  CHECK(result.alignment.explained_pct > least_pct);
  if (feed == 400) CHECK(found(result.identified.flute_error_um.at(1)) == Approx(-7.1).epsilon(0.1));
}

TEST_CASE("every window of NPL's milled profile matches", "[shared]") {
  if (skip_without_shared()) return;
  const Surface profile = read_scan(shared_path("standards/profiles/nist_mill.csv")).surface;
  for (int steps = 4; steps <= 8; ++steps) {
    for (int start = 0; start + steps <= 14; ++start) {
      CAPTURE(start, steps);
      const Comparison result =
          compare(crop(profile, {400.0 * start, 400.0 * (start + steps)}), turning_process(200, 10000));
      CHECK(found(result.identified.feed_um) == Approx(200).epsilon(0.03));
    }
  }
}

TEST_CASE("a few long waves of a real surface are not taken for grooves", "[shared]") {
  if (skip_without_shared()) return;
  // A bullet's land, a smooth form, scratches, an isotropic texture, and a trace that repeats about every 0.5 mm.
  const auto [name, feed, radius] =
      GENERATE(table<std::string, double, double>({{"formats/areal/x3p_bullet_land_in_folder.x3p", 789.5, 1184},
                                                   {"formats/areal/sur_mixed_units_z_offset.sur", 9457, 14186},
                                                   {"formats/areal/x3p_bullet_land_in_folder.x3p", 676.7, 1702},
                                                   {"formats/areal/sur_mixed_units_z_offset.sur", 15132, 22698},
                                                   {"formats/areal/plu_sensofar.plu", 283.3, 548783},
                                                   {"formats/areal/plu_sensofar.plu", 42.496, 12348},
                                                   {"formats/areal/opd_wyko_float.opd", 67.5, 8980},
                                                   {"formats/areal/opd_wyko_float.opd", 42.4, 10630},
                                                   {"standards/profiles/mitutoyo_roughness.csv", 624.75, 12293}}));
  CAPTURE(name);
  CHECK_FALSE(compare(read_scan(shared_path(name)).surface, turning_process(feed, radius)).alignment.converged);
}

TEST_CASE("marks that the part's curvature cancels are not found in a smooth surface", "[shared]") {
  if (skip_without_shared()) return;
  const std::string name = GENERATE("bcrf_utf16_header.bcrf", "plu_sensofar.plu", "sur_unmeasured_points.sur");
  const std::string process = GENERATE("gdula.toml", "quinsat.toml");
  CAPTURE(name, process);
  CHECK_FALSE(compare(read_scan(shared_path("formats/areal/" + name)).surface,
                      read_process(source_path("samples/processes/" + process)))
                  .alignment.converged);
}

TEST_CASE("the edge of a chamfer is not taken for a cusp") {
  // A nose of 0.8 mm at a feed of 150 µm turns the slope by as much, but leaves hollow flanks.
  const Grid grid = GENERATE((Grid{110, 70, 2, 2.5}), Grid{.nx = 900, .dx_um = 0.25});
  const auto roof = [](double x, double y) { return -150.0 / 800 / 2 * std::abs(x + 0.1 * y - 120); };
  const Process process = turning_process(150, 800);
  CHECK_FALSE(compare(sampled(grid, roof) + white_noise(grid, 0.02, 1), process).alignment.converged);
  const auto cusp = [&](double x, double y) { return squared(std::remainder(x + 0.1 * y - 45, 150)) / 1600; };
  CHECK(compare(sampled(grid, cusp) + white_noise(grid, 0.02, 1), process).alignment.converged);
}

TEST_CASE("real traces without a period match no process", "[shared]") {
  if (skip_without_shared()) return;
  const std::string name = GENERATE("talyprofile_ed_rod", "rptu_luftpresser", "surfcom_b");
  const Surface trace = read_scan(shared_path("standards/profiles/" + name + ".csv")).surface;
  for (const double marks : {2.5, 3.0, 4.0, 7.0, 12.0, 30.0}) {
    CAPTURE(name, marks);
    const double pitch = width_um(trace.grid()) / marks;
    CHECK_FALSE(compare(trace, turning_process(pitch, squared(pitch) / 8 / std::max(1.0, spread_of(trace))))
                    .alignment.converged);
  }
}
