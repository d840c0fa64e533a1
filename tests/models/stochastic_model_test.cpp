#include "models/stochastic/model.hpp"

#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/error.hpp"
#include "asperity/evaluate.hpp"
#include "asperity/forces.hpp"
#include "asperity/simulate.hpp"
#include "core/surface_ops.hpp"
#include "models/stochastic/fit.hpp"
#include "params/material_ratio.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::models {
namespace {

using Catch::Contains;

const Process ball{
    .tool = {.diameter_um = 10000, .flutes = 2},
    .cut = {.feed_um = 100, .stepover_um = 200, .depth_um = 300, .cutting_speed_m_min = 40, .lead_deg = 15}};
const Surface flat({.nx = 160, .ny = 120, .dx_um = 5, .dy_um = 4, .x0_um = 30, .y0_um = -70}, 0.0);

const std::string by_force = R"json("predictors": [{"name": "force_n", "min": 50, "max": 300}],
  "heights": {"areal": {"Sk_um": {"terms": {"1": -1.5, "ln(force_n)": 0.5}}, "Spk_um": 0.3, "Svk_um": 0.5,
                        "Smr1_pct": 8, "Smr2_pct": 86}})json";
const std::string lengths = R"("correlation": {"feed": {"length_um": 40}, "stepover": {"length_um": 12}})";

StochasticModel written(const std::string& content) {
  const test::TempFolder folder;
  return read_stochastic_model(folder.write("m.json", R"({"schema": 1, "kind": "stochastic", )" + content + "}"));
}

double core_um(const Surface& surface) {
  const Core core = MaterialRatioCurve(surface.heights()).core();
  return core.top_um - core.bottom_um;
}

Sample sample_at(std::size_t condition, double force, double core) {
  Sample sample{condition, {force}, true, {core, 0.3 * core, 0.5 * core, 8, 86}};
  sample.sections = {sample.heights, sample.heights};
  sample.half_squared_differences_um2[0] = {{2, 4, 8}, {0.01 * core * core, 0.04 * core * core, 0.1 * core * core}};
  sample.half_squared_differences_um2[1] = sample.half_squared_differences_um2[0];
  return sample;
}

const std::vector<std::string> force{"force_n"};

}  // namespace

TEST_CASE("a hand-written model adds the heights that it states, and keeps the holes") {
  const StochasticModel model = written(by_force + "," + lengths);
  const Prediction prediction = model.add_to(flat, ball, {.force_n = 100});
  CHECK(core_um(prediction.surface) == Approx(0.5 * std::log(100) - 1.5).epsilon(0.005));
  CHECK(prediction.warnings.empty());
  CHECK(prediction.surface.grid() == flat.grid());

  const Surface holed = test::with_holes(test::white_noise(flat.grid(), 1, 1), 0.1, 2);
  CHECK(test::largest_difference(model.add_to(holed, ball, {.force_n = 100}).surface, holed + prediction.surface) <
        1e-12);
}

TEST_CASE("extrapolation is warned about, and the prediction stays valid") {
  const StochasticModel model = written(by_force + "," + lengths);
  CHECK(model.add_to(flat, ball, {.force_n = 400}).extrapolated);
  const Prediction far = model.add_to(flat, ball, {.force_n = 2});
  CHECK_THAT(far.warnings.at(0), Contains("extrapolation"));
  CHECK_THAT(far.warnings.at(1), Contains("held"));
  CHECK(core_um(far.surface) == Approx((0.5 * std::log(175) - 1.5) / 10).epsilon(0.02));
}

TEST_CASE("the force comes from the option, or else from the material") {
  const StochasticModel model = written(by_force + "," + lengths);
  CHECK_THROWS_WITH(model.add_to(flat, ball), Contains("`force`"));
  CHECK_THROWS_AS(model.add_to(flat, ball, {.force_n = -1}), UsageError);
  Process process = ball;
  process.material = Material{"", 985, 258, 146, 13.8, 18, 17.7};
  CHECK(model.add_to(flat, process).predictors.at(0).second == cutting_forces(process).max_resultant_n);
}

TEST_CASE("halving the spacing changes the default model's filtered Sa by under 2 %, unlike the paper's") {
  const auto filtered_sa = [](const StochasticModel& model, std::size_t fineness) {
    const auto parts = static_cast<double>(fineness);
    const Surface kinematic =
        simulate(ball, {.grid = Grid{200 * fineness, 240 * fineness, 4 / parts, 2.5 / parts}}).surface;
    const EvaluationOptions options{
        .lambda_s_um = 20, .lambda_c_um = 250, .parameters = {{"Sa"}}, .along_lines = false};
    return evaluate(model.add_to(kinematic, ball, {.force_n = 300}).surface, options).parameters.at("Sa");
  };
  const StochasticModel correlated = written(by_force + "," + lengths);
  CHECK(filtered_sa(correlated, 2) == Approx(filtered_sa(correlated, 1)).epsilon(0.02));
  const StochasticModel paper = written(by_force + R"(, "method": "denkena")");
  CHECK(filtered_sa(paper, 2) < 0.95 * filtered_sa(paper, 1));
}

TEST_CASE("a pass pattern follows the stepover, wherever the surface lies") {
  const std::string plain = by_force + "," + lengths;
  const StochasticModel model = written(plain + R"(, "recurring": {"pass": {"size_um": 0.5, "shape": [0, 1, 0, -1]}})");
  const PredictionOptions turned{.force_n = 100, .yaw_deg = 90, .shift_x_um = 130};
  const Surface pattern = model.add_to(flat, ball, turned).surface - written(plain).add_to(flat, ball, turned).surface;
  CHECK(pattern(10, 7) == Approx(0.5));  // x = 80 is a quarter of a stepover towards +y
  CHECK(pattern(30, 90) == Approx(-0.5));
  CHECK(pattern(20, 3) == Approx(0).margin(1e-9));
}

TEST_CASE("calibrated flute errors apply only where the process has none of its own") {
  const StochasticModel model =
      written(by_force + "," + lengths + R"(, "recurring": {"flute_error_um": [0, -0.2], "pass_phase": "random"})");
  CHECK(model.adjusted(ball).tool.flute_radius_error_um == std::vector{0.0, -0.2});
  CHECK(model.adjusted(ball).cut.pass_phase == PassPhase::random);
  Process eccentric = ball;
  eccentric.tool.runout_um = 1;
  CHECK(model.adjusted(eccentric).tool.flute_radius_error_um.empty());
}

TEST_CASE("a mistake in a hand-written stochastic model is named") {
  const auto curve = [](const std::string& ratios) {
    return R"("heights": {"feed": {"Rk_um": 1, "Rpk_um": 0.3, "Rvk_um": 0.4, )" + ratios + "}}," + lengths;
  };
  CHECK_NOTHROW(written(curve(R"("Mr1_pct": 10, "Mr2_pct": 90)")));
  CHECK_THROWS_WITH(written(curve(R"("Mr1_pct": 90, "Mr2_pct": 10)")),
                    Contains("heights.feed") && Contains("Mr2 (10 %)"));
  CHECK_THROWS_WITH(written(curve(R"("Mr1": 10, "Mr2_pct": 90)")), Contains("\"Mr1_pct\""));
  CHECK_THROWS_WITH(written(by_force), Contains("\"correlation\""));
  CHECK_THROWS_WITH(written(by_force + R"(, "correlation": {"feed": {"length_um": 0}})"),
                    Contains("length_um must be more than 0"));
  CHECK_THROWS_WITH(written(R"("predictors": [{"name": "wear"}])"), Contains("key of the process file"));
  CHECK_THROWS_WITH(read_stochastic_model(test::source_path("samples/models/ti6al4v-turning.json")),
                    Contains("asperity calibrate"));
}

TEST_CASE("the paper's model is ten laws in the logarithm of the force") {
  std::vector<Sample> samples;
  for (const double newtons : {50, 90, 200, 400})
    samples.push_back(sample_at(samples.size(), newtons, 0.4 * std::log(newtons) - 1));
  const StochasticFit fit = fit_stochastic({samples, force}, Method::denkena);
  REQUIRE(fit.laws.size() == 10);
  for (const FittedLaw& law : fit.laws) CHECK(law.equation.terms.at(1).name(fit.model.predictors) == "ln(force_n)");
  CHECK(fit.laws[5].name == "heights.stepover.Rk_um");
  CHECK(fit.laws[5].equation.coefficients[0] == Approx(-1));
  CHECK(fit.laws[5].equation.coefficients[1] == Approx(0.4));
}

TEST_CASE("the default model follows a power, a logarithm or a line within its range") {
  const int kind = GENERATE(0, 1, 2);
  const auto truth = [kind](double f) {
    return kind == 0 ? 0.1 * std::sqrt(f) : kind == 1 ? std::log(f) - 3 : 0.5 + f / 200;
  };
  std::vector<Sample> samples;
  for (const double newtons : {50, 70, 90, 140, 200, 280, 400})
    samples.push_back(sample_at(samples.size(), newtons, truth(newtons)));
  const StochasticDefinition model = fit_stochastic({samples, force}, Method::correlated).model;
  for (const double newtons : {60, 120, 330})
    CHECK(predict_remainder(model, std::vector{newtons}).used.core_um == Approx(truth(newtons)).epsilon(0.05));

  const test::TempFolder folder;
  const StochasticModel reread = read_stochastic_model(folder.write("m.json", model.to_model().text()));
  const PredictionOptions options{.force_n = 70, .with_uncertainty = true};
  CHECK(test::largest_difference(reread.add_to(flat, ball, options).surface,
                                 model.to_model().add_to(flat, ball, options).surface) == 0);
}

TEST_CASE("a calibrated law levels off beyond its range, and close predictors set no steep one") {
  const auto core_at = [](const std::vector<Sample>& samples, double newtons) {
    const StochasticModel model = fit_stochastic({samples, force}, Method::correlated).model.to_model();
    return model.add_to(flat, ball, {.force_n = newtons}).remainder.at(0).second;
  };
  // In proportion to the force over a range of 4, so the effect ends at half that range beyond: a factor of 2.
  std::vector<Sample> linear;
  for (const double newtons : {50, 70, 100, 140, 200})
    linear.push_back(sample_at(linear.size(), newtons, newtons / 100));
  CHECK(core_at(linear, 220) == Approx(2.2).epsilon(0.04));
  CHECK(core_at(linear, 1e6) == Approx(4).epsilon(0.06));
  CHECK(core_at(linear, 1e-3) == Approx(0.25).epsilon(0.06));
  CHECK(core_at({sample_at(0, 100, 1), sample_at(1, 102, 1.2)}, 150) == Approx(std::sqrt(1.2)).epsilon(0.02));
}

TEST_CASE("a vibration keeps its frequency, though most cuts share one feed") {
  std::vector<Sample> samples;
  for (const double wavelength_um : {400, 400, 400, 400, 150, 700}) {
    samples.push_back(sample_at(samples.size(), 100 + 10 * real(samples.size()), 1));
    samples.back().vibration = {{.amplitude_um = 0.2, .wavelength_um = wavelength_um, .frequency_hz = 8}};
  }
  CHECK(fit_stochastic({samples, force}, Method::correlated).model.vibration.at(0).frequency_hz == 8.0);
}

TEST_CASE("one odd scan is named, and leaves the law alone") {
  const std::size_t odd = GENERATE(0U, 2U, 4U);
  const double factor = GENERATE(0.3, 3.0);
  std::vector<Sample> samples;
  for (const double newtons : {90, 115, 140, 170, 200})
    samples.push_back(
        sample_at(samples.size(), newtons, std::sqrt(newtons / 140) * (samples.size() == odd ? factor : 1)));
  const StochasticFit fit = fit_stochastic({samples, force}, Method::correlated);
  CAPTURE(odd, factor, fit.laws[0].equation.coefficients);
  REQUIRE(fit.odd.size() == 1);
  CHECK(fit.odd[0].index == odd);
  CHECK(predict_remainder(fit.model, std::vector{140.0}).used.core_um == Approx(1).epsilon(0.08));
}

TEST_CASE("repeats of a condition do not shrink the standard errors") {
  const std::vector<Sample> once{sample_at(0, 50, 1), sample_at(1, 100, 1.5), sample_at(2, 200, 1.7)};
  std::vector<Sample> repeated = once;
  repeated.insert(repeated.end(), 5, once[1]);
  const Uncertainty few = *fit_stochastic({once, force}, Method::denkena).laws[0].equation.uncertainty;
  const Uncertainty many = *fit_stochastic({repeated, force}, Method::denkena).laws[0].equation.uncertainty;
  CHECK(many.degrees_of_freedom == 1);
  CHECK(many.std_error(1) == Approx(few.std_error(1)));
  CHECK(few.std_error(1) == Approx(std::sqrt(0.015 / 2) / std::log(2)));
}

TEST_CASE("A model that is read and written again still names its scans") {
  const std::filesystem::path file = test::source_path("tests/frozen/stochastic_model_v1.json");
  const auto stored = nlohmann::json::parse(test::read_text(file));
  CHECK((nlohmann::json::parse(read_stochastic_model(file).text()).at("scans") == stored.at("scans")));
}

TEST_CASE("a stochastic model of the first schema still opens") {
  const StochasticModel model = read_stochastic_model(test::source_path("tests/frozen/stochastic_model_v1.json"));
  CHECK(core_um(model.add_to(flat, ball, {.force_n = 150}).surface) > 0);
  CHECK(StochasticDefinition::of(model).correlation[1]->lags_um.front() == Approx(5));
}

}  // namespace asperity::models
