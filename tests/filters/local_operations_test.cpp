#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/gap_patterns.hpp"
#include "tests/support/slow_numerics.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using namespace test;
using enum Morphology;

constexpr Grid trace{.nx = 601, .dx_um = 0.1, .x0_um = -30};

Surface rolling_hills(const Grid& grid) {
  return sampled(grid, [](double x, double y) { return std::sin(x / 4) * std::cos(y / 5) + 0.4 * x - 0.2 * y; });
}

}  // namespace

TEST_CASE("dilation and erosion equal the ball tried on every point") {
  for (const Grid& grid : {trace, uneven_grid, Grid{110, 7, 0.1, 1.3}}) {
    for (const Gaps gaps : all_gap_patterns) {
      for (const double radius : {2.03, 9.01, 500.0}) {
        CAPTURE(grid.nx, gaps, radius);
        const Surface z = with_gaps(white_noise(grid, 1, 1), gaps);
        CHECK(largest_difference(morphological_filter(z, dilation, radius), slow_rolling_ball(z, radius, 1)) < 1e-11);
        CHECK(largest_difference(morphological_filter(z, erosion, radius), slow_rolling_ball(z, radius, -1)) < 1e-11);
      }
    }
  }
}

TEST_CASE("envelopes enclose the surface, and a second one changes nothing") {
  for (const Grid& grid : {trace, uneven_grid}) {
    for (const Gaps gaps : all_gap_patterns) {
      const Surface z = with_gaps(white_noise(grid, 1, 2), gaps);
      const Surface upper = morphological_filter(z, closing, 5);
      const Surface lower = morphological_filter(z, opening, 5);
      CHECK(height_statistics((upper - z).heights()).min_um == Approx(0).margin(1e-12));
      CHECK(height_statistics((upper - z).heights()).mean_um > 0.5);
      CHECK(height_statistics((lower - z).heights()).max_um == Approx(0).margin(1e-12));
      CHECK(largest_difference(morphological_filter(upper, closing, 5), upper) < 1e-12);
      CHECK(largest_difference(morphological_filter(lower, opening, 5), lower) < 1e-12);
      CHECK(largest_difference(scaled(morphological_filter(scaled(z, 1e3), closing, 5e3), 1e-3), upper) < 1e-10);
      if (!grid.is_profile())
        CHECK(largest_difference(morphological_filter(transposed(z), closing, 5), transposed(upper)) < 1e-12);
    }
  }
}

TEST_CASE("a tip follows a sine up to its radius of curvature, and a tilt to its ends") {
  const Surface sine = sampled(trace, [](double x, double) { return 0.5 * std::sin(2 * pi * x / 10); });
  const double critical = 10 * 10 / (4 * pi * pi * 0.5);
  // The ball stops only above grid points, and at a pit its contact leaps far between two of them.
  CHECK(largest_difference(morphological_filter(sine, closing, 0.95 * critical), sine) < 3e-3);
  CHECK(largest_difference(morphological_filter(sine, closing, 2 * critical), sine) > 0.1);
  const Surface tilt = sampled(trace, [](double x, double) { return 0.2 * x; });
  CHECK(largest_difference(morphological_filter(tilt, closing, 50), tilt) < 1e-12);
}

TEST_CASE("a V-groove loses r (1 / sin θ - 1), which tip correction cannot bring back") {
  const Grid fine{.nx = 4001, .dx_um = 0.005, .x0_um = -10};
  for (const double half_angle : {radians(30), radians(45), radians(70)}) {
    const Surface groove = sampled(fine, [&](double x, double) { return std::abs(x) / std::tan(half_angle); });
    const Surface recorded = morphological_filter(groove, dilation, 2);
    CHECK(recorded(2000) == Approx(2 * (1 / std::sin(half_angle) - 1)).margin(1e-4));
    const Surface corrected = morphological_filter(recorded, erosion, 2);
    CHECK(corrected(2000) == Approx(morphological_filter(groove, closing, 2)(2000)));
    CHECK(corrected(3000) == Approx(groove(3000)));
  }
  CHECK_THROWS_AS(morphological_filter(Surface(fine, 0), closing, 0), UsageError);
  CHECK_THROWS_WITH(morphological_filter(Surface(fine, 0), closing, 1e9), Catch::Contains("check its unit"));
}

TEST_CASE("spikes are removed and nothing else") {
  for (const Grid& grid : {trace, uneven_grid}) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(grid.nx, gaps);
      Surface expected = with_gaps(rolling_hills(grid) + white_noise(grid, 0.02, 3), gaps);
      CHECK(remove_spikes(expected).changed_pct == 0);
      Surface spiky = expected;
      double planted = 0;
      for (const std::size_t i : {0U, 100U, 101U, 250U, 555U}) {
        planted += std::isnan(spiky.heights()[i]) ? 0 : 1;
        spiky.heights()[i] += i == 250 ? -8 : 8;
        expected.heights()[i] = unmeasured;
      }
      const Repair repair = remove_spikes(spiky);
      CHECK(largest_difference(repair.surface, expected) == 0);
      CHECK(repair.changed_pct == Approx(100 * planted / static_cast<double>(grid.size())));
      CHECK(remove_spikes(scaled(spiky, 1e-3)).changed_pct == repair.changed_pct);
      if (!grid.is_profile())
        CHECK(largest_difference(remove_spikes(transposed(spiky)).surface, transposed(expected)) == 0);
    }
  }
}

TEST_CASE("cusps, steps and quantisation are not spikes") {
  const Grid grid{.nx = 2000, .dx_um = 1};
  CHECK(remove_spikes(sampled(grid, [](double x, double) {
          return std::pow(std::remainder(x, 200), 2) / 1600;
        })).changed_pct == 0);
  CHECK(remove_spikes(sampled(uneven_grid, [](double x, double) { return x > 30 ? 5 : 0; })).changed_pct == 0);
  Surface quantised = white_noise(grid, 0.3, 1);
  for (double& z : quantised.heights()) z = std::round(z);
  CHECK(remove_spikes(quantised).changed_pct == 0);
  CHECK_THROWS_AS(remove_spikes(quantised, 0), UsageError);
}

TEST_CASE("gaps are filled by a membrane, which restores a harmonic surface") {
  const Grid grid{.nx = 260, .ny = 190, .dx_um = 0.8, .dy_um = 1.3};
  const Surface saddle = sampled(grid, [](double x, double y) { return 100 + 1e-3 * (x * x - y * y) + 0.1 * x; });
  const Surface holed = with_gaps(saddle, Gaps::large_hole);
  const Repair repair = fill_gaps(holed);
  CHECK(largest_difference(repair.surface, saddle) < 1e-7);
  CHECK(repair.changed_pct == Approx(100.0 * 52 * 39 / (260 * 190)));
  CHECK(largest_difference(repair.surface + (holed - holed), holed) == 0);

  for (const Gaps gaps : all_gap_patterns) {
    for (const Grid& small : {trace, uneven_grid}) {
      const Surface plane = sampled(small, [](double x, double y) { return 3 + 0.2 * x - 0.5 * y; });
      Surface ragged = with_gaps(plane, gaps);
      ragged(0) = unmeasured;
      CHECK(largest_difference(fill_gaps(ragged).surface, plane) < 1e-9);
    }
    const Surface z = with_gaps(white_noise(uneven_grid, 1, 4), gaps);
    CHECK(largest_difference(fill_gaps(transposed(z)).surface, transposed(fill_gaps(z).surface)) < 1e-8);
    CHECK(largest_difference(scaled(fill_gaps(scaled(z, 1e3)).surface, 1e-3), fill_gaps(z).surface) < 1e-8);
  }
}

TEST_CASE("a profile's gaps are bridged by straight lines") {
  const Surface filled = fill_gaps(Surface({.nx = 6}, {4, 1, unmeasured, unmeasured, 7, 0})).surface;
  CHECK(largest_difference(filled, Surface({.nx = 6}, {4, 1, 3, 5, 7, 0})) < 1e-9);
  CHECK_THROWS_AS(fill_gaps(Surface(trace)), Error);
}

TEST_CASE("interpolation is exact for its degree, and invents no heights") {
  const auto bilinear = [](double x, double y) { return 2 + x - 3 * y + 0.1 * x * y; };
  const auto quadratic = [](double x, double y) { return x * x - x * y + 2 * y * y; };
  CHECK(interpolate_linear(sampled(uneven_grid, bilinear), 20.3, 7.7) == Approx(bilinear(20.3, 7.7)).epsilon(1e-12));
  CHECK(interpolate_cubic(sampled(uneven_grid, quadratic), 20.3, 7.7) == Approx(quadratic(20.3, 7.7)).epsilon(1e-12));
  const Surface z = with_holes(white_noise(uneven_grid, 1, 1), 0.2, 1);
  for (const auto interpolate : {interpolate_linear, interpolate_cubic}) {
    CHECK(largest_difference(sampled(uneven_grid, [&](double x, double y) { return interpolate(z, x, y); }), z) == 0);
    CHECK(std::isnan(interpolate(z, 11.9, 0)));
    CHECK(std::isnan(interpolate(z, unmeasured, 0)));
    const Surface profile({.nx = 4, .dx_um = 2}, {1, 3, unmeasured, 5});
    CHECK(interpolate(profile, 0.5, 99) == 1.5);
    CHECK(std::isnan(interpolate(profile, 2.1, 0)));
  }
}

TEST_CASE("a profile is taken along any line") {
  const Surface map = rolling_hills(uneven_grid);
  const Surface oblique = extract_profile(map, {45, 0}, {15, 30}, 0.5);
  CHECK(oblique.grid() == Grid{.nx = 85, .dx_um = 0.5});
  const Surface expected = sampled(oblique.grid(), [](double s, double) {
    const double x = 45 - s / std::sqrt(2);
    const double y = s / std::sqrt(2);
    return std::sin(x / 4) * std::cos(y / 5) + 0.4 * x - 0.2 * y;
  });
  CHECK(largest_difference(oblique, expected) < 1e-3);
  CHECK(largest_difference(extract_profile(transposed(map), {0, 45}, {30, 15}, 0.5), oblique) < 1e-12);
  for (const Gaps gaps : all_gap_patterns) {
    const Surface z = with_gaps(map, gaps);
    CHECK(largest_difference(extract_profile(z, {32, -5}, {32, 34}), column_profile(z, 25)) == 0);
  }
  CHECK_THROWS_WITH(extract_profile(map, {0, 0}, {20, 0}), Catch::Contains("outside the map"));
  CHECK_THROWS_AS(extract_profile(map, {20, 0}, {20, 0}), UsageError);
}

}  // namespace asperity
