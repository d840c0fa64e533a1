#include <catch2/catch.hpp>
#include <cmath>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "asperity/parameters.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/lines.hpp"
#include "params/names.hpp"
#include "tests/support/gap_patterns.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity {
namespace {

using namespace test;
using enum ProfileStandard;
using Expected = std::vector<std::pair<std::string, double>>;

/// 20 periods of 200 µm.
constexpr Grid dense{.nx = 80000, .dx_um = 0.05};

Parameters roughness(const Surface& profile, ParameterOptions options = {}) {
  if (options.parameters.empty()) options.parameters = {"all"};
  return profile_parameters(profile, Texture::roughness, options);
}

Surface centred(const Grid& grid, const std::function<double(double)>& height) {
  return remove_form(sampled(grid, [&](double x, double) { return height(x); }), {FormShape::mean}).surface;
}

Surface sine(const Grid& grid) {
  return centred(grid, [](double x) { return std::sin(2 * pi * x / 200); });
}

Surface from_heights(const std::vector<double>& heights) { return {{.nx = heights.size(), .dx_um = 1}, heights}; }

/// The heights h(u) at the normal quantiles u of evenly spread ratios, from the top down.
Surface from_quantiles(std::size_t points, const std::function<double(double)>& height) {
  Surface profile({.nx = points, .dx_um = 1});
  double u = -3;
  for (std::size_t i = 0; i < points; ++i) {
    const double ratio = (static_cast<double>(i) + 0.5) / static_cast<double>(points);
    for (int step = 0; step < (i < 10 ? 30 : 4); ++step) {
      u -= (std::erfc(-u / std::sqrt(2)) / 2 - ratio) * std::sqrt(2 * pi) * std::exp(u * u / 2);
    }
    profile(i) = height(u);
  }
  return profile;
}

void check(const Parameters& parameters, const Expected& expected, double tolerance) {
  for (const auto& entry : expected) {
    CAPTURE(entry.first);
    CHECK(parameters.at(entry.first) == Approx(entry.second).epsilon(tolerance).margin(tolerance / 10));
  }
}

}  // namespace

TEST_CASE("a sine has its closed forms") {
  for (const ProfileStandard standard : {iso21920, iso4287}) {
    const Parameters r = roughness(sine(dense), {.standard = standard});
    check(r, {{"Ra", 2 / pi}, {"Rq", std::sqrt(0.5)},
              {"Rsk", 0},     {"Rku", 1.5},
              {"Rp", 1},      {"Rv", 1},
              {"Rz", 2},      {"Rt", 2},
              {"Rmax", 2},    {"Rzx", 2},
              {"Rpt", 1},     {"Rvt", 1},
              {"Rc", 2},      {"Rcx", 2},
              {"RSm", 200},   {"Rsmx", 200},
              {"RPc", 50},    {"Rpd", 50},
              {"Rvd", 50},    {"R5p", 1},
              {"R5v", 1},     {"R10z", 2}},
          1e-6);
    check(r,
          {{"Rdq", std::sqrt(2) * pi / 200},
           {"Rk", 1.774703},
           {"Rpk", 0},
           {"Rvk", 0.443917},
           {"Mr1", 0},
           {"Mr2", 73.069},
           {"Rmc", 50},
           {"Rcm", -1},
           {"Rdc", 2 * std::cos(0.2 * pi)},
           {"Rmr", 100 * std::acos(std::cos(0.05 * pi) - 0.5) / pi}},
          1e-3);
    CHECK(r.at("Rmpc") == Approx(-std::pow(2 * pi / 200, 2)));
    CHECK(r.at("Rmvc") == Approx(std::pow(2 * pi / 200, 2)));
    CHECK(r.at("Ral") == Approx(0.217953 * 200).epsilon(0.01));  // the overlap is no whole number of periods
    CHECK(r.warnings ==
          std::vector<std::string>{"The material ratio curve is not S-shaped, which Rk and its family presume."});
  }
}

TEST_CASE("a triangle wave has its closed forms") {
  const Parameters r = roughness(centred(dense, [](double x) { return std::abs(std::remainder(x + 50, 200)) / 50; }));
  check(
      r,
      {{"Ra", 0.5}, {"Rq", 1 / std::sqrt(3)}, {"Rsk", 0}, {"Rku", 1.8}, {"Rz", 2}, {"Rc", 2}, {"RSm", 200}, {"Rk", 2}},
      1e-5);
  check(r, {{"Rdq", 0.02}, {"Mr2", 100}}, 1e-3);
  CHECK(r.at("Rpk") + r.at("Rvk") < 2e-3);
  CHECK(r.at("Mr1") < 0.1);
}

TEST_CASE("the scallops of a round tool have their check values") {
  const Parameters r = roughness(
      centred(dense, [](double x) { return -std::sqrt(800 * 800 - std::pow(std::remainder(x + 30, 200), 2)); }));
  check(r,
        {{"Ra", 1.608794},
         {"Rq", 1.869671},
         {"Rsk", 0.641463},
         {"Rku", 2.147075},
         {"Rp", 4.18636},
         {"Rv", 2.08824},
         {"Rz", 6.274605},
         {"Rc", 6.274605},
         {"RSm", 200}},
        1e-5);
  check(r, {{"Rdq", 0.072510}, {"Rk", 2.501253}, {"Rpk", 3.619506}, {"Rvk", 0}, {"Mr1", 38.929}, {"Mr2", 100}}, 1.5e-3);
  const Parameters parabola =
      roughness(centred(dense, [](double x) { return std::pow(std::remainder(x + 30, 200) / 100, 2); }));
  check(parabola,
        {{"Ra", 0.256600},
         {"Rq", 0.298142},
         {"Rsk", 0.638877},
         {"Rku", 15.0 / 7},
         {"Rp", 2.0 / 3},
         {"Rk", 0.4},
         {"Rpk", 0.576229},
         {"Mr1", 38.899},
         {"Rdq", 4 / (std::sqrt(3) * 200)}},
        1.5e-3);
}

TEST_CASE("normal heights have their check values") {
  const Surface normal = from_quantiles(200000, [](double u) { return -u; });
  const Parameters r = roughness(normal);
  check(r,
        {{"Ra", 0.797885},
         {"Rq", 1},
         {"Rsk", 0},
         {"Rku", 3},
         {"Rk", 2.573956},
         {"Rpk", 0.94503},
         {"Rvk", 0.94503},
         {"Mr1", 9.905},
         {"Mr2", 90.095},
         {"Rak1", 1000 * 0.94503 * 0.09905 / 2},
         {"Rak2", 1000 * 0.94503 * 0.09905 / 2},
         {"Rpkx", normal(0) - 2.573956 / 2},
         {"Rvkx", normal(0) - 2.573956 / 2}},
        2e-4);
  CHECK_THAT(r.find("Rpq")->reason, Catch::Contains("no plateau"));
  check(areal_parameters({{500, 400, 1, 1}, {normal.heights().begin(), normal.heights().end()}},
                         {{"material-ratio", "volume"}}),
        {{"Sxp", 1.959964},
         {"Vmp", 0.047343},
         {"Vmc", 0.905916},
         {"Vvc", 1.217257},
         {"Vvv", 0.111638},
         {"Vm", 0.047343},
         {"Vv", 1.217257 + 0.111638},
         {"Smr", 50},
         {"Smc", 1.281552},
         {"Sdc", 2 * 1.281552},
         {"Spkx", normal(0) - 2.573956 / 2},
         {"Svkx", normal(0) - 2.573956 / 2}},
        1e-4);
}

TEST_CASE("plateau and dales are told apart") {
  const Surface kinked = from_quantiles(20000, [](double u) { return u < 1 ? -0.1 * u : -0.1 - (u - 1); });
  check(roughness(kinked), {{"Rpq", 0.1}, {"Rvq", 1}, {"Rmq", 84.1345}}, 1e-4);
  check(roughness(with_gaps(kinked, Gaps::scattered)), {{"Rpq", 0.1}, {"Rvq", 1}, {"Rmq", 84.1345}}, 0.02);

  check(areal_parameters({{200, 100, 1, 1}, {kinked.heights().begin(), kinked.heights().end()}}, {{"probability"}}),
        {{"Spq", 0.1}, {"Svq", 1}, {"Smq", 84.1345}}, 1e-4);

  const Surface shallow =
      from_quantiles(20000, [](double u) { return u < 0 ? -0.1 * u : -std::min(u, 1.2 + (u - 1.2) / 4); });
  check(roughness(shallow), {{"Rpq", 0.1}, {"Rvq", 1}, {"Rmq", 50}}, 1e-4);

  // Honing cuts a fine texture into a coarse one, which rounds the knee. A little debris lies on top.
  Random random(1);
  Surface honed =
      sampled(dense, [&](double, double) { return std::min(0.1 * random.normal(), 1.5 * random.normal() + 1.2); });
  for (std::size_t i = 0; i < 200; ++i) honed(i) = 2;
  const Parameters r = roughness(honed);
  CHECK(r.at("Rvq") == Approx(1.5).epsilon(0.03));
  CHECK(r.at("Rpq") == Approx(0.1).epsilon(0.2));
  CHECK(r.at("Rmq") == Approx(81).margin(2));
}

TEST_CASE("the standards differ in what they take per section") {
  // The hill of height 4 runs over the border, and only ISO 4287 counts its flank of 3 in the second section.
  const Surface z = from_heights({1, -2, 2, 4, 3, -1, 1, -1});
  check(roughness(z, {.standard = iso4287, .sections = 2}),
        {{"Rp", 3.5},
         {"Rv", 1.5},
         {"Rz", 5},
         {"Rmax", 6},
         {"Rt", 6},
         {"Rq", (2.5 + std::sqrt(3)) / 2},
         {"Rsk", (65 / 4.0 / 15.625 + 6.5 / std::pow(3, 1.5)) / 2}},
        1e-12);
  check(roughness(z, {.sections = 2}), {{"Rp", 2.5}, {"Rv", 1.5}, {"Rz", 4}, {"Rq", std::sqrt(37.0 / 8)}}, 1e-12);
  const Parameters primary = profile_parameters(z, Texture::primary, {.standard = iso4287});
  CHECK(roughness(z + Surface(z.grid(), 100), {.sections = 2}).find("Rz")->reason ==
        "the profile never crosses its mean line");
  CHECK(primary.sections == 1);
  CHECK(primary.at("Pz") == primary.at("Pt"));
}

TEST_CASE("Rzx is the largest range of any window") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Surface z = with_holes(white_noise({.nx = 103, .dx_um = 1}, 1, seed), 0.1, seed);
    const std::size_t width = 5 + 4 * seed;
    double largest = 0;
    for (std::size_t first = 0; first + width <= 103; ++first) {
      const HeightStatistics window = height_statistics(z.heights().subspan(first, width));
      largest = std::max(largest, window.max_um - window.min_um);
    }
    const Parameters r = roughness(z, {.standard = iso4287, .section_length_um = static_cast<double>(width)});
    CHECK(r.at("Rzx") == largest);
    CHECK(r.at("Rz") <= r.at("Rmax"));
    CHECK(r.at("Rmax") <= r.at("Rzx"));
  }
}

TEST_CASE("sections are counted from the first point, as far as they fit") {
  const Surface z = sine({.nx = 2300, .dx_um = 1});
  CHECK(roughness(z, {.section_length_um = 400}).sections == 5);
  CHECK(roughness(z, {.sections = 3, .section_length_um = 400}).sections == 3);
  const Parameters fewer = roughness(z, {{"Rz"}, iso21920, 5, 800});
  CHECK(fewer.warnings == std::vector<std::string>{"The profile holds only 2 of the 5 sections of 0.8 mm."});
  const Parameters none = roughness(z, {.section_length_um = 2500});
  CHECK_THAT(none.find("Rz")->reason, Catch::Contains("shorter than one section"));
  CHECK(none.at("Rt") == Approx(2));
}

TEST_CASE("elements that fall short of the thresholds are merged away") {
  // In each period of 200 µm a tall and a low pair of hill and dale, the low one 40 µm wide.
  const Surface z = centred({.nx = 8000, .dx_um = 0.5}, [](double x) {
    const double phase = std::fmod(x + 20, 200);
    return phase < 160 ? std::sin(2 * pi * phase / 160) : 0.15 * std::sin(2 * pi * (phase - 160) / 40);
  });
  CHECK(roughness(z).at("RSm") == Approx(100).epsilon(0.02));
  check(roughness(z, {.element_height = Level{10, Level::Unit::percent_of_rz}}), {{"RSm", 200}, {"Rc", 2}}, 1e-6);
  check(roughness(z, {.element_width_pct = 3}), {{"RSm", 200}, {"Rc", 2}}, 1e-6);
  CHECK(roughness(z, {.element_height = Level{3}}).find("RSm")->reason == "there is no complete profile element");
}

TEST_CASE("under ISO 4287 an element cut by the start counts only if it is a wide one") {
  const auto mean_width = [](std::size_t first_hill, ProfileStandard standard) {
    std::vector<double> z(first_hill, 1);
    for (std::size_t i = 0; i < 28; ++i) z.push_back(i % 8 < 4 ? -1 : 1);
    z.push_back(1);
    return roughness(from_heights(z), {.standard = standard, .sections = 1}).at("RSm");
  };
  CHECK(mean_width(2, iso4287) == 8);
  CHECK(mean_width(20, iso4287) == (23.5 + 3 * 8) / 4);
  CHECK(mean_width(20, iso21920) == 8);
}

TEST_CASE("Wolf pruning keeps peaks by their prominence, and a flat or rippled top once") {
  const Surface z = from_heights({9, 0, 5, 5, 5, 1, 4, 3, 8, 7.9, 8, 0, 2, 1, 6});
  const auto peaks = [&](double prominence) { return roughness(z, {.wolf_pruning = {prominence}}).at("Rpd") * 15e-4; };
  CHECK(peaks(0.05) == Approx(5));
  CHECK(peaks(1) == Approx(4));
  CHECK(peaks(4) == Approx(2));
  CHECK(peaks(4.5) == Approx(1));
}

TEST_CASE("gaps leave every parameter of a periodic profile as it was") {
  const Surface z =
      centred({.nx = 20000, .dx_um = 0.5}, [](double x) { return -std::exp(2.5 * std::sin(2 * pi * x / 200)); });
  for (const ProfileStandard standard : {iso21920, iso4287}) {
    const Parameters whole = roughness(z, {.standard = standard});
    for (const Gaps gaps : all_gap_patterns) {
      const Parameters holed = roughness(with_gaps(z, gaps), {.standard = standard});
      for (const Parameter& parameter : whole.values) {
        CAPTURE(standard, gaps, parameter.symbol);
        if (!parameter.value) {
          CHECK(holed.find(parameter.symbol)->reason == parameter.reason);
        } else {
          CHECK(holed.at(parameter.symbol) == Approx(*parameter.value).epsilon(0.03).margin(2e-3));
        }
      }
    }
  }
  Surface half = z;
  std::ranges::fill(half.heights().first(7900), unmeasured);
  CHECK(roughness(half, {{"Rz"}}).warnings ==
        std::vector<std::string>{"Left out as mostly unmeasured: 2 of the 5 sections."});
}

TEST_CASE("a change of unit scales each profile parameter by its own unit") {
  const Surface z = with_holes(low_pass(white_noise({.nx = 4000, .dx_um = 0.5}, 1, 1), {10}).surface, 0.02, 1);
  const Parameters large = roughness(scaled(z, 1e3));
  for (const Parameter& parameter : roughness(z).values) {
    CAPTURE(parameter.symbol);
    const std::string unit = parameter_definition(parameter.symbol).unit;
    if (parameter.symbol == "HSC") continue;  // its level is a fixed height
    const double factor = unit.starts_with("µm") || unit == "mm³/cm²" ? 1e3 : unit.starts_with("1/") ? 1e-3 : 1;
    CHECK(large.find(parameter.symbol)->value.value_or(0) ==
          Approx(factor * parameter.value.value_or(0)).epsilon(1e-9));
  }
}

TEST_CASE("flat, tiny and uncalibrated profiles give reasons instead of noise") {
  const Parameters flat = roughness(
      remove_form(sampled({.nx = 999, .dx_um = 0.3}, [](double x, double) { return 12345.6 + x / 7; })).surface);
  for (const Parameter& parameter : flat.values) CHECK(parameter.value.value_or(0) == 0);
  for (const char* symbol : {"Rsk", "Rku", "RSm", "Rc", "Ral", "Rmr", "Mr1", "Rpq"})
    CHECK(flat.find(symbol)->reason == "the surface is flat");
  CHECK(flat.at("Ra") + flat.at("Rz") + flat.at("Rk") == 0);
  CHECK_THROWS_WITH(flat.at("Rsk"), "Rsk has no value: the surface is flat.");

  for (std::size_t points = 0; points < 40; ++points) {
    for (const ProfileStandard standard : {iso21920, iso4287}) {
      const Surface z =
          with_holes(white_noise({.nx = points, .dx_um = 1}, 1, points), points % 2 == 0 ? 0 : 0.7, points);
      const bool too_few = height_statistics(z.heights()).measured < 3;
      CHECK(std::ranges::all_of(roughness(z, {.standard = standard}).values, [&](const Parameter& p) {
        return p.value ? p.reason.empty() && !too_few
                       : !p.reason.empty() && p.reason.find("too large") == std::string::npos;
      }));
    }
  }
  const Parameters uncalibrated = roughness(white_noise({.nx = 500}, 1, 1));
  CHECK(uncalibrated.at("Rz") > 3);
  for (const char* symbol : {"Rdq", "RSm", "Ral", "Rpd", "Rmpc"})
    CHECK(uncalibrated.find(symbol)->reason == "the point spacing is unknown");
}

TEST_CASE("symbols carry their own levels") {
  const Surface ramp = sampled({.nx = 1001, .dx_um = 1}, [](double x, double) { return 5 - x / 100; });
  const Parameters r = roughness(
      ramp, {{"rmr(2 µm)", "Rmr(30%Rt;10)", "Rmr(100%Rt)", "Rmc(-1um)", "Rcm(10)", "Rdc(5;45%)", "Sa", "Pa"}});
  CHECK(r.values.size() == 6);
  check(r,
        {{"Rmr(2um)", 20},
         {"Rmr(30%Rt;10%)", 40},
         {"Rmr(100%Rt)", 100},
         {"Rmc(-1um)", 60},
         {"Rcm(10%)", -1},
         {"Rdc(5%;45%)", 4}},
        5e-3);
  for (const char* wrong :
       {"Ra(1um)", "Rmr(2)", "Rmr(-1um)", "Rcm(120)", "Rdc(80;20)", "Rdc(20", "Rmr()", "Rmr(5%Ra)", ""}) {
    CAPTURE(wrong);
    CHECK_THROWS_AS(parameter_definition(wrong), UsageError);
  }
  CHECK_THROWS_WITH(parameter_definition("Sdrr"), Catch::Contains("did you mean Sdr"));
  CHECK_THROWS_AS(validate(ParameterOptions{.mr_reference_pct = 101}), UsageError);
  CHECK_THROWS_AS(validate(ParameterOptions{.correlation_threshold = 1}), UsageError);
}

TEST_CASE("the table finds each of its symbols, and their other names") {
  for (const ParameterDefinition& definition : parameter_definitions())
    CHECK(parameter_definition(definition.symbol).symbol == definition.symbol);
  const std::vector<std::string> names{"Rsm", "Rz1max", "rmrk1", "Mr1", "volume"};
  CHECK(select_parameters(names) ==
        std::vector<std::string>{"RSm", "Rmax", "Mr1", "Vmp", "Vmc", "Vvc", "Vvv", "Vm", "Vv"});
}

TEST_CASE("the rows of a map give mean and spread, without the nearly empty ones") {
  Surface map = sampled({800, 4, 1, 1}, [](double x, double y) { return (1 + y) * std::sin(2 * pi * x / 40); });
  std::ranges::fill(map.row(3).first(700), unmeasured);
  const std::vector<LineStatistics> rows = row_parameters(map, Texture::roughness, {{"Rz", "Rpq"}});
  CHECK(rows[0].lines == 3);
  CHECK(*rows[0].mean == Approx(4));
  CHECK(*rows[0].std == Approx(2));
  CHECK(*rows[0].min == Approx(2));
  CHECK(*rows[0].max == Approx(6));
  CHECK_FALSE(rows[1].mean);
  CHECK_THAT(rows[1].reason, Catch::Contains("no plateau"));
}

}  // namespace asperity
