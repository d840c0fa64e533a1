#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>
#include <string>

#include "asperity/error.hpp"
#include "asperity/simulate.hpp"
#include "core/units.hpp"
#include "optimize/feed.hpp"
#include "optimize/lead.hpp"
#include "tests/support/paths.hpp"

using namespace asperity;

namespace {

std::string model_with_core(double rk_um) {
  const nlohmann::json heights{
      {"Sk_um", rk_um}, {"Spk_um", rk_um / 3}, {"Svk_um", rk_um / 3}, {"Smr1_pct", 10}, {"Smr2_pct", 90}};
  const nlohmann::json model{{"schema", 1},
                             {"kind", "stochastic"},
                             {"heights", {{"areal", heights}}},
                             {"correlation", {{"feed", {{"length_um", 10}}}, {"stepover", {{"length_um", 10}}}}}};
  return model.dump();
}

}  // namespace

TEST_CASE("With a stochastic model the feed limit applies to the predicted surface") {
  const test::TempFolder folder;
  optimize::FeedOptions options{.feed_range_mm = optimize::Range{0.05, 0.2}};
  options.request.program = folder.write("p.nc", "O1\nG21 G99 G97 S900\nG0 X40. Z0.\nG1 Z-1. F0.1\n");
  optimize::ForecastOptions& forecast = options.request.forecast;
  forecast = {.models = {folder.write("m.json", model_with_core(0.001))}, .limits = {parse_limit("Ra<=0.63um")}};
  CHECK_THROWS_AS(optimize_feed(options), UsageError);
  forecast.process =
      folder.write("p.toml", "[tool]\ntype = 'insert'\ncorner_radius_mm = 0.8\n[cut]\nfeed_per_rev_mm = 0.1");

  // Without a remainder to speak of, Ra is f² / (18·√3·r).
  const double ideal_mm = std::sqrt(0.63e-3 * 18 * std::sqrt(3.0) * 0.8);
  CHECK(optimize_feed(options).pieces[0].feed_mm == Approx(ideal_mm).epsilon(0.01));

  folder.write("m.json", model_with_core(1.5));
  Process process = read_process(forecast.process);
  process.cut.feed_um = optimize_feed(options).pieces[0].feed_mm * um_per_mm;
  CHECK(process.cut.feed_um < 0.93 * ideal_mm * um_per_mm);
  const Surface another =
      read_stochastic_model(forecast.models[0]).add_to(simulate(process).surface, process, {.seed = 7}).surface;
  CHECK(evaluate(another, {.limits = forecast.limits}).checks[0].value.value_or(0) == Approx(0.63).epsilon(0.1));
}

TEST_CASE("So does the limit on the lead") {
  const test::TempFolder folder;
  optimize::LeadOptions options{.lead_range_deg = optimize::Range{1, 7}};
  options.request.program = test::source_path("samples/programs/blade.cls");
  const std::string process =
      "[tool]\ntype = 'toroidal'\ndiameter_mm = 16\ncorner_radius_mm = 4\nflutes = 2\n"
      "[cut]\nfeed_per_tooth_mm = 0.05\nstepover_mm = 1.5\n[patch]\nsize_mm = [0.1, 1.5]\npoints = [8, 50]";
  options.request.forecast = {.models = {folder.write("m.json", model_with_core(0.01))},
                              .limits = {parse_limit("Sz<=6um")},
                              .process = folder.write("p.toml", process),
                              .lambda_s_um = 0,
                              .lambda_c_um = 0};
  // The cusp across the feed is 1.5² / (8·(4 + 4 / sin α)) mm, which reaches 6 µm at α = 5.35°.
  const optimize::LeadResult result = optimize_lead(options);
  for (const optimize::LeadPoint& point : result.points) {
    if (std::abs(point.lead_deg - 5.35) > 0.2) CHECK(point.after.met == (point.lead_deg < 5.35));
  }
  CHECK(result.problems.size() == 1);
  CHECK(result.points.back().after.met);
}
