#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "filters/coarse_regression.hpp"
#include "filters/mean_line.hpp"
#include "filters/names.hpp"
#include "filters/regression.hpp"
#include "tests/support/gap_patterns.hpp"
#include "tests/support/slow_numerics.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using namespace test;
using enum FilterType;

constexpr Grid trace{.nx = 701, .dx_um = 0.5, .x0_um = 3};
constexpr std::array all_filters{gaussian, double_gaussian, robust, spline};

Surface mean_of(const Surface& surface, const FilterOptions& options) { return low_pass(surface, options).surface; }

/// At the crest of a cosine in the middle of a long profile.
double gain(const FilterOptions& options, double wavelength_um) {
  const Grid grid{.nx = 48001, .dx_um = 1, .x0_um = -24000};
  return mean_of(sampled(grid, [&](double x, double) { return std::cos(2 * pi * x / wavelength_um); }), options)(24000);
}

}  // namespace

TEST_CASE("mean lines have the gains of ISO 16610") {
  const std::array ratios{1.0 / 3, 0.5, 1.0, 2.0, 3.0, 10.0};
  const auto check = [&](const FilterOptions& options, const std::array<double, 6>& gains, double tolerance) {
    for (std::size_t k = 0; k < ratios.size(); ++k) {
      CAPTURE(filter_type_name(options.type), options.tension, ratios[k]);
      CHECK(std::abs(gain(options, 800 * ratios[k]) - gains[k]) < tolerance);
    }
  };
  check({800}, {0.001953, 0.062500, 0.5, 0.840896, 0.925875, 0.993092}, 1e-6);
  check({800, spline}, {0.01220, 0.05882, 0.5, 0.94118, 0.98780, 0.99990}, 1e-5);
  check({.cutoff_um = 800, .type = spline, .tension = 0.625242}, {0.02704, 0.10530, 0.5, 0.84765, 0.93101, 0.99375},
        1e-5);
}

TEST_CASE("the Gaussian passes 50 % at the cut-off along x and y on unequal spacings") {
  const Grid grid{.nx = 301, .ny = 121, .dx_um = 0.4, .dy_um = 1.1, .x0_um = -60, .y0_um = -66};
  for (const double cutoff : {12.0, 55.0}) {  // a direct sum and the FFT
    const Surface along_x = sampled(grid, [&](double x, double) { return std::cos(2 * pi * x / cutoff); });
    const Surface along_y = sampled(grid, [&](double, double y) { return std::cos(2 * pi * y / cutoff); });
    CHECK(std::abs(mean_of(along_x, {cutoff})(150, 60) - 0.5) < 1e-6);
    CHECK(std::abs(high_pass(along_y, {cutoff}).surface(150, 60) - 0.5) < 1e-6);
  }
}

TEST_CASE("a shorter kernel errs as much as its truncation implies") {
  CHECK(std::abs(gain({.cutoff_um = 800, .truncation = 0.5}, 800) - 0.5) == Approx(0.0105).margin(0.002));
  CHECK(std::abs(gain({.cutoff_um = 800, .truncation = 0.6}, 800) - 0.5) < 0.0023);
}

TEST_CASE("the Gaussian equals the weighted fit at each point, at ends and gaps too") {
  struct Case {
    Grid grid;
    double cutoff_um;
  };
  const Grid wide{.nx = 64, .ny = 9, .dx_um = 0.2, .dy_um = 2.9};
  const Grid tall{.nx = 9, .ny = 64, .dx_um = 2.9, .dy_um = 0.2};
  const Grid several_panels{.nx = 1100, .ny = 4, .dx_um = 0.2, .dy_um = 4};
  for (const Case& c : {Case{trace, 2.5}, Case{trace, 60}, Case{trace, 500}, Case{uneven_grid, 6}, Case{wide, 11},
                        Case{tall, 15}, Case{several_panels, 10.5}}) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(c.grid.nx, c.cutoff_um, gaps);
      const Surface z = with_gaps(white_noise(c.grid, 1, 3), gaps);
      const auto mean = [&](EndTreatment ends) { return mean_of(z, {c.cutoff_um, gaussian, ends}); };
      CHECK(largest_difference(mean(EndTreatment::linear), slow_gaussian(z, c.cutoff_um, 1)) < 1e-10);
      CHECK(largest_difference(mean(EndTreatment::constant), slow_gaussian(z, c.cutoff_um, 0)) < 1e-12);
      CHECK(largest_difference(mean(EndTreatment::mirror), slow_gaussian(z, c.cutoff_um, 0, true)) < 1e-12);
    }
  }
}

TEST_CASE("the double Gaussian filters again with the valleys cut off") {
  for (const Gaps gaps : all_gap_patterns) {
    const Surface z = with_gaps(white_noise(uneven_grid, 1, 4), gaps);
    Surface cut = slow_gaussian(z, 6, 1);
    for (std::size_t i = 0; i < z.grid().size(); ++i) cut.heights()[i] = std::fmax(cut.heights()[i], z.heights()[i]);
    CHECK(largest_difference(high_pass(z, {6, double_gaussian}).surface, z - slow_gaussian(cut, 6, 1)) < 1e-10);
  }
}

TEST_CASE("no filter leaves an error on a tilt, whatever is missing") {
  for (const Grid& grid : {trace, uneven_grid, Grid{130, 110, 0.1, 0.15}}) {
    const Surface plane = sampled(grid, [](double x, double y) { return 5000 + 0.3 * x - 0.2 * y; });
    std::vector<Surface> surfaces{with_holes(plane, 0.97, 2)};
    for (const Gaps gaps : all_gap_patterns) surfaces.push_back(with_gaps(plane, gaps));
    for (std::size_t k = 0; k < surfaces.size(); ++k) {
      for (const FilterType type : all_filters) {
        for (const double cutoff : {0.5, 8.0, 2000.0}) {
          CAPTURE(grid.nx, k, type, cutoff);
          const FilterOptions options{.cutoff_um = cutoff, .type = type, .tension = 0.6};
          CHECK(largest_difference(mean_of(surfaces[k], options), surfaces[k]) < 1e-7);
        }
      }
    }
  }
}

TEST_CASE("transposing a map or changing its unit does the same to its mean surface") {
  for (const FilterType type : all_filters) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(type, gaps);
      const Surface z = with_gaps(white_noise(uneven_grid, 1, 5), gaps);
      const Surface mean = mean_of(z, {16, type});
      CHECK(largest_difference(mean_of(transposed(z), {16, type}), transposed(mean)) < 1e-9);
      CHECK(largest_difference(scaled(mean_of(scaled(z, 1e-3), {16e-3, type}), 1e3), mean) < 1e-9);
    }
  }
}

TEST_CASE("filters give the same bits on any number of threads") {
  for (const Gaps gaps : {Gaps::none, Gaps::scattered}) {
    const Surface z = with_gaps(white_noise({530, 270, 1, 2}, 1, 6), gaps);
    for (const FilterType type : all_filters) {
      Surface alone;
      with_threads(1, [&] { alone = mean_of(z, {70, type}); });
      CHECK(largest_difference(alone, mean_of(z, {70, type})) == 0);
    }
  }
}

TEST_CASE("row by row, each row is filtered as a profile") {
  const Surface z = with_gaps(with_gaps(white_noise(uneven_grid, 1, 7), Gaps::large_hole), Gaps::empty_row);
  for (const FilterType type : all_filters) {
    const Surface rows = mean_of(z, {.cutoff_um = 12, .type = type, .row_by_row = true});
    for (std::size_t iy = 0; iy < z.grid().ny; ++iy) {
      CHECK(largest_difference(row_profile(rows, iy), mean_of(row_profile(z, iy), {12, type})) < 1e-12);
    }
  }
}

TEST_CASE("the robust filter equals the reweighted fit at each point") {
  for (const Grid& grid : {Grid{.nx = 300, .dx_um = 0.25}, Grid{21, 16, 0.8, 1.3}}) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(grid.nx, gaps);
      Surface z = with_gaps(white_noise(grid, 1, 8), gaps);
      z.heights()[50] -= 30;
      const Filtered fast = low_pass(z, {12, robust});
      CHECK(fast.warnings.empty());
      CHECK(largest_difference(fast.surface, slow_robust(z, 12, fast.passes)) < 1e-5);
    }
  }
}

TEST_CASE("with equal weights the robust filter has the gain of its regression") {
  const std::array ratios{1.0 / 3, 0.5, 1.0, 2.0, 3.0, 10.0};
  const std::array gains{0.000004, 0.009368, 0.5, 0.933120, 0.984630, 0.999861};
  const Grid grid{.nx = 4001, .dx_um = 8, .x0_um = -16000};
  for (std::size_t k = 0; k < ratios.size(); ++k) {
    const Surface wave = sampled(grid, [&](double x, double) { return std::cos(2 * pi * x / (800 * ratios[k])); });
    std::vector<double> mean(grid.nx);
    LineRegression::Workspace work;
    LineRegression(robust_kernel(800, grid.dx_um), 2, grid.nx).fit(wave.heights(), {}, mean, work);
    CHECK(std::abs(mean[2000] - gains[k]) < 1e-6);
  }
}

TEST_CASE("the coarse grid gives the fit of the full one, or declines") {
  int accepted = 0;
  for (const Grid& grid : {Grid{.nx = 2311, .dx_um = 0.5}, Grid{231, 140, 0.7, 1.1}}) {
    for (const Gaps gaps : all_gap_patterns) {
      const Surface wave =
          sampled(grid, [](double x, double y) { return 900 + 0.05 * x + 3 * std::sin(x / 31 - y / 47); });
      const Surface z = with_gaps(wave + white_noise(grid, 1, 11), gaps);
      Surface weights = white_noise(grid, 1, 12);
      for (double& weight : weights.heights()) weight = std::exp(-weight * weight);
      const GaussianKernel along_x = robust_kernel(130, grid.dx_um);
      const GaussianKernel along_y = robust_kernel(130, 1.1);
      for (const std::size_t degree : {0U, 1U, 2U}) {
        CAPTURE(grid.nx, gaps, degree);
        Surface full(grid);
        Surface coarse(grid);
        if (!CoarseRegression(grid, along_x, along_y, degree).fit(z.heights(), weights.heights(), coarse.heights()))
          continue;
        ++accepted;
        LineRegression::Workspace work;
        if (grid.is_profile())
          LineRegression(along_x, degree, grid.nx).fit(z.heights(), weights.heights(), full.heights(), work);
        if (!grid.is_profile())
          fit_areal_regression(grid, along_x, along_y, degree, z.heights(), weights.heights(), full.heights());
        CHECK(largest_difference(coarse, full) < 5e-5);
      }
    }
  }
  CHECK(accepted > 4 * std::ssize(all_gap_patterns));
}

TEST_CASE("a long cut-off on a map and on its rows equals the weighted fit, however the ends are treated") {
  const Grid grid{.nx = 420, .ny = 3, .dx_um = 0.5, .dy_um = 1};
  const EndTreatment ends = GENERATE(EndTreatment::linear, EndTreatment::constant, EndTreatment::mirror);
  const auto slow = [&](const Surface& z) {
    return slow_gaussian(z, 100, ends == EndTreatment::linear ? 1 : 0, ends == EndTreatment::mirror);
  };
  Surface z =
      white_noise(grid, 1, 14) + sampled(grid, [](double x, double y) { return 0.02 * x + std::sin(x / 31 + y); });
  z(17, 1) = unmeasured;
  const Surface rough = high_pass(z, {.cutoff_um = 100, .ends = ends, .row_by_row = true}).surface;
  for (std::size_t iy = 0; iy < grid.ny; ++iy)
    CHECK(largest_difference(row_profile(rough, iy), row_profile(z, iy) - slow(row_profile(z, iy))) < 1e-5);

  // The Gaussian is separable, so the mean of a product of two profiles is the product of their means.
  const Surface along_x = row_profile(z, 0);
  const Surface along_y = white_noise({.nx = 260, .dx_um = 0.55}, 1, 15);
  const auto product = [](const Surface& x, const Surface& y) {
    Surface map(Grid{x.grid().nx, y.grid().nx, x.grid().dx_um, y.grid().dx_um});
    for (std::size_t i = 0; i < map.grid().size(); ++i) map.heights()[i] = x(i % x.grid().nx) * y(i / x.grid().nx);
    return map;
  };
  CHECK(largest_difference(mean_of(product(along_x, along_y), {100, gaussian, ends}),
                           product(slow(along_x), slow(along_y))) < 1e-5);
}

TEST_CASE("the robust filter settles across a scar wider than the cut-off, and is exact beside it") {
  const Grid grid{.nx = 2500, .dx_um = 4};
  const Surface flat = white_noise(grid, 0.2, 13);
  const auto scar = [](double x, double) {
    const double u = (x - 8100) / 900;
    return std::abs(u) < 1 ? 70 * (u * u - 1) + 6 : 6 * std::exp(-12 * (std::abs(u) - 1));
  };
  const Surface z = flat + sampled(grid, scar);
  Surface mean(grid);
  const Iteration iteration = robust_mean_line(grid, z.heights(), {800, robust}, mean.heights());
  CHECK(iteration.unsettled_um == 0);
  CHECK(iteration.eased_share < 0.5);
  const HeightStatistics beside = height_statistics(mean.heights().subspan(200, 1000));
  CHECK(std::max(beside.max_um, -beside.min_um) < 0.06);
}

TEST_CASE("the robust filter passes a paraboloid unchanged") {
  for (const Grid& grid : {trace, uneven_grid}) {
    for (const Gaps gaps : all_gap_patterns) {
      const Surface z =
          with_gaps(sampled(grid, [](double x, double y) { return 1e-3 * (x * x - 2 * x * y + 3 * y * y); }), gaps);
      CHECK(largest_difference(mean_of(z, {30, robust}), z) < 1e-9);
    }
  }
}

TEST_CASE("the robust filter ignores a deep scratch") {
  const auto scratch = [](double x) { return std::abs(x - 2790) < 20 ? -20.0 : 0.0; };
  for (const double wavelength : {20.0, 50.0, 100.0, 200.0}) {
    for (const std::size_t points : {11200U, 40000U}) {
      CAPTURE(wavelength, points);
      const Surface z = sampled({.nx = points, .dx_um = 0.5},
                                [&](double x, double) { return 0.1 * std::sin(2 * pi * x / wavelength) + scratch(x); });
      const auto highest = [&](FilterType type) {
        return height_statistics(high_pass(z, {800, type}).surface.heights().subspan(800, points - 1600)).max_um;
      };
      CHECK(highest(robust) == Approx(0.1).epsilon(0.1));
      CHECK(highest(gaussian) > 1);
    }
  }
  SECTION("also where all else is exactly flat") {
    const Surface z = sampled({.nx = 12000, .dx_um = 1}, [&](double x, double) { return scratch(x); });
    CHECK(largest_difference(high_pass(z, {800, robust}).surface, z) < 1e-4);
  }
}

TEST_CASE("the spline solves the equations of ISO 16610-22") {
  const Surface z = remove_form(white_noise({.nx = 150, .dx_um = 0.7}, 1, 9)).surface;
  for (const double tension : {0.0, 0.625242, 1.0}) {
    CHECK(largest_difference(mean_of(z, {.cutoff_um = 25, .type = spline, .tension = tension}),
                             slow_spline(z, 25, tension)) < 1e-11);
  }
}

TEST_CASE("the spline keeps its digits at 16 000 points per cut-off, and its cut-off among holes") {
  const Grid grid{.nx = 200001, .dx_um = 0.5, .x0_um = -50000};
  const Surface z = sampled(grid, [](double x, double) { return 100 + 1e-3 * x + std::cos(2 * pi * x / 8000); });
  CHECK(std::abs(mean_of(z, {8000, spline})(100000) - 100.5) < 1e-8);
  Surface holes = with_holes(z, 0.3, 1);
  holes(100000) = z(100000);
  CHECK(std::abs(mean_of(holes, {8000, spline})(100000) - 100.5) < 1e-5);
}

TEST_CASE("filters cope with tiny and empty surfaces") {
  for (const FilterType type : all_filters) {
    for (const Grid& grid : {Grid{1, 1, 1}, Grid{2, 1, 1}, Grid{1, 2, 1, 1}, Grid{2, 2, 1, 1}}) {
      CAPTURE(type, grid.nx, grid.ny);
      const Surface tilt = sampled(grid, [](double x, double y) { return 1 + x + 2 * y; });
      CHECK(largest_difference(mean_of(tilt, {80, type}), tilt) < 1e-9);
      CHECK(largest_difference(mean_of(Surface(grid), {80, type}), Surface(grid)) == 0);
    }
  }
}

TEST_CASE("wrong filter settings are refused, and doubtful ones reported") {
  const Surface z = white_noise(trace, 1, 1);
  CHECK_THROWS_AS(low_pass(z, {0}), UsageError);
  CHECK_THROWS_AS(low_pass(z, {unmeasured}), UsageError);
  CHECK_THROWS_AS(low_pass(z, {.cutoff_um = 8, .truncation = 0.1}), UsageError);
  CHECK_THROWS_AS(low_pass(z, {.cutoff_um = 8, .tension = 2}), UsageError);
  CHECK_THROWS_WITH(low_pass(Surface({.nx = 9}, 0), {8}), Catch::Contains("`spacing`"));
  CHECK_THROWS_WITH(low_pass(z, {1e12}), Catch::Contains("check its unit"));
  CHECK(low_pass(z, {1}).warnings.size() == 1);
  CHECK(low_pass(z, {2.5}).warnings.empty());
  for (const FilterType type : all_filters) CHECK(parse_filter_type(filter_type_name(type)) == type);
  CHECK(parse_end_treatment("Mirror") == EndTreatment::mirror);
  CHECK_THROWS_WITH(parse_filter_type("gauss"), Catch::Contains("double-gaussian"));
}

}  // namespace asperity
