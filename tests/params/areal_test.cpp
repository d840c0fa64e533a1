#include <hwy/targets.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <numeric>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "asperity/parameters.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/spectrum.hpp"
#include "tests/support/gap_patterns.hpp"
#include "tests/support/slow_numerics.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using namespace test;

constexpr Grid field{.nx = 300, .ny = 200, .dx_um = 0.8, .dy_um = 1.3};

Parameters all_of(const Surface& map) { return areal_parameters(map, {{"all"}}); }

/// Its autocorrelation is exp(-(τ / 2σ)²), with σ = 0.18739 cut-offs.
Surface smooth_noise(const Grid& grid, double cutoff_um, std::uint64_t seed) {
  return low_pass(white_noise(grid, 1, seed), {cutoff_um, FilterType::gaussian, EndTreatment::mirror}).surface;
}

/// Grooves that run at an angle to x.
Surface grooves(const Grid& grid, double angle_deg, double wavelength_um) {
  const double angle = radians(angle_deg);
  return sampled(grid, [&](double x, double y) {
    return std::sin(2 * pi * (y * std::cos(angle) - x * std::sin(angle)) / wavelength_um);
  });
}

/// Peaks of height 2 and pits of depth 2, 40 µm apart along x and 52 µm along y, and none on the border.
Surface egg_box() {
  return sampled(field, [](double x, double y) { return std::sin(2 * pi * (x + 2) / 40) + std::sin(2 * pi * y / 52); });
}

double variance_of(const PowerSpectrum& spectrum) {
  return std::accumulate(spectrum.density_um3.begin(), spectrum.density_um3.end(), 0.0) * spectrum.frequency_per_um[0];
}

double strongest_frequency(const PowerSpectrum& spectrum) {
  return spectrum.frequency_per_um
      .begin()[std::ranges::max_element(spectrum.density_um3) - spectrum.density_um3.begin()];
}

}  // namespace

TEST_CASE("extruded profiles have their check values, counted from the mean") {
  struct Case {
    std::function<double(double)> height;
    std::array<double, 8> expected;
  };
  const std::vector<std::string> symbols{"Sa", "Sq", "Sk", "Sxp", "Vmp", "Vmc", "Vvc", "Vvv"};
  for (const Case& c :
       {Case{[](double x) { return std::sin(2 * pi * x / 200); },
             {0.636620, 0.707107, 1.774703, 0.996917, 0.003258, 0.831054, 0.929020, 0.025294}},
        Case{[](double x) { return std::abs(x - 100) / 50; }, {0.5, 0.577350, 2, 0.95, 0.01, 0.63, 0.77, 0.04}},
        Case{[](double x) { return std::pow(x / 100 - 1, 2); },
             {0.256600, 0.298142, 0.4, 0.700625, 0.009333, 0.289333, 0.480667, 0.005333}},
        Case{[](double x) { return -std::sqrt(640000 - std::pow(x - 100, 2)); },
             {1.608794, 1.869671, 2.501253, 4.399605, 0.058735, 1.812809, 3.015772, 0.033340}}}) {
    const Surface map = sampled({20000, 3, 0.01, 5, 0.005}, [&](double x, double) { return 50 + c.height(x); });
    const Parameters s = areal_parameters(map, {symbols});
    for (std::size_t k = 0; k < symbols.size(); ++k) {
      CAPTURE(symbols[k]);
      // Equal heights make the curve a staircase, and the core's window may move by a stair.
      CHECK(s.at(symbols[k]) == Approx(c.expected[k]).epsilon(symbols[k] == "Sk" ? 5e-4 : 1e-4).margin(1e-6));
    }
  }
}

TEST_CASE("a tilted plane has its gradient and developed area, whatever is missing") {
  for (const Gaps gaps : all_gap_patterns) {
    const Parameters s =
        all_of(with_gaps(sampled(uneven_grid, [](double x, double y) { return 0.6 * x - 0.8 * y; }), gaps));
    CHECK(s.at("Sdq") == Approx(1).epsilon(1e-12));
    CHECK(s.at("Sdr") == Approx(100 * (std::sqrt(2) - 1)).epsilon(1e-12));
  }
  const Parameters gentle =
      all_of(sampled(field, [](double x, double y) { return 1e-3 * std::sin(x / 3) * std::cos(y / 5); }));
  CHECK(gentle.at("Sdr") == Approx(50 * std::pow(gentle.at("Sdq"), 2)).epsilon(0.01));
}

TEST_CASE("the autocorrelation equals the mean product at each lag") {
  for (const Grid& grid : {Grid{.nx = 77, .dx_um = 2}, Grid{14, 11, 0.8, 1.3}}) {
    for (const Gaps gaps : all_gap_patterns) {
      const Surface z = with_gaps(white_noise(grid, 1, 1) + Surface(grid, 100), gaps);
      const Surface lags = grid.is_profile() ? autocorrelation(z) : full_autocorrelation(autocorrelation(z));
      const Surface expected = sampled(lags.grid(), [&](double x, double y) {
        return slow_covariance(z, std::lround(x / grid.dx_um), grid.is_profile() ? 0 : std::lround(y / grid.dy_um)) /
               slow_covariance(z, 0, 0);
      });
      CHECK(largest_difference(lags, expected) < 1e-12);
    }
  }
}

TEST_CASE("Sal and Str follow from a Gaussian autocorrelation") {
  // A bump exp(-2 (r / T)²) beside its negative has the autocorrelation exp(-(τ / T)²) at short lags. Here T is
  // 6 µm and 15 µm along oblique axes.
  const auto bump = [](double x, double y) {
    return std::exp(-2 * (std::pow((0.8 * x + 0.6 * y) / 15, 2) + std::pow((0.8 * y - 0.6 * x) / 6, 2)));
  };
  const Parameters s = all_of(sampled(
      {900, 700, 0.8, 1.1}, [&](double x, double y) { return bump(x - 200, y - 500) - bump(x - 500, y - 200); }));
  CHECK(s.at("Sal") == Approx(1.268636 * 6).epsilon(0.01));
  CHECK(s.at("Str") == Approx(0.4).epsilon(0.01));
  CHECK(s.at("Std") == Approx(degrees(std::atan2(0.6, 0.8))).margin(0.3));
  const Parameters isotropic = all_of(smooth_noise({600, 500, 0.8, 1.3}, 16, 1));
  CHECK(isotropic.at("Sal") == Approx(1.268636 * 2 * 0.18739 * 16).epsilon(0.06));
  CHECK(isotropic.at("Str") > 0.88);
}

TEST_CASE("Std is the direction of the grooves, along which the correlation never decays") {
  for (const double angle : {0.0, 3.0, 30.0, 45.0, 77.7, 90.0, 120.0, 178.5}) {
    for (const Gaps gaps : all_gap_patterns) {
      CAPTURE(angle, gaps);
      const Parameters s =
          areal_parameters(with_gaps(grooves(field, angle, 20) + white_noise(field, 0.05, 1), gaps), {{"spacing"}});
      CHECK(s.at("Std") == Approx(angle).margin(0.1));
      CHECK(s.at("Sal") == Approx(0.217953 * 20).epsilon(0.02));
      CHECK_THAT(s.find("Str")->reason, Catch::Contains("Str is below 0.0"));
    }
  }
}

TEST_CASE("the peaks of an egg box are counted once, with their height and curvature") {
  const Parameters s = all_of(egg_box());
  CHECK(s.at("Spd") == Approx(1e6 / (40 * 52)));
  CHECK(s.at("Spc") == Approx(1e3 * (std::pow(2 * pi / 40, 2) + std::pow(2 * pi / 52, 2)) / 2).epsilon(0.003));
  CHECK(s.at("S5p") == Approx(2));
  CHECK(s.at("S5v") == Approx(2));
  CHECK(s.at("S10z") == Approx(4));
  CHECK(areal_parameters(egg_box(), {.parameters = {"Spd"}, .wolf_pruning = {2.1}}).at("Spd") ==
        Approx(1e6 / (240 * 260)));

  Surface terraces = egg_box();
  for (double& z : terraces.heights()) z = std::round(2 * z);
  CHECK(all_of(terraces).at("Spd") == s.at("Spd"));
}

TEST_CASE("Wolf pruning keeps the peaks that a flood from each point keeps") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Surface z = remove_form(smooth_noise({70, 45, 1, 1}, 1 + static_cast<double>(seed % 4) * 2, seed)).surface;
    const double prominence = 0.04 * static_cast<double>(1 + seed % 3) * all_of(z).at("Sz");
    const Parameters s = areal_parameters(z, {.parameters = {"feature"}, .wolf_pruning = {prominence}});
    const std::vector<double> peaks = slow_peak_heights(z, prominence);
    const std::vector<double> pits = slow_peak_heights(z - z - z, prominence);
    CHECK(s.at("Spd") * 70 * 45e-6 == Approx(peaks.size()));
    CHECK(s.at("S5p") == Approx(std::accumulate(peaks.begin(), peaks.begin() + 5, 0.0) / 5));
    CHECK(s.at("S5v") == Approx(std::accumulate(pits.begin(), pits.begin() + 5, 0.0) / 5));
  }
}

TEST_CASE("gaps leave every parameter of a uniform texture as it was") {
  Surface z = smooth_noise({500, 400, 0.8, 1.3}, 8, 2);
  for (double& height : z.heights()) height = std::max(-1.0, height > -0.1 ? 0.2 * height : height + 0.08);  // honed
  z = z + scaled(grooves({500, 400, 400, 650}, 60, 5000), 0.002);
  const Parameters whole = all_of(z);
  for (const Gaps gaps : all_gap_patterns) {
    const Parameters holed = all_of(with_gaps(z, gaps));
    for (const Parameter& parameter : whole.values) {
      CAPTURE(gaps, parameter.symbol);
      CHECK(holed.at(parameter.symbol) == Approx(whole.at(parameter.symbol)).epsilon(0.04));
    }
  }
}

TEST_CASE("transposing a map changes only Std, and a change of unit only what has one") {
  for (const Gaps gaps : all_gap_patterns) {
    Surface z = with_gaps(smooth_noise(field, 10, 3) + scaled(grooves({300, 200, 8, 13}, 25, 150), 0.1), gaps);
    if (gaps == Gaps::empty_row) {
      for (double& height : z.heights()) height = std::round(64 * height) / 64;  // many equal heights
    }
    const Parameters turned = all_of(transposed(z));
    const Parameters small = all_of(scaled(z, 1.0 / 1024));
    for (const Parameter& parameter : all_of(z).values) {
      CAPTURE(gaps, parameter.symbol);
      const double value = parameter.value.value_or(0);
      const std::string unit = parameter_definition(parameter.symbol).unit;
      const double power = unit == "µm²"            ? -2
                           : unit == "µm³"          ? -3
                           : unit.starts_with("µm") ? -1
                           : unit == "1/mm"         ? 1
                           : unit == "1/mm²"        ? 2
                                                    : 0;
      CHECK(small.find(parameter.symbol)->value.value_or(0) == Approx(value * std::pow(1024, power)).epsilon(1e-9));
      // Between equal heights the border of a hill may run either way.
      const bool tied = gaps == Gaps::empty_row && power < -1;
      CHECK(turned.find(parameter.symbol)->value.value_or(0) ==
            Approx(parameter.symbol == "Std" ? 90 - value : value).epsilon(tied ? 5e-3 : 1e-8));
    }
  }
}

TEST_CASE("areal parameters have the same bits on any number of threads") {
  const Surface z = with_holes(smooth_noise({600, 400, 1, 2}, 9, 4), 0.01, 4);
  Parameters alone;
  with_threads(1, [&] { alone = all_of(z); });
  for (const Parameter& parameter : all_of(z).values) CHECK(parameter.value == alone.find(parameter.symbol)->value);
}

TEST_CASE("every instruction set of this processor gives the same filters and parameters") {
  const Surface z = with_holes(white_noise({101, 67, 1, 2}, 1, 5), 0.1, 5);
  const auto evaluate = [&] { return all_of(high_pass(low_pass(z, {8}).surface, {60, FilterType::robust}).surface); };
  const Parameters best = evaluate();
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    const Parameters other = evaluate();
    hwy::SetSupportedTargetsForTest(0);
    for (const Parameter& parameter : best.values) {
      CAPTURE(hwy::TargetName(target), parameter.symbol);
      CHECK(other.find(parameter.symbol)->value.value_or(0) == Approx(parameter.value.value_or(0)).epsilon(1e-9));
    }
  }
}

TEST_CASE("flat, tiny and uncalibrated maps give reasons instead of noise") {
  const Parameters flat =
      all_of(remove_form(sampled(field, [](double x, double y) { return 9876.5 + x / 3 - y / 7; })).surface);
  for (const Parameter& parameter : flat.values) CHECK(parameter.value.value_or(0) == 0);
  for (const char* symbol : {"Ssk", "Sku", "Sal", "Str", "Std", "Smr1"})
    CHECK(flat.find(symbol)->reason == "the surface is flat");
  CHECK(flat.at("Sa") + flat.at("Sdr") == 0);

  for (std::size_t k = 0; k < 120; ++k) {
    const Surface z = with_holes(white_noise({1 + k % 6, 2 + k / 6, 1, 2}, 1, k), static_cast<double>(k % 5) / 4, k);
    const bool too_few = height_statistics(z.heights()).measured < 3;
    CAPTURE(k);
    CHECK(std::ranges::all_of(all_of(z).values, [&](const Parameter& p) {
      return p.value ? p.reason.empty() && !too_few
                     : !p.reason.empty() && p.reason.find("too large") == std::string::npos;
    }));
  }
  const Parameters uncalibrated = all_of(white_noise({30, 20}, 1, 1));
  CHECK(uncalibrated.at("S10z") > 3);
  for (const char* symbol : {"Sdq", "Sdr", "Sal", "Std", "Spd", "Spc"})
    CHECK(uncalibrated.find(symbol)->reason == "the point spacing is unknown");
  CHECK_THROWS_AS(areal_parameters(white_noise({.nx = 9}, 1, 1)), UsageError);
}

TEST_CASE("a power spectrum peaks at the wave's frequency and sums to its variance") {
  for (const Gaps gaps : all_gap_patterns) {
    CAPTURE(gaps);
    const Surface z = with_gaps(grooves(field, 60, 20) + Surface(field, 7), gaps);
    for (const PowerSpectrum& along_x : {power_spectrum(z), power_spectrum(row_profile(z, 50))}) {
      CHECK(variance_of(along_x) == Approx(0.5).epsilon(gaps == Gaps::none ? 1e-3 : 0.05));
      CHECK(strongest_frequency(along_x) == Approx(std::sin(radians(60)) / 20).margin(0.5 / 240));
    }
    const PowerSpectrum radial = radial_power_spectrum(z);
    CHECK(variance_of(radial) == Approx(0.5).epsilon(gaps == Gaps::none ? 1e-3 : 0.05));
    CHECK(strongest_frequency(radial) == Approx(1.0 / 20));
    CHECK(variance_of(radial_power_spectrum(transposed(z))) == Approx(variance_of(radial)).epsilon(1e-10));
  }
  CHECK(power_spectrum(Surface(field)).density_um3.empty());
}

}  // namespace asperity
