#include <algorithm>
#include <catch2/catch.hpp>
#include <functional>

#include "asperity/recipe.hpp"
#include "core/distributions.hpp"
#include "evaluation/preparation.hpp"
#include "evaluation/printed.hpp"
#include "specimens.hpp"
#include "tests/support/paths.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;

namespace {

Surface trace(double length_um, const std::function<double(double)>& height, double dx_um = 1) {
  return sampled({.nx = static_cast<std::size_t>(length_um / dx_um), .dx_um = dx_um},
                 [&](double x, double) { return height(x); });
}

/// Settings as in a recipe, without λs unless they name one.
EvaluationOptions given(Settings settings) {
  settings.insert({"lambda_s", {"none"}});
  return scan_options(settings).evaluation;
}

Settings operator+(Settings left, const Settings& right) {
  left.insert(right.begin(), right.end());
  return left;
}

const Settings usual{{"lambda_c", {"0.8mm"}}};
const Settings as_it_is{{"lambda_c", {"none"}}, {"form", {"none"}}};

double fine(double x) { return wave(x + 0.3, 100); }

/// Five sections j of eight periods k, with the amplitudes j·(k/8)².
Parameters of_test_profile(const std::string& symbols, const Settings& more = {}) {
  const Surface z = trace(
      4000,
      [](double x) {
        return (1 + std::floor(x / 800)) * squared((1 + std::floor(std::fmod(x, 800) / 100)) / 8) * wave(x, 100);
      },
      0.5);
  return evaluate(z, given(more + as_it_is + Settings{{"parameters", {symbols}}})).parameters;
}

}  // namespace

TEST_CASE("Each family takes the filter of its standard, unless one is named") {
  const Surface honed = trace(5600, [](double x) { return 0.1 * wave(x, 23) - (std::fmod(x, 610) < 30 ? 4 : 0); });
  const auto under = [&](const Settings& more) {
    return evaluate(honed, given(more + usual + Settings{{"trim", {"0.4mm"}}})).parameters;
  };
  const Parameters gaussian = under({{"filter", {"gaussian"}}});
  CHECK(under({}).at("Ra") == gaussian.at("Ra"));
  CHECK(under({}).at("Rk") == under({{"filter", {"robust"}}}).at("Rk"));
  CHECK(under({}).at("Rk") < 0.75 * gaussian.at("Rk"));
  CHECK(under({{"standard", {"iso4287"}}}).at("Rk") == under({{"filter", {"double-gaussian"}}}).at("Rk"));
}

TEST_CASE("All parameters come from the sections, and a defect beyond them is named") {
  const Surface z = trace(6000, [](double x) { return fine(x) - (std::abs(x - 5300) < 10 ? 9 : 0); });
  const Evaluation result = evaluate(z, given(usual + Settings{{"sections", {"5"}}}));
  CHECK(result.parameters.at("Rt") == Approx(2).epsilon(0.01));
  CHECK(result.evaluated_pct == Approx(100 * 4.0 / 6));
  CHECK(result.whole.grid() == z.grid());
  CHECK_THAT(warnings_of(result), Contains("A pit of") && Contains("x = 5.29"));
}

TEST_CASE("Each tolerance has its own class in any order, and the settings repeat the result") {
  const Surface z = trace(
      15000, [](double x) { return 2 * wave(x, 900); }, 5);
  for (const bool swapped : {false, true}) {
    EvaluationOptions options = given({{"limit", {"Rz<=25um", "Ra<=1.6um"}}});
    if (swapped) std::ranges::reverse(options.limits);
    const Evaluation first = evaluate(z, options);
    for (const Evaluation& result : {first, evaluate(z, first.settings)}) {
      CHECK(result.settings.lambda_c_um == 800);
      CHECK(*result.checks[swapped ? 0 : 1].value == Approx(4 / pi * (1 - std::exp2(-squared(8.0 / 9)))).epsilon(0.01));
      CHECK(*result.checks[swapped ? 1 : 0].value == Approx(4 * (1 - std::exp2(-squared(25.0 / 9)))).epsilon(0.01));
    }
  }
}

TEST_CASE("Flags come before the file, and the file before the tolerance") {
  const Scan scan{
      .surface = trace(
          15000, [](double x) { return 4 * wave(x, 1500); }, 5),
      .stated = {.lambda_s_um = 25, .lambda_c_um = 2500, .standard = "iso21920", .conventions = "mitutoyo"}};
  const Evaluation stated = evaluate(scan, {.limits = limits({"Ra<=0.8um"})});
  CHECK(stated.parameters.at("Ra") == Approx(8 / pi * (1 - std::exp2(-squared(25.0 / 15)))).epsilon(0.02));
  CHECK(stated.settings.lambda_s_um == 25);
  CHECK(stated.settings.parameters.conventions == Conventions::mitutoyo);
  CHECK_THAT(warnings_of(stated), Contains("asks for λc 0.8 mm, but the file's 2.5 mm"));
  const Evaluation asked = evaluate(scan, given(usual + Settings{{"standard", {"asme"}}}));
  CHECK(asked.settings.lambda_c_um == 800);
  CHECK_THAT(warnings_of(asked), Contains("states λc 2.5 mm") && Contains("ASME B46.1 was used"));
}

TEST_CASE("A curved or steep part is measured along its surface, unless a form is named") {
  const double r = GENERATE(250e3, 25e3, -6e3);
  const Surface arc = trace(5600, [&](double x) {
    const double angle = std::asin((x - 2800) / r);
    return r * std::cos(angle) + 0.3 * wave(r * angle, 100) / std::cos(angle);
  });
  const Evaluation result = evaluate(arc, given(usual));
  CHECK(result.parameters.at("Ra") == Approx(0.6 / pi).epsilon(0.005));
  CHECK(result.parameters.at("RSm") == Approx(100).epsilon(0.005));
  CHECK_THAT(result.form_reason, Contains("curved"));
  CHECK(evaluate(arc, result.settings).parameters.at("Rz") == Approx(result.parameters.at("Rz")).epsilon(1e-6));
  CHECK(evaluate(arc, given(usual + Settings{{"form", {"line"}}})).parameters.at("Pa") > 3);
}

TEST_CASE("A steep or curved map keeps its Sa") {
  const Grid grid{.nx = 300, .ny = 120, .dx_um = 1, .dy_um = 2};
  const double stretch = 1 / std::cos(radians(25));
  const Surface slope =
      sampled(grid, [&](double x, double) { return x * std::tan(radians(25)) + stretch * wave(x * stretch, 11); });
  const Settings unfiltered{{"lambda_c", {"none"}}, {"parameters", {"Sa,Ssw"}}};
  CHECK(evaluate(slope, given(unfiltered)).parameters.at("Sa") == Approx(2 / pi).epsilon(0.005));
  CHECK(evaluate(slope, given(unfiltered)).parameters.at("Ssw") == Approx(11).epsilon(0.002));
  CHECK_THAT(warnings_of(evaluate(slope, given(unfiltered + Settings{{"form", {"plane"}}}))),
             Contains("10 % too high"));
  const Surface shaft =
      sampled(grid, [](double x, double y) { return std::sqrt(4e6 - squared(y - 100)) + 0.1 * wave(x, 10.3); });
  const Evaluation round = evaluate(shaft, given(unfiltered + Settings{{"limit", {"Sa<=0.1um"}}}));
  CHECK(round.parameters.at("Sa") == Approx(0.2 / pi).epsilon(0.01));
  CHECK_THAT(warnings_of(round), Contains("after the curvature was removed"));
}

TEST_CASE("The spacing of the grooves selects λc, not the revolution") {
  const Surface z = trace(6000, [](double x) {
    double lowest = 99;
    for (int tooth = static_cast<int>(x / 200) - 1; tooth < x / 200 + 2; ++tooth)
      lowest = std::min(lowest, squared(x - 200 * tooth) / 4000 - (tooth % 3 == 0 ? 1.2 : 0));
    return lowest;
  });
  CHECK(evaluate(z).settings.lambda_c_um == 800);
  CHECK_THAT(evaluate(z).lambda_c_reason, Contains("for a periodic"));
}

TEST_CASE("Waviness gets sections that hold its waves, and λf bounds it") {
  const Surface z = trace(
      40800, [](double x) { return wave(x, 2500); }, 10);
  CHECK(evaluate(z, given(usual + Settings{{"form", {"none"}}})).parameters.at("Wz") ==
        Approx(2 * std::exp2(-squared(0.32))).epsilon(1e-3));
  const Evaluation band =
      evaluate(z, given(usual + Settings{{"form", {"none"}}, {"lambda_f", {"8mm"}}, {"trim", {"10mm"}}}));
  CHECK(band.parameters.at("Wz") == Approx(2 * 0.930712).epsilon(1e-4));
  CHECK(band.waviness_section_length_um == Approx(8000));
}

TEST_CASE("What was not examined cannot be judged") {
  const Settings drawing = usual + Settings{{"limit", {"Ra<=0.8um", "Rz<=6.3um"}}};
  const auto reason = [&](const std::function<double(double)>& height, const Settings& more = {}) {
    const Evaluation result = evaluate(trace(4800, height), given(more + drawing));
    CHECK(result.passed() == false);
    return result.undecided;
  };
  CHECK_THAT(reason([](double x) { return 3 + x / 100; }), Contains("flat"));
  CHECK_THAT(reason([](double x) { return std::clamp(6 * fine(x), -0.7, 0.7); }), Contains("clipped"));
  CHECK_THAT(reason([](double x) { return x / 90 + std::clamp(6 * wave(x, 97), -0.7, 0.7); }), Contains("clipped"));
  const auto without_peaks = [](double x) { return std::abs(3 * fine(x)) > 0.9 ? unmeasured : 3 * fine(x); };
  CHECK_THAT(reason(without_peaks), Contains("is measured"));
  CHECK_THAT(reason(without_peaks, {{"fill_gaps", {"true"}}}), Contains("is measured"));
  CHECK_THAT(reason([](double x) { return std::abs(fine(x)) > 0.95 ? unmeasured : fine(x); }),
             Contains("at peaks or pits"));
  CHECK_THAT(reason([](double x) { return 4 * wave(x + 300, 1600); }, {{"limit", {"Rz<=1um"}}}),
             Contains("without a peak"));
  // Clipping can only have lowered these heights, so they fail for certain.
  CHECK(reason([](double x) { return std::clamp(6 * fine(x), -4.0, 4.0); }).empty());
}

TEST_CASE("A texture without noise is not clipped, though its lines along the lay have no texture") {
  const double slope = GENERATE(0.0, 0.0013);
  const Surface grooves = sampled({.nx = 300, .ny = 160, .dx_um = 2, .dy_um = 3}, [&](double x, double y) {
    return static_cast<float>(std::cos(2 * pi * x / 60) + slope * (x + y));
  });
  const Settings settings{{"lambda_c", {"none"}}, {"exclude", {"0,600um,99um,146um"}}, {"limit", {"Sa<=0.7um"}}};
  CHECK(evaluate(grooves, given(settings)).undecided.empty());
}

TEST_CASE("A proved bound decides a limit") {
  const Surface grooves =
      sampled({.nx = 120, .ny = 90, .dx_um = 1, .dy_um = 1.5}, [](double x, double) { return wave(x, 9.7); });
  const auto check = [&](const char* limit) {
    return evaluate(grooves, given({{"lambda_c", {"none"}}, {"limit", {limit}}})).checks[0];
  };
  CHECK(check("Str<=0.3").passed);
  CHECK((!check("Str>=0.5").passed && !check("Str>=0.5").undecided));
  CHECK(check("Str<=0.001").undecided);
}

TEST_CASE("A step and a removed texture are named") {
  CHECK_THAT(
      warnings_of(evaluate(trace(5600, [](double x) { return 0.3 * fine(x) + (x > 2000 ? 5 : 0); }), given(usual))),
      Contains("a step of about 5"));
  CHECK_THAT(warnings_of(evaluate(trace(4800, [](double x) { return 0.25 * wave(x, 400); }),
                                  given({{"limit", {"Ra<=0.1um"}}}))),
             Contains("period of about 0.4 mm"));
}

TEST_CASE("On a map a limit holds in both directions, and Rt on every line") {
  const Grid grid{.nx = 240, .ny = 160, .dx_um = 1, .dy_um = 1.5};
  const auto passes = [](const Surface& map, const char* limit) {
    const EvaluationOptions options = given({{"lambda_c", {"80um"}}, {"limit", {limit}}});
    CHECK(evaluate(transposed(map), options).passed() == evaluate(map, options).passed());
    return evaluate(map, options).passed() == true;
  };
  Surface map = sampled(grid, [](double x, double y) { return wave(x, 10.3) + 0.1 * wave(y, 13); });
  map(100, 70) -= 9;
  CHECK(passes(map, "Rz<=3um"));
  CHECK_FALSE(passes(map, "Rt<=6um"));
  for (double& z : map.row(50)) z -= 12;
  CHECK_FALSE(passes(map, "Rz<=3um"));
}

TEST_CASE("A limit within the sampling interval is flagged") {
  const Surface z = grained({.nx = 2400, .dx_um = 2}, 1, 3);
  const Evaluation plain = evaluate(z, given(usual));
  const Interval interval = plain.intervals.front();
  REQUIRE((interval.symbol == "Ra" && interval.n == 5));
  CHECK(std::ranges::count(plain.intervals, "Rt", &Interval::symbol) == 0);
  for (const double factor : {0.99, 1.01}) {
    EvaluationOptions options = given(usual);
    options.limits = {{.symbol = "Ra", .upper = Limit::Bound{factor * interval.high}}};
    CHECK(evaluate(z, options).checks[0].marginal == (factor < 1));
  }
  const double ra_um = plain.parameters.at("Ra");
  CHECK(evaluate(z, given(usual + Settings{{"z_calibration", {"5%"}}})).intervals.front().high - ra_um ==
        Approx(std::hypot(interval.high - ra_um, 0.05 * ra_um)));
}

TEST_CASE("Masks take points out, and are no gaps") {
  const Surface z = trace(
      1000, [](double x) { return fine(x) - (std::abs(x - 450) < 5 ? 20 : 0); }, 0.25);
  const Settings settings =
      as_it_is + Settings{{"exclude", {"400um,499.9um"}}, {"fill_gaps", {"true"}}, {"limit", {"Pt<=2.1um"}}};
  const Evaluation result = evaluate(z, given(settings));
  CHECK(result.parameters.at("Pa") == Approx(2 / pi).epsilon(1e-4));
  CHECK(result.excluded_pct == Approx(10));
  CHECK(result.measured_pct == 100);
  CHECK(result.passed() == true);
  CHECK(evaluate(z, given(as_it_is + Settings{{"exclude", {"below:-2um"}}})).parameters.at("Pt") ==
        Approx(2).epsilon(1e-4));
  CHECK(evaluate(z, given(as_it_is + Settings{{"invert", {"true"}}, {"parameters", {"Ppt"}}})).parameters.at("Ppt") >
        20);

  EvaluationOptions options = given(settings);
  std::vector<std::string> warnings;
  const Surface before_comparison = repaired(z, options, warnings);
  CHECK(evaluate(before_comparison, options).excluded_pct == Approx(10));
  CHECK(evaluate(before_comparison, options).passed() == true);

  const Surface map = white_noise({.nx = 200, .ny = 100, .dx_um = 0.5, .dy_um = 1, .x0_um = 10, .y0_um = -20}, 1, 1);
  const auto kept_pct = [&](const char* region) {
    return 100 - evaluate(map, given(as_it_is + Settings{{"keep", {region}}})).excluded_pct;
  };
  CHECK(kept_pct("circle:60um,30um,40um") == Approx(16 * pi).epsilon(0.005));
  CHECK(kept_pct("polygon:20um,-10.5um;100um,-10.5um;20um,49.5um") == Approx(24).epsilon(0.01));
  CHECK_THROWS_WITH(kept_pct("1mm,2mm"), Contains("file's coordinates"));
}

TEST_CASE("Regions are read and written, and doubtful ones refused") {
  for (const char* const text :
       {"1um,2um", "1um,2um,-3um,4um", "circle:1um,2um,3um", "polygon:0um,0um;1um,0um;0um,1.5um", "below:-2um"})
    CHECK(format_mask(parse_mask(text)) == text);
  for (const char* const text :
       {"", "2um,1um", "1,2", "circle:1um,2um", "circle:0,0,0", "polygon:0,0;1um,1um", "above:", "oval:1um"})
    CHECK_THROWS_AS(parse_mask(text), UsageError);
}

TEST_CASE("Levelling on a region or line by line") {
  const Surface z = trace(1000, [](double x) { return 0.01 * x + (x >= 750 ? 2 : 0); });
  const Settings unfiltered{{"lambda_c", {"none"}}};
  CHECK(evaluate(z, given(unfiltered + Settings{{"level_on", {"0,749um"}}})).parameters.at("Pt") == Approx(2));
  CHECK(*evaluate(z, given(unfiltered)).form.slope_x * 1000 == Approx(10 + 2.25).epsilon(1e-4));
  const Surface drifting = sampled({.nx = 400, .ny = 30, .dx_um = 0.5, .dy_um = 2}, [](double x, double y) {
    return std::cos(2 * pi * (x + 0.25) / 20) + 5 * wave(y, 7) + 0.01 * x * wave(y, 11);
  });
  CHECK(evaluate(drifting, given(unfiltered + Settings{{"level_lines", {"true"}}})).parameters.at("Sq") ==
        Approx(std::sqrt(0.5)));
}

TEST_CASE("A step height is exact on any tilt, and a bow adds its share") {
  const auto height = [](const Surface& z) { return *evaluate(z, {.lambda_c_um = 0, .step_height = true}).step; };
  const auto groove = [](double x) { return x > 849.5 && x < 1149.5 ? -3.0 : 0.0; };
  CHECK(height(trace(2400, [&](double x) { return groove(x) + 0.2 * x; })).height_um.value() == Approx(3));
  CHECK(height(trace(2400, [&](double x) { return 0.01 * x - groove(x); })).height_um.value() == Approx(3));
  CHECK(height(trace(2400, [](double x) { return x > 1700 ? 2 - 0.01 * x : -0.01 * x; })).height_um.value() ==
        Approx(2));
  CHECK(height(trace(2000, [&](double x) { return groove(x) + 5e-7 * squared(x - 999.5); })).height_um.value() - 3 ==
        Approx(25.0 / 18 * 5e-7 * 9e4).epsilon(1e-3));
  CHECK_FALSE(height(grained({.nx = 2000, .dx_um = 1}, 1, 1)).height_um);
  const Grid grid{.nx = 40, .ny = 400, .dx_um = 3, .dy_um = 5};
  const Step step = height(with_holes(
      white_noise(grid, 0.05, 1) + sampled(grid, [&](double x, double y) { return groove(y) + 0.02 * (x + y); }), 0.05,
      2));
  CHECK(step.height_um.value() == Approx(3).margin(0.01));
  CHECK(step.lines == 40);
}

TEST_CASE("The other standards and conventions give their check values") {
  const Parameters asme = of_test_profile("Rp,Rpm,Rz,Rmax,Ry,RMS,CLA,tp", {{"standard", {"asme"}}});
  CHECK(asme.at("Rp") == Approx(5));
  CHECK(asme.at("Rpm") == Approx(3));
  CHECK(asme.at("Rz") == Approx(6));
  CHECK(asme.at("Rmax") == Approx(10));
  CHECK(asme.at("Ry") == Approx(10));
  CHECK((asme.find("Rq") && asme.find("Ra") && asme.find("Rmr")));
  CHECK(scan_options({{"standard", {"asme"}}}).report_unit == ReportUnit::uin);
  const Parameters jis = of_test_profile("Rz,Ry", {{"standard", {"jis1994"}}});
  CHECK(jis.at("Rz") == Approx(3.5625));
  CHECK(jis.at("Ry") == Approx(6));
  const Parameters iso = of_test_profile("RzJIS,R3z,RPc(0.45um),HSC(1.1um)");
  CHECK(iso.at("RzJIS") == Approx(3.5625));
  CHECK(iso.at("R3z") == Approx(3.375));
  CHECK(iso.at("RPc(0.45um)") == Approx(62.5));
  CHECK(iso.at("HSC(1.1um)") == Approx(40));
  CHECK(of_test_profile("RPc(6um)").at("RPc(6um)") == 0);
  const Parameters mitutoyo = of_test_profile("RSm,Rc", {{"conventions", {"mitutoyo"}}});
  CHECK(mitutoyo.at("RSm") == Approx(100).epsilon(1e-3));
  CHECK(mitutoyo.at("Rc") == Approx(2.953125));
}

TEST_CASE("Slopes, dominant wavelength and oil volume give their check values") {
  const auto of = [](const Surface& z, const char* symbol) {
    return profile_parameters(z, Texture::roughness, {{symbol}}).at(symbol);
  };
  const Surface sine = trace(
      40000, [](double x) { return wave(x, 100); }, 0.5);
  CHECK(of(sine, "Rda") == Approx(0.04).epsilon(1e-3));
  CHECK(of(sine, "Rdt") == Approx(0.062832).epsilon(1e-4));
  CHECK(of(sine, "Rdr") == Approx(0.09862).epsilon(1e-3));
  for (const double period_um : {103.0, 4000 / 38.5})
    CHECK(of(trace(4000, [&](double x) { return wave(x, period_um) + 0.8 * wave(x, 40); }), "Rsw") ==
          Approx(period_um).epsilon(1e-3));
  const Surface normal = trace(5000, [](double x) { return t_quantile((x + 0.5) / 5000, 100'000'000); });
  CHECK(of(normal, "Vo") == Approx(0.004680).epsilon(0.003));
  const Parameters areal = areal_parameters(white_noise(uneven_grid, 1, 1), {{"material-ratio"}});
  CHECK(areal.at("Sak1") == Approx(areal.at("Spk") * areal.at("Smr1") / 2));
  CHECK(areal.at("Sak2") == Approx(areal.at("Svk") * (100 - areal.at("Smr2")) / 2));
}

TEST_CASE("The 2RC filter has its gain and its lead, and PC75 the gain alone") {
  const auto [ratio, gain, lead_deg] = GENERATE(table<double, double, double>(
      {{1.0 / 3, 0.964286, 21.787}, {1, 0.75, 60}, {2, 0.428571, 98.213}, {3, 0.25, 120}}));
  const auto phase = [period_um = 300 * ratio](double x) { return 2 * pi * (x + 0.125) / period_um; };
  const Surface z = trace(
      7200, [&](double x) { return std::cos(phase(x)); }, 0.25);
  for (const FilterType type : {FilterType::two_rc, FilterType::pc75}) {
    const Surface rough = high_pass(z, {300, type}).surface;
    const double lead = type == FilterType::two_rc ? radians(lead_deg) : 0;
    for (std::size_t ix = 12000; ix < 16000; ix += 370)
      CHECK(rough(ix) == Approx(gain * std::cos(phase(z.grid().x_um(ix)) + lead)).margin(3e-5));
  }
}

TEST_CASE("Closed hills and dales are counted as MountainsMap does") {
  const Surface map = sampled({.nx = 256, .ny = 192, .dx_um = 94.399452 / 255, .dy_um = 70.78806 / 191},
                              [](double x, double y) { return std::cos(x / 3) + std::sin(y / 3); });
  const double area_mm2 = 256 * 192 * map.grid().dx_um * map.grid().dy_um / 1e6;
  const Parameters closed = areal_parameters(map, {.parameters = {"feature"}, .conventions = Conventions::mountains});
  CHECK(closed.at("Spd") * area_mm2 == Approx(8));
  CHECK(closed.at("Svd") * area_mm2 == Approx(9));
  CHECK(closed.at("Svc") == Approx(-111.1).epsilon(0.005));
  CHECK(closed.at("S5p") == Approx(1.957).epsilon(0.003));
  CHECK(closed.at("Sha") == Approx(squared(6 * pi)).epsilon(0.02));
  const Parameters all = areal_parameters(map, {.parameters = {"feature"}, .border_rule = BorderRule::all});
  CHECK(all.at("Spd") * area_mm2 == Approx(24));
  CHECK(all.at("Svd") * area_mm2 == Approx(25));
  const Surface crate = sampled({.nx = 400, .ny = 240, .dx_um = 1, .dy_um = 1.25},
                                [](double x, double y) { return wave(x, 100) * wave(y, 100); });
  CHECK(areal_parameters(crate, {{"Shv"}}).at("Shv") == Approx(1013.21).epsilon(0.002));
}

TEST_CASE("A difference from a printed value names the setting that explains it") {
  const Scan scan{.surface = trace(
                      15000, [](double x) { return wave(x, 1250); }, 5),
                  .instrument_results = {{"Ra", 2 / pi * 15 / 16, "µm"}, {"Rz", 77, "µm"}, {"Xy", 1, ""}}};
  const EvaluationOptions options = given(usual + Settings{{"form", {"none"}}});
  const std::vector<PrintedValue> values = compare_printed(scan, options, evaluate(scan, options));
  CHECK_THAT(values[0].explanation, Contains("2.5 mm gives the printed value"));
  CHECK_THAT(values[1].explanation, Contains("no setting"));
  CHECK_FALSE(values[2].ours);
}

TEST_CASE("A setting explains a printed value of the Rk family only if it explains the others too") {
  Scan scan{.surface = trace(
                15000, [](double x) { return wave(x, 1250) + 0.3 * wave(x, 170); }, 5)};
  const Parameters theirs =
      evaluate(scan, given(usual + Settings{{"form", {"none"}}, {"lambda_s", {"none"}}, {"filter", {"gaussian"}}}))
          .parameters;
  const EvaluationOptions options = given(usual + Settings{{"form", {"none"}}, {"lambda_s", {"none"}}});
  for (const double factor : {1.0, 3.0}) {
    scan.instrument_results = {{"Rk", theirs.at("Rk"), "µm"}, {"Rpk", factor * theirs.at("Rpk"), "µm"}};
    CHECK_THAT(compare_printed(scan, options, evaluate(scan, options))[0].explanation,
               Contains(factor == 1 ? "gaussian gives" : "no setting"));
  }
}

TEST_CASE("The frozen recipe with masks opens") {
  const ScanOptions options = scan_options(read_recipe(source_path("tests/frozen/recipe_masks_v1.toml")).settings);
  const EvaluationOptions& evaluation = options.evaluation;
  CHECK(evaluation.exclude.size() == 3);
  CHECK(evaluation.keep.at(0).points.size() == 3);
  CHECK((evaluation.invert && evaluation.level_lines && evaluation.step_height && evaluation.along_surface == false));
  CHECK(evaluation.filter == FilterType::two_rc);
  CHECK(evaluation.lambda_f_um == 8000);
  CHECK(evaluation.parameters.border_rule == BorderRule::all);
  CHECK(options.report_unit == ReportUnit::nm);
  CHECK(options.protocol.lab == "Inspection");
}
