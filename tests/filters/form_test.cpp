#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "filters/names.hpp"
#include "tests/support/gap_patterns.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using namespace test;
using enum FormShape;

constexpr Grid patch{.nx = 90, .ny = 70, .dx_um = 11, .dy_um = 9, .x0_um = -400, .y0_um = -350};

double rms(const Surface& surface) {
  const HeightStatistics statistics = height_statistics(surface.heights());
  return std::hypot(statistics.mean_um, statistics.std_um);
}

/// Its axis passes through (30, -20) at a height of -radius, and rises by the angle `rise`.
Surface cylinder_surface(double radius_um, double azimuth, double rise) {
  return sampled(patch, [&](double x, double y) {
    const double along = (x - 30) * std::cos(azimuth) + (y + 20) * std::sin(azimuth);
    const double across = (y + 20) * std::cos(azimuth) - (x - 30) * std::sin(azimuth);
    return along * std::tan(rise) + radius_um * (std::sqrt(1 - std::pow(across / radius_um, 2)) / std::cos(rise) - 1);
  });
}

}  // namespace

TEST_CASE("a plane is found and described") {
  for (const Gaps gaps : all_gap_patterns) {
    const Surface z = with_gaps(sampled(uneven_grid, [](double x, double y) { return 1e4 + x - 0.02 * y; }), gaps);
    const FormRemoval removal = remove_form(z);
    CHECK(largest_difference(removal.surface, z - z) < 1e-10);
    CHECK(*removal.form.slope_x == Approx(1));
    CHECK(*removal.form.slope_y == Approx(-0.02));
    CHECK(removal.form.description == "least-squares plane tilted by 45.0000° along x and -1.1458° along y");
    CHECK(largest_difference(remove_form(z, {none}).surface, z) == 0);
  }
}

TEST_CASE("a polynomial's residual is orthogonal to all its terms, and to no higher one") {
  for (const Grid& grid : {Grid{.nx = 400, .dx_um = 0.005, .x0_um = -1}, Grid{41, 33, 0.05, 0.06, -1, -1}}) {
    for (const Gaps gaps : all_gap_patterns) {
      for (const int degree : {0, 1, 2, 5, 12}) {
        CAPTURE(grid.nx, gaps, degree);
        const Surface z = with_gaps(white_noise(grid, 1, 2), gaps);
        const Form form{degree == 0 ? mean : polynomial, degree};
        const Surface residual = remove_form(z, form).surface;
        const auto term = [&](int a, int b) {
          return sampled(grid, [&](double x, double y) { return std::pow(x, a) * std::pow(y, b); });
        };
        const auto product = [&](Surface other) {
          for (std::size_t i = 0; i < grid.size(); ++i) other.heights()[i] *= residual.heights()[i];
          return std::abs(height_statistics(other.heights()).mean_um);
        };
        for (int a = 0; a <= degree; ++a) CHECK(product(term(a, 0)) + product(term(a, degree - a)) < 1e-12);
        CHECK(product(term(degree + 1, 0)) > 1e-9);
        CHECK(largest_difference(remove_form(z + term(degree - degree / 2, degree / 2), form).surface, residual) <
              1e-10);
      }
    }
  }
}

TEST_CASE("a sphere is found from a hemisphere to nearly flat, convex or hollow") {
  for (const double radius : {330.0, 800.0, -5e3, 1e6, -1e9}) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(radius, gaps);
      const Surface z =
          with_gaps(sampled(patch,
                            [&](double x, double y) {
                              const double squared = std::pow(x - 30, 2) + std::pow(y + 20, 2);
                              return 7 - squared / radius / (1 + std::sqrt(1 - squared / (radius * radius)));
                            }),
                    gaps);
      const FormRemoval removal = remove_form(z, {sphere});
      CHECK(largest_difference(removal.surface, z - z) < 1e-9);
      REQUIRE(removal.form.radius_um);
      CHECK(*removal.form.radius_um == Approx(radius).epsilon(1e-7));
      CHECK(removal.form.centre->x_um == Approx(30));
      CHECK(removal.form.centre->y_um == Approx(-20));
      CHECK(removal.form.centre->z_um == Approx(7 - radius));
      CHECK(removal.warnings.size() == (std::abs(radius) < 1000 ? 1 : 0));
    }
  }
}

TEST_CASE("heights above a circle count along its normal") {
  // The radius ripples by 0.5 µm; vertical distances would read up to 1.6 times as much.
  const Surface z = sampled({.nx = 8001, .dx_um = 0.2, .x0_um = -800}, [](double x, double) {
    double radius = 1000;
    for (int step = 0; step < 40; ++step) radius = 1000 + 0.5 * std::sin(300 * std::asin(x / radius));
    return std::sqrt(radius * radius - x * x);
  });
  const FormRemoval removal = remove_form(z, {circle});
  CHECK(*removal.form.radius_um == Approx(1000).epsilon(2e-4));
  CHECK(rms(removal.surface) == Approx(0.5 / std::sqrt(2)).epsilon(0.003));
  CHECK(largest_difference(remove_form(z, {cylinder}).surface, removal.surface) == 0);
}

TEST_CASE("a cylinder is found in any direction") {
  Random random(3);
  for (std::size_t trial = 0; trial < 32; ++trial) {
    const double radius = (trial % 3 == 0 ? -1 : 1) * 250 * std::pow(10, random.uniform(0, 4));
    const double azimuth_deg = trial < 2 ? 90.0 * static_cast<double>(trial) : random.uniform(0, 180);
    const double rise = random.uniform(-0.3, 0.3);
    CAPTURE(radius, azimuth_deg, rise);
    const Surface z = with_gaps(cylinder_surface(radius, radians(azimuth_deg), rise), all_gap_patterns[trial % 4]);
    const FormRemoval removal = remove_form(z, {cylinder});
    CHECK(largest_difference(removal.surface, z - z) < 1e-8);
    CHECK(removal.form.radius_um.value_or(0) == Approx(radius).epsilon(1e-6));
    CHECK(removal.form.axis_deg.value_or(-1) == Approx(azimuth_deg).margin(1e-4));
  }
}

TEST_CASE("round forms stay sound on flat data") {
  const Surface plane = sampled(patch, [](double x, double y) { return 40 + 0.1 * x + 0.03 * y; });
  for (const FormShape shape : {sphere, cylinder}) {
    const FormRemoval exact = remove_form(plane, {shape});
    CHECK(rms(exact.surface) < 1e-10);
    CHECK_FALSE(exact.form.radius_um);
    for (std::uint64_t seed = 0; seed < 8; ++seed) {
      const Surface noise = white_noise(patch, 0.5, seed);
      const FormRemoval rough = remove_form(noise, {shape});
      CHECK(rms(rough.surface) <= rms(remove_form(noise).surface));
      CHECK(rms(rough.surface) > 0.9999 * rms(remove_form(noise, {polynomial, 2}).surface));
      REQUIRE(rough.warnings.size() == 1);
      CHECK_THAT(rough.warnings[0], Catch::Contains("radius"));
    }
  }
}

TEST_CASE("a form's residual does not depend on the map's lay, its unit or the threads") {
  const Surface z = with_holes(cylinder_surface(4000, 0.4, 0.02) + white_noise(patch, 0.3, 1), 0.1, 1);
  for (const Form& form : {Form{mean}, Form{linear}, Form{polynomial, 4}, Form{sphere}, Form{cylinder}}) {
    CAPTURE(form_name(form, false));
    const Surface residual = remove_form(z, form).surface;
    CHECK(largest_difference(remove_form(transposed(z), form).surface, transposed(residual)) < 1e-5);
    CHECK(largest_difference(scaled(remove_form(scaled(z, 1e3), form).surface, 1e-3), residual) < 1e-5);
  }
  const Surface large = white_noise({500, 300, 1, 2}, 1, 1);
  for (const FormShape shape : {polynomial, sphere}) {
    Surface alone;
    with_threads(1, [&] { alone = remove_form(large, {shape}).surface; });
    CHECK(largest_difference(alone, remove_form(large, {shape}).surface) == 0);
  }
}

TEST_CASE("forms that the points cannot determine are reported") {
  Surface diagonal(Grid{9, 9, 1, 2});
  CHECK_THROWS_WITH(remove_form(diagonal), "The form 'plane' needs 3 measured points, but the scan has 0.");
  for (std::size_t i = 0; i < 9; ++i) diagonal(i, i) = 2.0 * static_cast<double>(i);
  const FormRemoval removal = remove_form(diagonal);
  CHECK(rms(removal.surface) < 1e-12);
  CHECK(removal.warnings.size() == 1);
  CHECK_FALSE(removal.form.slope_x);
  CHECK_THROWS_WITH(remove_form(diagonal, {circle}), Catch::Contains("sphere or cylinder"));
  CHECK_THROWS_WITH(remove_form(Surface({.nx = 9}, 0), {circle}), Catch::Contains("`spacing`"));
  CHECK_THROWS_AS(remove_form(diagonal, {polynomial, 13}), UsageError);
}

TEST_CASE("forms are read by name") {
  CHECK(parse_form("Line") == parse_form("plane"));
  CHECK(parse_form("poly7") == Form{polynomial, 7});
  CHECK(parse_form("circle") == Form{circle});
  CHECK(form_name(parse_form("cylinder"), false) == "cylinder");
  CHECK_THROWS_AS(parse_form("poly13"), UsageError);
}

}  // namespace asperity
