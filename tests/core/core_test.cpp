#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "core/fft.hpp"
#include "core/parallel.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {
double marked(double x, double y) { return 100 * x + y; }
}  // namespace

TEST_CASE("a crop keeps the points on its borders, at their coordinates") {
  const Surface part =
      crop(test::sampled(test::uneven_grid, marked), {.x_min_um = 14.4, .x_max_um = 20, .y_max_um = 0});
  CHECK(part.grid().nx == 8);
  CHECK(part.grid().ny == 4);
  CHECK(part(0, 0) == Approx(marked(14.4, -5)));
  CHECK(test::largest_difference(part, test::sampled(part.grid(), marked)) < 1e-9);
  CHECK_THROWS_WITH(crop(part, {.x_min_um = 30}), Catch::Contains("x runs from 14.4 µm to 20 µm"));
}

TEST_CASE("transposing exchanges the axes with their spacings and origins") {
  const Surface map = test::sampled(test::uneven_grid, marked);
  const Surface turned = transposed(map);
  CHECK(test::largest_difference(turned,
                                 test::sampled(turned.grid(), [](double x, double y) { return marked(y, x); })) == 0);
  CHECK(test::largest_difference(column_profile(map, 3), row_profile(turned, 3)) == 0);
}

TEST_CASE("height statistics skip holes and keep a small relief on a large offset") {
  const HeightStatistics statistics = height_statistics(std::vector{unmeasured, 1e9 + 1, 1e9 + 3, unmeasured});
  CHECK(statistics.measured == 2);
  CHECK(statistics.mean_um == 1e9 + 2);
  CHECK(statistics.std_um == 1);
  CHECK(std::isnan(height_statistics({}).mean_um));
}

TEST_CASE("the 2D transform equals the defining sum, and its inverse returns the map") {
  const Surface map = test::white_noise(test::uneven_grid, 1, 7);
  const std::size_t nx = map.grid().nx;
  const std::size_t ny = map.grid().ny;
  fft::Reals values(map.heights().begin(), map.heights().end());
  fft::Complexes spectrum;
  fft::forward_2d(values, nx, ny, spectrum);
  fft::Complex sum = 0;
  for (std::size_t iy = 0; iy < ny; ++iy) {
    for (std::size_t ix = 0; ix < nx; ++ix) {
      const double turns = 19.0 * static_cast<double>(ix) / 47 + 22.0 * static_cast<double>(iy) / 31;
      sum += map(ix, iy) * std::polar(1.0, -2 * pi * turns);
    }
  }
  CHECK(std::abs(spectrum[22 * (nx / 2 + 1) + 19] - sum) < 1e-10);
  fft::inverse_2d(spectrum, nx, ny, values);
  for (double& value : values) value /= static_cast<double>(nx * ny);
  CHECK(test::largest_difference(map, Surface(map.grid(), {values.begin(), values.end()})) < 1e-13);
}

TEST_CASE("sorting orders the tiny heights around a level plain") {
  std::vector<double> values(100'000);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::exp(-0.1 * static_cast<double>(i * 7919 % 100'000));
  std::vector<double> expected = values;
  std::ranges::sort(expected, std::greater{});
  sort_descending(values);
  CHECK((values == expected));
}

TEST_CASE("a parallel sum has the same bits on any number of threads, and errors reach the caller") {
  const Surface noise = test::white_noise({.nx = 20'000}, 1, 3);
  const auto sum_on = [&](std::size_t threads) {
    double total = 0;
    with_threads(threads, [&] {
      total = parallel_sum(noise.grid().nx, 97, 0.0, [&](std::size_t begin, std::size_t end) {
        double part = 0;
        for (std::size_t i = begin; i < end; ++i) part += noise(i) * noise(i);
        return part;
      });
    });
    return total;
  };
  CHECK(sum_on(1) == sum_on(4));
  CHECK(sum_on(1) == Approx(20'000).epsilon(0.03));
  CHECK_THROWS_AS(parallel_for(10, 1, [](std::size_t, std::size_t) { throw Error("failed"); }), Error);
}

}  // namespace asperity
