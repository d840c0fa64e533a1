#include "asperity/evaluate.hpp"

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "tests/support/surfaces.hpp"
#include "workflows/selftest/selftest.hpp"

using namespace asperity;
using Catch::Contains;

namespace {

Surface sine_trace(double amplitude_um, double period_um, double length_um, double dx_um = 0.5) {
  return test::sampled({.nx = static_cast<std::size_t>(length_um / dx_um), .dx_um = dx_um, .x0_um = 30},
                       [=](double x, double) { return amplitude_um * std::sin(2 * pi * x / period_um); });
}

std::string warnings_of(const Evaluation& evaluation) { return joined(evaluation.warnings, "\n"); }

}  // namespace

TEST_CASE("A periodic profile gets the cut-offs of its period, whatever its height") {
  const auto [period_um, lambda_c_um, lambda_s_um] = GENERATE(table<double, double, double>(
      {{25, 80, 2.5}, {100, 250, 2.5}, {300, 800, 2.5}, {1000, 2500, 8}, {2000, 8000, 25}}));
  const Evaluation result = evaluate(sine_trace(0.5, period_um, std::max(4800.0, 6 * lambda_c_um), lambda_s_um / 5));
  CHECK(result.settings.lambda_c_um == lambda_c_um);
  CHECK(result.settings.lambda_s_um == lambda_s_um);
  CHECK_THAT(result.lambda_c_reason, Contains("for a periodic"));
  CHECK(result.parameters.at("RSm") == Approx(period_um).epsilon(0.01));
}

TEST_CASE("A random profile gets the cut-off of its Ra") {
  const auto [ra_um, lambda_c_um] = GENERATE(table<double, double>({{0.01, 80}, {0.05, 250}, {0.6, 800}, {5, 2500}}));
  const Surface noise = test::white_noise({.nx = 7500, .dx_um = 2}, ra_um * std::sqrt(pi / 2), 4);
  const Evaluation result = evaluate(noise);
  CHECK(result.settings.lambda_c_um == lambda_c_um);
  CHECK_THAT(result.lambda_c_reason, Contains("non-periodic"));
  CHECK(result.settings.lambda_s_um == (lambda_c_um == 2500 ? 8 : 0));
  if (lambda_c_um < 2500) CHECK_THAT(warnings_of(result), Contains("too coarse for the standard λs"));
}

TEST_CASE("A standard trace gives five sections, and a shorter one says what it lacks") {
  const Evaluation standard = evaluate(sine_trace(1, 200, 4800, 0.5000026));
  CHECK(standard.settings.trim_um == 400);
  CHECK(standard.parameters.sections == 5);
  CHECK(standard.roughness.grid().x0_um == Approx(430).epsilon(1e-5));
  CHECK_THAT(warnings_of(standard), !Contains("too "));

  CHECK_THAT(warnings_of(evaluate(sine_trace(1, 200, 3200))), Contains("too short for 5 sections"));
  const Evaluation shorter = evaluate(sine_trace(1, 200, 1500));
  CHECK(shorter.settings.lambda_c_um == 250);
  CHECK_THAT(warnings_of(shorter), Contains("too short for the λc of 0.8 mm"));
  const Evaluation tiny = evaluate(sine_trace(1, 20, 100));
  CHECK(tiny.settings.lambda_c_um == 0);
  CHECK(tiny.parameters.find("Ra") == nullptr);
  CHECK(tiny.parameters.find("Pa")->value);
}

TEST_CASE("A cut-off longer than the profile gives no R parameters, and no pass") {
  const Evaluation result =
      evaluate(sine_trace(0.1, 20, 500), {.lambda_c_um = 800, .limits = {parse_limit("Ra<=5um")}});
  CHECK_FALSE(result.parameters.find("Rz")->value);
  CHECK_THAT(result.parameters.find("Ra")->reason, Contains("too short for λc 0.8 mm"));
  CHECK(result.passed() == false);
}

TEST_CASE("A cut-off in the wrong unit does not pass as a roughness of 0") {
  const EvaluationOptions options{.lambda_c_um = 0.8, .limits = {parse_limit("Ra<=0.1um")}};
  const Evaluation result = evaluate(sine_trace(1, 20, 500), options);
  CHECK_THAT(result.checks[0].note, Contains("fewer than 5 points"));
  CHECK(result.passed() == false);
  CHECK_THROWS_WITH(evaluate(test::white_noise(test::uneven_grid, 1, 1), options), Contains("its unit"));
}

TEST_CASE("Under ISO 21920 the tolerance selects the class") {
  const auto [limit, lambda_c_um] = GENERATE(table<std::string, double>({{"Ra<=0.02um", 80},
                                                                         {"Ra<=100nm", 250},
                                                                         {"Ra<=0.11um", 800},
                                                                         {"Rz<=16um", 800},
                                                                         {"Rq<=4um", 2500},
                                                                         {"Rt<=1um", 250}}));
  EvaluationOptions options{.limits = {parse_limit(limit)}};
  const Surface trace = sine_trace(0.01, 25, 6000);
  CHECK(evaluate(trace, options).settings.lambda_c_um == lambda_c_um);
  options.parameters.standard = ProfileStandard::iso4287;
  CHECK(evaluate(trace, options).settings.lambda_c_um == 80);
}

TEST_CASE("Roughness and waviness share a sine by the Gaussian's gain") {
  const Evaluation result = evaluate(sine_trace(2, 400, 5600),
                                     {.form = {FormShape::none}, .lambda_s_um = 0, .lambda_c_um = 800, .trim_um = 800});
  CHECK(result.parameters.at("Pa") == Approx(4 / pi).epsilon(1e-4));
  CHECK(result.parameters.at("Ra") == Approx(4 / pi * 15 / 16).epsilon(1e-4));
  CHECK(result.parameters.at("Wa") == Approx(4 / pi / 16).epsilon(1e-4));
}

TEST_CASE("The settings of one surface treat another alike") {
  const Evaluation first = evaluate(sine_trace(1, 300, 4800));
  const Surface other = sine_trace(1, 25, 4800);
  REQUIRE(evaluate(other).settings.lambda_c_um == 80);
  const Evaluation second = evaluate(other, first.settings);
  CHECK(second.settings.lambda_c_um == 800);
  CHECK(second.roughness.grid() == first.roughness.grid());
  CHECK(evaluate(sine_trace(1, 300, 4800), first.settings).parameters.at("Rz") == first.parameters.at("Rz"));
}

TEST_CASE("What the instrument filtered is not filtered again") {
  const Scan scan{.surface = sine_trace(1, 800, 4000), .filtered = InstrumentFilter{2.5, 800}};
  const Evaluation result = evaluate(scan, {.lambda_c_um = 250});
  CHECK(result.parameters.at("Ra") == Approx(2 / pi).epsilon(1e-5));
  CHECK(result.parameters.sections == 5);
  CHECK(result.parameters.find("Pa") == nullptr);
  CHECK_THAT(warnings_of(result), Contains("0.25 mm asked for was not applied"));
  CHECK(evaluate(scan, {.form = {FormShape::none}, .lambda_c_um = 800, .trim_um = 800, .prefiltered = false})
            .parameters.at("Ra") == Approx(1 / pi).epsilon(1e-3));
}

TEST_CASE("A map has R parameters along x and y, which a transposition exchanges") {
  const Surface map = test::sampled({.nx = 400, .ny = 200, .dx_um = 0.8, .dy_um = 1.6}, [](double x, double y) {
    return (1 + y / 320) * std::sin(2 * pi * x / 16) + 0.2 * std::sin(2 * pi * y / 20);
  });
  const Evaluation result = evaluate(map, {.lambda_s_um = 0, .lambda_c_um = 80, .limits = {parse_limit("Rq<=0.5um")}});
  CHECK(result.along_x.lines == 150);
  CHECK(result.along_x.mean.at("Rq") == Approx(1.4975 / std::sqrt(2)).epsilon(1e-3));
  CHECK(result.along_x.spread.at("Rq") == Approx(0.005 * std::sqrt(150 * 151 / 12.0) / std::sqrt(2)).epsilon(1e-3));
  CHECK(result.along_y.mean.at("Rq") == Approx(0.2 / std::sqrt(2)).epsilon(1e-3));
  CHECK(result.checks[0].value == result.along_x.mean.at("Rq"));
  CHECK(result.passed() == false);

  const Evaluation too_small = evaluate(map, {.limits = {parse_limit("Ra<=2um")}});
  CHECK(too_small.settings.lambda_c_um == 800);
  CHECK(too_small.checks[0].note.starts_with("along x, the lines are shorter than λc; choose"));
  CHECK(too_small.passed() == false);

  const Surface holed = test::with_holes(map, 0.2, 3);
  const Evaluation upright = evaluate(holed);
  const Evaluation turned = evaluate(transposed(holed));
  CHECK(turned.parameters.at("Sa") == Approx(upright.parameters.at("Sa")).epsilon(1e-9));
  CHECK(turned.along_y.mean.at("Rz") == Approx(upright.along_x.mean.at("Rz")).epsilon(1e-9));
  CHECK(upright.settings.lambda_c_um == 80);
  CHECK(upright.measured_pct == Approx(80).margin(1));
  CHECK_THAT(warnings_of(upright), Contains("of the evaluated part is measured"));
}

TEST_CASE("An automatic L-filter warns when it takes away the texture") {
  const Surface marks = test::sampled({.nx = 120, .ny = 100, .dx_um = 10, .dy_um = 10},
                                      [](double x, double) { return std::sin(2 * pi * x / 500); });
  CHECK_THAT(warnings_of(evaluate(marks)), Contains("lowers Sq"));
}

TEST_CASE("Repairs report their share, and a line of a map is a profile") {
  Surface map = test::sampled({.nx = 100, .ny = 50, .dx_um = 1, .dy_um = 2},
                              [](double x, double y) { return 0.03 * x + 0.04 * y; });
  map = map + test::white_noise(map.grid(), 0.001, 1);
  map(20, 20) = 50;
  map(70, 10) = unmeasured;
  const Evaluation result = evaluate(
      map, {.spike_threshold = 10, .fill_gaps = true, .line = {{{0, 0}, {60, 80}}}, .form = {FormShape::none}});
  CHECK_THAT(warnings_of(evaluate(test::with_holes(map, 0.05, 2), {.fill_gaps = true})), Contains("reads too low"));
  CHECK(result.spikes_pct == Approx(0.02));
  CHECK(result.filled_pct == Approx(0.04));
  CHECK(result.parameters.at("Pt") == Approx(5).margin(0.01));
}

TEST_CASE("Without a spacing there are heights, and no cut-offs") {
  const Surface map = test::white_noise({.nx = 60, .ny = 40}, 1, 2);
  const Evaluation result = evaluate(map);
  CHECK(result.parameters.at("Sq") == Approx(1).epsilon(0.05));
  CHECK_FALSE(result.parameters.find("Sdq")->value);
  CHECK_THROWS_AS(evaluate(map, {.lambda_c_um = 80}), Error);
}

TEST_CASE("Impossible settings and surfaces are refused") {
  const Surface trace = sine_trace(1, 20, 500);
  CHECK_THROWS_AS(evaluate(trace, {.lambda_s_um = 100, .lambda_c_um = 80}), UsageError);
  CHECK_THROWS_AS(evaluate(trace, {.lambda_c_um = -1}), UsageError);
  CHECK_THROWS_WITH(evaluate(trace, {.trim_um = 250}), Contains("leaves nothing"));
  CHECK_THROWS_WITH(evaluate(Surface(test::uneven_grid)), Contains("fewer than 3"));
}

TEST_CASE("Limits are read as people write them") {
  const auto [text, canonical] =
      GENERATE(table<std::string, std::string>({{"Ra<=0.8um", "Ra<=0.8um"},
                                                {" ra ≤ 0,8 µm ", "Ra<=0.8um"},
                                                {"RSm<0.25mm", "RSm<250um"},
                                                {"2um>=Rz", "Rz<=2um"},
                                                {"Ra<=0,125um", "Ra<=0.125um"},
                                                {"Rsk >= -1", "Rsk>=-1"},
                                                {"Mr1<= 16%", "Mr1<=16"},
                                                {"Mr2>80 % Tmed", "Mr2>80 median"},
                                                {"0.2um<Ra<=0.8um 16%", "0.2um<Ra<=0.8um 16%"},
                                                {"3um>=Sa>=1um max", "1um<=Sa<=3um max"}}));
  CHECK(format_limit(parse_limit(text)) == canonical);
  CHECK(format_limit(parse_limit(canonical)) == canonical);
}

TEST_CASE("Doubtful limits are refused") {
  const std::string text = GENERATE("Ra", "Ra<=0.8", "Ra<=1,000nm", "Ra=1um", "Rx<=1um", "Rsk<=1um", "Ra<=", "<=1um",
                                    "2um<=Ra<=1um", "1um<=Ra>=2um", "Ra<=1um often", "");
  CAPTURE(text);
  CHECK_THROWS_AS(parse_limit(text), UsageError);
}

TEST_CASE("The acceptance rules count as the standards do") {
  const Limit limit = parse_limit("1um<=Ra<=2um");
  const auto with_outliers = [](std::size_t all, std::size_t high) {
    std::vector<double> values(all, 2.0);
    std::fill_n(values.begin(), high, 9.0);
    return values;
  };
  CHECK(accepted(limit, AcceptanceRule::max, with_outliers(25, 0)));
  CHECK_FALSE(accepted(limit, AcceptanceRule::max, with_outliers(25, 1)));
  CHECK(accepted(limit, AcceptanceRule::sixteen_percent, with_outliers(25, 4)));
  CHECK_FALSE(accepted(limit, AcceptanceRule::sixteen_percent, with_outliers(24, 4)));
  CHECK(accepted(limit, AcceptanceRule::median, with_outliers(5, 2)));
  CHECK_FALSE(accepted(limit, AcceptanceRule::median, with_outliers(4, 2)));
  CHECK_FALSE(accepted(limit, AcceptanceRule::max, {}));
  CHECK_FALSE(parse_limit("Ra<2um").admits(2));
}

TEST_CASE("The self-test passes, and could fail") {
  std::vector<SelfCheck> checks = run_selftest();
  CHECK(checks.size() > 100);
  for (SelfCheck& check : checks) {
    CAPTURE(check.surface, check.quantity, check.expected, check.found.value_or(unmeasured), check.reason);
    CHECK(check.passed());
    check.found = check.expected + 0.11 * std::max(std::abs(check.expected), 0.01);
    CHECK_FALSE(check.passed());
  }
}
