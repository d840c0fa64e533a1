#include "asperity/forces.hpp"

#include <catch2/catch.hpp>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/forces/coefficient_fit.hpp"
#include "machining/forces/posture_map.hpp"
#include "tests/machining/processes.hpp"
#include "tests/support/ball_forces.hpp"
#include "tests/support/paths.hpp"

namespace asperity::machining {
namespace {

using Catch::Contains;

const Material material{"", 985, 258, 146, 13.8, 18.0, 17.7};

Process slot(double feed_um) {
  return {.tool = {.type = ToolType::flat, .diameter_um = 25000, .flutes = 2},
          .cut = {.feed_um = feed_um, .stepover_um = 25000, .depth_um = 3000, .spindle_rpm = 6000},
          .material = material};
}

Force slot_means(double feed_mm) {
  return {-6 * (258 * feed_mm / 4 + 18 / pi), 6 * (985 * feed_mm / 4 + 13.8 / pi), 6 * (146 * feed_mm / pi + 17.7 / 2)};
}

double distance(const Force& a, const Force& b) { return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]); }

Process layegh() { return read_process(test::source_path("samples/processes/layegh.toml")); }

}  // namespace

TEST_CASE("a slot gives the closed-form means") {
  Process process = slot(75);
  process.tool.helix_deg = GENERATE(0.0, 40.0);
  const CuttingForces forces = cutting_forces(process);
  for (std::size_t axis = 0; axis < 3; ++axis)
    CHECK(forces.mean_n[axis] == Approx(slot_means(0.075)[axis]).epsilon(1e-3));
  const double torque = 0.0125 * 6 * (985 * 0.075 / pi + 13.8 / 2);
  CHECK(forces.mean_torque_nm.value() == Approx(torque).epsilon(1e-3));
  CHECK(forces.mean_power_w.value() == Approx(torque * 200 * pi).epsilon(1e-3));
  CHECK(forces.warnings.empty());
  process.cut.spindle_direction = SpindleDirection::anticlockwise;
  CHECK(cutting_forces(process).mean_n[1] == Approx(-forces.mean_n[1]).epsilon(1e-3));
}

TEST_CASE("runout loads one flute more") {
  const auto peak = [](double chip_mm) {
    return 3 * std::hypot(985 * chip_mm + 13.8, 258 * chip_mm + 18, 146 * chip_mm + 17.7);
  };
  Process process = slot(75);
  CHECK(cutting_forces(process).max_resultant_n == Approx(peak(0.075)).epsilon(1e-4));
  process.tool.runout_um = 10;
  CHECK(cutting_forces(process).max_resultant_n == Approx(peak(0.095)).epsilon(1e-4));
  process.tool.runout_um = 100;  // the second flute no longer cuts
  CHECK(cutting_forces(process).max_resultant_n == Approx(peak(0.150)).epsilon(1e-4));
}

TEST_CASE("the work of the cutting force is that of the volume removed") {
  for (std::size_t number = 0; number < 12; ++number) {
    Random random(21, number);
    Process process = test::ball_milling();
    process.tool.type = std::array{ToolType::ball, ToolType::toroidal, ToolType::flat}[number % 3];
    if (process.tool.type == ToolType::toroidal) process.tool.corner_radius_um = 2000;
    process.tool.helix_deg = random.uniform(0, 45);
    process.cut = {.feed_um = 80,
                   .stepover_um = random.uniform(400, 2000),
                   .depth_um = random.uniform(600, 7000),
                   .lead_deg = random.uniform(-25, 25),
                   .tilt_deg = random.uniform(-20, 20)};
    process.material = Material{"", 1000, 0, 0, 0, 0, 0};
    // Each pass removes stepover × depth, less the ridge that stays. Torque × angle = Ktc × volume needs the chip's
    // width to move at the edge's own radius, which holds for any convex tool.
    process.patch = {.size_y_um = process.cut.stepover_um, .points = {{1, 200}}};
    Process smooth = process;
    smooth.cut.feed_um = 5;
    const double ridge = height_statistics(simulate(smooth).surface.heights()).mean_um;
    const double volume_mm3 = process.cut.stepover_um * (*process.cut.depth_um - ridge) * 160 / 1e9;
    CAPTURE(number);
    CHECK(cutting_forces(process).mean_torque_nm.value() * 2 * pi == Approx(volume_mm3).epsilon(0.005));
  }
}

TEST_CASE("ball-end forces agree with a brute-force integration") {
  double worst = 0;
  for (std::size_t number = 0; number < 8; ++number) {
    Random random(22, number);
    Process process = test::ball_milling();
    process.material = material;
    if (number > 0) {
      process.tool.flutes = 1 + static_cast<int>(random.index(4));
      process.tool.helix_deg = random.uniform(0, 45);
      process.tool.runout_um = random.uniform(0, 20);
      process.tool.runout_angle_deg = random.uniform(0, 360);
      process.cut = {
          .feed_um = random.uniform(20, 150),
          .stepover_um = random.uniform(300, 6000),
          .depth_um = random.uniform(200, 1500),
          .lead_deg = random.uniform(-25, 25),
          .tilt_deg = random.uniform(-25, 25),
          .spindle_direction = number % 2 == 0 ? SpindleDirection::clockwise : SpindleDirection::anticlockwise};
    }
    const CuttingForces forces = cutting_forces(process);
    const test::BallForces expected = test::ball_forces(process, 720, 1500);
    CAPTURE(number);
    for (const double error : {distance(forces.mean_n, expected.mean_n) / distance(expected.mean_n, {}),
                               std::abs(forces.max_resultant_n / expected.max_resultant_n - 1),
                               std::abs(forces.mean_torque_nm.value() / expected.mean_torque_nm - 1)}) {
      CHECK(error < 0.02);
      worst = std::max(worst, error);
    }
  }
  CAPTURE(worst);
  CHECK(worst < 0.01);
}

TEST_CASE("turning bears the chip's area and the edge's length") {
  Process process = test::turning();
  process.cut.depth_um = 2000;
  process.cut.cutting_speed_m_min = 120;
  process.material = Material{"", 2000, 700, 0, 30, 0, 0};
  const double half = std::asin(0.1 / 0.8);
  const double ridge = 0.2 * 0.8 - 0.1 * 0.8 * std::cos(half) - 0.64 * half;
  const double cutting = 2000 * (0.2 * 2 - ridge) + 30 * (1.2 + 0.8 * (pi / 2 + half));
  CuttingForces forces = cutting_forces(process);
  CHECK(forces.mean_n[1] == Approx(cutting).epsilon(1e-4));
  // Over the nose the normal turns from z to -x, which gives ∫sin² and ∫sin·cos.
  CHECK(forces.mean_n[0] == Approx(-700 * 0.2 * (1.2 + 0.8 * pi / 4)).epsilon(2e-3));
  CHECK(forces.mean_n[2] == Approx(700 * (0.2 * 0.8 / 2 - ridge)).epsilon(2e-3));
  CHECK(forces.mean_power_w.value() == Approx(2 * cutting).epsilon(1e-4));
  CHECK_FALSE(forces.mean_torque_nm);
  process.part = {.shape = PartShape::cylinder, .diameter_um = 50000};
  CHECK(cutting_forces(process).mean_torque_nm.value() == Approx(0.025 * cutting).epsilon(1e-4));
}

TEST_CASE("built-in materials say what they are") {
  Process process = slot(50 * pi / 2);  // a mean chip of 50 µm
  process.material = Material{.name = "TiAl6V4", .kae_n_mm = 2};
  const CuttingForces forces = cutting_forces(process);
  // Merchant's circle at a rake of 0.
  const double shear = std::atan(1.755 * std::pow(0.05, 0.331));
  const double friction = radians(19.1);
  const double resultant = 613 / (std::sin(shear) * std::cos(shear + friction));
  CHECK(forces.coefficients.ktc_n_mm2.value() == Approx(resultant * std::cos(friction)).epsilon(1e-3));
  CHECK(forces.coefficients.krc_n_mm2.value() == Approx(resultant * std::sin(friction)).epsilon(1e-3));
  CHECK(forces.coefficients.kae_n_mm == 2);
  CHECK(test::mentions(forces.warnings, "second hand"));
  process.material.reset();
  CHECK_THROWS_WITH(cutting_forces(process), Contains("add [material]"));
}

TEST_CASE("identification returns the coefficients that made the means, in any mounting") {
  const Axes mounting = parse_axes(GENERATE("x,y,z", "y,x,z", "-y,x,-z", "-x,-y,z"));
  std::vector<MeanForce> cuts;
  for (const double feed : {0.03, 0.06, 0.11}) {
    MeanForce& cut = cuts.emplace_back(MeanForce{1000 * feed});
    for (std::size_t axis = 0; axis < 3; ++axis)
      cut.recorded_n[mounting.channel[axis]] = mounting.sign[axis] * slot_means(feed)[axis];
  }
  const Identification found = identify(slot(75), cuts, {});
  CHECK(format_axes(found.axes) == format_axes(mounting));
  const Coefficients expected{985, 258, 146, 13.8, 18.0, 17.7};
  for (std::size_t index = 0; index < 6; ++index)
    CHECK(found.coefficients[index] == Approx(expected[index]).epsilon(1e-3));
  CHECK_THROWS_AS(parse_axes("x,x,z"), UsageError);
}

TEST_CASE("force records are read by their headings, and their idle ends are found") {
  const test::TempFolder folder;
  std::string text = "Time [ms];Fz [kN];Fx [kN];Fy [kN]\n";
  for (int sample = 0; sample < 1000; ++sample) {
    text += std::to_string(sample) + (sample >= 300 && sample < 800 ? ";0,012;0,003;-0,004\n" : ";0,0001;0;0\n");
  }
  const ForceRecord record = read_force_record(folder.write("record.csv", text));
  CHECK(max_resultant_n(record) == Approx(13));
  const TimeWindow window = cutting_window(record);
  CHECK(window.from_s == Approx(0.35).margin(0.01));
  CHECK(distance(mean_force(excerpt(record, window)), {3, -4, 12}) < 1e-9);
  CHECK_THROWS_WITH(read_force_record(folder.write("a.csv", "Time,Fx,Fy\n0,1,2\n1,1,2\n")), Contains("no column Fz"));
  CHECK_THROWS_WITH(read_force_record(folder.write("b.csv", "Time,Fx,Fy,Fz\n0,1,2,3\n1,1,,3\n2,1,2,3\n")),
                    Contains("line 3"));
}

TEST_CASE("a force record's units are taken past a row of comments, and its markers are no forces") {
  const test::TempFolder folder;
  const auto read = [&](const std::string& fx) {
    const std::string head = "Time,Fx,Fy,Fz\nmin,mN,kN,N\n,Ch A,Ch B,Ch C\n0,1,0.2,3\n";
    return read_force_record(folder.write("a.csv", head + "0.5," + fx + ",0.2,3\n1,2,0.2,3\n"));
  };
  CHECK(distance(read("500").force_n.at(1), {0.5, 200, 3}) < 1e-9);
  CHECK(read("500").time_s.at(1) == 30);
  for (const char* marker : {"-9999", "9.91E+37"})
    CHECK_THROWS_WITH(read(marker), Contains("line 5") && Contains("overload"));
}

TEST_CASE("the LabVIEW record gives its published means", "[shared]") {
  if (test::skip_without_shared()) return;
  const ForceRecord record = read_force_record(test::shared_path("machining/forces/labview_turning_f0.416_ap1.lvm"));
  CHECK(test::mentions(record.warnings, "volts"));
  CHECK(distance(mean_force(excerpt(record, {1, 5.23})), {244.3, 279.4, 702.6}) < 0.2);
  const TimeWindow steady = cutting_window(record);  // the force rises until 1.25 s and falls from 5 s
  CHECK(steady.from_s == Approx(1.5).margin(0.25));
  CHECK(steady.to_s == Approx(4.75).margin(0.25));
}

TEST_CASE("a cantilever bends by Layegh's equation 4, and can lift the surface") {
  Process process = slot(75);
  process.cantilever = Cantilever{98000, 80000, 38000, 10000, 70};
  const double stiffness = 70000 * 38.0 * 1000 / 12;  // E·I in N·mm²
  CHECK(cutting_forces(process).max_deflection_um.value() ==
        Approx(1000 * 3 * (146 * 0.075 + 17.7) * 6400 * (3 * 98 - 80) / (6 * stiffness)).epsilon(1e-4));

  // A ball without tilt finishes the middle of its pass while its edge points along the feed.
  process = test::ball_milling();
  process.material = material;
  process.cantilever = Cantilever{98000, 80000, 38000, 10000, 70, true};
  process.cut.strategy = Strategy::zigzag;
  process.cut.mirror_lead = true;
  const auto lift = [&](double y_um) { return simulate(process, {.grid = Grid{1, 1, 1, 1, 0, y_um}}).surface(0); };
  const auto expected = [&] {
    const std::vector<Force> waveform = cutting_forces(process).waveform_n;
    return 1000 * (waveform.front()[2] + waveform.back()[2]) / 2 * 512000 / (3 * stiffness);
  };
  CHECK(lift(0) == Approx(expected()).epsilon(1e-3));
  CHECK(lift(0) > 1);
  CHECK(lift(500) == Approx(expected()).epsilon(1e-3));  // the mirror image, with straight flutes
}

TEST_CASE("the tip cuts where Layegh's equations say, but for the previous pass's groove") {
  Process process = layegh();
  const auto disagreements = [&](double least_lead, double most_tilt) {
    int count = 0;
    for (double lead = least_lead; lead < 30; lead += 1) {
      for (double tilt = -30.25; tilt < most_tilt; tilt += 1) {
        const Contact contact(process.tool, lead, tilt);
        // Below the top of the stock, ahead of the ball's centre, and outside the cylinder of the previous pass.
        const Vector tip = Vector{0, 0, 6000} - 6000 * contact.axis;
        const bool in_stock =
            tip.z < 600 && tip.x >= 0 && std::hypot(tip.y + process.cut.stepover_um, tip.z - 6000) > 6000;
        if (contact.tip_cuts(process.cut) != in_stock) FAIL("lead " << lead << ", tilt " << tilt);
        const bool by_paper = tip_cuts_by_layegh(process, lead, tilt);
        count += in_stock != by_paper ? 1 : 0;
      }
    }
    return count;
  };
  // Tilted away from the stock, the equations hold once the stepover exceeds half the width of the cut.
  process.cut.stepover_um = 2700;
  CHECK(disagreements(-30.5, 0) == 0);
  process.cut.stepover_um = 1400;
  CHECK(disagreements(-30.5, 0) > 0);
  CHECK(disagreements(0.5, 30) == 0);
}

TEST_CASE("the posture map agrees with single runs and recommends the least deflection") {
  Process process = layegh();
  const PostureMap map = posture_map(process, {.range_deg = 24, .points = 7});
  REQUIRE(map.postures.size() == 49);
  const Posture best = map.recommended.value();
  CHECK_FALSE(best.tip_cuts);
  for (const Posture& posture : map.postures) CHECK((posture.tip_cuts || posture.deflection_um >= best.deflection_um));
  for (const std::size_t index : {2U, 24U, 40U}) {
    const Posture& posture = map.postures[index];
    process.cut.lead_deg = posture.lead_deg;
    process.cut.tilt_deg = posture.tilt_deg;
    const CuttingForces forces = cutting_forces(process);
    CHECK(posture.max_resultant_n == Approx(forces.max_resultant_n).epsilon(0.01));
    CHECK(posture.deflection_um.value() == Approx(forces.max_deflection_um.value()).epsilon(0.01));
    CHECK(posture.cusp_um.value() == Approx(1400.0 * 1400 / 48000 + 50.0 * 50 / 48000).epsilon(0.005));
  }
  CHECK(map.postures[2].lead_deg == -8);
  CHECK(map.postures[2].tilt_deg == -24);
  CHECK_FALSE(posture_map(process, {.points = 3, .max_cusp_um = 1}).recommended);
}

}  // namespace asperity::machining
