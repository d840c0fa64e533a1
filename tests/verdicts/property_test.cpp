#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <functional>

#include "specimens.hpp"

using namespace asperity;
using namespace asperity::test;

namespace {

constexpr Grid long_trace{.nx = 2600, .dx_um = 2, .x0_um = 70};
constexpr Grid small_field{.nx = 230, .ny = 150, .dx_um = 8, .dy_um = 12, .x0_um = -40, .y0_um = 25};

Surface bent(Surface z, Random& random) {
  const double radius_um =
      (random.uniform() < 0.5 ? -1e3 : 1e3) * std::exp(random.uniform(std::log(10), std::log(1000)));
  const double across = std::array{0.0, 1.0, 0.4}[random.index(3)];
  const bool round = random.uniform() < 0.5;
  const Point centre = middle(z.grid());
  const Surface bow = sampled(z.grid(), [&](double x, double y) {
    const double square = (squared(x - centre.x_um) + across * squared(y - centre.y_um)) / squared(radius_um);
    return radius_um * (round ? 1 - std::sqrt(1 - square) : square / 2);
  });
  return std::move(z) + bow;
}

Surface tilted(Surface z, Random& random) {
  const double slope_x = 0.3 * std::pow(random.uniform(-1, 1), 3);
  const double slope_y = 0.3 * std::pow(random.uniform(-1, 1), 3);
  const Surface plane = sampled(z.grid(), [&](double x, double y) { return slope_x * x + slope_y * y; });
  return std::move(z) + plane;
}

/// A band about the mean that may be narrow enough to meet the limits.
std::pair<double, double> band_of(const Surface& z, Random& random) {
  const HeightStatistics heights = height_statistics(z.heights());
  const double half_um = random.uniform() < 0.7 ? random.uniform(0.3, 2.5) : random.uniform(0.5, 1.5) * heights.std_um;
  return {heights.mean_um - half_um, heights.mean_um + half_um};
}

Surface clipped(Surface z, Random& random) {
  const auto [low, high] = band_of(z, random);
  for (double& height : z.heights()) height = std::clamp(height, low, high);
  return z;
}

Surface punctured(Surface z, Random& random) {
  if (random.uniform() < 0.3) return with_holes(std::move(z), random.uniform(0.01, 0.7), random.index(1000));
  const auto [low, high] = band_of(z, random);
  Surface holed = z;
  for (double& height : holed.heights()) height = height < low || height > high ? unmeasured : height;
  return height_statistics(holed.heights()).measured > z.grid().size() / 10 ? holed : z;
}

/// With grooves along y that are `depth_um` deep, one every 0.39 mm.
Surface scratched(const Grid& grid, double depth_um, std::uint64_t seed) {
  return grained(grid, 0.3, seed) +
         sampled(grid, [&](double x, double) { return -depth_um * std::exp(-squared(std::remainder(x, 390) / 9)); });
}

EvaluationOptions drawing(const Grid& grid, Random& random) {
  EvaluationOptions options{.lambda_s_um = 0, .limits = limits({"Ra<=0.8um", "Rz<=6.3um"})};
  if (!grid.is_profile() && random.uniform() < 0.5) options.limits = limits({"Sa<=0.8um", "Sz<=8um"});
  if (random.uniform() < 0.5) std::ranges::reverse(options.limits);
  if (!grid.is_profile()) options.parameters.parameters = {"Sa"};
  return options;
}

/// The share of intervals, in %, that hold the mean of all the values.
double coverage_pct(std::span<const Evaluation> results, const std::string& symbol) {
  double mean = 0;
  for (const Evaluation& result : results) mean += result.parameters.at(symbol) / real(results.size());
  const auto covering = std::ranges::count_if(results, [&](const Evaluation& result) {
    const auto interval = std::ranges::find(result.intervals, symbol, &Interval::symbol);
    return interval != result.intervals.end() && interval->low <= mean && mean <= interval->high;
  });
  return 100 * static_cast<double>(covering) / real(results.size());
}

/// Each `count` seeds make one kind of surface.
void check_coverage(std::size_t count, const EvaluationOptions& options,
                    const std::function<Surface(std::uint64_t)>& make, std::size_t kinds = 1) {
  std::vector<Evaluation> results(kinds * count);
  for (std::size_t seed = 0; seed < results.size(); ++seed) {
    Evaluation result = evaluate(make(seed), options);
    const bool is_of_lines = !result.along_x.intervals.empty();
    results[seed].parameters = std::move(is_of_lines ? result.along_x.mean : result.parameters);
    results[seed].intervals = std::move(is_of_lines ? result.along_x.intervals : result.intervals);
  }
  for (const std::string& symbol : options.parameters.parameters) {
    double mean_pct = 0;
    for (std::size_t kind = 0; kind < kinds; ++kind)
      mean_pct += coverage_pct(std::span(results).subspan(kind * count, count), symbol) / real(kinds);
    CAPTURE(symbol);
    CHECK(mean_pct == Approx(94).margin(4));
  }
}

}  // namespace

TEST_CASE("No mishap lets a surface that is out of tolerance pass in silence") {
  for (std::uint64_t seed = 0; seed < 450; ++seed) {
    Random random(seed);
    const Grid& grid = seed % 5 == 0 ? small_field : long_trace;
    const double excess = random.uniform(2, 4);
    Surface z = seed % 3 == 0   ? grained(grid, excess, seed)
                : seed % 3 == 1 ? turned(grid, 3.2 * excess, random.uniform(130, 300), seed)
                                : scratched(grid, 6.3 * excess, seed);
    std::string mishaps;
    constexpr std::array all{bent, tilted, clipped, punctured};
    for (std::size_t step = 1 + random.index(3); step > 0; --step) {
      const std::size_t which = random.index(all.size());
      z = all.at(which)(std::move(z), random);
      mishaps += "btcp"[which];
    }
    if (!grid.is_profile() && random.uniform() < 0.5) z = transposed(z);
    CAPTURE(seed, mishaps);
    try {
      const Evaluation result = evaluate(std::move(z), drawing(grid, random));
      CHECK((result.passed() == false || !result.warnings.empty()));
    } catch (const Error& error) {  // all that is left lies in the trimmed zone
      CHECK_THAT(error.what(), Catch::Contains("measured"));
    }
  }
}

TEST_CASE("A map of which only a band lay within the measuring range is clipped, however it was levelled") {
  Surface z = grained(small_field, 3, 1) + sampled(small_field, [](double, double y) { return 0.1 * (y - 930); });
  for (double& height : z.heights()) height = std::clamp(height, -2.0, 2.0);
  z = std::move(z) + sampled(small_field, [](double x, double y) { return 0.013 * x - 0.02 * y; });
  CHECK_THAT(evaluate(z, {.limits = limits({"Sa<=0.8um"})}).undecided, Catch::Contains("clipped"));
}

TEST_CASE("Good, ordinary scans pass without a warning") {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    Random random(seed);
    const Grid& grid = seed % 5 == 0 ? small_field : long_trace;
    const double size = random.uniform(0.2, 0.55);
    Surface z = seed % 2 == 0 ? grained(grid, size, seed, seed % 4 == 0 ? 1 : 30)
                              : turned(grid, 3.2 * size, random.uniform(130, 300), seed);
    const double period_um = random.uniform(2500, 8000);
    const double phase_um = random.uniform(0, period_um);
    z = std::move(z) + sampled(grid, [&](double x, double) { return 0.5 * wave(x + phase_um, period_um); });
    if (random.uniform() < 0.5) z = bent(std::move(z), random);
    if (random.uniform() < 0.7) z = tilted(std::move(z), random);
    if (random.uniform() < 0.5) z = with_holes(std::move(z), random.uniform(0, 0.03), seed);
    const double step_um = std::array{1e-4, 1e-3, 0.01, 0.05}[random.index(4)];
    for (double& height : z.heights()) height = step_um * std::round(height / step_um);
    const Evaluation result = evaluate(std::move(z), drawing(grid, random));
    CAPTURE(seed, result.undecided);
    CHECK(result.passed() == true);
    CHECK(warnings_of(result).empty());
  }
}

TEST_CASE("The intervals of profiles cover 90 to 98 %") {
  const Grid grid{.nx = 1200, .dx_um = 4};
  const EvaluationOptions options{.lambda_s_um = 0, .lambda_c_um = 800, .parameters = {{"Ra", "Rq", "Rz"}}};
  SECTION("ground") {
    check_coverage(800, options, [&](std::uint64_t seed) { return grained(grid, 1, seed); });
  }
  SECTION("turned") {
    check_coverage(800, options, [&](std::uint64_t seed) { return turned(grid, 4, 110, seed); });
  }
}

TEST_CASE("The intervals of maps and of their lines cover 90 to 98 %") {
  const bool along_lines = GENERATE(false, true);
  const EvaluationOptions options{
      .lambda_s_um = 0,
      .lambda_c_um = along_lines ? 40 : 0,
      .parameters = {along_lines ? std::vector<std::string>{"Ra", "Rq", "Rz"} : std::vector<std::string>{"Sa", "Sq"}},
      .along_lines = along_lines};
  const Grid grid{.nx = 250, .ny = 72, .dx_um = 1, .dy_um = 1.3};
  SECTION("isotropic") {
    check_coverage(400, options, [&](std::uint64_t seed) { return grained(grid, 1, seed); });
  }
  SECTION("ground") {
    check_coverage(400, options, [&](std::uint64_t seed) { return grained(grid, 1, seed, 100); });
  }
  SECTION("turned") {
    // How often an interval holds depends on the part of a mark that the map's border cuts off.
    constexpr std::array feeds_um{7.37, 11.1, 16.3};
    check_coverage(
        400, options, [&](std::uint64_t seed) { return turned(grid, 4, feeds_um.at(seed / 400), seed); },
        feeds_um.size());
  }
}

TEST_CASE("A limit close to the mean of a map's lines is marginal") {
  const Surface map = grained({.nx = 250, .ny = 72, .dx_um = 1, .dy_um = 1.3}, 1, 3, 100);
  EvaluationOptions options{.lambda_s_um = 0, .lambda_c_um = 16};
  const double value = evaluate(map, options).along_x.mean.at("Ra");
  for (const double factor : {1.01, 2.0}) {
    options.limits = {{.symbol = "Ra", .upper = Limit::Bound{factor * value}}};
    const LimitCheck check = evaluate(map, options).checks.at(0);
    CHECK(check.passed);
    CHECK(check.marginal == (factor < 2));
  }
}
