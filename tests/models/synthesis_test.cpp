#include "models/stochastic/synthesis.hpp"

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/material_ratio.hpp"
#include "tests/support/rough_noise.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::models {
namespace {

constexpr AbbottValues skewed{1.0, 0.25, 0.7, 6, 84};

void check_values(std::span<const double> heights, const AbbottValues& wanted) {
  const Core core = MaterialRatioCurve(heights).core();
  CHECK(core.top_um - core.bottom_um == Approx(wanted.core_um).epsilon(0.02));
  CHECK(core.reduced_peak_um == Approx(wanted.peak_um).epsilon(0.02).margin(1e-4 * wanted.core_um));
  CHECK(core.reduced_valley_um == Approx(wanted.valley_um).epsilon(0.02).margin(1e-4 * wanted.core_um));
  CHECK(100 * core.peak_ratio == Approx(wanted.mr1_pct).margin(1));
  CHECK(100 * core.valley_ratio == Approx(wanted.mr2_pct).margin(1));
}

/// 1 − autocorrelation, straight from its definition.
double variogram_at(const Surface& surface, std::size_t columns, std::size_t rows) {
  double sum = 0;
  const Grid& grid = surface.grid();
  for (std::size_t iy = rows; iy < grid.ny; ++iy) {
    for (std::size_t ix = columns; ix < grid.nx; ++ix) {
      sum += std::pow(surface(ix, iy) - surface(ix - columns, iy - rows), 2);
    }
  }
  const auto pairs = static_cast<double>((grid.nx - columns) * (grid.ny - rows));
  return sum / pairs / 2 / std::pow(height_statistics(surface.heights()).std_um, 2);
}

}  // namespace

TEST_CASE("a rebuilt curve falls steadily and returns its five values") {
  Random random(5);
  int built = 0;
  for (int round = 0; round < 300; ++round) {
    const double core = std::exp(random.uniform(-5, 3));
    const AbbottValues wanted{core, core * std::exp(random.uniform(-3.5, 1.5)),
                              core * std::exp(random.uniform(-3.5, 2)), random.uniform(1, 30), random.uniform(55, 99)};
    if (!why_impossible(wanted).empty()) continue;
    ++built;
    CAPTURE(wanted.listed());
    const std::vector<double> heights = RebuiltCurve(wanted).rising_heights(20000);
    CHECK(std::is_sorted(heights.begin(), heights.end()));
    CHECK(height_statistics(heights).mean_um == Approx(0).margin(1e-3 * core));
    check_values(heights, wanted);
  }
  CHECK(built > 250);
}

TEST_CASE("a rebuilt curve has no kink where its parts join") {
  const RebuiltCurve curve(skewed);
  for (int percent = 3; percent <= 97; ++percent) {
    const double ratio = percent / 100.0;
    CAPTURE(ratio);
    const double before = curve.height_um(ratio - 1e-4) - curve.height_um(ratio);
    CHECK(curve.height_um(ratio) - curve.height_um(ratio + 1e-4) == Approx(before).epsilon(0.03));
  }
}

TEST_CASE("the values of known distributions give those distributions back") {
  const RebuiltCurve uniform({2, 0, 0, 0, 100});
  CHECK(uniform.height_um(0.25) == Approx(0.5));
  CHECK(uniform.variance_um2() == Approx(1.0 / 3));

  const Core core = MaterialRatioCurve(test::white_noise({.nx = 400000, .dx_um = 1}, 1, 3).heights()).core();
  const RebuiltCurve normal({core.top_um - core.bottom_um, core.reduced_peak_um, core.reduced_valley_um,
                             100 * core.peak_ratio, 100 * core.valley_ratio});
  CHECK(std::sqrt(normal.variance_um2()) == Approx(1).epsilon(0.015));
  CHECK(normal.height_um(0.01) == Approx(2.326).epsilon(0.03));
  CHECK(normal.height_um(0.999) == Approx(-3.090).epsilon(0.04));
}

TEST_CASE("impossible values are refused by name, and can be mended") {
  const std::vector<std::pair<AbbottValues, std::string>> cases{
      {{0, 1, 1, 10, 90}, "Rk"},   {{1, -1, 1, 10, 90}, "Rpk"}, {{1, 1, -1, 10, 90}, "Rvk"},
      {{1, 1, 1, -2, 90}, "Mr1"},  {{1, 1, 1, 10, 101}, "Mr2"}, {{1, 1, 1, 90, 10}, "must exceed Mr1"},
      {{1, 1, 1, 35, 70}, "40 %"}, {{1, 1, 1, 0, 90}, "Rpk"},   {{1, 1, 0, 10, 90}, "Rvk"},
      {{1, 1, 0.01, 2, 50}, "Rvk"}};
  for (const auto& [values, name] : cases) {
    CHECK_THROWS_WITH(RebuiltCurve(values), Catch::Contains(name));
    CHECK(why_impossible(nearest_possible(values)).empty());
  }
}

TEST_CASE("shuffled heights have the curve and no correlation") {
  const Grid grid{.nx = 50000, .dx_um = 0.5};
  const Surface heights = shuffled_heights(grid, RebuiltCurve(skewed), 7);
  check_values(heights.heights(), skewed);
  CHECK(variogram_at(heights, 1, 0) == Approx(1).margin(0.02));
  CHECK(test::largest_difference(heights, shuffled_heights(grid, RebuiltCurve(skewed), 7)) == 0);
  CHECK(test::largest_difference(heights, shuffled_heights(grid, RebuiltCurve(skewed), 8)) > 1);
}

TEST_CASE("a synthesised map has both the curve and the correlation") {
  const Grid grid{.nx = 405, .ny = 250, .dx_um = 2, .dy_um = 1.5};
  const bool gaussian = GENERATE(false, true);
  CAPTURE(gaussian);
  const auto scales = gaussian ? gaussian_scales : exponential_scales;
  const Surface map = correlated_heights(grid, RebuiltCurve(skewed), combined(scales(40), scales(9), 0), 1).heights;
  check_values(map.heights(), skewed);
  for (const std::size_t lag : {1U, 3U, 8U, 20U}) {
    CAPTURE(lag);
    const double power = gaussian ? 2 : 1;
    const auto points = static_cast<double>(lag);
    CHECK(variogram_at(map, lag, 0) == Approx(1 - std::pow(0.2, std::pow(points * 2 / 40, power))).epsilon(0.06));
    CHECK(variogram_at(map, 0, lag) == Approx(1 - std::pow(0.2, std::pow(points * 1.5 / 9, power))).epsilon(0.06));
  }
}

TEST_CASE("a profile takes the correlation of its own direction") {
  const Correlation correlation = turned(combined(gaussian_scales(40), gaussian_scales(9), 0), 90);
  const Surface profile = correlated_heights({.nx = 8001, .dx_um = 0.5}, RebuiltCurve(skewed), correlation, 2).heights;
  check_values(profile.heights(), skewed);
  CHECK(variogram_at(profile, 1, 0) == Approx(1 - std::pow(0.2, std::pow(0.5 / 9, 2))).epsilon(0.1));
  CHECK(variogram_at(profile, 18, 0) == Approx(0.8).epsilon(0.05));
}

TEST_CASE("a seed gives the same surface on any number of threads, and on a finer grid") {
  const Correlation correlation = combined(gaussian_scales(30), gaussian_scales(14), 0.4);
  const auto make = [&](const Grid& grid) {
    return correlated_heights(grid, RebuiltCurve(skewed), correlation, 9).heights;
  };
  const Grid fine_grid{.nx = 420, .ny = 260, .dx_um = 1.5, .dy_um = 1};
  const Surface fine = make(fine_grid);
  with_threads(1, [&] { CHECK(test::largest_difference(fine, make(fine_grid)) == 0); });

  const Surface coarse = make({.nx = 210, .ny = 130, .dx_um = 3, .dy_um = 2});
  double squares = 0;
  for (std::size_t iy = 0; iy < 130; ++iy) {
    for (std::size_t ix = 0; ix < 210; ++ix) squares += std::pow(coarse(ix, iy) - fine(2 * ix, 2 * iy), 2);
  }
  CHECK(std::sqrt(squares / (210 * 130)) < 0.2 * height_statistics(fine.heights()).std_um);
}

TEST_CASE("any grid can be filled, and one that is too small gets less height") {
  const Correlation correlation = combined(exponential_scales(500), exponential_scales(500), 0);
  for (const Grid& grid : {Grid{1, 1, 1, 1}, Grid{2, 1, 1, 1}, Grid{1, 7, 1, 1}, Grid{2, 2, 1, 1}, Grid{13, 7, 1, 2}}) {
    const Synthesis synthesis = correlated_heights(grid, RebuiltCurve(skewed), correlation, 1);
    CHECK(height_statistics(synthesis.heights.heights()).measured == grid.size());
    CHECK(synthesis.height_factor < 0.5);
  }
  CHECK_THROWS_AS(correlated_heights({.nx = 9}, RebuiltCurve(skewed), correlation, 1), Error);
}

TEST_CASE("the gauge finds the correlation of pits in any direction, beside holes") {
  const double angle = GENERATE(0.0, 25.0, -45.0, 90.0);
  CAPTURE(angle);
  const Grid grid{.nx = 420, .ny = 380, .dx_um = 2, .dy_um = 2.4};
  const Surface pits = test::with_holes(test::pit_noise(grid, {1, 24, 7, angle, -1}, 4), 0.05, 1);
  const CorrelationGauge gauge(pits);
  const auto scales_at = [&](double direction) {
    return fit_scales(gauge.variogram(octave_lags(spacing_along(grid, direction), 800), direction));
  };
  const double to_sal = std::sqrt(std::log(5));
  CHECK(correlation_length_um(scales_at(angle)) == Approx(24 * to_sal).epsilon(0.12));
  CHECK(correlation_length_um(scales_at(angle + 90)) == Approx(7 * to_sal).epsilon(0.08));
  CHECK(gauge.variogram(std::vector{2.5}, angle).values[0] == Approx(-std::expm1(-std::pow(2.5 / 24, 2))).epsilon(0.2));
  CHECK(gauge.obliquity(scales_at(angle), scales_at(angle + 90), angle) == Approx(0).margin(0.12));
  // Seen from axes at 45° to the pits, the obliquity is (l² − w²) / (l² + w²).
  CHECK(gauge.obliquity(scales_at(angle - 45), scales_at(angle + 45), angle - 45) == Approx(0.843).margin(0.05));
}

}  // namespace asperity::models
