#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/model.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "tests/support/paths.hpp"

namespace asperity {
namespace {

using Catch::Contains;

/// With a remainder too small to matter.
StochasticModel model_with(const std::string& parts, int schema = 2) {
  return parse_stochastic_model(R"({"schema": )" + std::to_string(schema) + R"(, "kind": "stochastic",
    "heights": {"areal": {"Sk_um": 1e-6, "Spk_um": 3e-7, "Svk_um": 3e-7, "Smr1_pct": 10, "Smr2_pct": 90}},
    "correlation": {"feed": {"length_um": 5}, "stepover": {"length_um": 5}}, )" +
                                parts + "}");
}

Process turning(double feed_um, double radius_um = 400) {
  return {.tool = {.type = ToolType::insert, .corner_radius_um = radius_um},
          .cut = {.feed_um = feed_um, .spindle_rpm = 1200}};
}

Surface predicted(const StochasticModel& model, const Process& process, const Grid& grid,
                  const PredictionOptions& options = {}) {
  const Process adjusted = model.adjusted(process);
  return model.add_to(simulate(adjusted, {.grid = grid}).surface, adjusted, options).surface;
}

double range_um(const Surface& surface) {
  const HeightStatistics heights = height_statistics(surface.heights());
  return heights.max_um - heights.min_um;
}

const Grid trace{.nx = 2400, .dx_um = 0.5};

TEST_CASE("wear and the depth ratio hold for any feed and radius") {
  const double feed_um = GENERATE(60.0, 150.0);
  const double radius_um = GENERATE(400.0, 800.0);
  const double cusp_um = radius_um - std::sqrt(squared(radius_um) - squared(feed_um / 2));
  const StochasticModel model = model_with(R"("marks": {"depth_ratio": 0.8, "flank_wear_um": 0.3})");
  const Process process = turning(feed_um, radius_um);
  CHECK(range_um(predicted(model, process, trace)) == Approx(0.8 * (cusp_um - 0.3)).epsilon(0.002));
  // A caller that has simulated the ideal tool gets the same.
  CHECK(range_um(model.add_to(simulate(process, {.grid = trace}).surface, process).surface) ==
        Approx(0.8 * (cusp_um - 0.3)).epsilon(0.01));
}

TEST_CASE("a recurring shape never swamps marks that are finer than those calibrated") {
  const StochasticModel model = model_with(R"("recurring": {"pass": {"size_um": 0.2, "shape": [0, 1, 0, -1],
      "growth": {"least_depth_um": 2, "most_depth_um": 2, "exponent": 0}}})");
  const auto added = [&](double feed_um) {
    return range_um(predicted(model, turning(feed_um), trace) - simulate(turning(feed_um), {.grid = trace}).surface);
  };
  CHECK(added(160) == Approx(0.4).epsilon(0.01));
  CHECK(added(20) == Approx(0.4 * (20.0 * 20 / 8 / 400) / 2).epsilon(0.01));
}

TEST_CASE("vibration of a fixed frequency leaves waves that follow the feed rate") {
  const StochasticModel model =
      model_with(R"("vibration": [{"amplitude_um": 0.5, "wavelength_um": 77, "frequency_hz": 5}])");
  const Surface wave = model.add_to(Surface(trace, 0.0), turning(100)).surface;
  // 100 µm · 20 / s over 5 Hz are 400 µm, or 800 points.
  CHECK(range_um(wave) == Approx(1).epsilon(1e-3));
  for (const std::size_t at : {0U, 123U, 700U}) CHECK(wave(at + 400) == Approx(-wave(at)).margin(1e-4));
}

TEST_CASE("defects have their density, size and direction") {
  const StochasticModel model =
      model_with(R"("defects": [{"per_mm2": 20, "examples": [{"height_um": 2, "along_um": 30, "across_um": 10}]}])");
  const Surface flat({.nx = 500, .ny = 600, .dx_um = 6, .dy_um = 4}, 0.0);
  const Surface spots = model.add_to(flat, turning(100), {.yaw_deg = 90}).surface;
  // A Gaussian spot has the volume h·π·a·b.
  CHECK(height_statistics(spots.heights()).mean_um == Approx(20e-6 * 2 * pi * 30 * 10).epsilon(0.06));
  const auto mean_square = [&](std::size_t columns, std::size_t rows) {
    const Surface steps = window(spots, columns, rows, 490, 590);
    double sum = 0;
    for (std::size_t i = 0; i < steps.grid().size(); ++i) sum += squared(steps.heights()[i] - spots(i % 490, i / 490));
    return sum;
  };
  CHECK(mean_square(2, 0) / mean_square(0, 3) == Approx(std::expm1(-0.72) / std::expm1(-0.08)).epsilon(0.1));
}

TEST_CASE("a mistake in the parts of a model is named") {
  CHECK_THROWS_WITH(model_with(R"("marks": {"depth_ratio": 0.8})", 1), Contains("\"schema\": 2"));
  CHECK_THROWS_WITH(model_with(R"("marks": {"flank_wear_um": -1})"), Contains("marks.flank_wear_um"));
  CHECK_THROWS_WITH(model_with(R"("defects": [{"per_mm2": 1, "examples": []}])"), Contains("at least one"));
  CHECK_THROWS_WITH(model_with(R"("vibration": [{"amplitude_um": 1, "wavelength_um": 0}])"), Contains("wavelength_um"));
  CHECK_THROWS_AS(model_with(R"("marks": {})", 3), Error);
}

TEST_CASE("a model with any one value spoilt is refused, or predicts finite heights") {
  const auto whole = nlohmann::json::parse(test::read_text(test::source_path("tests/frozen/stochastic_model_v2.json")));
  const nlohmann::json spoilt = GENERATE(nlohmann::json(0), nlohmann::json(-3), nlohmann::json("x"), nlohmann::json());
  const nlohmann::json leaves = whole.flatten();
  for (const auto& leaf : leaves.items()) {
    nlohmann::json changed = whole;
    changed[nlohmann::json::json_pointer(leaf.key())] = spoilt;
    CAPTURE(leaf.key(), spoilt.dump());
    try {
      const Surface heights = predicted(parse_stochastic_model(changed.dump()), turning(100, 800),
                                        {.nx = 64, .dx_um = 3}, {.at = {{"hardness", 40}}});
      CHECK(std::isfinite(height_statistics(heights.heights()).std_um));
    } catch (const Error& error) {
      CHECK_THAT(error.what(), Catch::EndsWith("."));
    }
  }
}

TEST_CASE("a stochastic model of the second schema opens whole") {
  const std::filesystem::path file = test::source_path("tests/frozen/stochastic_model_v2.json");
  const std::string text = test::read_text(file);
  const std::string rewritten = read_stochastic_model(file).text();
  CHECK(nlohmann::json::parse(rewritten).at("schema") == 2);
  for (const char* key : {"predictors", "heights", "correlation", "recurring", "marks", "vibration", "waviness",
                          "defects", "scatter", "readings"}) {
    CHECK(nlohmann::json::parse(rewritten).at(key) == nlohmann::json::parse(text).at(key));
  }
}

}  // namespace
}  // namespace asperity
