#include <catch2/catch.hpp>
#include <cmath>
#include <random>

#include "core/arithmetic.hpp"
#include "registration/mark_odds.hpp"

using namespace asperity;
using namespace asperity::registration;

namespace {

constexpr double pitch_um = 100;

double groove(double x_um) { return squared(std::remainder(x_um, pitch_um) / (pitch_um / 2)); }

// Grooves `depth_um` deep, under a noise in which each point keeps `memory` of the one before.
MarkView rough_grooves(double periods, double depth_um, double memory, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  MarkView view{.period_um = pitch_um, .repeat_um = pitch_um, .spacing_um = pitch_um / 32};
  double noise = 0;
  for (int i = 0; i < 32 * periods; ++i) {
    const double x = 17 + i * view.spacing_um;
    noise = memory * noise + normal(random);
    view.crossings.push_back({1, x, groove(x), 0, depth_um * groove(x) + noise + 0.3 * x - 1e-5 * x * x});
  }
  return view;
}

}  // namespace

TEST_CASE("in white noise, the odds of faint marks are their squared ratio to the noise") {
  // A row of parabolas has the variance 4/45 of its squared depth.
  constexpr double periods = 100;
  constexpr double depth = 0.3;
  constexpr unsigned draws = 40;
  double mean = 0;
  for (unsigned seed = 1; seed <= draws; ++seed) mean += odds_of(rough_grooves(periods, depth, 0, seed)).odds / draws;
  CHECK(mean == Approx(1 + 32 * periods * 4 / 45 * squared(depth)).epsilon(0.2));
}

TEST_CASE("roughness gives marks no more odds than a chi-squared, however red it is and however few they are") {
  const double periods = GENERATE(2.0, 3.5, 8.0, 40.0);
  const double memory = GENERATE(0.0, 0.9, 1.0);
  CAPTURE(periods, memory);
  // Of 100 values with two degrees of freedom, 5 exceed 6, and 10 or more do so once in 35 times.
  int high = 0;
  for (unsigned seed = 1; seed <= 100; ++seed)
    high += odds_of(rough_grooves(periods, 0, memory, seed)).odds > 6 ? 1 : 0;
  CHECK(high < 10);
}

TEST_CASE("marks that are upside down have no odds") { CHECK(odds_of(rough_grooves(20, -5, 0, 1)).odds == 0); }
