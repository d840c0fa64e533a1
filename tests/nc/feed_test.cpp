#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <string>

#include "asperity/error.hpp"
#include "core/random.hpp"
#include "core/units.hpp"
#include "machining/nc/feed_plan.hpp"
#include "tests/support/paths.hpp"

using namespace asperity;
using namespace asperity::nc;
using Catch::Contains;

namespace {

const std::string linear = "\nvelocity_m_min = 30\nacceleration_m_s2 = 2\njerk_m_s3 = 40\n";
const std::string rotary = "\nvelocity_deg_s = 90\nacceleration_deg_s2 = 300\njerk_deg_s3 = 3000\n";

Machine machine_with(const std::string& chains = "", const std::string& axes = "") {
  return parse_machine(chains + "\n[X]" + linear + "[Y]" + linear + "[Z]" + linear + axes, "m.toml");
}

Machine sample_machine() { return read_machine(test::source_path("tests/frozen/machine_v1.toml")); }

/// Where the plan has the tool at this time: the move plus the share of it.
double place_at(const FeedPlan& plan, double first, double last, double seconds) {
  for (int step = 0; step < 52; ++step) {
    const double middle = (first + last) / 2;
    const double move = std::floor(middle);
    (plan.at(static_cast<std::size_t>(move), middle - move).seconds < seconds ? first : last) = middle;
  }
  return first;
}

/// The largest shares of the limits on velocity, acceleration and jerk, from differences of joints at equal times.
std::array<double, 3> loads(std::vector<Joints> joints, double step_s, const Machine& machine) {
  std::array<double, 3> most{};
  for (std::size_t order = 0; order < 3; ++order) {
    for (std::size_t i = 0; i + 1 < joints.size(); ++i) {
      for (std::size_t axis = 0; axis < axis_names.size(); ++axis) {
        joints[i][axis] = (joints[i + 1][axis] - joints[i][axis]) / step_s;
        const AxisLimits limits = machine.limits[axis].value_or(AxisLimits{1, 1, 1});
        const std::array allowed{limits.velocity, limits.acceleration, limits.jerk};
        most[order] = std::max(most[order], std::abs(joints[i][axis]) / allowed[order]);
      }
    }
    joints.pop_back();
  }
  return most;
}

}  // namespace

TEST_CASE("A straight move takes the time of an S-curve") {
  const Machine machine = machine_with();
  const auto seconds = [&](const std::string& moves) {
    return FeedPlan(parse_program("G21 G0 X0 Y0 Z0\n" + moves, "p"), machine).totals().seconds();
  };
  CHECK(seconds("G1 X100 F12000") == Approx(100.0 / 200 + 200.0 / 2000 + 2000.0 / 40000));
  CHECK(seconds("G1 X100 F1200") == Approx(100.0 / 20 + 2 * std::sqrt(20.0 / 40000)));
  CHECK(seconds("G1 X1 F12000") == Approx(4 * std::cbrt(1 / (2 * 40000.0))));
  CHECK(seconds("G0 X1000 Y1000") == Approx(1000.0 / 500 + 500.0 / 2000 + 2000.0 / 40000));
  std::string short_blocks = "F12000\n";
  for (int x = 1; x <= 1000; ++x) short_blocks += "G1 X" + std::to_string(x / 10.0) + "\n";
  CHECK(seconds(short_blocks) == Approx(seconds("G1 X100 F12000")));
  CHECK(seconds("G61 G1 X100 F12000\nX200\nG4 P2") == Approx(2 * seconds("G1 X100 F12000") + 2));
  CHECK(seconds("G1 X100 F12000\nY100") == Approx(2 * seconds("G1 X100 F12000")));
  CHECK(seconds("G1 X100 F12000\nX200 Y2") < 1.95 * seconds("G1 X100 F12000"));
}

TEST_CASE("The speed keeps within the limits of every stretch") {
  Random random(GENERATE(range(1U, 9U)));
  std::vector<Stretch> stretches(60);
  for (Stretch& stretch : stretches)
    stretch = {std::exp(random.uniform(-4, 3)), std::exp(random.uniform(1, 5)), random.uniform(200, 2000),
               random.uniform(2e3, 4e4)};
  std::size_t index = 0;
  double speed = 0;
  double worst = 0;
  for (const Profile& profile : plan_speed(stretches)) {
    REQUIRE(profile.entry == speed);
    REQUIRE(profile.at(profile.length).seconds == Approx(profile.seconds()));
    speed = profile.exit;
    for (double start = 0; start < profile.length - 1e-9; start += stretches[index++].length) {
      const Stretch& stretch = stretches[index];
      worst = std::max({worst, profile.acceleration / stretch.acceleration, profile.jerk / stretch.jerk});
      for (int step = 0; step <= 20; ++step)
        worst = std::max(worst, profile.at(start + stretch.length * step / 20).speed / stretch.speed);
    }
  }
  CHECK(index == stretches.size());
  CHECK(speed == 0);
  CHECK(worst == Approx(1));
}

TEST_CASE("A small circle is limited by its axes") {
  const Machine machine = machine_with();
  const Program program = parse_program("G21 G0 X2 Y0 Z0\nG3 I-2 P3 F20000", "p");
  const FeedPlan plan(program, machine);
  const double step_s = 0.002;
  std::vector<Joints> joints;
  for (int step = 0; step * step_s < plan.totals().seconds(); ++step) {
    const double angle = 6 * pi * (place_at(plan, 2, 3, step * step_s) - 2);
    joints.push_back({2 * std::cos(angle), 2 * std::sin(angle)});
  }
  const auto [velocity, acceleration, jerk] = loads(joints, step_s, machine);
  CHECK(std::max({velocity, acceleration, jerk}) <= 1);
  CHECK(jerk > 0.5);
}

TEST_CASE("Rotary axes follow ISO 841, on tables and heads") {
  const Machine table = machine_with("table = ['A', 'C']", "[A]" + rotary + "pivot_mm = [0, 0, -40]\n[C]" + rotary);
  const ToolPose tilted = table.forward({0, 0, 0, 90, 0, 0});
  CHECK(norm(tilted.axis - Vector{0, -1, 0}) < 1e-12);
  CHECK(norm(tilted.tip - Vector{0, -40, -40}) < 1e-12);
  CHECK(norm(table.forward({0, 0, 0, 90, 0, 90}).axis - Vector{1, 0, 0}) < 1e-12);

  const Machine head = machine_with("head = ['B']", "[B]" + rotary + "pivot_mm = [0, 0, 200]");
  CHECK(norm(head.forward({0, 0, 0, 0, 90, 0}).tip - Vector{-200, 0, 200}) < 1e-12);
  CHECK_FALSE(head.inverse({{}, {0, 0.6, 0.8}}, {}));

  const Machine mixed =
      machine_with("table = ['C']\nhead = ['B']", "[B]" + rotary + "pivot_mm = [0, 3, 150]\n[C]" + rotary);
  const Machine fork = machine_with("head = ['C', 'A']", "[A]" + rotary + "pivot_mm = [0, 0, 250]\n[C]" + rotary);
  const Machine nutating = machine_with("table = ['B', 'C']", "[B]" + rotary + "direction = [0, 1, 1]\n[C]" + rotary);
  Random random(5);
  for (const Machine& machine : {table, head, mixed, fork, nutating}) {
    for (int trial = 0; trial < 50; ++trial) {
      Joints joints{};
      for (std::size_t i = 0; i < joints.size(); ++i) joints[i] = machine.limits[i] ? random.uniform(-400, 400) : 0;
      Joints near = joints;
      for (const RotaryAxis& axis : machine.rotaries) near[axis.joint] += 3;
      const Joints solved = machine.inverse(machine.forward(joints), near).value_or(Joints{});
      double error = 0;
      for (std::size_t i = 0; i < joints.size(); ++i) error += std::abs(solved[i] - joints[i]);
      CHECK(error < 1e-6);
    }
  }
}

TEST_CASE("What a machine cannot do is named") {
  const auto plan = [](const std::string& text, const Machine& machine) {
    FeedPlan(parse_program(text, "p"), machine);
  };
  CHECK_THROWS_WITH(plan("G0 X0 Y0 Z0\nG1 A10 F100", machine_with()), Contains("line 2") && Contains("no A axis"));
  CHECK_THROWS_WITH(plan("G0 X0 Y0 Z0\nG1 A50 F100", sample_machine()), Contains("travel"));
  CHECK_THROWS_WITH(plan("FROM/0,0,0\nRAPID\nGOTO/1,0,0,0.6,0,-0.8", sample_machine()), Contains("cannot reach"));
  CHECK_THROWS_WITH(machine_with("tabel = ['A']"), Contains("table"));
  CHECK_THROWS_WITH(machine_with("", "[A]" + rotary), Contains("table or head"));
  CHECK_THROWS_AS(machine_with("version = 2"), Error);

  // Leaning along x from upright, the table must first turn by a quarter.
  const FeedPlan swing(parse_program("FEDRAT/600\nFROM/0,0,0\nGOTO/10,0,0,0.1,0,0.995", "p"), sample_machine());
  CHECK_THAT(listed(swing.warnings()), Contains("line 3") && Contains("90°"));
  CHECK(swing.totals().feed_s > 1 + 90.0 / 120);

  const Machine wrapping = machine_with("table = ['C']", "[C]" + rotary + "shortest_way = true");
  Program program = parse_program("G0 X0 Y0 Z0 C350\nG1 C10 F60", "p");
  unwind_rotaries(program, wrapping);
  CHECK(FeedPlan(program, wrapping).totals().programmed_s == Approx(20));
}

TEST_CASE("On Quinsat's paraboloid the feed drops in the middle, and no axis is overloaded") {
  const Machine machine = sample_machine();
  const Program program = read_program(test::source_path("samples/programs/paraboloid.cls"));
  const FeedPlan plan(program, machine);
  const auto on_middle_rule = [](const Move& move) { return move.motion == Motion::feed && move.line > 134; };
  const auto first =
      static_cast<std::size_t>(std::ranges::find_if(program.moves, on_middle_rule) - program.moves.begin());
  REQUIRE(program.moves[first].line == 135);  // the move from x = -60 to x = -59

  // The joints in closed form along y = 0, from the surface and not from the program's points.
  const auto joints_at = [](double x) {
    const double lead = radians(1);
    const Vector normal = unit(Vector{0, -x / 250, 1});
    const Vector axis = std::cos(lead) * normal + Vector{std::sin(lead), 0, 0};
    const Vector tip = Vector{x - 3.5 * std::cos(lead), 0, 0} + (1.5 + 3.5 * std::sin(lead)) * normal - 1.5 * axis;
    const double a = -std::acos(axis.z);
    const double c = std::atan2(-axis.x, axis.y);
    const double y = -std::sin(c) * tip.x + std::cos(c) * tip.y;
    return Joints{std::cos(c) * tip.x + std::sin(c) * tip.y,
                  std::cos(a) * y + std::sin(a) * (tip.z + 40),
                  -std::sin(a) * y + std::cos(a) * (tip.z + 40),
                  degrees(a),
                  0,
                  degrees(c)};
  };
  const double step_s = 0.004;
  const auto begin = static_cast<double>(first);
  std::vector<Joints> joints;
  for (int step = 0; plan.at(first, 0).seconds + step * step_s < plan.at(first + 119, 1).seconds; ++step)
    joints.push_back(
        joints_at(place_at(plan, begin, begin + 120, plan.at(first, 0).seconds + step * step_s) - begin - 60));
  const auto [velocity, acceleration, jerk] = loads(joints, step_s, machine);
  CAPTURE(velocity, acceleration, jerk);
  CHECK(std::max({velocity, acceleration, jerk}) <= 1);
  CHECK(velocity > 0.8);

  // C turns by 1 / (250 mm · tan 1°) radians a mm in the middle.
  const double allowed_mm_min = 60 * radians(120) * 250 * std::tan(radians(1));
  CHECK(plan.at(first + 60, 0).feed_mm_min == Approx(0.9 * allowed_mm_min).epsilon(0.1));
  CHECK(plan.at(first + 20, 0).feed_mm_min == Approx(5000));
  CHECK(plan.at(first + 100, 0).feed_mm_min == Approx(5000));
}

TEST_CASE("The impeller's approach moves run along the tool axis", "[shared]") {
  if (test::skip_without_shared()) return;
  // LinuxCNC's sample machine counts its tables' own angles, against ISO 841.
  const Machine machine = machine_with(
      "table = ['A', 'C']", "[A]" + rotary + "direction = [-1, 0, 0]\n[C]" + rotary + "direction = [0, 0, -1]");
  const Program program = read_program(test::shared_path("machining/nc/mill5_linuxcnc_impeller_xyzac.ngc"));
  const std::size_t approach = 2;
  REQUIRE(program.moves[approach].line == 9);
  CHECK(norm(tool_pose(program, machine, approach, 1).axis + unit(program.path(approach).tangent(0))) < 1e-3);
  const Totals totals = FeedPlan(program, machine).totals();
  CHECK(totals.feed_s > totals.programmed_s);
}
