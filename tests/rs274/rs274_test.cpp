#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "core/random.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/program.hpp"
#include "optimize/feed.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/shell.hpp"

// Compares paths with those of LinuxCNC's interpreter, which scripts/fetch-rs274 unpacks. The cases are tagged [shared]
// so that CTest reports a skip without it.
using namespace asperity;

namespace {

std::filesystem::path interpreter() {
  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  return (cache != nullptr ? std::filesystem::path(cache)
                           : std::filesystem::path(home != nullptr ? home : "") / ".cache") /
         "asperity/rs274/rs274";
}

bool skip_without_rs274() {
  if (std::filesystem::exists(interpreter())) return false;
  std::puts("SKIPPED: LinuxCNC's rs274 is absent; scripts/fetch-rs274 unpacks it");
  return true;
}

struct Leg {
  nc::Motion motion = nc::Motion::rapid;
  Vector middle;
  Vector end;
  double feed = 0;
};

/// Follows the machining functions that rs274 prints.
class Canon {
 public:
  void call(std::string_view name, std::string_view text) {
    std::vector<double> values;
    for (const std::string_view item : split(text, ',')) values.push_back(parse_number(item).value_or(0));
    const auto point = [&](std::size_t i) { return unit_ * Vector{values[i], values[i + 1], values[i + 2]}; };
    if (name == "USE_LENGTH_UNITS") unit_ = text.ends_with("INCHES") ? 25.4 : 1;
    if (name == "SELECT_PLANE") across_ = text.ends_with("XY") ? 2 : (text.ends_with("XZ") ? 1 : 0);
    if (name == "SET_G5X_OFFSET") work_ = point(1);
    if (name == "SET_G92_OFFSET") preset_ = point(0);
    if (name == "SET_XY_ROTATION") rad_ = radians(values[0]);
    if (name == "SET_FEED_RATE") feed_ = unit_ * values[0];
    if (name == "START_SPEED_FEED_SYNC") pitch_ = unit_ * values[0];
    if (name == "STOP_SPEED_FEED_SYNCH") pitch_ = 0;
    if (name == "STRAIGHT_TRAVERSE" || name == "STRAIGHT_FEED") {
      const Vector end = placed(point(0));
      if (norm(end - at_) > 1e-3) add(name == "STRAIGHT_FEED", mix(at_, end, 0.5), end);
    }
    if (name == "ARC_FEED") add_arc(values);
  }

  std::vector<Leg> legs;

 private:
  Vector placed(const Vector& point) const { return work_ + nc::rotated(point + preset_, {0, 0, 1}, rad_); }

  void add(bool cuts, const Vector& middle, const Vector& end) {
    legs.push_back({!cuts ? nc::Motion::rapid : (pitch_ > 0 ? nc::Motion::thread : nc::Motion::feed), middle, end,
                    pitch_ > 0 ? pitch_ : feed_});
    at_ = end;
  }

  void add_arc(const std::vector<double>& values) {
    const auto in_plane = [&](double first, double second, double third) {
      Vector point;
      nc::component(point, (across_ + 1) % 3) = first;
      nc::component(point, (across_ + 2) % 3) = second;
      nc::component(point, across_) = third;
      return point;
    };
    const Vector end = placed(unit_ * in_plane(values[0], values[1], values[5]));
    const Vector centre = placed(unit_ * in_plane(values[2], values[3], values[5]));
    const Vector normal = in_plane(0, 0, values[4] > 0 ? 1 : -1);
    double sweep = nc::angle_about(normal, at_ - centre, end - centre);
    sweep += 2 * pi * (std::abs(values[4]) - (sweep > 1e-9 ? 1 : 0));
    add(true, centre + nc::rotated(at_ - centre, normal, sweep / 2) + 0.5 * dot(end - at_, normal) * normal, end);
  }

  Vector at_;
  Vector work_;
  Vector preset_;
  double rad_ = 0;
  double unit_ = 1;
  double feed_ = 0;
  double pitch_ = 0;
  std::size_t across_ = 2;
};

std::vector<Leg> legs_by_rs274(const std::string& text) {
  const test::TempFolder folder;
  folder.write("p.ngc", text);
  folder.write("tools.tbl", "T1 P1\nT2 P2\nT3 P3\n");
  const std::string output = test::output_of(fmt::format("cd '{}' && HOME=. '{}' -g -t tools.tbl p.ngc </dev/null",
                                                         folder.path().string(), interpreter().string()));
  Canon canon;
  for (const std::string_view line : split(output, '\n')) {
    const std::size_t open = line.find('(');
    if (open == std::string_view::npos) continue;
    const std::size_t start = line.rfind(' ', open) + 1;
    canon.call(line.substr(start, open - start), line.substr(open + 1, line.size() - open - 2));
  }
  return canon.legs;
}

std::vector<Leg> own_legs(const std::string& text) {
  const nc::Program program = nc::parse_program(text, "p.ngc");
  INFO(nc::listed(program.refusals));
  REQUIRE(program.refusals.empty());
  std::vector<Leg> legs;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    if (move.motion != nc::Motion::placed && program.path(i).length_mm() > 1e-3)
      legs.push_back({move.motion, program.path(i).position(0.5), move.end.position, move.feed});
  }
  return legs;
}

/// Each program starts at the origin, as rs274 does.
void check_same_path(const std::string& body, bool with_rapids = true) {
  const std::string text = body + "\nM2\n";
  INFO(text);
  std::vector<Leg> theirs = legs_by_rs274(text);
  std::vector<Leg> ours = own_legs(text);
  for (std::vector<Leg>* legs : {&theirs, &ours})
    std::erase_if(*legs, [&](const Leg& leg) { return !with_rapids && leg.motion == nc::Motion::rapid; });
  REQUIRE(!theirs.empty());
  const double digit_mm = text.find("G20") != std::string::npos ? 0.00254 : 0.0001;  // of what rs274 prints
  for (std::size_t i = 0; i < std::min(ours.size(), theirs.size()); ++i) {
    CAPTURE(i, ours[i].end.x, ours[i].end.y, ours[i].end.z, theirs[i].end.x, theirs[i].end.y, theirs[i].end.z);
    REQUIRE(ours[i].motion == theirs[i].motion);
    REQUIRE(norm(ours[i].end - theirs[i].end) < 2 * digit_mm);
    REQUIRE(norm(ours[i].middle - theirs[i].middle) < 10 * digit_mm);
    if (ours[i].motion != nc::Motion::rapid) REQUIRE(ours[i].feed == Approx(theirs[i].feed).margin(digit_mm));
  }
  CHECK(ours.size() == theirs.size());
}

const std::string mill = "G21 G17 G10 L2 P1 X0 Y0 Z0\nG0 X0 Y0 Z0 S500 M3 F90\nZ10\n";
const std::string lathe = "G21 G18 G8 G0 X0 Z0 S500 M3 F90\nX12 Z2\n";

}  // namespace

TEST_CASE("Drilling cycles", "[shared]") {
  if (skip_without_rs274()) return;
  const std::string cycle =
      GENERATE("G81", "G82 P1", "G83 Q1.7", "G73 Q1.7", "G84", "M4 G74", "G85", "G86 P1", "G89 P1");
  check_same_path(
      fmt::format("{0}G98 {1} X1 Y2 Z-3 R2\nX4\nG80 G0 Z12\nG99 {1} X5 Z-4 R1\nY7\nG80 G0 Z0\nG91 {1} X2 Z-3 R2{2}",
                  mill, cycle, cycle == "M4 G74" ? "" : " L3"));
}

TEST_CASE("Threading cycles", "[shared]") {
  if (skip_without_rs274()) return;
  check_same_path(lathe + GENERATE("G76 P1.5 Z-10 I-1 J0.4 K1 R1 Q30 H1", "G76 P2 Z-10 I1 J0.3 K1.1 R2 Q29.5",
                                   "G7\nG76 P1 Z-8 I-1 J0.5 K1.3 R1.5", "G33 Z-9 K1.25"));
}

TEST_CASE("Contour cycles", "[shared]") {
  if (skip_without_rs274()) return;
  const std::string contour =
      lathe + "o100 sub\nG0 X5 Z2\nG1 Z-5\nX8 Z-10\nG3 X10 Z-12 K-2\nG1 Z-14\nX12\no100 endsub\n";
  check_same_path(
      contour + GENERATE("G70 Q100 X12 Z2", "G70 Q100 X12 Z2 D0.6 E0.2 P2", "G71 Q100 X12 Z2 D0.5 I1.5 R0.5"), false);
}

TEST_CASE("Variables, subroutines and loops", "[shared]") {
  if (skip_without_rs274()) return;
  check_same_path(mill +
                  GENERATE("#1=2\n#1=3 G1 X#1\nX[-7 MOD 3] Y[-2**2] Z[FIX[-2.5]+FUP[1.2]*ROUND[2.6]]\n#2=1\nX##2 "
                           "Y[ATAN[-1]/[2]] Z[SQRT[2]*COS[40]-LN[3]/EXP[1]]\nG0 @2 ^30",
                           "#<a b>=1\no1 while [#<ab> LT 5 AND 1]\n#<ab>=[#<ab>+1]\no2 if [#<ab> EQ 3]\no1 "
                           "continue\no2 elseif [#<ab> GT 4]\nG1 Y9\no2 else\nG1 Y-1\no2 endif\nG1 X#<ab>\no1 endwhile",
                           "o<f> sub\no1 if [#1 LE 1]\no<f> return [1]\no1 endif\no<f> call [#1-1]\nG1 "
                           "X[#1*#<_value>]\no<f> endsub [#1*#<_value>]\n#1=7\no<f> call [4]\nG1 Y#1",
                           "o1 do\n#1=[#1+1]\no2 repeat [2]\nG1 X[#<_x>+#1]\no2 endrepeat\no3 if [#1 GE 3]\no1 "
                           "break\no3 endif\no1 while [EXISTS[#<_z>] OR 1]",
                           "o5 sub\nM73\nG91 G1 X1 F20\no5 endsub\no5 call\nG1 X7\nM70\nG91 X1\nM72\nX2",
                           "M98 P7 L3\nG90 G1 Y4\nM30\nO7\nG91 G1 X1\nM99"));
}

TEST_CASE("Shifts and rotations", "[shared]") {
  if (skip_without_rs274()) return;
  check_same_path(
      mill +
      "G1 X3 Y1\nG92 X0\nX1\nG92.2\nY2\nG92.3\nX2\nG92.1\nG52 Y3\nX0 Y0\nG52 Y0\nG10 L2 P1 X5 R30\nG1 X1 Y1\nG2 X3 I1\n"
      "G10 L2 P1 R0\nG10 L20 P1 Z1\nG1 Z0\nG10 L2 P2 X20 Y1 Z2\nG55 G1 X0 Y0 Z0");
}

TEST_CASE("Cutter compensation on random contours", "[shared]") {
  if (skip_without_rs274()) return;
  const auto seed = GENERATE(range(0U, 16U));
  Random random(seed);
  std::string text = mill + fmt::format("G4{}.1 D{:.2f}\nG1 X10\n", 1 + seed % 2, random.uniform(0.5, 3));
  Vector at{10, 0, 0};
  double heading = 0;
  for (int block = 0; block < 8; ++block) {
    heading += (random.uniform() < 0.5 ? -1 : 1) * random.uniform(0.2, 1.2);
    const double turn = block % 3 == 0 ? 0 : (random.uniform() < 0.5 ? -1 : 1) * random.uniform(0.5, 1.5);
    at = at + 12 * Vector{std::cos(heading + turn / 2), std::sin(heading + turn / 2), 0};
    heading += turn;
    text += fmt::format("G{} X{:.4f} Y{:.4f}", turn == 0 ? 1 : (turn < 0 ? 2 : 3), at.x, at.y);
    text += turn == 0 ? "\n" : fmt::format(" R{:.4f}\n", 6 / std::sin(std::abs(turn) / 2));
    if (block == 4) text += "G1 Z8\n";
  }
  check_same_path(text + "G40\nG1 X0 Y0");
}

TEST_CASE("A rewritten program runs in rs274 as it is read here, and on the old path", "[shared]") {
  if (skip_without_rs274()) return;
  const std::string side = GENERATE("G40", "G42.1 D0.8 L0");
  const std::string head =
      "G21 G18 G7 G0 X0 Z0\no1 sub\nG0 X#1 Z2\nG1 Z-30 F0.2\nG0 X50\no1 endsub\nT1 M6 G95 S900 M3\no1 call "
      "[44]\n#2=41\no1 call [#2]\nT2 M6\nM3 G0 X50 Z4\n";
  const std::string tail =
      "\nG0 X30 Z2\nG1 Z-4 F0.085\nX31.823 Z-12\nG3 X32.003 Z-13.585 R14\nG1 Z-30\nG40\nG1 X50\nG0 Z2\nT3 M6\nM3\nG76 "
      "P1 "
      "Z-3 I-20 J0.5 K1.2";
  const test::TempFolder folder;
  optimize::FeedOptions options{.feed_range_mm = optimize::Range{0.03, 0.14}};
  options.request.program = folder.write("p.ngc", head + side + tail + "\nM2\n");
  options.request.forecast = {.models = {test::source_path("samples/models/ti6al4v-turning.json")},
                              .limits = {parse_limit("Rz<=3.2um")}};
  const std::string rewritten = optimize::optimize_feed(options).bytes;
  if (side == "G40") {
    check_same_path(head + side + tail);
    check_same_path(rewritten);
  }
  const std::vector<Leg> before = legs_by_rs274(head + side + tail + "\nM2\n");
  const std::vector<Leg> after = legs_by_rs274(rewritten);
  CHECK(after.size() > before.size());
  auto made = after.begin();
  for (const Leg& leg : before) {
    for (; made != after.end() && norm(made->end - leg.end) > 1e-3; ++made) CHECK(leg.feed == 0.085);
    REQUIRE(made != after.end());
    if (leg.motion != nc::Motion::rapid && leg.feed != 0.085) CHECK(made->feed == leg.feed);
    ++made;
  }
}
