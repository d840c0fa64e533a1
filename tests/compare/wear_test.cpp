#include "asperity/wear.hpp"

#include <catch2/catch.hpp>
#include <cmath>
#include <functional>
#include <nlohmann/json.hpp>

#include "asperity/io.hpp"
#include "core/interpolation.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/rough_noise.hpp"
#include "tests/support/run.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

/// A curved part with turned grooves of 2 µm and a roughness of 0.2 µm, scanned twice with 0.03 µm of noise.
struct WearTrial {
  /// The height after the test, from the place on the part and the height before it without the form.
  std::function<double(double, double, double)> worn = [](double /*x*/, double /*y*/, double z) { return z; };
  double yaw_deg = 2;
  std::uint64_t seed = 1;
  std::uint64_t later_seed = seed;

  static constexpr Grid before{.nx = 170, .ny = 150, .dx_um = 4, .dy_um = 4.4, .x0_um = -340, .y0_um = -330};
  static constexpr Grid after{.nx = 150, .ny = 140, .dx_um = 4.2, .dy_um = 4, .x0_um = -315, .y0_um = -280};

  static Surface roughness(std::uint64_t of) {
    const Grid part{.nx = 250, .ny = 250, .dx_um = 4, .dy_um = 4, .x0_um = -500, .y0_um = -500};
    return test::pit_noise(part, {.rms_um = 0.2, .length_um = 25, .width_um = 10, .angle_deg = 70}, of);
  }
  static double texture(const Surface& rough, double x, double y) {
    return squared(std::remainder(0.94 * x + 0.34 * y, 80)) / 800 + interpolate_cubic(rough, x, y);
  }
  static double form(double x, double y) { return -(x * x + 0.3 * y * y) / 2e4; }

  Surface earlier() const {
    const Surface rough = roughness(seed);
    return test::sampled(before, [&](double x, double y) { return form(x, y) + texture(rough, x, y); }) +
           test::white_noise(before, 0.03, seed + 100);
  }

  /// Adds up the volume that was lost where the earlier scan reaches.
  Surface later() {
    const Surface rough = roughness(later_seed);
    const double cosine = std::cos(radians(yaw_deg));
    const double sine = std::sin(radians(yaw_deg));
    volume_um3 = 0;
    const auto height = [&](double at_x, double at_y) {
      const double x = cosine * (at_x - 23) + sine * (at_y + 17);
      const double y = cosine * (at_y + 17) - sine * (at_x - 23);
      const double sound = texture(rough, x, y);
      const double now = worn(x, y, sound);
      if (x > -340 && x < 336 && y > -330 && y < 325.6) volume_um3 += std::max(sound - now, 0.0) * 4.2 * 4;
      return form(x, y) + now + 40 + 0.004 * at_x - 0.003 * at_y;
    };
    return test::sampled(after, height) + test::white_noise(after, 0.03, seed + 200);
  }

  Wear measured() { return measure_wear(later(), earlier()); }

  double volume_um3 = 0;
};

/// The depth of a paraboloid, whose volume is π/2 · radius² · depth.
double bowl(double x, double y, double radius, double depth) { return depth * (1 - (x * x + y * y) / squared(radius)); }

void check_volume(const Wear& wear, double volume_um3, double share) {
  CAPTURE(wear.diagnosis, wear.significance);
  REQUIRE(wear.is_aligned);
  CHECK(wear.lost.volume_um3.value == Approx(volume_um3).epsilon(share));
  CHECK(wear.lost.volume_um3.value == Approx(volume_um3).margin(4 * wear.lost.volume_um3.uncertainty));
  CHECK(wear.lost.volume_um3.uncertainty < share * volume_um3);
}

}  // namespace

TEST_CASE("a scar has the volume, depth and area of its closed form, from any pose") {
  WearTrial trial{[](double x, double y, double z) { return z - std::max(bowl(x - 30, y, 150, 6), 0.0); },
                  GENERATE(2.0, -131.0)};
  const Wear wear = trial.measured();
  check_volume(wear, pi / 2 * 150 * 150 * 6, 0.005);
  CHECK(wear.yaw_deg == Approx(trial.yaw_deg).margin(0.02));
  CHECK(wear.shift_x_um == Approx(23).margin(0.2));
  CHECK(wear.shift_y_um == Approx(-17).margin(0.2));
  CHECK(wear.lost.extreme_um.value == Approx(6).margin(0.06));
  CHECK(wear.lost.area_um2 == Approx(pi * 150 * 150).epsilon(0.02));
  CHECK(wear.lost.regions == 1);
  CHECK(wear.gained.regions == 0);
  CHECK(wear.noise_um == Approx(0.04).margin(0.008));
  CHECK(wear.warnings.empty());
}

TEST_CASE("an unworn surface shows no wear") {
  WearTrial trial{.seed = GENERATE(2U, 3U, 4U)};
  const Wear wear = measure_wear(test::with_holes(trial.later(), 0.03, 1), trial.earlier());
  REQUIRE(wear.is_aligned);
  CHECK(wear.lost.volume_um3.value == 0);
  CHECK(wear.gained.regions == 0);
  CHECK(wear.noise_floor_um < 0.12);
}

TEST_CASE("the unworn part sets the level, however small it is") {
  WearTrial trial;
  double share = 0.01;
  SECTION("a deep, scored track over two thirds of the scan") {
    trial.worn = [](double x, double y, double z) {
      return std::min(z, 3 - bowl(0, y, 205, 30) + 0.5 * std::sin(y / 3 + x / 400));
    };
  }
  SECTION("a flat step that keeps its texture, over 60 %") {
    trial.worn = [](double x, double /*y*/, double z) { return x > -90 ? z - 1 : z; };
    share = 0.02;
  }
  SECTION("peaks that are worn off everywhere") {
    trial.worn = [](double /*x*/, double /*y*/, double z) { return std::min(z, 0.7); };
    share = 0.03;
  }
  SECTION("a wide dent that is hardly deeper than the noise") {
    trial.worn = [](double x, double y, double z) { return z - std::max(bowl(x, y, 110, 0.07), 0.0); };
    share = 0.25;
  }
  const Wear wear = trial.measured();
  check_volume(wear, trial.volume_um3, share);
}

TEST_CASE("spikes, lost walls and pile-up do not spoil the wear") {
  WearTrial trial{[](double x, double y, double z) {
    return z - std::max(bowl(x, y, 120, 8), 0.0) + std::max(bowl(std::hypot(x, y) - 140, 0, 20, 1.5), 0.0);
  }};
  Surface later = trial.later();
  Random random(9);
  for (std::size_t i = 0; i < later.grid().size(); ++i) {
    const double radius = std::hypot(later.grid().x_um(i % 150) - 23, later.grid().y_um(i / 150) + 17);
    if (random.uniform() < 0.002) later.heights()[i] += 15 * random.normal();
    if (radius > 90 && radius < 110 && random.uniform() < 0.8) later.heights()[i] = unmeasured;
  }
  const Wear wear = measure_wear(later, test::with_holes(trial.earlier(), 0.02, 2));
  check_volume(wear, pi / 2 * 120 * 120 * 8, 0.06);
  CHECK(wear.lost.volume_um3.value == Approx(pi / 2 * 120 * 120 * 8).epsilon(0.015));
  CHECK(wear.lost.extreme_um.value == Approx(8).margin(0.08));
  CHECK(wear.gained.volume_um3.value == Approx(2 * pi * 140 * 40 * 1.5 * 2 / 3).epsilon(0.05));
  CHECK(wear.filled_pct > 20);
}

TEST_CASE("another place with the same grooves is refused") {
  WearTrial trial{.yaw_deg = 0, .later_seed = GENERATE(7U, 8U)};
  const Wear wear = trial.measured();
  CHECK_FALSE(wear.is_aligned);
  CHECK(wear.difference.heights().empty());
  CHECK_THAT(wear.diagnosis, Catch::Contains("The scans share"));
}

TEST_CASE("two traces give the section of a track") {
  const Grid line{.nx = 3000, .dx_um = 1};
  const Surface part = row_profile(
      test::pit_noise({.nx = 3400, .ny = 8, .dx_um = 1, .dy_um = 4}, {.rms_um = 0.4, .length_um = 8}, 3), 4);
  const auto later = [&](double x, double /*y*/) {
    return interpolate_cubic(part, x + 130.4) + 0.002 * x - std::max(bowl(x - 1500, 0, 400, 3), 0.0);
  };
  const Wear wear = measure_wear(test::sampled(line, later) + test::white_noise(line, 0.02, 1), part);
  check_volume(wear, 800 * 3 * 2.0 / 3, 0.01);
  CHECK(wear.shift_x_um == Approx(-130.4).margin(0.1));
  CHECK_THROWS_WITH(measure_wear(part, WearTrial().earlier()), Catch::Contains("two of a kind"));
}

TEST_CASE("compare --against reports a folder of scans") {
  const test::TempFolder folder;
  WearTrial trial{[](double x, double y, double z) { return z - std::max(bowl(x, y, 100, 2), 0.0); }};
  std::filesystem::create_directory(folder / "scans");
  write_scan(folder / "scans/0h.x3p", {.surface = trial.earlier()});
  write_scan(folder / "scans/5h.x3p", {.surface = trial.later()});
  const auto run = [&](std::vector<std::string> flags) {
    flags.insert(flags.begin(), {"compare", folder / "scans", "--against", folder / "scans/0h.x3p", "--json"});
    return test::run_asperity(flags);
  };
  // The scar's middle lies at x = 23 µm, so half of it is left.
  const test::Outcome outcome = run({"--out", folder / "out", "--exclude", "23um,400um"});
  REQUIRE(outcome.exit_code == 0);
  const nlohmann::json results = nlohmann::json::parse(outcome.out)["results"];
  CHECK(results[0]["status"] == "skipped");
  CHECK(results[1]["wear"]["volume_um3"].get<double>() == Approx(pi / 4 * 100 * 100 * 2).epsilon(0.04));
  CHECK(results[1]["wear"]["max_depth_um"].get<double>() == Approx(2).margin(0.06));
  CHECK_THAT(results[1]["warnings"].dump(), Catch::Contains("reaches beyond"));
  const std::string frozen = test::read_text(test::source_path("tests/frozen/results/compare_against_v1.json"));
  const nlohmann::json keys = nlohmann::json::parse(frozen)["results"][0].flatten();
  for (const auto& key : keys.items()) {
    CAPTURE(key.key());
    CHECK(results[1].contains(nlohmann::json::json_pointer(key.key())));
  }
  CHECK(read_scan(folder / "out/surfaces/5h-difference.x3p").surface.grid().nx == 150);
  CHECK_THAT(test::read_text(folder / "out/report.html"),
             Catch::Contains("are worn away") && !Catch::Contains("stepover"));
  CHECK(run({"--limit", "Sa<=1um"}).exit_code == 2);
  CHECK(run({"--process", "any.toml"}).exit_code == 2);
}

}  // namespace asperity
